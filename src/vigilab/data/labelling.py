"""One source of a corpus, as a cached signal with one label a window."""

import time
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from vigilab.corpora.base import Corpus, Source, UnusableRecordingError
from vigilab.corpora.sleep import SleepCorpus
from vigilab.corpora.stress import StressCorpus
from vigilab.data.cache import CachedSignal, cached_signal
from vigilab.data.inputs import cached_inputs, damages_of
from vigilab.data.labelled import LabelledRecording
from vigilab.data.time_in_bed import trimmed_night
from vigilab.errors import UserError
from vigilab.labels.intervals import UNSCORED
from vigilab.signals.channels import ChannelError
from vigilab.signals.conditioning import cut_windows
from vigilab.signals.quality import (
    beatless_warning,
    beatless_windows,
    loose_warning,
    loose_windows,
    share_covered,
)
from vigilab.signals.vote import DROPPED, check_like_channels
from vigilab.system.processes import in_processes, usable_jobs

Outcome = tuple[LabelledRecording | UserError, list[str]]
"""A source's recording, or else the error that it raised, together with its warnings."""

_WORTH_PROCESSES_S = 3


def each_labelled(
    corpus: Corpus, sources: Sequence[Source], cache_dir: Path, jobs: int | None
) -> Iterator[Outcome]:
    """Yield the outcome of each source, in order.

    Without `jobs`, processes are started once the pace shows that they would pay.
    """
    attempt = partial(_attempt, corpus, cache_dir)
    done, times_s = 0, [0.0]
    while jobs is None and done < len(sources):
        began = time.perf_counter()
        outcome = attempt(sources[done])
        times_s.append(time.perf_counter() - began)
        done += 1
        yield outcome
        # Go by the shorter of the last two times, since the first source also imports its reader.
        if min(times_s[-2:]) * (len(sources) - done) > _WORTH_PROCESSES_S:
            jobs = usable_jobs()
    yield from in_processes(attempt, sources[done:], jobs or 1, "prepare_jobs=1")


def _attempt(corpus: Corpus, cache_dir: Path, source: Source) -> Outcome:
    warnings: list[str] = []
    try:
        return _label_channels(corpus, source, cache_dir, warnings), warnings
    except UserError as error:
        return error, warnings


def _label_channels(
    corpus: Corpus, source: Source, cache_dir: Path, warnings: list[str]
) -> LabelledRecording:
    """Cache and label a source's one channel, or each of `data.channels`.

    Of several channels, one that is absent or useless is left out with a warning.
    """
    if corpus.inputs is not None:
        return _label_inputs(corpus, source, cache_dir, warnings)
    if corpus.channels is None:
        return label(corpus, source, cached_signal(corpus, source, cache_dir), warnings)
    views: dict[str, LabelledRecording] = {}
    faults: dict[str, UserError] = {}
    notes: list[str] = []
    for name in corpus.channels:
        channel = replace(source, channel=name)
        try:
            view = label(corpus, channel, cached_signal(corpus, channel, cache_dir), notes)
        except (ChannelError, UnusableRecordingError) as error:
            faults[name] = error
            continue
        if views.setdefault(view.signal.fingerprint, view) is not view:
            faults[name] = UserError("it is the same signal as another channel")
    if not views:
        raise next(iter(faults.values()))
    check_like_channels([view.signal.channel for view in views.values()], "data.channels")
    warnings += dict.fromkeys(notes)
    warnings += [f"{source.name}: {name} is left out: {why}" for name, why in faults.items()]
    return _merge_views(list(views.values()))


def _label_inputs(
    corpus: Corpus, source: Source, cache_dir: Path, warnings: list[str]
) -> LabelledRecording:
    """Cache each of `data.inputs`, label the windows, and grade each input in each window."""
    signals = cached_inputs(corpus, source, cache_dir, warnings)
    present = [signal for signal in signals if signal]
    if len(signals) == 1:
        recording = label(corpus, source, present[0], warnings)
        return replace(recording, inputs=(recording.signal,))
    # Another input may be sound where the first is not, so its faults must cost no label.
    faultless = replace(present[0], faults={fault: [] for fault in ("missing", "flat", "clipped")})
    recording = label(corpus, source, faultless, warnings)
    for signal in present:
        loose = loose_windows(signal.faults, recording.onsets_s, corpus.window_s)
        notes = [note for note in signal.notes if note not in faultless.notes]
        notes += loose_warning(signal.faults, loose, corpus.drop_loose, len(present) > 1)
        warnings += [f"{source.name}: {signal.channel}: {note}" for note in notes]
    # Resampling from another rate can leave an input a sample short of the last window.
    grid = (recording.rate, recording.window_s, recording.offset_s)
    length = min(len(cut_windows(signal.samples(), *grid)) for signal in present)
    damages = damages_of(signals, recording.onsets_s[:length], corpus)
    labels = np.where(damages.min(axis=0) < DROPPED, recording.labels[:length], np.int8(UNSCORED))
    if np.all(labels == UNSCORED):
        raise UnusableRecordingError("none of its labelled windows has a usable input")
    return replace(recording, signal=present[0], labels=labels, inputs=signals, damages=damages)


def _merge_views(views: list[LabelledRecording]) -> LabelledRecording:
    """Return one recording that has every window of any of the channels, once."""
    if len(views) == 1:
        return views[0]
    numbers = np.unique(np.concatenate([view.numbers for view in views]))
    labels = np.full(len(numbers), UNSCORED, np.int8)
    for view in views:
        places = np.searchsorted(numbers, view.numbers)
        labels[places] = np.maximum(labels[places], view.labels)
    return replace(views[0], labels=labels, kept=numbers, views=tuple(views))


def label(
    corpus: Corpus, source: Source, signal: CachedSignal, warnings: list[str]
) -> LabelledRecording:
    """Give each window of a cached signal its label, and add the notes on both to `warnings`.

    A recording that is flat, or has no usable labelled window, raises `UnusableRecordingError`.
    """
    intervals = corpus.read_labels(source, signal.timeline)
    window_s, offset_s = corpus.window_s, corpus.grid_offset_s(intervals)
    windows = cut_windows(signal.samples(), corpus.rate, window_s, offset_s)
    onsets_s = offset_s + window_s * np.arange(len(windows), dtype=float)
    classes = corpus.class_names
    labels, account = intervals.windows_and_account(classes, len(windows), window_s, offset_s)
    labels[share_covered(signal.faults["missing"], onsets_s, window_s) > 0.5] = UNSCORED
    loose = loose_windows(signal.faults, onsets_s, window_s)
    is_dropped = corpus.drop_loose and bool(loose.any())
    if is_dropped and np.any(labels != UNSCORED) and np.all(labels[~loose] == UNSCORED):
        raise UnusableRecordingError(
            "none of its labelled windows is physiological; data.drop_loose=false keeps them"
        )
    notes, lights, undecided = [*signal.notes, *intervals.notes], None, None
    if isinstance(corpus, SleepCorpus):
        night = trimmed_night(corpus, source, signal, intervals, labels, onsets_s, notes)
        labels, lights, undecided = night
    else:
        labels = corpus.trimmed(source, labels, onsets_s, signal.timeline)
    kept = np.flatnonzero(~loose) if is_dropped else None
    if kept is not None:
        labels = labels[kept]
        signal = replace(signal, level=signal.level_without_loose or signal.level)
    if np.all(labels == UNSCORED):
        raise UnusableRecordingError(f"no label covers a whole window of {window_s:g} s")
    if np.all(share_covered(signal.faults["flat"], onsets_s, window_s) > 0.99):
        raise UnusableRecordingError(f"its channel '{signal.channel}' is flat throughout")
    corpus.check_signal(signal.samples() if kept is None else windows[kept].ravel())
    notes += loose_warning(signal.faults, loose, is_dropped)
    if isinstance(corpus, StressCorpus) and corpus.drop_beatless:
        beatless = beatless_windows(signal.faults, onsets_s, window_s)
        labels[beatless if kept is None else beatless[kept]] = UNSCORED
        if np.all(labels == UNSCORED):
            raise UnusableRecordingError(
                "none of its labelled windows has a usable heartbeat; data.drop_beatless=false "
                "keeps them"
            )
        notes += beatless_warning(beatless, is_dropped=True)
    warnings += [f"{source.name}: {note}" for note in notes]
    grid = (corpus.rate, window_s, offset_s)
    return LabelledRecording(
        source.name,
        source.subject,
        signal,
        labels,
        *grid,
        kept=kept,
        account=account,
        lights=lights,
        undecided=undecided,
    )
