"""A night's time in bed, for trimming it and for the sleep statistics of a run."""

from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from vigilab.corpora.base import Source
from vigilab.corpora.sleep import SleepCorpus
from vigilab.data.cache import CachedSignal
from vigilab.errors import UserError
from vigilab.labels.intervals import UNSCORED, Intervals, Labels
from vigilab.labels.lights import Bound, Event, Lights, is_lights_marker
from vigilab.signals.quality import share_covered
from vigilab.system.files import read_json, write_json

_ASLEEP = 1


class Night(NamedTuple):
    """The labels that `data.trim` keeps, the time in bed, and `LabelledRecording.undecided`."""

    labels: Labels
    lights: Lights
    undecided: NDArray[np.int64] | None


def trimmed_night(
    corpus: SleepCorpus,
    source: Source,
    signal: CachedSignal,
    intervals: Intervals,
    labels: Labels,
    onsets_s: NDArray[np.float64],
    warnings: list[str],
) -> Night:
    """Trim a night's labels, find its time in bed, and add to `warnings`."""
    if not _is_a_reviewers(intervals):
        trimmed = _trimmed(corpus, source, signal, intervals, labels, onsets_s, warnings)
        return Night(*trimmed, None)
    decided = sorted((item.onset_s, item.end_s) for item in intervals.items)
    is_missing = share_covered(signal.faults["missing"], onsets_s, corpus.window_s) > 0.5
    is_undecided = (share_covered(decided, onsets_s, corpus.window_s) <= 0.5) & ~is_missing
    # Any undecided window may be sleep, so no trim may take the night to end before it.
    filled = np.where(is_undecided, np.int8(_ASLEEP), labels)
    kept, lights = _trimmed(corpus, source, signal, intervals, filled, onsets_s, warnings)
    is_undecided &= (kept != UNSCORED) & lights.in_bed(onsets_s, corpus.window_s)
    return Night(np.where(kept == UNSCORED, kept, labels), lights, np.flatnonzero(is_undecided))


def _is_a_reviewers(intervals: Intervals) -> bool:
    return intervals.account is not None and intervals.account.labeller == "reviewer"


def _trimmed(
    corpus: SleepCorpus,
    source: Source,
    signal: CachedSignal,
    intervals: Intervals,
    labels: Labels,
    onsets_s: NDArray[np.float64],
    warnings: list[str],
) -> tuple[Labels, Lights]:
    """Return the labels that `data.trim` keeps, and the time in bed.

    The time in bed is found as in `score`, with the corpus's lights-off in the place of the user's.
    """
    window_s = corpus.window_s
    whole = Lights.of_whole(signal.timeline.duration_s)
    stated = whole
    if (off_s := corpus.stated_lights_off_s(source, signal.timeline)) is not None:
        stated = replace(whole, off=Bound(off_s, f"the lights-off of data={corpus.name}"))
        if not stated.in_bed(onsets_s, window_s).any():
            stated = whole
    events = {source.path.name: _markers_in_recording(corpus, source, signal)}
    label_file = intervals.account.file if intervals.account else "the labels"
    events[label_file] = [*events.get(label_file, []), *intervals.events]
    if _is_a_reviewers(intervals):  # a reviewer sets the lights to correct the recording's markers
        events = dict(reversed(events.items()))
    lights = stated.with_markers(events, onsets_s, window_s, warnings)
    is_marked = lights != stated

    source = replace(source, lights=lights if is_marked else None)
    labels = corpus.trimmed(source, labels, onsets_s, signal.timeline)
    kept_s = onsets_s[labels != UNSCORED].tolist()
    if is_marked or corpus.trim == "none" or not kept_s:
        return labels, lights
    # Such a recording may last a whole day, and only the trimming tells where its night lies.
    first = Bound(kept_s[0], "the first window that data.trim keeps")
    last = Bound(kept_s[-1] + window_s, "the last window that data.trim keeps")
    return labels, Lights(lights.off if lights.off.is_known else first, last)


def _markers_in_recording(corpus: SleepCorpus, source: Source, signal: CachedSignal) -> list[Event]:
    """Return the lights markers in the signal's file, which are cached beside the signal."""
    # Annotations are spread over the whole file, which a cached run should not have to read.
    path = signal.path.with_suffix(".lights")
    with suppress(UserError, TypeError, ValueError):
        return [(onset_s, duration_s, text) for onset_s, duration_s, text in read_json(path)]
    markers = [event for event in corpus.read_events(source) if is_lights_marker(event[2])]
    with suppress(OSError, UserError):  # a shared cache may be read-only
        write_json(path, markers)
    return markers
