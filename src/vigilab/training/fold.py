"""One fold: train its phases, save the model, and predict its test subjects."""

from dataclasses import asdict, replace

import numpy as np
import torch

from vigilab.corpora.people import Met
from vigilab.data.folds import SETS, Fold
from vigilab.data.labelled import LabelledRecording
from vigilab.data.windows import (
    WindowSet,
    channel_examples,
    pooled_level,
    recordings_in,
    with_input_level,
)
from vigilab.networks.base import Network
from vigilab.networks.building import build_network
from vigilab.networks.layers.ranges import measure_ranges
from vigilab.networks.saved.card import ModelCard
from vigilab.networks.saved.weights import save_model
from vigilab.runs.folder import FoldFolder
from vigilab.runs.predictions import write_predictions
from vigilab.signals.conditioning import Level
from vigilab.system.files import write_json
from vigilab.system.version import __version__
from vigilab.training.callbacks import derived_seed
from vigilab.training.job import Job
from vigilab.training.phase import FoldTraining, Observer, result_path
from vigilab.training.testing import predictions_of, window_ms, write_insights

_WINDOWS_PER_CALL = 16


def is_trained(job: Job, folder: FoldFolder) -> bool:
    return result_path(folder, len(job.recipe.phases) - 1).exists()


def start_fold(job: Job, fold: Fold, folder: FoldFolder) -> FoldTraining:
    """The fold's network and data before the first phase. Only a declared leak uses test data."""
    seed = derived_seed(job.settings.seed, fold.index)
    torch.manual_seed(seed)
    network = build_network(job.recipe.network, job.shape)
    start = job.start(network, fold)
    train, val = (
        channel_examples(recordings_in(job.dataset, fold, name), job.recipe.scaling)
        for name in SETS[:2]
    )
    level = _level_of(job, train)
    windows = WindowSet(train, level)
    if start.card is None:
        parts = np.array_split(windows.scored, len(windows.scored) // _WINDOWS_PER_CALL + 1)
        measure_ranges(network, lambda: (torch.from_numpy(windows.read(part)) for part in parts))
    return FoldTraining(job, fold, folder, network, start, windows, WindowSet(val, level), seed)


def _level_of(job: Job, train: list[LabelledRecording]) -> Level | None:
    if job.recipe.scaling == "training":
        return pooled_level(train)
    if job.recipe.scaling == "all":
        return pooled_level(channel_examples(job.dataset.recordings, "all"))
    return Level() if job.recipe.scaling == "none" else None


def run_fold(job: Job, fold: Fold, folder: FoldFolder, observe: Observer | None = None) -> None:
    training = start_fold(job, fold, folder)
    chosen = training.run(observe)
    network, classes = training.network, job.dataset.corpus.class_names
    save_model(folder.model, network, card_of(training))
    test = tested_windows(training)
    network.to(job.devices.first)
    write_predictions(folder.predictions(), predictions_of(network, test, classes, fold.index))
    for name in network.tested_parts:
        rows = predictions_of(network.part(name), test, classes, fold.index)
        write_predictions(folder.predictions(name), rows)
    write_insights(folder.insights, network, test if fold.test else training.train)
    summary = {
        "parameters": _size(network),
        "device": job.devices.first.type,
        "window_ms": window_ms(network),
        "chosen": chosen,
        "parts": network.tested_parts,
        "started_from": _origin_of(training.start.card),
        "leaks": job.leaks(fold),
    }
    write_json(folder.summary, summary)


def tested_windows(training: FoldTraining) -> WindowSet:
    job, tested = training.job, recordings_in(training.job.dataset, training.fold, "test")
    return WindowSet(
        [with_input_level(r, job.recipe.scaling) for r in tested], training.train.level
    )


def _size(network: Network) -> int:
    return sum(parameter.numel() for parameter in network.parameters())


def _origin_of(card: ModelCard | None) -> str | None:
    return None if card is None else f"{card.name} trained on {card.data} ({card.origin} data)"


def _inherited(source: ModelCard | None) -> str:
    """The credit and the limits go with the weights."""
    if source is None or not source.about:
        return ""
    return f"Trained further from {source.name}, whose card says: {source.about}"


def card_of(training: FoldTraining) -> ModelCard:
    job, fold, level, source = (
        training.job,
        training.fold,
        training.train.level,
        training.start.card,
    )
    dataset, corpus = job.dataset, job.dataset.corpus
    seen = [r for name in SETS[:2] for r in recordings_in(dataset, fold, name)]
    signals = [signal for recording in seen for signal in recording.signals]
    met = Met.of(seen, fold.train, fold.val, job.leaks(fold))
    if source is not None:
        met |= replace(source.met, leaks=frozenset())  # `job.leaks` repeats those
    card = ModelCard(
        vigilab_version=__version__,
        name=job.recipe.name,
        architecture=job.recipe.network,
        task=corpus.task,
        classes=list(corpus.class_names),
        rate=corpus.rate,
        window_s=corpus.window_s,
        context=training.network.context,
        hop=training.network.hop,
        scaling={"method": job.recipe.scaling, **(asdict(level) if level else {})},
        calibration_s=corpus.calibration_s,
        channels=dataset.channels,
        unit="uV" if all(signal.unit for signal in signals) else "",
        data=corpus.name,
        origin=dataset.listing.origin,
        pads=training.network.pads,
        about=_inherited(source),
    )
    return card.having_met(met)
