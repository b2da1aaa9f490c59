"""The windows of one set of one fold, under one running index, read from the cache on demand."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from vigilab.data.cache import CachedSignal
from vigilab.data.dataset import Dataset
from vigilab.data.folds import Fold
from vigilab.data.labelled import LabelledRecording
from vigilab.labels.intervals import UNSCORED
from vigilab.signals.conditioning import Level, microvolt_level
from vigilab.signals.recording import Samples

Indices = NDArray[np.int64]


def recordings_in(dataset: Dataset, fold: Fold, set_name: str) -> list[LabelledRecording]:
    """Return the recordings of one set of a fold, with the labels of other sets hidden."""
    visible = (fold.labels_in(set_name, r.name, r.subject, r.labels) for r in dataset.recordings)
    pairs = zip(dataset.recordings, visible, strict=True)
    return [replace(recording, labels=labels) for recording, labels in pairs if labels is not None]


def channel_examples(recordings: list[LabelledRecording], scaling: str) -> list[LabelledRecording]:
    """Return a recording for each channel that has a label, levelled for this `model.scaling`."""
    views = (view for recording in recordings for view in recording.by_channel())
    return [with_input_level(view, scaling) for view in views if np.any(view.labels != UNSCORED)]


def with_input_level(recording: LabelledRecording, scaling: str) -> LabelledRecording:
    """Return the recording with the level by which this `model.scaling` scales its signal."""
    if scaling != "microvolts":
        return recording

    def levelled(signal: CachedSignal) -> CachedSignal:
        return replace(signal, level=microvolt_level(signal.level, signal.unit))

    views = tuple(with_input_level(view, scaling) for view in recording.views)
    inputs = tuple(signal and levelled(signal) for signal in recording.inputs)
    return replace(recording, signal=levelled(recording.signal), views=views, inputs=inputs)


class WindowSet:
    """The windows of several recordings, laid end to end under one running index.

    `level` scales all the recordings. Without it, each is scaled by the level of its signal.

    Attributes
    ----------
    starts
        The index of each recording's first window, and last the number of windows.
    labels
        Each window's class index, or UNSCORED.
    scored
        The indices of the windows that have a class.
    is_undecided
        Whether each window is one of a partly reviewed night that nobody decided.
    """

    def __init__(self, recordings: list[LabelledRecording], level: Level | None = None) -> None:
        self.recordings = recordings
        self.level = level
        self.starts = np.cumsum([0, *(len(recording.labels) for recording in recordings)])
        self.labels = np.concatenate([np.empty(0, np.int8), *(r.labels for r in recordings)])
        self.scored: Indices = np.flatnonzero(self.labels != UNSCORED)
        masks = (recording.is_undecided for recording in recordings)
        self.is_undecided = np.concatenate([np.empty(0, bool), *masks])

    def class_counts(self, n_classes: int) -> Indices:
        return np.bincount(self.labels[self.scored], minlength=n_classes)

    def owners(self, indices: Indices) -> Indices:
        """Return the position in `recordings` of each window's recording."""
        return np.searchsorted(self.starts, indices, side="right") - 1

    def read(self, indices: Indices) -> Samples:
        """Return scaled windows, of shape (*indices.shape, samples) or (..., inputs, samples)."""
        flat = indices.ravel()
        first = self.recordings[0]
        n_inputs = () if first.damages is None else (len(first.inputs),)
        windows = np.empty((len(flat), *n_inputs, round(first.rate * first.window_s)), np.float32)
        owners = self.owners(flat)
        for owner in np.unique(owners):
            recording, rows = self.recordings[owner], owners == owner
            level = self.level or recording.level
            windows[rows] = level.apply(recording.windows(flat[rows] - self.starts[owner]))
        return windows.reshape(*indices.shape, *windows.shape[1:])

    def references(self, indices: Indices) -> Samples | None:
        """Return the rest of each window's subject, or None without calibration.

        The shape is (indices, reference windows, samples).
        """
        references = [self.recordings[owner].reference for owner in self.owners(indices)]
        return np.stack([r.read(self.level) for r in references if r]) if all(references) else None

    def sequences(
        self, anchors: Indices, positions: Indices, length: int
    ) -> tuple[Indices, Indices]:
        """Return indices and labels (anchors, length) of sequences with anchors at `positions`.

        A sequence never leaves its recording: past either end the edge window repeats, unscored.
        """
        owners = self.owners(anchors)[:, None]
        wanted = (anchors - positions)[:, None] + np.arange(length)
        indices = np.clip(wanted, self.starts[owners], self.starts[owners + 1] - 1)
        return indices, np.where(indices == wanted, self.labels[indices], UNSCORED).astype(np.int64)


def fitting_windows(dataset: Dataset, fold: Fold, scaling: str) -> tuple[WindowSet, WindowSet]:
    """Return a fold's training and validation windows, scaled as this `model.scaling` says."""
    train = channel_examples(recordings_in(dataset, fold, "train"), scaling)
    val = channel_examples(recordings_in(dataset, fold, "val"), scaling)
    level = Level() if scaling == "none" else None
    if scaling == "training":
        level = pooled_level(train)
    elif scaling == "all":
        level = pooled_level(channel_examples(dataset.recordings, scaling))
    return WindowSet(train, level), WindowSet(val, level)


def pooled_level(recordings: list[LabelledRecording]) -> Level:
    """Return the mean and standard deviation of the recordings' scored windows."""
    windows = WindowSet(recordings, Level())
    total = squares = count = 0.0
    for chunk in np.array_split(windows.scored, len(windows.scored) // 512 + 1):
        samples = windows.read(chunk).astype(np.float64)
        total += samples.sum()
        squares += (samples**2).sum()
        count += samples.size
    mean = total / count
    return Level(float(mean), float(np.sqrt(max(squares / count - mean**2, 0))) or 1.0)
