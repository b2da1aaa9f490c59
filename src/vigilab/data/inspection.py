"""What would be read from a user's files, found without training or caching anything."""

import math
import tempfile
from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from vigilab.corpora.base import Listing, Source, UnusableRecordingError
from vigilab.corpora.folder.corpus import Folder, open_folder
from vigilab.corpora.folder.pairing import (
    is_signal,
    is_vigilab_output,
    label_candidates,
    label_files_among,
)
from vigilab.data.cache import cached_signal, mapped_samples
from vigilab.data.dataset import describe_recording
from vigilab.data.labelling import label
from vigilab.errors import UserError
from vigilab.labels.intervals import Intervals
from vigilab.labels.scoring import NoLabelsError
from vigilab.signals.channels import ChannelError
from vigilab.signals.quality import flag_windows, loose_warning, loose_windows
from vigilab.signals.read import describe_signal
from vigilab.signals.recording import MAX_DURATION_S, Timeline, format_start
from vigilab.system.console import progress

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
        "start": info.start and format_start(info.start),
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
        mapped_samples.cache_clear()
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
    loose = loose_windows(signal.faults, onsets_s, corpus.window_s)
    found["channel"] = signal.channel
    found["flagged_windows"] = {fault: int(mask.sum()) for fault, mask in flags.items()}
    found["warnings"] += [*signal.notes, *loose_warning(signal.faults, loose, corpus.drop_loose)]
    if found["labels"]:
        recording = label(corpus, source, signal, [])
        found["class_counts"] = describe_recording(recording, corpus.class_names)["class_counts"]


def with_labels(source: Source, labels: Path) -> Source:
    return replace(source, label_path=labels, other_label_paths=(), near_matches=())


FORMAT_VERSION = 1


def inspect(
    path: Path | str, task: str = "sleep", hypnogram: Path | str | None = None, **settings: Any
) -> Findings:
    """`settings` are keys of `data=folder`. Nothing is written, and no mistake in a file raises."""
    path = Path(path).expanduser()
    if not path.exists():
        raise UserError(f"{path} does not exist. Check the path.")
    is_folder = path.is_dir() and path.suffix != ".mff"
    if is_folder and hypnogram:
        raise UserError("--hypnogram is for one recording. For a folder, give --manifest.")
    root = path if is_folder else path.parent
    corpus = open_folder(task, name="folder", root=str(root), **{"drop_loose": True} | settings)
    listing = corpus.find(root) if is_folder else _listing_of(path, corpus)
    sources = listing.sources
    if hypnogram:
        sources = [with_labels(source, Path(hypnogram).expanduser()) for source in sources]
    recordings = [inspect_recording(corpus, source) for source in progress(sources, "Reading")]
    if not sources and not is_folder:
        recordings = [inspect_labels(corpus, path)]
    usable = [found for found in recordings if found["class_counts"] and not found["errors"]]
    counts = sum((Counter(found["class_counts"]) for found in usable), Counter[str]())
    return {
        "format_version": FORMAT_VERSION,
        "path": str(path),
        "subjects": len({found["subject"] for found in usable}),
        "recordings": len(usable),
        "windows": counts.total(),
        "class_counts": {name: counts[name] for name in corpus.class_names},
        "excluded": [{"recording": n, "reason": r} for n, r in listing.excluded.items()],
        "warnings": listing.warnings if is_folder else [],
        "per_recording": recordings,
    }


def _listing_of(path: Path, corpus: Folder) -> Listing:
    """The file as a recording with its labels, or as the labels of a recording beside it."""
    files = sorted(p for p in path.parent.iterdir() if p.is_file() and not p.name.startswith("."))
    signals = [file for file in files if is_signal(file)]
    if path not in signals and _is_signal_after_all(path, corpus):
        signals.append(path)
    owners = [signal for signal, own in label_candidates(files, signals).items() if path in own]
    if path not in signals and not owners:
        return Listing([], "", "")
    listing = corpus.listing_of(files, signals)
    sources: list[Source] = [s for s in listing.sources if s.path == path]
    sources = sources or [with_labels(s, path) for s in listing.sources if s.path == owners[0]]
    return Listing(sources, listing.origin, listing.description)


def _is_signal_after_all(path: Path, corpus: Folder) -> bool:
    """A folder is searched for the usual kinds only. Named alone, a file gets every reader."""
    if is_vigilab_output(path):
        return False
    if corpus.source_rate:
        return True
    try:
        return bool(describe_signal(path).channels)
    except UserError as error:
        is_long_column = "--rate" in str(error) and path.stat().st_size > 2**17
        return is_long_column or not label_files_among([path], [])
