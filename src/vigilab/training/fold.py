"""One fold: train its phases, save the model, and predict its test subjects."""

from dataclasses import asdict, replace
from functools import partial

import numpy as np
import torch

from vigilab.corpora.people import Met
from vigilab.data.folds import Fold
from vigilab.data.subsets import write_subsets
from vigilab.data.windows import WindowSet, fitting_windows, recordings_in, with_input_level
from vigilab.networks.building import build_network
from vigilab.networks.layers.ranges import measure_ranges
from vigilab.networks.saved.card import LOW_RATE_SHARE, ModelCard
from vigilab.networks.saved.weights import save_model
from vigilab.runs.folder import FoldFolder
from vigilab.runs.predictions import write_predictions
from vigilab.signals.kinds import EEG
from vigilab.system.files import write_json
from vigilab.system.version import __version__
from vigilab.training.callbacks import derived_seed
from vigilab.training.job import Job
from vigilab.training.phase import FoldTraining, Observer, result_path
from vigilab.training.testing import answer_of, predictions_of, window_ms, write_insights

_WINDOWS_PER_CALL = 16
_OF_AN_INPUT = ("name", "kind", "channels", "source_rate")


def is_trained(job: Job, folder: FoldFolder) -> bool:
    """Return whether the fold's last phase has finished."""
    return result_path(folder, len(job.recipe.phases) - 1).exists()


def start_fold(job: Job, fold: Fold, folder: FoldFolder) -> FoldTraining:
    """Return the fold's network and data as they are before the first phase.

    Only a declared leak uses test data.
    """
    seed = derived_seed(job.settings.seed, fold.index)
    torch.manual_seed(seed)
    network = build_network(job.recipe.network, job.shape)
    start = job.start(network, fold)
    train, val = fitting_windows(job.dataset, fold, job.recipe.scaling)
    if start.card is None:
        chunks = np.array_split(train.scored, len(train.scored) // _WINDOWS_PER_CALL + 1)
        measure_ranges(network, lambda: (torch.from_numpy(train.read(chunk)) for chunk in chunks))
    return FoldTraining(job, fold, folder, network, start, train, val, seed)


def run_fold(job: Job, fold: Fold, folder: FoldFolder, observe: Observer | None = None) -> None:
    """Train or resume the fold, and write its model, predictions, insights and summary."""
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
    answer = partial(answer_of, network, test.level)
    subsets = write_subsets(folder, test.recordings, job.dataset, answer, fold.index)
    write_insights(folder.insights, network, test if fold.test else training.train)
    source = training.start.card
    origin = f"{source.name} trained on {source.data} ({source.origin} data)" if source else None
    summary = {
        "parameters": sum(parameter.numel() for parameter in network.parameters()),
        "device": job.devices.first.type,
        "window_ms": window_ms(network),
        "chosen": chosen,
        "parts": network.tested_parts,
        **({"subsets": subsets} if subsets else {}),
        "started_from": origin,
        "leaks": job.leaks(fold),
    }
    write_json(folder.summary, summary)


def tested_windows(training: FoldTraining) -> WindowSet:
    """Return the fold's test windows, scaled by the same rule as its training windows."""
    job, level = training.job, training.train.level
    tested = recordings_in(job.dataset, training.fold, "test")
    return WindowSet([with_input_level(r, job.recipe.scaling) for r in tested], level)


def card_of(training: FoldTraining) -> ModelCard:
    """Return the card of the fold's model: its settings, and everyone whom it has met."""
    job, fold, level = training.job, training.fold, training.train.level
    dataset, corpus = job.dataset, job.dataset.corpus
    seen = recordings_in(dataset, fold, "train") + recordings_in(dataset, fold, "val")
    signals = [signal for recording in seen for signal in recording.signals]
    inputs = [{key: one[key] for key in _OF_AN_INPUT} for one in dataset.inputs]
    if inputs:
        signals = [first for recording in seen if (first := recording.inputs[0])] or signals
    is_one_eeg = [one["kind"] for one in inputs] in ([], [EEG])
    met = Met.of(seen, fold.train, fold.val, job.leaks(fold))
    about = ""
    if source := training.start.card:
        met |= replace(source.met, leaks=frozenset())  # `job.leaks` repeats the source's leaks
        if source.about:  # the credit and the limits go with the weights
            about = f"Trained further from {source.name}, whose card says: {source.about}"
    lowest_rate = min(signal.source_rate for signal in signals)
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
        channels=inputs[0]["channels"] if inputs else dataset.channels,
        unit="uV" if all(signal.unit for signal in signals) else "",
        data=corpus.name,
        origin=dataset.listing.origin,
        pads=training.network.pads,
        about=about,
        source_rate=lowest_rate if lowest_rate < LOW_RATE_SHARE * corpus.rate else None,
        inputs=None if is_one_eeg else inputs,
    )
    return card.having_met(met)
