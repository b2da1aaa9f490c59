"""The `vigilab` command. Imports are lazy, so that `--help` answers at once."""

import argparse
import sys
import textwrap
from collections.abc import Callable, Sequence

from vigilab import __version__
from vigilab.errors import UserError, os_error_message
from vigilab.groups import GROUPS, choices_of

Command = Callable[[argparse.Namespace], None]

_EXAMPLES = """\
examples:
  vigilab train                                      a minute on simulated nights
  vigilab train model=resnet34 data=sleepedf_sc      downloads what it needs
  vigilab train data=folder data.root=my_nights split=kfold split.k=4
  vigilab train experiment=humayun_sc                a paper's protocol
  vigilab train model=hrv data=eegmat split=kfold data.calibration_s=60
  vigilab train -m model=vigilnet,tinysleepnet seed=0,1,2    a grid, and its comparison
  vigilab train trainer=ddp trainer.devices=4 logger=wandb run_dir=runs/long
  vigilab search search=vigilnet search.trials=20
  vigilab prepare data=sleepedf_sc data.trim=in_bed  count windows, fill the cache
"""


def main(argv: Sequence[str] | None = None) -> None:
    """Run a command. A user's mistake ends in a message and exit code 1."""
    parser = _parser()
    arguments, extra = parser.parse_known_args(argv)
    if extra:
        # argparse leaves over the overrides that follow a flag.
        if "overrides" not in arguments or any(item.startswith("-") for item in extra):
            parser.error(f"unrecognized arguments: {' '.join(extra)}")
        arguments.overrides += extra

    from vigilab.console import show_log

    show_log()
    try:
        arguments.run(arguments)
    except UserError as error:
        sys.exit(f"Error: {error}")
    except OSError as error:
        sys.exit(f"Error: {os_error_message(error)}")
    except KeyboardInterrupt:
        print("Interrupted.", file=sys.stderr)
        sys.exit(130)


def _parser() -> argparse.ArgumentParser:
    choices = "\n".join(
        textwrap.fill(
            ", ".join(choices_of(group)),
            96,
            initial_indent=f"  {group + '=':12}",
            subsequent_indent=" " * 14,
        )
        for group in GROUPS
    )
    epilog = f"choices:\n{choices}\n\n{_EXAMPLES}"
    raw = argparse.RawDescriptionHelpFormatter
    parser = argparse.ArgumentParser(
        "vigilab",
        description="Sleep staging from one EEG channel, stress detection from one ECG lead.",
        epilog=epilog,
        formatter_class=raw,
    )
    parser.add_argument("--version", action="version", version=f"vigilab {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    configured = (
        ("train", _train, "train and test a model, and write a report"),
        ("search", _search, "search for good settings on validation subjects"),
        ("prepare", _prepare, "fetch, check and cache a corpus"),
    )
    for name, run, text in configured:
        command = commands.add_parser(
            name, help=text, description=text, epilog=epilog, formatter_class=raw
        )
        command.add_argument("overrides", nargs="*", metavar="KEY=VALUE", help="Hydra overrides")
        command.add_argument(
            "--config-dir", "-cd", metavar="DIR", help="a folder of your own configs"
        )
        command.add_argument("--cfg", "-c", choices=["job"], help="print the config and stop")
        if name == "train":
            command.add_argument(
                "-m", "--multirun", action="store_true", help="run each combination of a,b,c values"
            )
        command.set_defaults(run=_print_config_or(run))
    text = "rank runs, and test their differences"
    command = commands.add_parser("compare", help=text, description=text)
    command.add_argument("runs", nargs="+", metavar="RUN", help="run folders")
    command.add_argument("--out", required=True, metavar="DIR")
    command.add_argument(
        "--metric", help="what to rank and test by; default kappa, or auroc for two classes"
    )
    command.set_defaults(run=_compare)
    return parser


def _print_config_or(run: Command) -> Command:
    def command(arguments: argparse.Namespace) -> None:
        if not arguments.cfg:
            return run(arguments)
        import yaml

        from vigilab.config import compose

        print(yaml.safe_dump(compose(arguments.overrides, arguments.config_dir), sort_keys=False))
        return None

    return command


def _train(arguments: argparse.Namespace) -> None:
    from vigilab.config import compose

    if arguments.multirun:
        from vigilab.commands.sweep import sweep

        sweep(arguments.overrides, arguments.config_dir)
        return
    config = compose(arguments.overrides, arguments.config_dir)  # before torch's slow import
    from vigilab.commands.train import train

    train(config)


def _prepare(arguments: argparse.Namespace) -> None:
    from vigilab.commands.prepare import prepare
    from vigilab.config import compose

    prepare(compose(arguments.overrides, arguments.config_dir))


def _compare(arguments: argparse.Namespace) -> None:
    from vigilab.commands.compare import compare

    compare(arguments.runs, arguments.out, arguments.metric)


def _search(arguments: argparse.Namespace) -> None:
    from vigilab.commands.search import search

    search(arguments.overrides, arguments.config_dir)
