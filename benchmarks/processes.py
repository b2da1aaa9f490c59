"""Whole commands, from starting Python to its exit."""

import importlib.util
import shutil
import statistics
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from benchmarks.measure import MissingInputError, Row, Setting, medians_s, python

_NIGHTS, _FEW_NIGHTS = 100, 10
_YASA = """
import sys, time, mne, yasa
for path in sys.argv[2:]:
    began = time.perf_counter()
    raw = mne.io.read_raw_edf(path, preload=True)
    yasa.SleepStaging(raw, eeg_name=raw.ch_names[0]).predict()
    print(time.perf_counter() - began, file=open(sys.argv[1], "a"))
"""
_SCORE = ("-m", "vigilab", "score")


def _night(setting: Setting) -> Path:
    """Return the night to score, once YASA is known to be installed."""
    if importlib.util.find_spec("yasa") is None:
        raise MissingInputError("install the peers extra")
    return setting.path("night")


def score(setting: Setting) -> Iterator[Row]:
    """Compare the time and memory of `score` on one night with YASA's."""
    night, folder = _night(setting), setting.new_folder()
    model = folder / "run"
    arguments = [night, "--out", folder / "scored"]
    python("-m", "vigilab", "train", "trainer.max_epochs=1", f"run_dir={model}")
    commands: dict[str, list[object]] = {
        "YASA": ["-c", _YASA, folder / "seconds", night],
        "`score`, the starter, with its page": [*_SCORE, *arguments],
        "`score`, a `vigilnet` run folder, with its page": [*_SCORE, model, *arguments],
    }
    megabytes = {}

    def run(name: str) -> None:
        megabytes[name] = python(*commands[name])

    times_s = medians_s(*(partial(run, name) for name in commands))
    seconds = dict(zip(commands, times_s, strict=True))
    for name in list(commands)[1:]:
        yield Row(name, "nights/min", 60 / seconds[name], 60 / seconds["YASA"], "YASA")
        yield Row(f"{name}, peak memory", "MB", megabytes[name], megabytes["YASA"], "YASA")


def study(setting: Setting) -> Iterator[Row]:
    """Compare `score` on 100 nights with YASA in one warm process.

    YASA's first night, with its imports and its compiling, is not timed. All of ours is.
    """
    night, nights, folder = _night(setting), setting.new_folder(), setting.new_folder()
    copies = [shutil.copy(night, nights / f"{number}{night.suffix}") for number in range(_NIGHTS)]
    few = copies[:_FEW_NIGHTS]
    ours_s, yasa_s, megabytes = [], [], []
    for turn in range(3):
        began = time.perf_counter()
        megabytes.append(python(*_SCORE, nights, "--no-report", "--out", folder / f"all{turn}"))
        ours_s.append((time.perf_counter() - began) / _NIGHTS)
        times = folder / f"seconds{turn}"
        python("-c", _YASA, times, night, *few)
        yasa_s.append(statistics.mean(map(float, times.read_text().split()[1:])))
    job = f"`score`, the starter, {_NIGHTS} nights without pages"
    rates = [60 / statistics.median(seconds) for seconds in (ours_s, yasa_s)]
    yield Row(job, "nights/min", rates[0], rates[1], "YASA, one warm process")
    few_megabytes = python(*_SCORE, *few, "--no-report", "--out", folder / "few")
    yield Row(f"{job}, peak memory", "MB", max(megabytes), few_megabytes, f"{_FEW_NIGHTS} nights")


def help_text(_: Setting) -> Iterator[Row]:
    """Compare `vigilab --help` with starting Python alone."""
    jobs = partial(python, "-m", "vigilab", "--help"), partial(python, "-c", "pass")
    ours_s, python_s = medians_s(*jobs, repeats=9)
    yield Row("`vigilab --help`", "s", ours_s, python_s, "Python alone")
