"""Testing a fold's model again with a frequency band, or the context, taken away."""

import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from vigilab.config.keys import Config
from vigilab.data.answers import prediction_rows
from vigilab.data.dataset import Dataset
from vigilab.data.labelled import LabelledRecording
from vigilab.errors import UserError
from vigilab.evaluation.metrics import confusion_matrix
from vigilab.evaluation.reliance import CONTEXT, write_counts
from vigilab.labels.intervals import UNSCORED
from vigilab.runs.folder import RunFolder
from vigilab.runs.predictions import classes_of, read_predictions
from vigilab.scoring.vote_on_corpus import voted_rows
from vigilab.signals.recording import Samples
from vigilab.signals.swaps import Band, Indices, draw_donors, sleep_bands, with_band_of

log = logging.getLogger(__name__)

# Another device rounds otherwise, so the answers that are repeated need only be near.
_MOST_DRIFT = 0.01
_SHARE_WITHIN_DRIFT = 0.99


@dataclass(frozen=True)
class Answerer:
    """A model as it was tested.

    `answer` takes one channel of a recording and unscaled windows to read in place of that
    channel's. It scales them as it would the channel, and returns the probabilities of the
    positions that have a label.
    """

    answer: Callable[[LabelledRecording, Samples], Samples]
    has_context: bool


@dataclass(frozen=True)
class Member:
    """One model of a vote, with the data as it reads them. A model that is alone has no name."""

    dataset: Dataset
    answerer: Answerer
    name: str = ""


def asks_for_reliance(config: Config) -> bool:
    """Return the config's `reliance`, and refuse a value that is neither true nor false."""
    asked = config.get("reliance", False)
    if not isinstance(asked, bool):
        raise UserError(f"reliance={asked} is not valid. Give true or false.")
    return asked


def check_is_sleep(task: str, option: str) -> None:
    """Refuse any task but sleep. `option` is what the user typed to ask for the reliance."""
    if task != "sleep":
        raise UserError(
            f"{option} is for sleep: it takes the bands of the EEG away, and this run is for "
            f"{task}. Leave it out."
        )


def folds_without_reliance(run: RunFolder) -> list[int]:
    """Return the finished folds that have test subjects, and whose reliance is not yet stored."""
    tested = [split["fold"] for split in run.splits() if split["test"]]
    return [i for i in run.finished_folds() if i in tested and not run.fold(i).reliance.exists()]


def add_reliance(run: RunFolder, dataset: Dataset, answerer_of: Callable[[int], Answerer]) -> None:
    """Measure and store the reliance of each finished fold that lacks it.

    `answerer_of` returns the model of the fold with that index.
    """
    add_reliance_of_members(run, lambda index: [Member(dataset, answerer_of(index))])


def add_reliance_of_members(run: RunFolder, members_of: Callable[[int], list[Member]]) -> None:
    """Do as `add_reliance` for the vote of each fold's members, which all lose the same thing."""
    for index in folds_without_reliance(run):
        with run.lock(f"reliance_{index}"):
            if not run.fold(index).reliance.exists():  # another job may have been quicker
                _measure(run, index, members_of(index))


def _measure(run: RunFolder, index: int, members: list[Member]) -> None:
    """Write one fold's reliance.json, from the very windows and labels of its predictions.csv."""
    classes = members[0].dataset.corpus.class_names
    bands = sleep_bands(max(member.dataset.corpus.rate for member in members))
    answers = {name: partial(_without_band, band) for name, band in bands.items()}
    if any(member.answerer.has_context for member in members):
        answers[CONTEXT] = partial(_without_context)
    log.info("Fold %d: %d more passes over its test windows for reliance", index, len(answers) + 1)

    tested = [_tested_recordings(run, index, member) for member in members]
    counts = {}
    for name, answer in answers.items():
        tables = [
            prediction_rows(recordings, partial(answer, member.answerer), classes, index)
            for member, recordings in zip(members, tested, strict=True)
        ]
        counts[name] = confusion_matrix(voted_rows(tables, tested))
    write_counts(run.fold(index), bands, counts)


def _tested_recordings(run: RunFolder, index: int, member: Member) -> list[LabelledRecording]:
    """Return a member's recordings as a fold tested them, and refuse any that has changed."""
    path = run.fold(index).predictions(member.name)
    stored = read_predictions(path)
    classes = classes_of(stored)
    by_name = {recording.name: recording for recording in member.dataset.recordings}
    recordings = []
    for name, rows in stored.groupby("recording", sort=False):
        recording = _as_tested(by_name.get(str(name)), rows, classes)
        if recording is None or not _repeats(member.answerer, recording, rows):
            raise UserError(
                f"The reliance cannot be measured: {name} is missing, or no longer gives the "
                f"answers in {path}. Restore that recording, or run again in "
                f"another run_dir. vigilab report {run.path} writes the report without it."
            )
        recordings.append(recording)
    return recordings


def _as_tested(
    recording: LabelledRecording | None, rows: pd.DataFrame, classes: Sequence[str]
) -> LabelledRecording | None:
    """Return the recording with only the labels of its `rows`, or None if it lacks a window."""
    if recording is None:
        return None
    positions = pd.Index(recording.onsets_s).get_indexer(rows["onset_s"], "nearest", None, 1e-3)
    if (positions < 0).any():
        return None
    labels = np.full_like(recording.labels, UNSCORED)
    labels[positions] = pd.Index(classes).get_indexer(rows["label"])
    return replace(recording, labels=labels)


def _repeats(answerer: Answerer, recording: LabelledRecording, rows: pd.DataFrame) -> bool:
    """Say whether the intact recording still gives the probabilities in its `rows`."""
    intact = recording.answered(lambda view: answerer.answer(view, view.windows()))
    stored = rows[[f"p_{name}" for name in classes_of(rows)]].to_numpy()
    return bool(np.mean(np.abs(intact - stored).max(axis=1) <= _MOST_DRIFT) >= _SHARE_WITHIN_DRIFT)


def _donors_in(view: LabelledRecording) -> Indices:
    return draw_donors(view.name, view.numbers, view.labels != UNSCORED)


def _without_band(band: Band, answerer: Answerer, view: LabelledRecording) -> Samples:
    """Answer for windows that each have this band from another window."""
    return answerer.answer(view, with_band_of(view.windows(), _donors_in(view), band, view.rate))


def _without_context(answerer: Answerer, view: LabelledRecording) -> Samples:
    """Answer for the windows in a random order, and return the answers in the true order."""
    donors = _donors_in(view)
    shuffled = answerer.answer(view, view.windows(donors))
    return shuffled[np.argsort(donors[view.labels != UNSCORED])]
