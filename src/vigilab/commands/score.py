"""`vigilab score`: score your own recordings, with the starter model or your own."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from vigilab.commands.arguments import add_scoring_arguments, scoring_options

SUMMARY = "score your own recordings, with the starter model or your own"


def add_arguments(parser: ArgumentParser) -> None:
    parser.usage = "vigilab score [MODEL] FILE [FILE ...] [options]"
    add_scoring_arguments(parser)
    add = parser.add_argument
    add("--rest", metavar="FILE", help="the person at rest, for a calibrated stress model")
    add("--no-report", action="store_true", help="skip the HTML page, which is quicker")


def run(arguments: Namespace) -> None:
    from vigilab.scoring.batch import model_and_files, score_files

    options = scoring_options(arguments) | {"rest": arguments.rest}
    model, files = model_and_files(arguments.files)
    out = Path(arguments.out).expanduser()
    score_files(model, files, out, report=not arguments.no_report, **options)
