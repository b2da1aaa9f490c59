"""What would be read from a user's files, found without training or caching anything."""

import math
import tempfile
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from vigilab.corpora.base import Source, UnusableRecordingError
from vigilab.corpora.folder.corpus import Folder
from vigilab.data.cache import _mapped, cached_signal
from vigilab.data.dataset import _describe
from vigilab.data.labelling import label
from vigilab.errors import UserError
from vigilab.labels.annotations import NoLabelsError
from vigilab.labels.intervals import Intervals
from vigilab.signals.channels import ChannelError
from vigilab.signals.quality import _loose_warning, _loose_windows, flag_windows
from vigilab.signals.read import describe_signal
from vigilab.signals.recording import MAX_DURATION_S, Timeline
from vigilab.tables.clock import _start_text

Findings = dict[str, Any]


def _blank(source: Source) -> Findings:
    unknown = ("format", "start", "duration_s", "channel", "labels", "class_counts", "excluded")
    lists: Findings = {"channels": [], "flagged_windows": {}, "warnings": [], "errors": []}
    return (
        {"recording": source.name, "subject": source.subject, "file": str(source.path)}
        | dict.fromkeys(unknown)
        | lists
    )


def inspect_recording(corpus: Folder, source: Source) -> Findings:
    """Each step goes as far as it can: an unclear channel does not hide the labels."""
    found = _blank(source)
    try:
        info = describe_signal(source.path, corpus.source_rate)
    except UserError as error:
        return found | {"errors": [str(error)]}
    found |= {
        "format": info.format,
        "start": info.start and _start_text(info.start),
        "duration_s": info.duration_s,
        "channels": [channel._asdict() for channel in info.channels],
    }
    _add_labels(found, corpus, source, info.timeline)
    with tempfile.TemporaryDirectory() as scratch:
        try:
            _add_signal(found, corpus, source, Path(scratch))
        except ChannelError as error:
            found["warnings"].append(str(error))
        except UnusableRecordingError as error:
            found |= {"excluded": str(error), "class_counts": None}
        except UserError as error:
            found["errors"].append(str(error))
        _mapped.cache_clear()
    return found


def inspect_labels(corpus: Folder, path: Path) -> Findings:
    """A label file that has no recording beside it."""
    source = Source(path.stem, path.stem, path, path)
    found = _blank(source) | {"subject": None}
    _add_labels(found, corpus, source, Timeline(math.inf))
    if found["excluded"]:
        return found | {"errors": [found["excluded"]], "excluded": None}
    found["warnings"].append("no recording was found for it, so it is held against no signal")
    return found


def _add_labels(found: Findings, corpus: Folder, source: Source, signal: Timeline) -> None:
    try:
        labels = corpus.read_labels(source, signal)
    except NoLabelsError as error:
        found["excluded"] = str(error)
    except UserError as error:
        found["errors"].append(str(error))
    else:
        found["labels"] = labels.account and labels.account.as_json()
        found["class_counts"] = _class_counts(labels, corpus, signal.duration_s)
        found["warnings"] += labels.notes


def _class_counts(labels: Intervals, corpus: Folder, duration_s: float) -> dict[str, int]:
    classes, offset_s = corpus.class_names, corpus.grid_offset_s(labels)
    end_s = min(duration_s, max((item.end_s for item in labels.items), default=0), MAX_DURATION_S)
    count = max(int((end_s - offset_s) / corpus.window_s + 1e-6), 0)
    windows = labels.to_windows(classes, count, corpus.window_s, offset_s)
    return {name: int(np.sum(windows == index)) for index, name in enumerate(classes)}


def _add_signal(found: Findings, corpus: Folder, source: Source, scratch: Path) -> None:
    """Through the very steps of training, so that the counts are its own."""
    signal = cached_signal(corpus, source, scratch)
    onsets_s = np.arange(signal.timeline.duration_s // corpus.window_s) * corpus.window_s
    flags = flag_windows(signal.faults, onsets_s, corpus.window_s)
    loose = _loose_windows(signal.faults, onsets_s, corpus.window_s)
    found["channel"] = signal.channel
    found["flagged_windows"] = {fault: int(mask.sum()) for fault, mask in flags.items()}
    found["warnings"] += [*signal.notes, *_loose_warning(signal.faults, loose, corpus.drop_loose)]
    if found["labels"]:
        recording = label(corpus, source, signal, [])
        found["class_counts"] = _describe(recording, corpus.class_names)["class_counts"]


def with_labels(source: Source, labels: Path) -> Source:
    return replace(source, label_path=labels, other_label_paths=(), near_matches=())
