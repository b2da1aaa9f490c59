"""`vigilab agree`: compare hypnograms of experts, models or wearables."""

from argparse import SUPPRESS, Action, ArgumentParser, Namespace
from pathlib import Path
from typing import Any

from vigilab.commands.arguments import add_label_options, add_plot_format
from vigilab.errors import check_number

SUMMARY = "compare hypnograms of experts, models or wearables"


class _OfScorer(Action):
    """Stores a flag for the scorer whom the last --for named, or under "" for all scorers."""

    def __call__(
        self, parser: ArgumentParser, namespace: Namespace, values: Any, option_string: Any = None
    ) -> None:
        namespace.flags = namespace.flags or {}
        namespace.flags.setdefault(namespace.letter, {})[self.dest] = values


def add_arguments(parser: ArgumentParser) -> None:
    parser.usage = "vigilab agree A B [C ...] --out DIR [options] [--for B reading options]"
    parser.set_defaults(flags=None)
    add = parser.add_argument
    files_help = "a label file, a folder of them or of scores, or a 'pattern*'; A is the reference"
    add("files", nargs="+", metavar="A B [C ...]", help=files_help)
    add("--out", required=True, metavar="DIR")
    add("--manifest", metavar="FILE", help="who is who: a table with the columns night and subject")
    align_help = "default: clock. time-of-day passes over dates, and start over clocks"
    add("--align", choices=["clock", "time-of-day", "start"], default="clock", help=align_help)
    stages_help = "4 is W, light, deep, REM; 3 is W, NREM, REM; default: the coarsest scorer's"
    add("--stages", type=int, choices=[5, 4, 3, 2], help=stages_help)
    add("--window-s", type=float, metavar="S", help="default: the reference's epochs")
    add_plot_format(parser)
    about = "These hold for all scorers, or after --for B for that one alone."
    group = parser.add_argument_group("reading the labels", about)
    group.add_argument("--for", dest="letter", type=str.upper, default="", help="A, B, C, ...")

    def add_for_scorer(flag: str, **options: Any) -> None:
        group.add_argument(flag, action=_OfScorer, **options | {"default": SUPPRESS})

    add_for_scorer("--name", help="what the report calls the scorer")
    add_for_scorer("--start", metavar="TIME", help="when its files begin, such as 22:45:30")
    add_label_options(add_for_scorer)


def run(arguments: Namespace) -> None:
    from vigilab.workflows.agree.run import agree
    from vigilab.workflows.agree.scorer import scorers_of

    if arguments.window_s is not None:
        check_number("--window-s", arguments.window_s, 1)
    agree(
        scorers_of(arguments.files, arguments.flags or {}),
        Path(arguments.out).expanduser(),
        arguments.align,
        arguments.stages,
        arguments.window_s,
        Path(arguments.manifest).expanduser() if arguments.manifest else None,
        (arguments.format,),
    )
