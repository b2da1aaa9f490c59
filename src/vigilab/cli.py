"""The `vigilab` command: it chooses a subcommand, and turns a user's mistake into a message."""

import argparse
import sys
from collections.abc import Callable, Sequence

from vigilab.commands import (
    agree,
    compare,
    evaluate,
    export,
    heart,
    inspect,
    prepare,
    report,
    reproduce,
    review,
    score,
    search,
    train,
)
from vigilab.commands.arguments import choices_and_examples
from vigilab.errors import UserError, os_error_message
from vigilab.system.version import __version__

Command = Callable[[argparse.Namespace], None]
_COMMANDS = (
    train,
    prepare,
    search,
    reproduce,
    evaluate,
    score,
    review,
    heart,
    inspect,
    export,
    report,
    compare,
    agree,
)


def main(argv: Sequence[str] | None = None) -> None:
    """Run the command that `argv` names. A user's mistake ends in a message and exit code 1."""
    arguments = _parse(argv)
    from vigilab.system.console import show_log
    from vigilab.system.memory import keep_freed_memory, use_huge_pages

    show_log()
    use_huge_pages()
    keep_freed_memory()
    run: Command = _print_config if getattr(arguments, "cfg", None) else arguments.run
    try:
        run(arguments)
    except UserError as error:
        sys.exit(f"Error: {error}")
    except OSError as error:
        sys.exit(f"Error: {os_error_message(error)}")
    except KeyboardInterrupt:
        print("Interrupted.", file=sys.stderr)
        sys.exit(130)


def _parse(argv: Sequence[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        "vigilab",
        description="Sleep staging from EEG, EOG and EMG; stress and HRV from one ECG lead.",
        epilog=choices_and_examples(),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=f"vigilab {__version__}")
    subparsers = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for command in _COMMANDS:
        name = command.__name__.rpartition(".")[2]
        subparser = subparsers.add_parser(name, help=command.SUMMARY, description=command.SUMMARY)
        subparser.set_defaults(run=command.run)
        command.add_arguments(subparser)
    arguments, left_over = parser.parse_known_args(argv)
    if left_over:
        # argparse leaves over the overrides and files that follow a flag.
        positional = getattr(arguments, "overrides", getattr(arguments, "files", None))
        if positional is None or any(item.startswith("-") for item in left_over):
            parser.error(f"unrecognized arguments: {' '.join(left_over)}")
        positional += left_over
    return arguments


def _print_config(arguments: argparse.Namespace) -> None:
    import yaml

    from vigilab.config.composing import compose

    print(yaml.safe_dump(compose(arguments.overrides, arguments.config_dir), sort_keys=False))
