"""The arguments that several commands share."""

import textwrap
from argparse import Action, ArgumentParser, Namespace, RawDescriptionHelpFormatter
from collections.abc import Callable
from typing import Any

from vigilab.config.groups import GROUPS, choices_of
from vigilab.errors import check_number

MODELS_HELP = "starter, a run folder, a fold's model/ folder, an ONNX file, yasa or gssc"
_EXAMPLES = """\
examples:
  vigilab score night.edf                            with the starter model, into scored/
  vigilab review night.edf                           check and correct the stages in a browser
  vigilab heart ecg.edf --labels conditions.csv      heart rate and HRV, into heart/
  vigilab train                                      a minute on simulated nights
  vigilab train model=resnet34 data=sleepedf_sc      downloads what it needs
  vigilab train data=folder data.root=my_nights split=kfold split.k=4
  vigilab train experiment=humayun_sc                a paper's protocol
  vigilab train experiment=cho_type2 as_written=true without our departures, with its leaks
  vigilab reproduce cho --out cho --quick            try every row of a paper's tables
  vigilab train model=hrv data=eegmat split=kfold data.calibration_s=60
  vigilab train -m model=vigilnet,tinysleepnet seed=0,1,2    a grid, and its comparison
  vigilab train trainer=ddp trainer.devices=4 logger=wandb run_dir=runs/long
  vigilab search search=vigilnet search.trials=20
  vigilab inspect my_nights                          what would be read, and how
  vigilab score runs/my-run night.edf --out scored
  vigilab evaluate starter data=folder data.root=my_nights    or a run folder, or yasa
  vigilab agree expert/ scored/ --out agreement      or a wearable's, or several experts'
  vigilab prepare data=sleepedf_sc data.trim=in_bed  count windows, fill the cache
"""


class OneChannel(Action):
    """Refuses a second channel, where argparse would take the last in silence."""

    def __call__(
        self, parser: ArgumentParser, namespace: Namespace, values: Any, option_string: Any = None
    ) -> None:
        if namespace.channel not in (None, values):
            cure = f"To let both vote, use vigilab score --channels {namespace.channel},{values}"
            parser.error(f"--channel takes one channel. {cure}")
        namespace.channel = values


def choices_and_examples() -> str:
    """Return the end of a help text: each config group's choices, and some example commands."""
    lines = ["choices:"]
    for group in GROUPS:
        choices, name = ", ".join(choices_of(group)), f"  {group + '=':12}"
        lines.append(textwrap.fill(choices, 96, initial_indent=name, subsequent_indent=" " * 14))
    return "\n".join([*lines, "", _EXAMPLES])


def add_config_arguments(parser: ArgumentParser) -> None:
    """Add the arguments of a command that composes a Hydra config."""
    parser.epilog, parser.formatter_class = choices_and_examples(), RawDescriptionHelpFormatter
    parser.add_argument("overrides", nargs="*", metavar="KEY=VALUE", help="Hydra overrides")
    add_config_dir(parser)
    parser.add_argument("--cfg", "-c", choices=["job"], help="print the config and stop")


def add_config_dir(parser: ArgumentParser) -> None:
    parser.add_argument("--config-dir", "-cd", metavar="DIR", help="a folder of your own configs")


def add_plot_format(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--format", choices=["svg", "pdf"], default="svg", help="of the files in figures/"
    )


def add_reading_options(parser: ArgumentParser) -> None:
    """Add the flags that say how to read a user's signal and labels."""
    add = parser.add_argument_group("reading the signal").add_argument
    channel_help = "or its number; default: the model's, or the only EEG or ECG"
    add("--channel", action=OneChannel, metavar="NAME", help=channel_help)
    add("--rate", type=float, metavar="HZ", help="for a text file that gives none")
    add("--keep-loose", action="store_true", help="keep loose-electrode and beatless windows")
    add_label_options(parser.add_argument_group("reading the labels").add_argument)


def add_label_options(add: Callable[..., object]) -> None:
    """Add the flags that say how to read labels, through a parser's or a group's `add_argument`."""
    codes_help = "what numbers or words mean: aasm, rk, 0:W,Doze:N1,... or math:stress,..."
    add("--stage-codes", metavar="CODES", help=codes_help)
    add("--stage-column", metavar="COLUMN", help="a heading, or a number from 1")
    add("--time-column", metavar="COLUMN", help="likewise")
    add("--scorer", metavar="NAME", help="whose stages to take, of several scorers'")
    kinds_of_time = "clock, elapsed, unix, s, ms, min, h, epochs, samples, 256Hz, or clock+1"
    add("--times", metavar="KIND", help=f"what the onsets are: {kinds_of_time} to add an hour")
    add("--decimal", choices=["point", "comma"], help="where 1.234 could have either")
    add("--skip-rows", type=int, metavar="N", help="lines above the first stage, in a plain list")
    add("--label-s", type=float, default=30, metavar="S", help="a label's length, if not given")


def reading_options(arguments: Namespace) -> dict[str, Any]:
    """Check the reading flags, and return those that `score` and `inspect` take by one name."""
    if arguments.label_s is not None:
        check_number("--label-s", arguments.label_s, 0.001)
    if arguments.rate is not None:
        check_number("--rate", arguments.rate, 1)
    columns = values_of(arguments, "channel", "stage_codes", "stage_column", "time_column")
    return columns | values_of(arguments, "scorer", "times", "decimal", "skip_rows", "label_s")


def add_scoring_arguments(parser: ArgumentParser) -> None:
    """Add the arguments that `score` and `review` share."""
    add = parser.add_argument
    files_help = "FILE is EDF, BDF, WFDB, npz, text, what MNE reads, or a folder"
    models_help = f"MODEL is {MODELS_HELP}; several vote, as in starter,yasa"
    add("files", nargs="+", metavar="[MODEL] FILE", help=f"{files_help}. {models_help}")
    add("--out", default="scored", metavar="DIR", help="default: scored")
    add("--channels", metavar="A,B", help="score each, and let them vote")
    add("--inputs", metavar="A,B", help="signals to read at once: eeg, eog, emg or channels' names")
    for name, example in (("off", "22:45, 600s, 10min or start"), ("on", "6:30, 7.5h or end")):
        add(f"--lights-{name}", metavar="TIME", help=f"{example}; default: the file's marker")
    add("--manifest", metavar="FILE", help="a table of file, lights_off, lights_on and more")
    add("--jobs", type=int, metavar="N", help="files at once; default: by the cores, 1 on a GPU")
    add("--hypnogram", action="append", metavar="FILE", help="expert labels; once for each FILE")
    add("--no-labels", action="store_true", help="leave the label files in a folder unread")
    add_reading_options(parser)
    add("--precision", default="32", help="32, or bf16-mixed for a network that you trained")
    add("--device", default="auto", help="auto, cpu, cuda, cuda:N or mps; ONNX runs on the CPU")


def scoring_options(arguments: Namespace) -> dict[str, Any]:
    """Check the flags of `add_scoring_arguments`, and return them as `score_files` takes them."""
    if arguments.jobs is not None:
        check_number("--jobs", arguments.jobs, 1, whole=True)
    options = reading_options(arguments) | values_of(arguments, "rate", "keep_loose", "manifest")
    options |= values_of(arguments, "channels", "inputs", "lights_off", "lights_on")
    options |= values_of(arguments, "jobs", "precision", "device")
    return options | {
        "hypnograms": arguments.hypnogram or (),
        "pairs_labels": not arguments.no_labels,
    }


def values_of(arguments: Namespace, *names: str) -> dict[str, Any]:
    """Return the named arguments as a dictionary."""
    return {name: getattr(arguments, name) for name in names}
