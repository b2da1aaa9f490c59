"""`vigilab train`: train and test a model, and write a report."""

from argparse import ArgumentParser, Namespace

from vigilab.commands.arguments import add_config_arguments

SUMMARY = "train and test a model, and write a report"


def add_arguments(parser: ArgumentParser) -> None:
    add_config_arguments(parser)
    parser.add_argument(
        "-m", "--multirun", action="store_true", help="run each combination of a,b,c values"
    )


def run(arguments: Namespace) -> None:
    if arguments.multirun:
        from vigilab.workflows.sweep import sweep

        sweep(arguments.overrides, arguments.config_dir)
        return
    from vigilab.config.composing import compose

    # Composed before torch's slow import, so that a mistyped key shows at once.
    config = compose(arguments.overrides, arguments.config_dir)
    from vigilab.workflows.train import train

    train(config)
