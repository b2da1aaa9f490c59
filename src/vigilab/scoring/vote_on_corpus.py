"""Testing a vote: the windows that its members share, and the mean of their predictions."""

import logging
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import reduce
from typing import Any

import numpy as np
import pandas as pd

from vigilab.data.dataset import Dataset
from vigilab.data.labelled import LabelledRecording
from vigilab.errors import UserError
from vigilab.labels.intervals import UNSCORED
from vigilab.runs.predictions import answer_columns, classes_of
from vigilab.scoring.members import each_once
from vigilab.scoring.models import Model
from vigilab.signals.vote import Mask, empty_windows, vote, voting
from vigilab.system.files import digest

NOT_SHARED = "labelled windows are not tested, because not every member can answer them"


@contextmanager
def no_repeats_in_log_of(module: str) -> Iterator[None]:
    """Keep a module from logging a text twice, as it would while each member prepares a corpus."""
    logged: set[str] = set()

    def is_new(record: logging.LogRecord) -> bool:
        was_logged = record.getMessage() in logged
        logged.add(record.getMessage())
        return not was_logged

    logging.getLogger(module).addFilter(is_new)
    try:
        yield
    finally:
        logging.getLogger(module).removeFilter(is_new)


def on_shared_windows(datasets: Mapping[str, Dataset]) -> dict[str, Dataset]:
    """Return each member's dataset with labels only on the windows that every member can answer.

    The members' results then compare, and their rows of predictions line up. A window that is not
    tested is still read as context.
    """
    if len(datasets) == 1:
        return dict(datasets)
    by_name = [{night.name: night for night in d.recordings} for d in datasets.values()]
    kept: list[list[LabelledRecording]] = [[] for _ in datasets]
    excluded, n_windows, n_shared = {}, 0, 0
    for name in dict.fromkeys(name for nights in by_name for name in nights):
        views = [nights[name] for nights in by_name if name in nights]
        numbers = [view.numbers[view.labels != UNSCORED] for view in views]
        shared = reduce(np.intersect1d, numbers) if len(views) == len(datasets) else []
        n_windows += len(reduce(np.union1d, numbers))
        n_shared += len(shared)
        if not len(shared):
            excluded[name] = "it has no window that every member can answer"
            continue
        for recordings, view in zip(kept, views, strict=True):
            labels = np.where(np.isin(view.numbers, shared), view.labels, np.int8(UNSCORED))
            recordings.append(replace(view, labels=labels, subject=views[0].subject))
    if not n_shared:
        raise UserError(
            "The data have no window that every member can answer. Test each member alone to see "
            "what it reads, and name the signals with data.channel or data.inputs."
        )
    warnings = each_once({name: dataset.listing.warnings for name, dataset in datasets.items()})
    if n_shared < n_windows:
        warnings.insert(0, f"{n_windows - n_shared:,} of {n_windows:,} {NOT_SHARED}")
    for dataset in datasets.values():
        excluded |= dataset.listing.excluded
    return {
        name: replace(
            dataset,
            recordings=recordings,
            listing=replace(dataset.listing, warnings=list(warnings), excluded=dict(excluded)),
        )
        for (name, dataset), recordings in zip(datasets.items(), kept, strict=True)
    }


def summary_of_vote(models: Mapping[str, Model], datasets: Mapping[str, Dataset]) -> dict[str, Any]:
    """Return the content of dataset.json: the first member's, and what each member reads."""
    summaries = {name: dataset.summary() for name, dataset in datasets.items()}
    members = {
        name: {"model": str(models[name].path)}
        | {key: summary[key] for key in ("channels", "rate", "calibration_s")}
        for name, summary in summaries.items()
    }
    return next(iter(summaries.values())) | {
        "members": members,
        "calibration_s": max(summary["calibration_s"] for summary in summaries.values()),
        "digest": digest([summary["digest"] for summary in summaries.values()]),
    }


def voted_rows(
    tables: Sequence[pd.DataFrame], tested: Sequence[Sequence[LabelledRecording]]
) -> pd.DataFrame:
    """Return the vote's predictions, given each member's and its `tested` recordings.

    As in `score`, a member whose signal is empty in a window is left out if another's is not.
    """
    first = tables[0]
    if len(tables) == 1 or first.empty:
        return first
    classes = classes_of(first)
    answers = [table[[f"p_{name}" for name in classes]].to_numpy() for table in tables]
    empty = [np.concatenate(list(map(_is_empty, nights))).astype(np.int64) for nights in tested]
    return first.assign(**answer_columns(vote(answers, voting(empty)), classes))


def _is_empty(night: LabelledRecording) -> Mask:
    """Return the tested windows in which every signal of a recording is mostly flat or missing."""
    onsets_s = night.onsets_s[night.labels != UNSCORED]
    return np.all(
        [empty_windows(s.faults, onsets_s, night.window_s) for s in night.signals], axis=0
    )


def fold_summary_of_vote(summaries: Mapping[str, dict[str, Any]]) -> dict[str, Any]:
    """Return the content of a vote's fold.json, given what each member's would be alone."""
    leaks = (leak for summary in summaries.values() for leak in summary["leaks"])
    about = " ".join(f"{name}: {summary['about']}" for name, summary in summaries.items())
    return next(iter(summaries.values())) | {
        "window_ms": round(sum(summary["window_ms"] for summary in summaries.values()), 3),
        "parts": list(summaries),
        "leaks": list(dict.fromkeys(leaks)),
        "about": f"The mean of its members' probabilities. {about}",
        "cautions": each_once({name: summary["cautions"] for name, summary in summaries.items()}),
    }
