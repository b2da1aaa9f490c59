"""`vigilab heart`: heart rate and its variability, from an ECG or from RR intervals."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from vigilab.commands.arguments import (
    OneChannel,
    add_label_options,
    reading_options,
    values_of,
)
from vigilab.errors import check_number

SUMMARY = "heart rate and its variability, from an ECG or from RR intervals"


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("files", nargs="+", metavar="FILE", help="an ECG, RR intervals or beat times, or a folder")
    add("--out", default="heart", metavar="DIR", help="default: heart")
    add("--window-s", type=float, default=300, metavar="S", help="a row's length; default: 300")
    labels_help = "conditions or sleep stages: once for all, once for each FILE, or the word own"
    add("--labels", action="append", default=[], metavar="FILE", help=labels_help)
    add(
        "--baseline", metavar="NAME", help="the condition to count changes from; default: rest or W"
    )
    add("--detrend", action="store_true", help="remove slow trends, as Kubios does by default")
    add("--no-correction", action="store_true", help="take the beats' timing as it is")
    add("--jobs", type=int, metavar="N", help="files at once; default: by the cores")
    add("--no-report", action="store_true", help="skip the HTML page, which is quicker")
    add = parser.add_argument_group("reading the recording").add_argument
    channel_help = "or its number, or a column of intervals; default: the only ECG"
    add("--channel", action=OneChannel, metavar="NAME", help=channel_help)
    add("--rate", type=float, metavar="HZ", help="for a text file that gives none")
    add("--unit", help="of intervals or beat times, if the file leaves doubt: ms, s or samples")
    add_label_options(parser.add_argument_group("reading the labels").add_argument)
    parser.set_defaults(label_s=None)  # a condition, unlike a stage, has no usual length


def run(arguments: Namespace) -> None:
    from vigilab.workflows.heart.batch import analyse_files

    if arguments.jobs is not None:
        check_number("--jobs", arguments.jobs, 1, whole=True)
    check_number("--window-s", arguments.window_s, 5)
    options = reading_options(arguments) | values_of(arguments, "rate", "unit", "window_s", "jobs")
    options |= values_of(arguments, "labels", "baseline", "detrend")
    options |= {"correction": not arguments.no_correction, "report": not arguments.no_report}
    analyse_files(arguments.files, Path(arguments.out).expanduser(), **options)
