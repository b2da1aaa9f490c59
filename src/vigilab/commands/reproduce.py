"""`vigilab reproduce`: run every row of a paper's tables, and set our numbers beside its own."""

from argparse import ArgumentParser, Namespace

from vigilab.commands.arguments import add_config_dir, add_plot_format
from vigilab.config.groups import choices_of

SUMMARY = "run every row of a paper's tables, and set our numbers beside its own"


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("paper", metavar="PAPER", help=f"{', '.join(choices_of('papers'))}, or a YAML file")
    overrides_help = "for every run; a corpus's keys go under its name, as in eegmat.root=DIR"
    add("overrides", nargs="*", metavar="KEY=VALUE", help=overrides_help)
    add("--out", required=True, metavar="DIR", help="give the same folder again to resume")
    add("--ours", action="store_true", help="add the same rows with our departures")
    add("--quick", action="store_true", help="run every row briefly, which gives no result")
    add("--dry-run", action="store_true", help="count and time the runs, and train none")
    add_config_dir(parser)
    add_plot_format(parser)


def run(arguments: Namespace) -> None:
    from vigilab.workflows.reproduce import reproduce

    reproduce(
        arguments.paper,
        arguments.out,
        arguments.overrides,
        with_ours=arguments.ours,
        is_quick=arguments.quick,
        is_dry=arguments.dry_run,
        config_dir=arguments.config_dir,
        figure_format=arguments.format,
    )
