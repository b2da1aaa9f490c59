"""Small builders that several test files share."""

import contextlib
import datetime
import functools
import re
import time
import tracemalloc
from pathlib import Path

import edfio
import numpy as np
import pytest
import torch

from vigilab.config import targets
from vigilab.config.composing import compose
from vigilab.config.groups import choices_of
from vigilab.data.cache import cache_folder
from vigilab.data.dataset import prepare
from vigilab.networks.base import Shape
from vigilab.networks.building import build_network

ROOT = Path(__file__).parents[1]
SHARED = ROOT.parent / "shared"
needs_shared = pytest.mark.skipif(
    not (SHARED / "data").is_dir(), reason="the public data in ../shared/data are absent"
)

SLEEP = Shape(5, 100, 30)
MODELS = [name for name in choices_of("model") if name != "own"]  # own has no network to start with
SMALL = ["data.n_subjects=5", "data.hours=0.6"]
QUICK = [*SMALL, "trainer.max_epochs=2", "trainer.limit_train_batches=2"]
ECG = ["data=demo_ecg", "data.n_subjects=4", "data.minutes=2"]
NIGHT = ["W", "W", "N1", "N2", "N2", "N3", "N3", "REM", "REM", "W"]


def noise(seconds, rate=100, seed=0):
    return np.random.default_rng(seed).normal(0, 20, round(seconds * rate))


def write_edf(path, signals=None, rate=100, unit="uV", seed=0, date=None, **options):
    """`signals` maps labels to samples; by default five minutes of noise."""
    signals = {"EEG Fpz-Cz": noise(300, rate, seed)} if signals is None else signals
    path.parent.mkdir(parents=True, exist_ok=True)
    channels = [
        edfio.EdfSignal(samples, rate, label=label, physical_dimension=unit)
        for label, samples in signals.items()
    ]
    recording = edfio.Recording(startdate=date or datetime.date(2020, 3, 4))
    options.setdefault("starttime", datetime.time(23, 58))
    if options.get("annotations"):
        options["annotations"] = [edfio.EdfAnnotation(*item) for item in options["annotations"]]
    edfio.Edf(channels, recording=recording, **options).write(path)
    return path


def write_night(folder, name, stages=NIGHT, seed=0, rate=100):
    path = folder / f"{name}.edf"
    write_edf(path, {"EEG Fpz-Cz": noise(30 * len(stages), rate, seed)}, rate)
    path.with_suffix(".txt").write_text("\n".join(stages) + "\n")
    return path


def patch(path, offset, content):
    with path.open("r+b") as file:
        file.seek(offset)
        file.write(content)


_compose_once = functools.cache(compose)
# A place with other characters goes through Hydra, since its quoting is under test.
_PLACE = re.compile(
    r"([\w.]*(?:root|url|cache_dir|run_dir))=(/[\w/.-]+|http://[\w/:.-]+)", re.ASCII
)


def composed(*overrides):
    """`compose`, done once for all tests whose overrides differ only in their folders."""
    places, shared = {}, []
    for override in overrides:
        if match := _PLACE.fullmatch(override):
            places[f"/place_of/{match[1]}"] = match[2]
        shared.append(f"{match[1]}=/place_of/{match[1]}" if match else override)
    return _with_places(_compose_once(tuple(shared)), places)


def _with_places(value, places):
    if isinstance(value, dict):
        return {key: _with_places(item, places) for key, item in value.items()}
    if isinstance(value, list):
        return [_with_places(item, places) for item in value]
    return places.get(value, value)


def dataset_of(*overrides, jobs=1):
    config = composed(*overrides)
    return prepare(targets.build(config["data"], "data"), cache_folder(config["cache_dir"]), jobs)


def folder(root, *overrides):
    return dataset_of("data=folder", f"data.root={root}", *overrides)


def network_of(name, shape=SLEEP):
    torch.manual_seed(0)
    return build_network(composed(f"model={name}")["model"]["network"], shape)


def train(run_dir, *overrides):
    from vigilab.workflows.train import train

    return train(composed(*overrides, f"run_dir={run_dir}"))


@contextlib.contextmanager
def bounded(peak_bytes, seconds):
    began = time.process_time()
    tracemalloc.start()
    try:
        yield
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < peak_bytes
    assert time.process_time() - began < seconds
