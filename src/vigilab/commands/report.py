"""`vigilab report`: write a run's report, tables and plots again."""

from argparse import ArgumentParser, Namespace

from vigilab.commands.arguments import add_plot_format

SUMMARY = "write a run's report, tables and plots again"


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("folder", metavar="RUN")
    add_plot_format(parser)
    parser.add_argument(
        "--reliance",
        action="store_true",
        help="add what a sleep model relies on: each stage's loss of F1 without a frequency band, "
        "or without the context. This reads the run's recordings again",
    )


def run(arguments: Namespace) -> None:
    from vigilab.reports.publish import report

    if arguments.reliance:
        from vigilab.workflows.reliance import add_reliance_to

        add_reliance_to(arguments.folder)
    report(arguments.folder, (arguments.format,))
