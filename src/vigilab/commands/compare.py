"""`vigilab compare`: rank runs, and test their differences."""

from argparse import ArgumentParser, Namespace

from vigilab.commands.arguments import add_plot_format

SUMMARY = "rank runs, and test their differences"


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("runs", nargs="+", metavar="RUN", help="a run's folder, or a grid's")
    parser.add_argument("--out", required=True, metavar="DIR")
    parser.add_argument(
        "--metric", help="what to rank and test by; default kappa, or auroc for two classes"
    )
    add_plot_format(parser)


def run(arguments: Namespace) -> None:
    from vigilab.reports.publish import compare

    compare(arguments.runs, arguments.out, arguments.metric, (arguments.format,))
