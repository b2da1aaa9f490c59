"""`vigilab score`: score your own recordings, with the starter model or your own."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from vigilab.commands.arguments import MODELS_HELP, add_reading_options, reading_options, values_of
from vigilab.errors import check_number

SUMMARY = "score your own recordings, with the starter model or your own"


def add_arguments(parser: ArgumentParser) -> None:
    parser.usage = "vigilab score [MODEL] FILE [FILE ...] [options]"
    add = parser.add_argument
    files_help = "FILE is EDF, BDF, WFDB, npz, text, what MNE reads, or a folder"
    models_help = f"MODEL is {MODELS_HELP}; several vote, as in starter,yasa"
    add("files", nargs="+", metavar="[MODEL] FILE", help=f"{files_help}. {models_help}")
    add("--out", default="scored", metavar="DIR", help="default: scored")
    add("--channels", metavar="A,B", help="score each, and let them vote")
    add("--inputs", metavar="A,B", help="signals to read at once: eeg, eog, emg or channels' names")
    for name, example in (("off", "22:45, 600s, 10min or start"), ("on", "6:30, 7.5h or end")):
        add(f"--lights-{name}", metavar="TIME", help=f"{example}; default: the file's marker")
    add("--jobs", type=int, metavar="N", help="files at once; default: by the cores, 1 on a GPU")
    add("--hypnogram", action="append", metavar="FILE", help="expert labels; once for each FILE")
    add_reading_options(parser)
    add("--rest", metavar="FILE", help="the person at rest, for a calibrated stress model")
    add("--precision", default="32", help="32, or bf16-mixed for a network that you trained")
    add("--device", default="auto", help="auto, cpu, cuda, cuda:N or mps; ONNX runs on the CPU")
    add("--no-report", action="store_true", help="skip the HTML page, which is quicker")


def run(arguments: Namespace) -> None:
    from vigilab.scoring.batch import model_and_files, score_files

    if arguments.jobs is not None:
        check_number("--jobs", arguments.jobs, 1, whole=True)
    options = reading_options(arguments) | values_of(arguments, "rate", "keep_loose", "rest")
    options |= values_of(arguments, "device", "inputs")
    options |= values_of(arguments, "channels", "lights_off", "lights_on", "jobs", "precision")
    model, files = model_and_files(arguments.files)
    out = Path(arguments.out).expanduser()
    score_files(model, files, out, arguments.hypnogram or (), not arguments.no_report, **options)
