"""One fold: train its phases, save the model, and predict its test subjects."""

from dataclasses import asdict
from functools import partial

import numpy as np
import pandas as pd
import torch

from vigilab import __version__
from vigilab.console import progress
from vigilab.data.splits import Fold
from vigilab.data.windows import WindowSet, pooled_level, recordings_in
from vigilab.errors import UserError
from vigilab.files import write_json
from vigilab.networks.base import Network
from vigilab.networks.card import ModelCard
from vigilab.networks.inference import predict
from vigilab.networks.saved import build_network, save_model
from vigilab.predictions import answer_columns, empty_predictions, write_predictions
from vigilab.runs import FoldFolder
from vigilab.signals.conditioning import Level
from vigilab.signals.intervals import UNSCORED
from vigilab.training.callbacks import derived_seed
from vigilab.training.history import update_history
from vigilab.training.job import Job
from vigilab.training.phase import run_phase


def run_fold(job: Job, fold: Fold, folder: FoldFolder) -> None:
    seed = derived_seed(job.config["seed"], fold.index)
    torch.manual_seed(seed)
    network = build_network(job.recipe.network, job.shape)
    train, val = (recordings_in(job.dataset, fold, name) for name in ("train", "val"))
    level = pooled_level(train) if job.recipe.scaling == "training" else None
    chosen = {}
    for index, phase in enumerate(job.recipe.phases):
        title = f"Fold {fold.index}" + (f", {phase.name}" if len(job.recipe.phases) > 1 else "")
        sets = WindowSet(train, level), WindowSet(val, level)
        publish = partial(update_history, folder.history, phase.name)
        chosen[phase.name], device = run_phase(
            job, network, phase, sets, derived_seed(seed, index), title, publish
        )
    save_model(folder.model, network, _card(job, fold, network, level))
    write_predictions(folder.predictions, _test(job, fold, network.to(device), level))
    summary = {"parameters": sum(p.numel() for p in network.parameters()), "device": device.type}
    write_json(folder.summary, {**summary, "chosen": chosen, "leaks": job.leaks(fold)})


def _test(job: Job, fold: Fold, network: Network, level: Level | None) -> pd.DataFrame:
    classes = job.dataset.corpus.class_names
    tables = []
    for recording in progress(
        recordings_in(job.dataset, fold, "test"), f"Fold {fold.index}, testing"
    ):
        scored = recording.labels != UNSCORED
        probabilities = predict(
            network, recording.windows(), level or recording.signal.level, scored
        )
        if not np.isfinite(probabilities).all():
            raise UserError(
                f"Fold {fold.index}'s model has no finite answer for {recording.name}. Check that "
                "file, or lower the learning rate."
            )
        columns = {
            "fold": fold.index,
            "subject": recording.subject,
            "recording": recording.name,
            "onset_s": recording.onsets_s[scored],
            "label": np.array(classes)[recording.labels[scored]],
        }
        tables.append(pd.DataFrame(columns | answer_columns(probabilities, classes)))
    return pd.concat(tables, ignore_index=True) if tables else empty_predictions(classes)


def _card(job: Job, fold: Fold, network: Network, level: Level | None) -> ModelCard:
    dataset, corpus = job.dataset, job.dataset.corpus
    seen = [r.signal for r in dataset.recordings if r.subject in {*fold.train, *fold.val}]
    return ModelCard(
        vigilab_version=__version__,
        name=job.recipe.name,
        architecture=job.recipe.network,
        task=corpus.task,
        classes=list(corpus.class_names),
        rate=corpus.rate,
        window_s=corpus.window_s,
        context=network.context,
        hop=network.hop,
        scaling={"method": job.recipe.scaling, **(asdict(level) if level else {})},
        channels=dataset.channels,
        unit="uV" if all(signal.unit for signal in seen) else "",
        data=corpus.name,
        origin=dataset.listing.origin,
        training_subjects=fold.train,
        validation_subjects=fold.val,
        fingerprints=sorted({signal.fingerprint for signal in seen}),
    )
