"""`vigilab search`: search for good settings on validation subjects."""

from argparse import ArgumentParser, Namespace

from vigilab.commands.arguments import add_config_arguments

SUMMARY = "search for good settings on validation subjects"


def add_arguments(parser: ArgumentParser) -> None:
    add_config_arguments(parser)


def run(arguments: Namespace) -> None:
    from vigilab.workflows.search import search

    search(arguments.overrides, arguments.config_dir)
