"""`vigilab inspect`: show what would be read from a file or a folder, and how."""

from argparse import ArgumentParser, Namespace

from vigilab.commands.arguments import add_reading_options, reading_options, values_of

SUMMARY = "show what would be read from a file or a folder, and how"


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("path", metavar="FILE|FOLDER", help="a recording, a label file or a folder")
    add("--hypnogram", metavar="FILE", help="default: the labels of FILE's name")
    add_reading_options(parser)
    add("--inputs", metavar="A,B", help="signals to read at once: eeg, eog, emg or channels' names")
    add("--task", choices=["sleep", "stress"], default="sleep")
    add("--subject-regex", metavar="REGEX", help="its groups are the subject")
    add("--manifest", metavar="FILE", help="a table of files and subjects")
    add("--json", action="store_true", help="print JSON")


def run(arguments: Namespace) -> None:
    from vigilab.workflows.inspect import inspect_and_print

    options = reading_options(arguments)
    options |= values_of(arguments, "task", "hypnogram", "subject_regex", "manifest", "inputs")
    options |= {"source_rate": arguments.rate, "drop_loose": not arguments.keep_loose}
    inspect_and_print(arguments.path, arguments.json, **options)
