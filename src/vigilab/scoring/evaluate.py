"""`vigilab evaluate`: a saved model on a corpus, into a run folder. Nothing is trained."""

import hashlib
import logging
import time
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from vigilab.config import targets
from vigilab.config.composing import compose
from vigilab.config.overrides import parsed
from vigilab.corpora.base import Corpus
from vigilab.corpora.people import leaks_of_yasa
from vigilab.corpora.pool import Pool
from vigilab.data.answers import prediction_rows
from vigilab.data.dataset import Dataset, prepare_for_config
from vigilab.data.folds import Fold
from vigilab.data.labelled import LabelledRecording
from vigilab.data.splits import Split
from vigilab.data.windows import recordings_in
from vigilab.errors import UserError, as_sentence, listed
from vigilab.evaluation.results import Results
from vigilab.labels.intervals import UNSCORED
from vigilab.networks.saved.card import ModelCard
from vigilab.reports.publish import publish
from vigilab.reports.run_report import print_summary
from vigilab.runs.folder import FoldFolder, RunFolder, run_dir_of
from vigilab.runs.predictions import write_predictions
from vigilab.scoring.channel import input_level, model_cautions, signal_cautions
from vigilab.scoring.models import Model, as_model
from vigilab.scoring.yasa import Yasa
from vigilab.signals.conditioning import Level
from vigilab.signals.recording import Samples
from vigilab.system.files import digest, write_json

log = logging.getLogger(__name__)

_GROUPS = ("data", "split", "run_dir", "cache_dir", "prepare_jobs", "seed")
_MOST_REMARKS = 5


def evaluate(
    model: Model | Path | str, overrides: Sequence[str] = (), config_dir: str | None = None
) -> Results:
    """Test on every subject whom the model has not met, or with `split=` on its test subjects."""
    model = as_model(model)
    config = _config(model, overrides, config_dir)
    run = RunFolder(run_dir_of(config))
    config["run_dir"] = str(run.path)
    if run.started:
        run.check_config(config)
    corpus: Corpus = targets.build(config["data"], "data")
    _check_fit(model, corpus)
    corpus.prefer_channels(model.cards[0].channels)
    split = targets.build(config["split"], "split") if "_target_" in config["split"] else None
    everyone = prepare_for_config(corpus, config)
    met = sorted(model.met.subjects_among(everyone.recordings))
    plan = _plan(everyone, split, met)
    if not any(fold.test for fold in plan):
        raise UserError(
            f"{model.path} was trained or validated on {listed(met) or 'nobody'}, which leaves "
            f"nobody of data={corpus.name} to test. Choose other data, or read that run's own "
            "report. If a folder has other people under the same ids, rename them in data.manifest."
        )
    dataset = _without(everyone, met)
    cautions = [f"{len(met)} subject(s) whom the model has met are left out: {listed(met)}"] * bool(
        met
    )
    cautions += model_cautions(model.cards[0])
    for caution in cautions:
        log.warning("%s", caution)
    run.claim(config, dataset.summary() | {"met": met}, [fold.as_json() for fold in plan])
    with run.lock("run"):
        for fold in split.chosen(plan) if split else plan:
            if not run.fold(fold.index).finished:
                _test(model, dataset, fold, run.fold(fold.index), cautions)
        results = publish(run)
    print_summary(results)
    return results


def _config(model: Model, overrides: Sequence[str], config_dir: str | None) -> dict[str, Any]:
    """The model decides the task, rate, windows and classes, where the user names none."""
    card, keys = model.cards[0], [item.key_or_group for item in parsed(overrides)]
    for key in keys:
        if key.split(".")[0] not in _GROUPS:
            raise UserError(f"{key} is for training. vigilab evaluate takes {listed(_GROUPS)}.")
    if "data" not in keys:
        raise UserError("vigilab evaluate needs a corpus. Add data=folder data.root=<folder>, say.")
    full = compose([*overrides, f"++model.task={card.task}"], config_dir)
    own = {"rate": card.rate, "window_s": card.window_s}
    own |= {"classes": len(card.classes)} if card.task == "sleep" else {}
    own |= {"calibration_s": card.calibration_s}
    data = full["data"]
    data |= {key: value for key, value in own.items() if key in data and f"data.{key}" not in keys}
    has_split = any(key.split(".")[0] == "split" for key in keys)
    return {
        "evaluated": {"model": str(model.path), "digest": _digest(model)},
        "model": {"name": card.name},
        "data": data,
        "split": full["split"] if has_split else {"name": "none"},
        "run_dir": full["run_dir"],
        "cache_dir": full["cache_dir"],
        "prepare_jobs": full["prepare_jobs"],
    }


def _digest(model: Model) -> str:
    """So that no other model under the same path resumes this one's run."""
    files = [model.path] if model.path.is_file() else model.path.glob("**/model/*.safetensors")
    weights = sorted({*files, *model.path.glob("*.safetensors")})
    contents = [hashlib.sha256(path.read_bytes()).hexdigest() for path in weights]
    return digest([card.as_json() for card in model.cards], contents)


def _check_fit(model: Model, corpus: Corpus) -> None:
    card = model.cards[0]
    if card.task != corpus.task:
        raise UserError(
            f"{model.path} is for {card.task}, and data={corpus.name} for {corpus.task}. Choose "
            "other data."
        )
    needs = {
        "rate": (card.rate, corpus.rate),
        "window_s": (card.window_s, corpus.window_s),
        "classes": (len(card.classes), len(corpus.class_names)),
        "calibration_s": (card.calibration_s, corpus.calibration_s),
    }
    for key, (own, given) in needs.items():
        if own != given:
            raise UserError(f"{model.path} needs data.{key}={own:g}. Leave data.{key} out.")


def _plan(dataset: Dataset, split: Split | None, met: list[str]) -> list[Fold]:
    if split is None:
        plan = [Fold(0, [], [], dataset.subjects)]
    elif (split.unit, split.pick_on) != ("subject", "val") or split.name == "random_windows":
        raise UserError("vigilab evaluate tests whole subjects. Leave split out, or use another.")
    else:
        plan = split.plan_for(dataset.owners, bool(dataset.members))
    return [replace(fold, train=[], val=[], test=sorted({*fold.test} - {*met})) for fold in plan]


def _without(dataset: Dataset, met: list[str]) -> Dataset:
    for recording in dataset.recordings:
        if recording.subject in met:
            reason = f"the model was trained or validated on its subject, {recording.subject}"
            dataset.listing.excluded[recording.name] = reason
    return replace(dataset, recordings=[r for r in dataset.recordings if r.subject not in met])


def _test(
    model: Model, dataset: Dataset, fold: Fold, folder: FoldFolder, cautions: list[str]
) -> None:
    card, voters = model.cards[0], range(len(model.cards))
    remarks: dict[str, list[str]] = {}
    times_ms = []

    def answer(view: LabelledRecording) -> Samples:
        found = signal_cautions(card, view.signal.channel, view.signal.source_rate)
        windows = _level(card, view, found).apply(view.windows())
        own = view.reference
        rest = own.read(_level(card, own.recording, [])) if own else None
        began = time.perf_counter()
        probabilities = model.probabilities(voters, windows, rest)
        times_ms.append(1000 * (time.perf_counter() - began) / len(windows))
        for text in found:
            remarks.setdefault(text, []).append(view.name)
        return probabilities[view.labels != UNSCORED]

    tested = recordings_in(dataset, fold, "test")
    write_predictions(
        folder.predictions(), prediction_rows(tested, answer, card.classes, fold.index)
    )
    said = [f"{text} ({listed(names, limit=3)})" for text, names in remarks.items()]
    summary: dict[str, Any] = {
        "parameters": None,
        "device": "as in vigilab score",
        "window_ms": round(float(np.median(times_ms or [0])), 3),
        "chosen": {},
        "parts": [],
        "started_from": None,
        "leaks": _leaks(model, dataset.corpus),
        "about": card.about or f"Trained on {card.data} ({card.origin} data).",
        "cautions": list(map(as_sentence, cautions + said[:_MOST_REMARKS])),
    }
    write_json(folder.summary, summary)


def _leaks(model: Model, corpus: Corpus | Pool) -> list[str]:
    if not isinstance(model, Yasa):
        return model.met.inherited_leaks()
    members = corpus.members.values() if isinstance(corpus, Pool) else [corpus]
    return leaks_of_yasa([member.name for member in members])


def _level(card: ModelCard, recording: LabelledRecording, warnings: list[str]) -> Level:
    return input_level(card, recording.signal.level, recording.signal.unit, warnings)
