"""A corpus made ready: cached signals with one label a window."""

import logging
from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from vigilab.corpora.base import Corpus, Listing, UnusableRecordingError
from vigilab.corpora.people import corpus_of, subject_named_by, twins_among
from vigilab.corpora.pool import Pool, errors_of_member
from vigilab.corpora.stress import waveform_error
from vigilab.data.cache import cache_folder
from vigilab.data.calibration import calibrated
from vigilab.data.labelled import LabelledRecording
from vigilab.data.labelling import each_labelled
from vigilab.data.pooling import pooled
from vigilab.errors import UserError, check_number, listed
from vigilab.labels.intervals import UNSCORED
from vigilab.labels.scoring import NoLabelsError
from vigilab.signals.channels import compact_name
from vigilab.signals.conditioning import cut_windows
from vigilab.signals.inputs import usable
from vigilab.signals.loose import KINDS
from vigilab.signals.quality import NO_HEARTBEAT, flag_windows
from vigilab.signals.recording import BEATS_CHANNEL, format_start
from vigilab.system.console import progress
from vigilab.system.files import digest

log = logging.getLogger(__name__)

FORMAT_VERSION = 1
_MOST_LOGGED = 50


@dataclass(frozen=True, eq=False)
class Dataset:
    """A corpus's usable recordings, cached and labelled, as `prepare` returns them.

    Parameters
    ----------
    corpus
        The corpus or pool that was prepared.
    listing
        Its origin, the warnings, and the recordings that were left out, with the reasons.
    recordings
        The usable recordings, each with one label a window.
    members
        For a pool, the listing of each of its corpora. Otherwise empty.

    Examples
    --------
    >>> from pathlib import Path
    >>> from vigilab.corpora.simulated.demo import Demo
    >>> from vigilab.data import prepare
    >>> dataset = prepare(Demo(name="demo", n_subjects=2, hours=0.2), Path("cache"))
    >>> len(dataset.subjects), dataset.channels
    (2, ['EEG Fpz-Cz'])
    """

    corpus: Corpus | Pool
    listing: Listing
    recordings: list[LabelledRecording]
    members: dict[str, Listing] = field(default_factory=dict)

    @property
    def subjects(self) -> list[str]:
        """The sorted ids of the subjects."""
        return sorted({recording.subject for recording in self.recordings})

    @property
    def owners(self) -> dict[str, str]:
        """The subject of each recording, by the recording's name."""
        return {recording.name: recording.subject for recording in self.recordings}

    @property
    def channels(self) -> list[str]:
        """The names of the channels that were read, with one spelling for each."""
        names = (signal.channel for r in self.recordings for signal in r.signals)
        return list({compact_name(name): name for name in names}.values())

    @property
    def inputs(self) -> list[dict[str, Any]]:
        """For each of `data.inputs`, its name, kind, channels, lowest rate and recordings."""
        described = []
        for place, one in enumerate(self.corpus.input_list):
            signals = [signal for r in self.recordings if (signal := r.inputs[place])]
            channels = {compact_name(signal.channel): signal.channel for signal in signals}
            described.append(
                {
                    "name": one and one.name,
                    "kind": one and one.kind,
                    "channels": list(channels.values()),
                    "source_rate": min((signal.source_rate for signal in signals), default=None),
                    "recordings": len(signals),
                }
            )
        return described

    def met_by(self, has_met: Callable[[str, str], bool]) -> set[str]:
        """Return the subjects whom a model knows by their id, a file's name or a signal.

        Parameters
        ----------
        has_met
            A function of a subject's id and a signal's fingerprint, true if either is known.

        Returns
        -------
        set of str
            The ids of those subjects.
        """
        return {
            recording.subject
            for recording in self.recordings
            for name in (recording.subject, subject_named_by(recording.name))
            if any(has_met(name, signal.fingerprint) for signal in recording.signals)
        }

    def require_waveforms(self, model: str) -> None:
        """Raise a `UserError` if a recording is an RR file.

        Parameters
        ----------
        model
            The name of the model that needs an ECG's waveform, for the message.
        """
        for recording in self.recordings:
            if recording.signal.channel == BEATS_CHANNEL:
                raise waveform_error(model, recording.name)

    def twins(self) -> list[list[str]]:
        """Find subjects who hold the very same signal.

        Returns
        -------
        list of list of str
            The ids of each group of such subjects.
        """
        return twins_among(self.recordings)

    def summary(self) -> dict[str, Any]:
        """Return the content of dataset.json.

        Returns
        -------
        dict
            The corpus's settings, totals, warnings and digest, and a row for each recording.
        """
        classes = self.corpus.class_names
        rows = [describe_recording(recording, classes) for recording in self.recordings]
        contents = [
            (r.name, r.subject, signal.fingerprint, r.offset_s, r.labels.tobytes().hex())
            for r in self.recordings
            for signal in r.signals
        ]
        return {
            "format_version": FORMAT_VERSION,
            "name": self.corpus.name,
            "task": self.corpus.task,
            "origin": self.listing.origin,
            "description": self.listing.description,
            "protocol": self.corpus.protocol,
            "channels": self.channels,
            **({"inputs": self.inputs} if self.corpus.input_list else {}),
            "rate": self.corpus.rate,
            "window_s": self.corpus.window_s,
            "calibration_s": self.corpus.calibration_s,
            **_totals(rows, classes),
            "published_windows": self.listing.published_windows,
            **({"corpora": self._member_summaries(rows)} if self.members else {}),
            "excluded": [{"recording": n, "reason": r} for n, r in self.listing.excluded.items()],
            "warnings": self.listing.warnings,
            "digest": digest(contents),
            "per_recording": rows,
        }

    def _member_summaries(self, rows: list[dict[str, Any]]) -> dict[str, Any]:
        """Return the origin and totals of each corpus of a pool."""
        assert isinstance(self.corpus, Pool)
        classes = self.corpus.class_names
        return {
            name: {
                "origin": listing.origin,
                "description": listing.description,
                "protocol": self.corpus.members[name].protocol,
                **_totals([row for row in rows if corpus_of(row["recording"]) == name], classes),
                "published_windows": listing.published_windows,
            }
            for name, listing in self.members.items()
        }


def _totals(rows: list[dict[str, Any]], classes: tuple[str, ...]) -> dict[str, Any]:
    return {
        "subjects": len({row["subject"] for row in rows}),
        "recordings": len(rows),
        "windows": sum(row["windows"] for row in rows),
        "class_counts": {c: sum(row["class_counts"][c] for row in rows) for c in classes},
    }


def prepare(corpus: Corpus | Pool, cache_dir: Path, jobs: int | None = None) -> Dataset:
    """Find, check, cache and label every recording of a corpus, and log the warnings.

    Parameters
    ----------
    corpus
        A corpus, or a pool of several.
    cache_dir
        The folder for downloads and cached signals.
    jobs
        The number of processes, each of which holds one recording at a time. By default, more
        than one is used only if reading proves slow.

    Returns
    -------
    Dataset
        The usable recordings, and the reasons why any others were left out.

    Examples
    --------
    >>> from pathlib import Path
    >>> from vigilab.corpora.simulated.demo import Demo
    >>> from vigilab.data import prepare
    >>> dataset = prepare(Demo(name="demo", n_subjects=2, hours=0.2), Path("cache"))
    >>> dataset.recordings[0].windows().shape
    (24, 3000)
    """
    if jobs is not None:
        check_number("prepare_jobs", jobs, 1, whole=True)
    if isinstance(corpus, Pool):
        parts = {}
        for name, member in corpus.members.items():
            with errors_of_member(name):
                prepared = _prepare_corpus(member, cache_dir, jobs)
            parts[name] = member, prepared.listing, prepared.recordings
        listings = {name: listing for name, (_, listing, _) in parts.items()}
        dataset = Dataset(corpus, *pooled(parts), listings)
    else:
        dataset = _prepare_corpus(corpus, cache_dir, jobs)
    _log_warnings(dataset.listing)
    return dataset


def _log_warnings(listing: Listing) -> None:
    for warning in listing.warnings[:_MOST_LOGGED]:
        log.warning("%s", warning)
    by_reason = defaultdict(list)
    for name, reason in listing.excluded.items():
        by_reason[reason].append(name)
    for reason, names in list(by_reason.items())[:_MOST_LOGGED]:
        log.warning("left out %s: %s", listed(names), reason)
    if more := len(listing.warnings[_MOST_LOGGED:]) + len(list(by_reason)[_MOST_LOGGED:]):
        log.warning("dataset.json has %d more warnings", more)


def prepare_for_config(corpus: Corpus | Pool, config: Mapping[str, Any]) -> Dataset:
    """Call `prepare` with the config's `cache_dir` and `prepare_jobs`; apply `limit_windows`."""
    if (limit := config.get("limit_windows")) is not None:
        check_number("limit_windows", limit, 1, whole=True)
    dataset = prepare(corpus, cache_folder(config["cache_dir"]), config.get("prepare_jobs"))
    if limit is None:
        return dataset
    return replace(dataset, recordings=[night.thinned(limit) for night in dataset.recordings])


def _prepare_corpus(corpus: Corpus, cache_dir: Path, jobs: int | None) -> Dataset:
    listing = corpus.find(cache_dir)
    recordings, failures, notes = [], [], []
    outcomes = each_labelled(corpus, listing.sources, cache_dir, jobs)
    shown = progress(outcomes, f"Preparing {corpus.name}", len(listing.sources))
    for source, (outcome, warnings) in zip(listing.sources, shown, strict=True):
        notes += warnings
        if isinstance(outcome, LabelledRecording):
            recordings.append(outcome)
            continue
        listing.excluded[source.name] = str(outcome)
        if not isinstance(outcome, UnusableRecordingError | NoLabelsError):
            failures.append(str(outcome))
    if failures and not corpus.skip_unreadable:
        lines = failures[:3]
        if len(failures) > 3:
            lines.append(f"... and {len(failures) - 3} more files.")
        if recordings:
            lines.append("To go on without these files, add data.skip_unreadable=true.")
        raise UserError("\n".join(lines))
    if corpus.one_label_a_file:
        recordings = _with_every_class(recordings, len(corpus.class_names), listing.excluded)
    if corpus.calibration_s:
        recordings = calibrated(recordings, corpus.calibration_s, listing.excluded)
    if not recordings:
        reasons = [f"{name}: {reason}" for name, reason in list(listing.excluded.items())[:3]]
        raise UserError("\n".join([f"data={corpus.name} has no usable recording.", *reasons]))

    dataset = Dataset(corpus, listing, recordings)
    if len(dataset.channels) > len(corpus.channels or corpus.inputs or [corpus.channel]):
        listing.warnings.append(f"the recordings' channels differ: {listed(dataset.channels)}")
    for twins in dataset.twins():
        listing.warnings.append(f"subjects {listed(twins)} hold the same signal; keep one copy")
    if partial := [recording for recording in recordings if recording.is_undecided.any()]:
        n_labels = sum(int(np.sum(recording.labels != UNSCORED)) for recording in partial)
        n_undecided = sum(int(recording.is_undecided.sum()) for recording in partial)
        listing.warnings.append(
            f"{len(partial)} night(s) are partly reviewed. The {n_labels:,} windows that a person "
            f"decided are labels, and the other {n_undecided:,} are only context"
        )
    if listing.published_windows:
        _check_total(dataset, listing.published_windows)
    listing.warnings += notes  # last, so that the log's limit spares the corpus's warnings
    return dataset


def _check_total(dataset: Dataset, published: int) -> None:
    """Compare the number of scored windows with the published one, and warn if they differ."""
    total = sum(int(np.sum(recording.labels != UNSCORED)) for recording in dataset.recordings)
    if total == published:
        log.info("%s: %s windows, as published", dataset.corpus.name, f"{total:,}")
        return
    dataset.listing.warnings.append(
        f"data={dataset.corpus.name} has {total:,} windows here, and its published total is "
        f"{published:,} ({total - published:+,}). Your copy differs, or vigilab misreads it; "
        "dataset.json has each recording's count"
    )


def _with_every_class(
    recordings: list[LabelledRecording], n_classes: int, excluded: dict[str, str]
) -> list[LabelledRecording]:
    """Keep only the subjects who have every class, and enter the others' files in `excluded`.

    A person who is only ever at rest would let a model tell the class from who it is.
    """
    seen: dict[str, set[int]] = defaultdict(set)
    for recording in recordings:
        seen[recording.subject] |= set(recording.labels[recording.labels != UNSCORED].tolist())
    for recording in recordings:
        if len(seen[recording.subject]) < n_classes:
            excluded[recording.name] = "its subject has no usable recording of the other class"
    return [recording for recording in recordings if recording.name not in excluded]


def describe_recording(recording: LabelledRecording, classes: tuple[str, ...]) -> dict[str, Any]:
    """Return a recording's row in dataset.json."""
    scored = recording.labels != UNSCORED
    counts = np.bincount(recording.labels[scored], minlength=len(classes))
    signal, window_s = recording.signal, recording.window_s
    flags = flag_windows(signal.faults, recording.onsets_s[scored], window_s)
    n_windows = len(cut_windows(signal.samples(), recording.rate, window_s, recording.offset_s))
    # Loose and beatless windows count also where they were dropped.
    all_onsets_s = recording.offset_s + window_s * np.arange(n_windows, dtype=float)
    all_flags = flag_windows(signal.faults, all_onsets_s, window_s)
    flags |= {fault: all_flags[fault] for fault in (*KINDS, NO_HEARTBEAT) if fault in all_flags}
    n_undecided = int(recording.is_undecided.sum())
    time_in_bed = None
    if lights := recording.lights:
        in_bed_s = all_onsets_s[lights.in_bed(all_onsets_s, window_s)].tolist()
        span = {"first_onset_s": min(in_bed_s, default=0), "windows": len(in_bed_s)}
        time_in_bed = lights.as_json() | span
    return {
        "recording": recording.name,
        "subject": recording.subject,
        "channel": ", ".join(cached.channel for cached in recording.signals),
        "fingerprints": recording.fingerprints,
        "unit": signal.unit,
        "source_rate": signal.source_rate,
        "windows": int(scored.sum()),
        "class_counts": dict(zip(classes, counts.tolist(), strict=True)),
        "flagged_windows": {fault: int(mask.sum()) for fault, mask in flags.items()},
        **({"masked_windows": _masked_windows(recording)} if recording.damages is not None else {}),
        "dropped_windows": n_windows - len(recording.labels),
        "start": signal.timeline.start and format_start(signal.timeline.start),
        "duration_s": signal.timeline.duration_s,
        "labels": recording.account and recording.account.as_json(),
        "time_in_bed": time_in_bed,
        **({"undecided_windows": n_undecided} if recording.undecided is not None else {}),
    }


def _masked_windows(recording: LabelledRecording) -> list[int]:
    """Count for each input the scored windows in which it is masked."""
    assert recording.damages is not None
    is_usable = usable(list(recording.damages[:, recording.labels != UNSCORED]))
    return (~is_usable).sum(axis=1).tolist()
