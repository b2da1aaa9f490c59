"""Whole commands, from starting Python to its exit."""

import importlib.util
from collections.abc import Iterator
from functools import partial

from benchmarks.measure import MissingInputError, Row, Setting, medians_s, python

_YASA = """
import sys, mne, yasa
raw = mne.io.read_raw_edf(sys.argv[1], preload=True)
yasa.SleepStaging(raw, eeg_name=raw.ch_names[0]).predict()
"""


def score(setting: Setting) -> Iterator[Row]:
    night, folder = setting.path("night"), setting.new_folder()
    if importlib.util.find_spec("yasa") is None:
        raise MissingInputError("install the peers extra")
    vigilab = ["-m", "vigilab"]
    model, onnx = folder / "run" / "fold_00" / "model", folder / "model.onnx"
    python(*vigilab, "train", "trainer.max_epochs=1", f"run_dir={folder / 'run'}")
    python(*vigilab, "export", model, "--out", onnx)
    commands: dict[str, list[object]] = {"YASA": ["-c", _YASA, night]}
    for kind, source in (("a model folder", model), ("ONNX", onnx)):
        command = [*vigilab, "score", source, night, "--out", folder / "scored"]
        commands[f"`score` from {kind}, `--no-report`"] = [*command, "--no-report"]
        commands[f"`score` from {kind}, with the page"] = command
    megabytes = {}

    def run(name: str) -> None:
        megabytes[name] = python(*commands[name])

    seconds = dict(zip(commands, medians_s(*(partial(run, n) for n in commands)), strict=True))
    for name in list(commands)[1:]:
        yield Row(name, "s", seconds[name], seconds["YASA"], "YASA")
        yield Row(f"{name}, peak memory", "MB", megabytes[name], megabytes["YASA"], "YASA")


def help_text(_: Setting) -> Iterator[Row]:
    jobs = partial(python, "-m", "vigilab", "--help"), partial(python, "-c", "pass")
    ours_s, python_s = medians_s(*jobs, repeats=9)
    yield Row("`vigilab --help`", "s", ours_s, python_s, "Python alone")
