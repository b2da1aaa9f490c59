"""`vigilab prepare`: fetch, check and cache a corpus."""

from argparse import ArgumentParser, Namespace

from vigilab.commands.arguments import add_config_arguments

SUMMARY = "fetch, check and cache a corpus"


def add_arguments(parser: ArgumentParser) -> None:
    add_config_arguments(parser)


def run(arguments: Namespace) -> None:
    from vigilab.config.composing import compose
    from vigilab.workflows.prepare import prepare

    prepare(compose(arguments.overrides, arguments.config_dir))
