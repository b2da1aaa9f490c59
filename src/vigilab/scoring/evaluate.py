"""`vigilab evaluate`: a saved model on a corpus, into a run folder. Nothing is trained."""

import hashlib
import logging
import time
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from vigilab.config import targets
from vigilab.config.composing import compose
from vigilab.config.keys import Config
from vigilab.config.overrides import parsed
from vigilab.config.pool import is_pool
from vigilab.corpora.base import Corpus
from vigilab.corpora.pool import Pool
from vigilab.data.answers import prediction_rows
from vigilab.data.dataset import Dataset, prepare_for_config
from vigilab.data.folds import Fold
from vigilab.data.labelled import LabelledRecording
from vigilab.data.splits import Split
from vigilab.data.subsets import write_subsets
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
from vigilab.scoring.folder_check import check_folders
from vigilab.scoring.models import Model, as_model
from vigilab.scoring.reliance import Answerer, add_reliance, asks_for_reliance, check_is_sleep
from vigilab.scoring.several_inputs import why_unlike
from vigilab.signals.conditioning import Level
from vigilab.signals.inputs import Levels, check_all_placed, in_places_of, inputs_named
from vigilab.signals.kinds import KINDS
from vigilab.signals.recording import Samples
from vigilab.system.files import digest, write_json

log = logging.getLogger(__name__)

_GROUPS = ("data", "split", "run_dir", "cache_dir", "prepare_jobs", "reliance", "seed")
_MOST_REMARKS = 5


def evaluate(
    model: Model | Path | str, overrides: Sequence[str] = (), config_dir: str | Path | None = None
) -> Results:
    """Test on every subject whom the model has not met, or with `split=` on its test subjects."""
    model = as_model(model)
    config = _config(model, overrides, config_dir)
    model = _with_inputs(model, config)
    run = RunFolder(run_dir_of(config))
    config["run_dir"] = str(run.path)
    if run.started:
        run.check_config(config)
    corpus: Corpus = targets.build(config["data"], "data")
    _check_fit(model, corpus)
    if asks_for_reliance(config):
        check_is_sleep(corpus.task, "reliance=true")
    prefer_channels_of(model, corpus)
    split = targets.build(config["split"], "split") if "_target_" in config["split"] else None
    everyone = as_model_reads(model, prepare_for_config(corpus, config))
    met = sorted(model.met.subjects_among(everyone.recordings))
    plan = _plan(everyone, split, met)
    if not any(fold.test for fold in plan):
        raise UserError(
            f"{model.path} was trained or validated on {listed(met) or 'nobody'}, which leaves "
            f"nobody of data={corpus.name} to test. Choose other data, or read that run's own "
            "report. If a folder has other people under the same ids, rename them in data.manifest."
        )
    dataset = _without_subjects(everyone, met)
    check_folders(dataset)
    cautions = model_cautions(model.cards[0])
    if met:
        left_out = f"{len(met)} subject(s) whom the model has met are left out: {listed(met)}"
        cautions.insert(0, left_out)
    for caution in cautions:
        log.warning("%s", caution)
    run.claim(config, dataset.summary() | {"met": met}, [fold.as_json() for fold in plan])
    with run.lock("run"):
        for fold in split.chosen(plan) if split else plan:
            if not run.fold(fold.index).finished:
                _test(model, dataset, fold, run.fold(fold.index), cautions)
        if asks_for_reliance(config):
            add_reliance(run, dataset, partial(evaluated_answerer, model))
        results = publish(run)
    print_summary(results)
    return results


def evaluated_model(config: Config) -> Model:
    """Open the model that a stored evaluation tested, and refuse another under the same path."""
    model = as_model(config["evaluated"]["model"])
    if _digest(model) != config["evaluated"]["digest"]:
        raise UserError(f"{model.path} is no longer the model that this run tested.")
    return _with_inputs(model, config)


def _with_inputs(model: Model, config: Config) -> Model:
    """Return the model for the config's `data.inputs`, and put those into the model's order."""
    data = config["data"]
    sections = [data[name] for name in data["corpora"]] if is_pool(data) else [data]
    for section in sections:
        names = section.get("inputs")
        if names is None and not model.cards[0].inputs:
            continue
        if names is None:  # other data name their channels otherwise
            kinds = [one.kind for one in model.cards[0].input_list]
            section["inputs"] = [
                one.kind if one.kind in KINDS and kinds.count(one.kind) == 1 else one.name
                for one in model.cards[0].input_list
            ]
            continue
        asked = [one for one in inputs_named(names, "data.inputs") if one]
        model = model.taking(asked)
        placed = in_places_of(taken := model.cards[0].input_list, asked)
        check_all_placed(asked, placed, taken, "data.inputs")
        section["inputs"] = [one and one.name for one in placed]
    return model


def prefer_channels_of(model: Model, corpus: Corpus | Pool) -> None:
    """Have the corpus read the channels that the model was trained on, where none is named."""
    card = model.cards[0]
    corpus.prefer_channels(card.channels)
    corpus.prefer_inputs([card.channels_of(place) for place in range(len(card.input_list))])


def as_model_reads(model: Model, dataset: Dataset) -> Dataset:
    """Mask each input that is an envelope where the model learnt a waveform, or the reverse."""
    card, recordings = model.cards[0], []
    for night in dataset.recordings:
        reasons = {
            place: why
            for place, signal in enumerate(night.inputs if night.damages is not None else ())
            if signal and (why := why_unlike(card, place, signal.channel, signal.source_rate))
        }
        for place, why in reasons.items():
            warning = f"the input {card.input_list[place].name} is masked: {why}"
            if warning not in dataset.listing.warnings:
                log.warning("%s", warning)
                dataset.listing.warnings.append(warning)
        if reasons:
            inputs = tuple(None if i in reasons else one for i, one in enumerate(night.inputs))
            kept = [place for place, signal in enumerate(inputs) if signal]
            night = replace(night.with_only(kept), inputs=inputs)
        recordings.append(night)
    return replace(dataset, recordings=recordings)


def evaluated_answerer(model: Model, _fold: int) -> Answerer:
    """Return a sleep model as `evaluate` tests it, which is the same in every fold."""
    has_context = any(card.context > 1 for card in model.cards)
    return Answerer(partial(_answer, model), has_context)


def _config(model: Model, overrides: Sequence[str], config_dir: str | Path | None) -> Config:
    """Compose the config that an evaluation stores.

    The model decides the task, rate, windows and classes, where the user names none.
    """
    card = model.cards[0]
    keys = [item.key_or_group for item in parsed(overrides)]
    for key in keys:
        if key.split(".")[0] not in _GROUPS:
            raise UserError(f"{key} is for training. vigilab evaluate takes {listed(_GROUPS)}.")
    if "data" not in keys:
        raise UserError("vigilab evaluate needs a corpus. Add data=folder data.root=<folder>, say.")
    full = compose([*overrides, f"++model.task={card.task}"], config_dir)
    for key, value in _data_settings(card).items():
        is_fixed = f"data.{key}" in keys or (key == "classes" and card.task != "sleep")
        if key in full["data"] and not is_fixed:
            full["data"][key] = value
    has_split = any(key.split(".")[0] == "split" for key in keys)
    return {
        "evaluated": {"model": str(model.path), "digest": _digest(model)},
        "model": {"name": card.name},
        "data": full["data"],
        "split": full["split"] if has_split else {"name": "none"},
        "run_dir": full["run_dir"],
        "cache_dir": full["cache_dir"],
        "prepare_jobs": full["prepare_jobs"],
        "reliance": full["reliance"],
    }


def _data_settings(card: ModelCard) -> dict[str, float]:
    """Return what a model needs of each key under `data`."""
    return {
        "rate": card.rate,
        "window_s": card.window_s,
        "classes": len(card.classes),
        "calibration_s": card.calibration_s,
    }


def _digest(model: Model) -> str:
    """Hash the cards and weights, so that no other model under the same path resumes this run."""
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
    for key, needed in _data_settings(card).items():
        actual = len(corpus.class_names) if key == "classes" else getattr(corpus, key)
        if actual != needed:
            raise UserError(f"{model.path} needs data.{key}={needed:g}. Leave data.{key} out.")


def _plan(dataset: Dataset, split: Split | None, met: list[str]) -> list[Fold]:
    """Return the folds, with test subjects only, and none whom the model has `met`."""
    if split is None:
        plan = [Fold(0, [], [], dataset.subjects)]
    elif (split.unit, split.pick_on) != ("subject", "val") or split.name == "random_windows":
        raise UserError("vigilab evaluate tests whole subjects. Leave split out, or use another.")
    else:
        plan = split.plan_for(dataset.owners, bool(dataset.members))
    return [replace(fold, train=[], val=[], test=sorted({*fold.test} - {*met})) for fold in plan]


def _without_subjects(dataset: Dataset, met: list[str]) -> Dataset:
    """Drop the recordings of the subjects whom the model has `met`, and list them as excluded."""
    for recording in dataset.recordings:
        if recording.subject in met:
            reason = f"the model was trained or validated on its subject, {recording.subject}"
            dataset.listing.excluded[recording.name] = reason
    return replace(dataset, recordings=[r for r in dataset.recordings if r.subject not in met])


def _answer(model: Model, view: LabelledRecording, windows: Samples) -> Samples:
    """Return the probabilities of one channel's scored windows, given all its unscaled windows."""
    card, rest = model.cards[0], None
    levels = [
        input_level(card, signal.level, signal.unit, place)[0] if signal else Level()
        for place, signal in enumerate(view.inputs or [view.signal])
    ]
    level = Levels(each=tuple(levels)) if len(levels) > 1 else levels[0]
    if reference := view.reference:
        resting = reference.recording.signal
        rest = reference.read(input_level(card, resting.level, resting.unit)[0])
    probabilities = model.probabilities(range(len(model.cards)), level.apply(windows), rest)
    return probabilities[view.labels != UNSCORED]


def _test(
    model: Model, dataset: Dataset, fold: Fold, folder: FoldFolder, cautions: list[str]
) -> None:
    """Write one fold's predictions.csv and fold.json."""
    card = model.cards[0]
    names_by_warning: dict[str, list[str]] = {}
    times_ms = []

    def answer(recording: LabelledRecording) -> Samples:
        for place, signal in enumerate(recording.inputs or [recording.signal]):
            if signal:
                unlike = signal_cautions(card, signal.channel, signal.source_rate, place)
                for warning in unlike + input_level(card, signal.level, signal.unit, place)[1]:
                    names_by_warning.setdefault(warning, []).append(recording.name)
        windows = np.array(recording.windows())  # read from the disk before the clock starts
        began = time.perf_counter()
        probabilities = _answer(model, recording, windows)
        times_ms.append(1000 * (time.perf_counter() - began) / len(windows))
        return probabilities

    tested = recordings_in(dataset, fold, "test")
    write_predictions(
        folder.predictions(), prediction_rows(tested, answer, card.classes, fold.index)
    )
    subsets = {}
    if model.takes_any_subset:
        subsets = write_subsets(folder, tested, dataset, partial(_answer, model), fold.index)
    remarks = [f"{text} ({listed(names, limit=3)})" for text, names in names_by_warning.items()]
    summary: dict[str, object] = {
        "parameters": None,
        "device": "as in vigilab score",
        "window_ms": round(float(np.median(times_ms or [0])), 3),
        "chosen": {},
        "parts": [],
        **({"subsets": subsets} if subsets else {}),
        "started_from": None,
        "leaks": _leaks(model, dataset.corpus),
        "about": card.about or f"Trained on {card.data} ({card.origin} data).",
        "cautions": list(map(as_sentence, cautions + remarks[:_MOST_REMARKS])),
    }
    write_json(folder.summary, summary)


def _leaks(model: Model, corpus: Corpus | Pool) -> list[str]:
    members = corpus.members.values() if isinstance(corpus, Pool) else [corpus]
    return model.leaks_on([member.name for member in members])
