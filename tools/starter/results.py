"""The starter's results, each on people whom the measured model never met."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import joblib
import numpy as np
import torch
from numpy.typing import NDArray
from sklearn.metrics import accuracy_score, cohen_kappa_score, f1_score

from tools.starter.examples import steady_bursts
from tools.starter.fit import fit
from tools.starter.material import Night, sleep_edf, wake_and_n3
from vigilab.networks.bandnet import BandNet
from vigilab.scoring import open_model, score
from vigilab.signals.read import read_recording
from vigilab.training.montages import without_unit

Stages = NDArray[np.int64]

_N_FOLDS = 5
_DEVELOPMENT_FOLD = 1
_HALF_HOUR = 60
HEADER = "| test | accuracy | macro F1 | kappa |\n| --- | --- | --- | --- |"


def _row(title: str, labels: object, predicted: object) -> str:
    """Return one row of the Markdown table under `HEADER`."""
    metrics = (
        accuracy_score(labels, predicted),
        f1_score(labels, predicted, average="macro"),
        cohen_kappa_score(labels, predicted),
    )
    cells = [title, *(f"{metric:.3f}" for metric in metrics)]
    return f"| {' | '.join(cells)} |"


def _fold_of(night: Night) -> int:
    return int(night.subject[2:]) % _N_FOLDS


@torch.no_grad()
def logits_of(network: BandNet, night: Night, length: int) -> torch.Tensor:
    """Read a night in cuts of `length`, from band powers alone: no unit, and no real bursts."""
    bursts = steady_bursts(len(night.labels), np.random.default_rng(0))
    features = torch.tensor(np.column_stack([night.features, bursts]), dtype=torch.float32)
    cuts = (without_unit(cut[None], 1) for cut in features.split(length))
    return torch.cat([network.classify(cut)[0] for cut in cuts])


def _stages(network: BandNet, night: Night, length: int) -> Stages:
    return logits_of(network, night, length).argmax(dim=1).numpy()


def _test_fold(data: Path, fold: int, steps: int, seed: int) -> NDArray[np.int64]:
    """Return one fold's labels, stages of whole nights and stages of half hours: (3, windows)."""
    nights = sleep_edf(data)
    training_nights = [night for night in nights if _fold_of(night) != fold]
    network = fit(training_nights, wake_and_n3(data), steps, seed)
    rows = []
    for night in nights:
        if _fold_of(night) == fold:
            whole = _stages(network, night, len(night.labels))
            rows.append([night.labels, whole, _stages(network, night, _HALF_HOUR)])
    return np.concatenate(rows, axis=1)


def folds(data: Path, steps: int, jobs: int, seed: int = 0) -> Iterator[str]:
    """Yield the table's rows for five folds of Sleep-EDF's band powers."""
    tasks = (joblib.delayed(_test_fold)(data, fold, steps, seed) for fold in range(_N_FOLDS))
    by_fold = joblib.Parallel(jobs)(tasks)
    labels, whole, halves = np.concatenate(by_fold, axis=1)
    yield _row("Sleep-EDF band powers, five folds", labels, whole)
    yield _row("the same, in half hours", labels, halves)
    del by_fold[_DEVELOPMENT_FOLD]
    yield _row("the four folds that chose nothing", *np.concatenate(by_fold, axis=1)[:2])


def night(data: Path, names: list[str]) -> Iterator[str]:
    """Yield the table's rows for each named model on UCDDB's one whole night."""
    path = data / "ucddb" / "night" / "ucddb018.edf"
    labels = path.with_suffix(".txt").read_text().split()
    whole = read_recording(path)
    size = round(_HALF_HOUR * 30 * whole.rate)
    starts = range(0, len(whole.samples), size)
    cuts = [replace(whole, samples=whole.samples[start : start + size]) for start in starts]
    for name in names:
        model = open_model(name)
        yield _row(f"ucddb018, {name}", labels, score(model, whole).predicted)
        stages = [stage for cut in cuts for stage in score(model, cut).predicted]
        yield _row(f"ucddb018 in half hours, {name}", labels, stages)
