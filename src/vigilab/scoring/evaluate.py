"""`vigilab evaluate`: a saved model on a corpus, into a run folder. Nothing is trained."""

import hashlib
import logging
import time
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from vigilab.config import targets
from vigilab.config.composing import compose
from vigilab.config.keys import Config
from vigilab.config.overrides import parsed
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
from vigilab.reports.publish import publish
from vigilab.reports.run_report import print_summary
from vigilab.runs.folder import FoldFolder, RunFolder, run_dir_of
from vigilab.runs.predictions import read_predictions, write_predictions
from vigilab.scoring.channel import input_level, model_cautions, signal_cautions
from vigilab.scoring.folder_check import check_folders
from vigilab.scoring.members import each_once, errors_of, idle_warnings, name_of_vote
from vigilab.scoring.model_corpus import (
    KEYS_OF_EACH_MEMBER,
    as_model_reads,
    check_fit,
    data_settings,
    members_with_data,
    prefer_channels_of,
)
from vigilab.scoring.models import Model, as_model
from vigilab.scoring.reliance import (
    Answerer,
    Member,
    add_reliance_of_members,
    asks_for_reliance,
    check_is_sleep,
)
from vigilab.scoring.vote_on_corpus import (
    NOT_SHARED,
    fold_summary_of_vote,
    no_repeats_in_log_of,
    on_shared_windows,
    summary_of_vote,
    voted_rows,
)
from vigilab.signals.conditioning import Level
from vigilab.signals.inputs import Levels
from vigilab.signals.recording import Samples
from vigilab.system.files import digest, write_json

log = logging.getLogger(__name__)

_GROUPS = ("data", "split", "run_dir", "cache_dir", "prepare_jobs", "reliance", "seed")
_MOST_REMARKS = 5


def evaluate(
    model: Model | Path | str | Sequence[Model | Path | str],
    overrides: Sequence[str] = (),
    config_dir: str | Path | None = None,
) -> Results:
    """Test on every subject whom the model has not met, or with `split=` on its test subjects."""
    model = as_model(model)
    config = _config(model, overrides, config_dir)
    members = members_with_data(model, config["data"])
    models = {name: member for name, (member, _) in members.items()}
    if model.members:
        config["model"]["name"] = name_of_vote(list(models))
    run = RunFolder(run_dir_of(config))
    config["run_dir"] = str(run.path)
    if run.started:
        run.check_config(config)
        config = run.as_begun(config)
        members = members_with_data(model, config["data"])
    if asks_for_reliance(config):
        check_is_sleep(model.cards[0].task, "reliance=true")
    split = targets.build(config["split"], "split") if "_target_" in config["split"] else None
    everyone = datasets_of(members, config)
    nights = [night for dataset in everyone.values() for night in dataset.recordings]
    met = sorted(model.met.subjects_among(nights))
    plan = _plan(_first(everyone), split, met)
    if not any(fold.test for fold in plan):
        raise UserError(
            f"{model.path} was trained or validated on {listed(met) or 'nobody'}, which leaves "
            f"nobody of data={_first(everyone).corpus.name} to test. Choose other data, or read "
            "that run's own report. If a folder has other people under the same ids, rename them "
            "in data.manifest."
        )
    datasets = {name: _without_subjects(dataset, met) for name, dataset in everyone.items()}
    check_folders(_first(datasets))
    cautions = _cautions(model, models, _first(datasets), met)
    for caution in cautions:
        log.warning("%s", caution)
    summary = summary_of_vote(models, datasets) if model.members else datasets[""].summary()
    run.claim(config, summary | {"met": met}, [fold.as_json() for fold in plan])
    with run.lock("run"):
        for fold in split.chosen(plan) if split else plan:
            if not run.fold(fold.index).finished:
                _test_fold(models, datasets, fold, run.fold(fold.index), cautions)
        if asks_for_reliance(config):
            add_evaluated_reliance(run, models, datasets)
        results = publish(run)
    print_summary(results)
    return results


def _first(datasets: dict[str, Dataset]) -> Dataset:
    return next(iter(datasets.values()))


def datasets_of(members: dict[str, tuple[Model, Config]], config: Config) -> dict[str, Dataset]:
    """Prepare the corpus as each of `members_with_data` reads it, on the windows that all have."""
    corpora: dict[str, Corpus] = {}
    for name, (model, data) in members.items():
        corpora[name] = targets.build(data, "data")
        check_fit(model, corpora[name])
        prefer_channels_of(model, corpora[name])
    datasets = {}
    with no_repeats_in_log_of(prepare_for_config.__module__):
        for name, (model, _) in members.items():
            with errors_of(name):
                datasets[name] = as_model_reads(model, prepare_for_config(corpora[name], config))
                if not model.takes_beats:
                    datasets[name].require_waveforms(str(model.path))
    return on_shared_windows(datasets)


def _cautions(
    model: Model, voting: dict[str, Model], dataset: Dataset, met: list[str]
) -> list[str]:
    """Return what the report says of the model or its members, and of what is not tested."""
    cautions = []
    if met:
        who = "a member" if model.members else "the model"
        cautions.append(f"{len(met)} subject(s) whom {who} has met are left out: {listed(met)}")
    cautions += each_once({name: model_cautions(one.cards[0]) for name, one in voting.items()})
    cautions += idle_warnings(model, voting, "data.inputs")
    return cautions + [text for text in dataset.listing.warnings if text.endswith(NOT_SHARED)]


def evaluated_model(config: Config) -> Model:
    """Open the model that a stored evaluation tested, and refuse another under the same path."""
    evaluated = config["evaluated"]
    model = as_model(evaluated.get("members") or evaluated["model"])
    if _digest(model) != evaluated["digest"]:
        raise UserError(f"{model.path} is no longer the model that this run tested.")
    return model


def add_evaluated_reliance(
    run: RunFolder, models: dict[str, Model], datasets: dict[str, Dataset]
) -> None:
    """Measure the reliance that an evaluation's folds lack: of a lone model, or of a whole vote."""

    def members_of(fold: int) -> list[Member]:
        return [Member(datasets[n], evaluated_answerer(m, fold), n) for n, m in models.items()]

    add_reliance_of_members(run, members_of)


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
    for key, value in data_settings(card).items():
        is_fixed = f"data.{key}" in keys or (key == "classes" and card.task != "sleep")
        if key in full["data"] and not is_fixed:
            full["data"][key] = value
    for key in KEYS_OF_EACH_MEMBER:
        for member in model.members.values():
            needed = data_settings(member.cards[0])[key]
            if f"data.{key}" in keys and full["data"][key] != needed:
                raise UserError(f"{member.path} needs data.{key}={needed:g}. Leave data.{key} out.")
    evaluated: Config = {"model": str(model.path), "digest": _digest(model)}
    if model.members:
        evaluated["members"] = [str(member.path) for member in model.members.values()]
    has_split = any(key.split(".")[0] == "split" for key in keys)
    return {
        "evaluated": evaluated,
        "model": {"name": card.name},
        "data": full["data"],
        "split": full["split"] if has_split else {"name": "none"},
        "run_dir": full["run_dir"],
        "cache_dir": full["cache_dir"],
        "prepare_jobs": full["prepare_jobs"],
        "reliance": full["reliance"],
    }


def _digest(model: Model) -> str:
    """Hash the cards and weights, so that no other model under the same path resumes this run."""
    if model.members:
        return digest([_digest(member) for member in model.members.values()])
    files = [model.path] if model.path.is_file() else model.path.glob("**/model/*.safetensors")
    weights = sorted({*files, *model.path.glob("*.safetensors")})
    contents = [hashlib.sha256(path.read_bytes()).hexdigest() for path in weights]
    return digest([card.as_json() for card in model.cards], contents)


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


def _test_fold(
    models: dict[str, Model],
    datasets: dict[str, Dataset],
    fold: Fold,
    folder: FoldFolder,
    cautions: list[str],
) -> None:
    """Write one fold's predictions.csv and fold.json, and for a vote each member's predictions."""
    summaries = {name: _test(models[name], datasets[name], fold, folder, name) for name in models}
    if "" in models:
        summary = summaries[""]
    else:
        tables = [read_predictions(folder.predictions(name)) for name in models]
        tested = [recordings_in(dataset, fold, "test") for dataset in datasets.values()]
        write_predictions(folder.predictions(), voted_rows(tables, tested))
        summary = fold_summary_of_vote(summaries)
    summary["cautions"] = list(map(as_sentence, cautions + summary["cautions"]))
    write_json(folder.summary, summary)


def _test(
    model: Model, dataset: Dataset, fold: Fold, folder: FoldFolder, member: str
) -> dict[str, Any]:
    """Write one model's predictions of a fold, and return its summary. A lone `member` is ''."""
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
        folder.predictions(member), prediction_rows(tested, answer, card.classes, fold.index)
    )
    subsets = {}
    if model.takes_any_subset and not member:
        subsets = write_subsets(folder, tested, dataset, partial(_answer, model), fold.index)
    remarks = [f"{text} ({listed(names, limit=3)})" for text, names in names_by_warning.items()]
    return {
        "parameters": None,
        "device": "as in vigilab score",
        "window_ms": round(float(np.median(times_ms or [0])), 3),
        "chosen": {},
        "parts": [],
        **({"subsets": subsets} if subsets else {}),
        "started_from": None,
        "leaks": _leaks(model, dataset.corpus),
        "about": card.about or f"Trained on {card.data} ({card.origin} data).",
        "cautions": remarks[:_MOST_REMARKS],
    }


def _leaks(model: Model, corpus: Corpus | Pool) -> list[str]:
    members = corpus.members.values() if isinstance(corpus, Pool) else [corpus]
    return model.leaks_on([member.name for member in members])
