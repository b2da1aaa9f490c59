"""`vigilab evaluate`: test a saved model on a corpus, without training."""

from argparse import ArgumentParser, Namespace

from vigilab.commands.arguments import MODELS_HELP, add_config_dir

SUMMARY = "test a saved model on a corpus, without training"


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "model", metavar="MODEL", help=f"{MODELS_HELP}; several vote, as in starter,yasa"
    )
    parser.add_argument(
        "overrides", nargs="*", metavar="KEY=VALUE", help="data=..., run_dir=..., as in train"
    )
    add_config_dir(parser)


def run(arguments: Namespace) -> None:
    from vigilab.scoring.evaluate import evaluate

    evaluate(arguments.model, arguments.overrides, arguments.config_dir)
