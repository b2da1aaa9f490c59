"""The `vigilab` command. Imports are lazy, so that `--help` answers at once."""

import argparse
import sys
import textwrap
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from vigilab import __version__
from vigilab.config.groups import GROUPS, choices_of
from vigilab.errors import UserError, check_number, os_error_message
from vigilab.system.memory import use_huge_pages

Command = Callable[[argparse.Namespace], None]

_RAW = argparse.RawDescriptionHelpFormatter
_MODELS = "starter, a run folder, a fold's model/ folder, an ONNX file or yasa"
_EXAMPLES = """\
examples:
  vigilab score night.edf                            with the starter model, into scored/
  vigilab train                                      a minute on simulated nights
  vigilab train model=resnet34 data=sleepedf_sc      downloads what it needs
  vigilab train data=folder data.root=my_nights split=kfold split.k=4
  vigilab train experiment=humayun_sc                a paper's protocol
  vigilab train experiment=cho_type2 as_written=true without our departures, with its leaks
  vigilab train model=hrv data=eegmat split=kfold data.calibration_s=60
  vigilab train -m model=vigilnet,tinysleepnet seed=0,1,2    a grid, and its comparison
  vigilab train trainer=ddp trainer.devices=4 logger=wandb run_dir=runs/long
  vigilab search search=vigilnet search.trials=20
  vigilab inspect my_nights                          what would be read, and how
  vigilab score runs/my-run night.edf --out scored
  vigilab evaluate starter data=folder data.root=my_nights    or a run folder, or yasa
  vigilab prepare data=sleepedf_sc data.trim=in_bed  count windows, fill the cache
"""


def main(argv: Sequence[str] | None = None) -> None:
    """Run a command. A user's mistake ends in a message and exit code 1."""
    parser = _parser()
    arguments, extra = parser.parse_known_args(argv)
    if extra:
        # argparse leaves over the overrides and files that follow a flag.
        listing = getattr(arguments, "overrides", getattr(arguments, "files", None))
        if listing is None or any(item.startswith("-") for item in extra):
            parser.error(f"unrecognized arguments: {' '.join(extra)}")
        listing += extra

    from vigilab.system.console import show_log
    from vigilab.system.memory import keep_freed_memory

    show_log()
    use_huge_pages()
    keep_freed_memory()
    try:
        (_print_config if getattr(arguments, "cfg", None) else arguments.run)(arguments)
    except UserError as error:
        sys.exit(f"Error: {error}")
    except OSError as error:
        sys.exit(f"Error: {os_error_message(error)}")
    except KeyboardInterrupt:
        print("Interrupted.", file=sys.stderr)
        sys.exit(130)


def _parser() -> argparse.ArgumentParser:
    description = "Sleep staging from one EEG channel, stress detection from one ECG lead."
    parser = argparse.ArgumentParser(
        "vigilab", description=description, epilog=_epilog(), formatter_class=_RAW
    )
    parser.add_argument("--version", action="version", version=f"vigilab {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)

    def add(name: str, run: Command, text: str, **options: Any) -> argparse.ArgumentParser:
        command = commands.add_parser(name, help=text, description=text, **options)
        command.set_defaults(run=run)
        return command

    def add_configured(name: str, run: Command, text: str) -> argparse.ArgumentParser:
        command = add(name, run, text, epilog=_epilog(), formatter_class=_RAW)
        command.add_argument("overrides", nargs="*", metavar="KEY=VALUE", help="Hydra overrides")
        command.add_argument(
            "--config-dir", "-cd", metavar="DIR", help="a folder of your own configs"
        )
        command.add_argument("--cfg", "-c", choices=["job"], help="print the config and stop")
        return command

    train = add_configured("train", _train, "train and test a model, and write a report")
    train.add_argument(
        "-m", "--multirun", action="store_true", help="run each combination of a,b,c values"
    )
    add_configured("prepare", _prepare, "fetch, check and cache a corpus")
    add_configured("search", _search, "search for good settings on validation subjects")

    evaluate = add("evaluate", _evaluate, "test a saved model on a corpus, without training")
    evaluate.add_argument("model", metavar="MODEL", help=_MODELS)
    evaluate.add_argument(
        "overrides", nargs="*", metavar="KEY=VALUE", help="data=..., run_dir=..., as in train"
    )
    evaluate.add_argument("--config-dir", "-cd", metavar="DIR", help="a folder of your own configs")

    score = add(
        "score",
        _score,
        "score your own recordings, with the starter model or your own",
        usage="vigilab score [MODEL] FILE [FILE ...] [options]",
    )
    score.add_argument(
        "files",
        nargs="+",
        metavar="[MODEL] FILE",
        help=f"FILE is EDF, BDF, WFDB, npz, text, what MNE reads, or a folder. MODEL is {_MODELS}",
    )
    score.add_argument("--out", default="scored", metavar="DIR", help="default: scored")
    score.add_argument("--channels", metavar="A,B", help="score each, and let them vote")
    for name, example in (("off", "22:45, 600s, 10min or start"), ("on", "6:30, 7.5h or end")):
        score.add_argument(
            f"--lights-{name}", metavar="TIME", help=f"{example}; default: the file's marker"
        )
    score.add_argument("--jobs", type=int, metavar="N", help="files at once; default: by the cores")
    score.add_argument(
        "--hypnogram", action="append", metavar="FILE", help="expert labels; once for each FILE"
    )
    _add_reading_options(score)
    score.add_argument(
        "--rest", metavar="FILE", help="the person at rest, for a calibrated stress model"
    )
    score.add_argument(
        "--precision", default="32", help="32, or bf16-mixed for a network that you trained"
    )
    score.add_argument(
        "--no-report", action="store_true", help="skip the HTML page, which is quicker"
    )

    inspect = add("inspect", _inspect, "show what would be read from a file or a folder, and how")
    inspect.add_argument(
        "path", metavar="FILE|FOLDER", help="a recording, a label file or a folder"
    )
    inspect.add_argument("--hypnogram", metavar="FILE", help="default: the labels of FILE's name")
    _add_reading_options(inspect)
    inspect.add_argument("--task", choices=["sleep", "stress"], default="sleep")
    inspect.add_argument("--subject-regex", metavar="REGEX", help="its groups are the subject")
    inspect.add_argument("--manifest", metavar="FILE", help="a table of files and subjects")
    inspect.add_argument("--json", action="store_true", help="print JSON")

    export = add("export", _export, "write a model as one ONNX file")
    export.add_argument("model", metavar="MODEL", help="a run folder, or a fold's model/ folder")
    export.add_argument("--out", required=True, metavar="FILE.onnx")

    report = add("report", _report, "write a run's report, tables and figures again")
    report.add_argument("folder", metavar="RUN")
    compare = add("compare", _compare, "rank runs, and test their differences")
    compare.add_argument("runs", nargs="+", metavar="RUN")
    compare.add_argument("--out", required=True, metavar="DIR")
    compare.add_argument(
        "--metric", help="what to rank and test by; default kappa, or auroc for two classes"
    )
    for command in (report, compare):
        command.add_argument(
            "--format", choices=["svg", "pdf"], default="svg", help="of the files in figures/"
        )
    return parser


def _add_reading_options(command: argparse.ArgumentParser) -> None:
    add = command.add_argument_group("reading the signal").add_argument
    add(
        "--channel",
        metavar="NAME",
        help="or its number; default: the model's, or the only EEG or ECG",
    )
    add("--rate", type=float, metavar="HZ", help="for a text file that gives none")
    add("--keep-loose", action="store_true", help="keep windows that look like a loose electrode's")
    add = command.add_argument_group("reading the labels").add_argument
    add(
        "--stage-codes",
        metavar="CODES",
        help="what numbers or words mean: aasm, rk, or 0:W,Doze:N1,...",
    )
    add("--stage-column", metavar="COLUMN", help="a heading, or a number from 1")
    add("--time-column", metavar="COLUMN", help="likewise")
    add("--scorer", metavar="NAME", help="whose stages to take, of several scorers'")
    add(
        "--times",
        choices=["clock", "elapsed", "s", "ms", "min", "h", "epochs"],
        help="what the onsets are",
    )
    add("--decimal", choices=["point", "comma"], help="where 1.234 could have either")
    add("--skip-rows", type=int, metavar="N", help="lines above the first stage, in a plain list")
    add("--label-s", type=float, default=30, metavar="S", help="a label's length, if not given")


def _reading_options(arguments: argparse.Namespace) -> dict[str, Any]:
    check_number("--label-s", arguments.label_s, 0.001)
    if arguments.rate is not None:
        check_number("--rate", arguments.rate, 1)
    names = (
        "channel",
        "stage_codes",
        "stage_column",
        "time_column",
        "scorer",
        "times",
        "decimal",
        "skip_rows",
        "label_s",
    )
    return {name: getattr(arguments, name) for name in names}


def _epilog() -> str:
    lines = (
        textwrap.fill(
            ", ".join(choices_of(group)),
            96,
            initial_indent=f"  {group + '=':12}",
            subsequent_indent=" " * 14,
        )
        for group in GROUPS
    )
    return "choices:\n" + "\n".join(lines) + f"\n\n{_EXAMPLES}"


def _print_config(arguments: argparse.Namespace) -> None:
    import yaml

    from vigilab.config.composing import compose

    print(yaml.safe_dump(compose(arguments.overrides, arguments.config_dir), sort_keys=False))


def _train(arguments: argparse.Namespace) -> None:
    if arguments.multirun:
        from vigilab.workflows.sweep import sweep

        sweep(arguments.overrides, arguments.config_dir)
        return
    from vigilab.config.composing import compose

    config = compose(arguments.overrides, arguments.config_dir)  # before torch's slow import
    from vigilab.workflows.train import train

    train(config)


def _prepare(arguments: argparse.Namespace) -> None:
    from vigilab.config.composing import compose
    from vigilab.workflows.prepare import prepare

    prepare(compose(arguments.overrides, arguments.config_dir))


def _search(arguments: argparse.Namespace) -> None:
    from vigilab.workflows.search import search

    search(arguments.overrides, arguments.config_dir)


def _evaluate(arguments: argparse.Namespace) -> None:
    from vigilab.scoring.evaluate import evaluate

    evaluate(arguments.model, arguments.overrides, arguments.config_dir)


def _score(arguments: argparse.Namespace) -> None:
    from vigilab.scoring.batch import model_and_files, score_files

    if arguments.jobs is not None:
        check_number("--jobs", arguments.jobs, 1, whole=True)
    names = ("rate", "keep_loose", "rest", "channels", "lights_off", "lights_on", "jobs")
    options = _reading_options(arguments) | {name: getattr(arguments, name) for name in names}
    hypnograms, report = arguments.hypnogram or (), not arguments.no_report
    model, files = model_and_files(arguments.files)
    out = Path(arguments.out).expanduser()
    score_files(model, files, out, hypnograms, report, precision=arguments.precision, **options)


def _inspect(arguments: argparse.Namespace) -> None:
    from vigilab.commands.inspect import inspect_and_print

    options = _reading_options(arguments)
    options |= {
        name: getattr(arguments, name)
        for name in ("task", "hypnogram", "subject_regex", "manifest")
    }
    options |= {"source_rate": arguments.rate, "drop_loose": not arguments.keep_loose}
    inspect_and_print(arguments.path, arguments.json, **options)


def _export(arguments: argparse.Namespace) -> None:
    from vigilab.scoring.onnx_export import export_onnx

    print(f"Written: {export_onnx(arguments.model, arguments.out)}")


def _report(arguments: argparse.Namespace) -> None:
    from vigilab.reports.publish import report

    report(arguments.folder, (arguments.format,))


def _compare(arguments: argparse.Namespace) -> None:
    from vigilab.reports.publish import compare

    compare(arguments.runs, arguments.out, arguments.metric, (arguments.format,))
