"""`vigilab report`: write a run's report, tables and plots again."""

from argparse import ArgumentParser, Namespace

from vigilab.commands.arguments import add_plot_format

SUMMARY = "write a run's report, tables and plots again"


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("folder", metavar="RUN")
    add_plot_format(parser)


def run(arguments: Namespace) -> None:
    from vigilab.reports.publish import report

    report(arguments.folder, (arguments.format,))
