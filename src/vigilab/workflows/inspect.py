"""What would be read from a user's files, found without training or caching anything."""

import json
import math
import tempfile
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from vigilab.corpora.base import Listing, Source, UnusableRecordingError
from vigilab.corpora.folder import pairing
from vigilab.corpora.folder.corpus import Folder, open_folder
from vigilab.corpora.stress import StressCorpus
from vigilab.data.cache import CachedSignal, cached_signal, mapped_samples
from vigilab.data.dataset import describe_recording
from vigilab.data.inputs import cached_inputs, damages_of, wanted_of
from vigilab.data.labelling import each_labelled, label
from vigilab.errors import UserError
from vigilab.heart.pulses import Pulses
from vigilab.heart.read import holds_beats
from vigilab.labels.intervals import Intervals
from vigilab.labels.scoring import NoLabelsError
from vigilab.reports.findings import print_findings
from vigilab.scoring.folder_check import night_warnings
from vigilab.signals.channels import ChannelError, UnclearChannelError
from vigilab.signals.inputs import Input, inputs_named, usable
from vigilab.signals.kinds import EEG, KINDS
from vigilab.signals.quality import (
    beatless_warning,
    beatless_windows,
    flag_windows,
    loose_warning,
    loose_windows,
)
from vigilab.signals.read import describe_signal
from vigilab.signals.recording import MAX_DURATION_S, SignalInfo, Timeline, format_start
from vigilab.system.console import progress
from vigilab.system.files import as_strict_json

FORMAT_VERSION = 1
_KEYS_OF_A_RUN = ("labels", "class_counts", "undecided_windows")
Findings = dict[str, Any]
"""What was learnt about one recording or about all, as plain values for JSON."""


def _blank_findings(source: Source) -> Findings:
    names = {"recording": source.name, "subject": source.subject, "file": str(source.path)}
    unknown = ("format", "start", "duration_s", "channel", "labels", "class_counts", "excluded")
    empty: Findings = {"channels": [], "flagged_windows": {}, "warnings": [], "errors": []}
    return names | dict.fromkeys(unknown) | empty | {"kinds": {}, "inputs": []}


def _inspect_recording(corpus: Folder, source: Source) -> Findings:
    """Read a recording's header, labels and signal, and note each mistake instead of raising.

    Each step goes as far as it can: an unclear channel does not hide the labels.
    """
    findings = _blank_findings(source)
    try:
        info = _described(corpus, source)
    except UserError as error:
        return findings | {"errors": [str(error)]}
    findings |= {
        "format": info.format,
        "start": info.start and format_start(info.start),
        "duration_s": info.duration_s,
        "channels": [channel._asdict() for channel in info.channels],
    }
    if corpus.task == "sleep":
        findings["kinds"] = {kind: _usual_channel(corpus, source, kind) for kind in KINDS}
    signal = None
    inputs: tuple[CachedSignal | None, ...] = ()
    with tempfile.TemporaryDirectory() as scratch:
        try:
            try:
                if corpus.inputs:
                    inputs = cached_inputs(corpus, source, Path(scratch), findings["warnings"])
                    signal = next(filter(None, inputs))
                else:
                    signal = cached_signal(corpus, source, Path(scratch))
            finally:
                # Only the samples show the gaps, so the header is the second choice.
                _add_labels(findings, corpus, source, signal.timeline if signal else info.timeline)
            if inputs:
                _add_inputs(findings, corpus, source, inputs, Path(scratch))
            else:
                _add_signal(findings, corpus, source, signal)
        except ChannelError as error:
            findings["warnings"].append(str(error))
        except UnusableRecordingError as error:
            findings |= {"excluded": str(error), "class_counts": None}
        except UserError as error:
            findings["errors"].append(str(error))
        mapped_samples.cache_clear()
    return findings


def _described(corpus: Folder, source: Source) -> SignalInfo:
    """Return what a signal file holds. An RR file has a length and a start, and no channel."""
    if corpus.task == "stress" and holds_beats(source.path, corpus.source_rate):
        pulses = corpus.read_signal(source)
        assert isinstance(pulses, Pulses)
        form = "; ".join([pulses.beats.form, *pulses.beats.assumed])
        return SignalInfo(form, [], pulses.duration_s, pulses.start)
    return describe_signal(source.path, corpus.source_rate, source.channel or corpus.channel)


def _usual_channel(corpus: Folder, source: Source, kind: str) -> Findings:
    """Return the channel that `data.inputs` would take for a kind, or why that is unclear."""
    wanted = wanted_of(corpus, source, Input.named(kind))
    try:
        channel = corpus.read_signal(replace(source, channel=wanted)).channel
    except UnclearChannelError as error:
        return {"channel": None, "unclear": str(error).removeprefix(f"{source.path}: ")}
    except UserError:  # a channel that is not used may be absent or damaged
        channel = None
    return {"channel": channel, "unclear": None}


def _inspect_labels(corpus: Folder, path: Path) -> Findings:
    """Read a label file that has no recording beside it."""
    source = Source(path.stem, path.stem, path, path)
    findings = _blank_findings(source) | {"subject": None}
    _add_labels(findings, corpus, source, Timeline(math.inf))
    if findings["excluded"]:
        return findings | {"errors": [findings["excluded"]], "excluded": None}
    findings["warnings"].append("no recording was found for it, so it is held against no signal")
    return findings


def _add_labels(findings: Findings, corpus: Folder, source: Source, signal: Timeline) -> None:
    """Add the account and class counts of the labels, or the reason why there are none."""
    try:
        labels = corpus.read_labels(source, signal)
    except NoLabelsError as error:
        findings["excluded"] = str(error)
    except UserError as error:
        findings["errors"].append(str(error))
    else:
        findings |= _account_and_counts(labels, corpus, signal.duration_s)
        findings["warnings"] += labels.notes


def _account_and_counts(labels: Intervals, corpus: Folder, duration_s: float) -> Findings:
    """Count each class's windows from the labels alone, before any trimming."""
    classes, offset_s = corpus.class_names, corpus.grid_offset_s(labels)
    end_s = min(duration_s, max((item.end_s for item in labels.items), default=0), MAX_DURATION_S)
    count = max(int((end_s - offset_s) / corpus.window_s + 1e-6), 0)
    windows, account = labels.windows_and_account(classes, count, corpus.window_s, offset_s)
    counts = {name: int(np.sum(windows == index)) for index, name in enumerate(classes)}
    return {"labels": account and account.as_json(), "class_counts": counts}


def _add_signal(findings: Findings, corpus: Folder, source: Source, signal: CachedSignal) -> None:
    """Add the signal's channel, faults and final class counts.

    The signal goes through the very steps of training, so that the counts are those of a run.
    """
    onsets_s = np.arange(signal.timeline.duration_s // corpus.window_s) * corpus.window_s
    flags = flag_windows(signal.faults, onsets_s, corpus.window_s)
    loose = loose_windows(signal.faults, onsets_s, corpus.window_s)
    findings["channel"] = signal.channel
    findings["flagged_windows"] = {fault: int(mask.sum()) for fault, mask in flags.items()}
    findings["warnings"] += [*signal.notes, *loose_warning(signal.faults, loose, corpus.drop_loose)]
    if isinstance(corpus, StressCorpus):
        beatless = beatless_windows(signal.faults, onsets_s, corpus.window_s)
        findings["warnings"] += beatless_warning(beatless, corpus.drop_beatless)
    recording = None
    if findings["labels"]:
        recording = label(corpus, source, signal, [])
        row = describe_recording(recording, corpus.class_names)
        findings |= {key: row[key] for key in _KEYS_OF_A_RUN if key in row}
    if corpus.task == "sleep":
        findings["warnings"] += night_warnings(signal, corpus, recording, source.path)


def _add_inputs(
    findings: Findings,
    corpus: Folder,
    source: Source,
    signals: tuple[CachedSignal | None, ...],
    cache_dir: Path,
) -> None:
    """Add each input's channel and masked windows, and the class counts of a run on them."""
    present = [(one, s) for one, s in zip(corpus.input_list, signals, strict=True) if one and s]
    first_input, first = present[0]
    onsets_s = np.arange(first.timeline.duration_s // corpus.window_s) * corpus.window_s
    is_usable = usable(list(damages_of(signals, onsets_s, corpus)))
    findings["inputs"] = [
        {
            "name": one.name,
            "kind": one.kind,
            "channel": signal and signal.channel,
            "source_rate": signal and signal.source_rate,
            "windows": len(onsets_s),
            "masked_windows": int(np.sum(~is_usable[place])),
        }
        for place, (one, signal) in enumerate(zip(corpus.input_list, signals, strict=True))
        if one
    ]
    findings["warnings"] += dict.fromkeys(note for _, signal in present for note in signal.notes)
    night = None
    if findings["labels"]:
        ((outcome, _),) = each_labelled(corpus, [source], cache_dir, 1)
        if isinstance(outcome, UserError):
            raise outcome
        night, row = outcome, describe_recording(outcome, corpus.class_names)
        findings |= {key: row[key] for key in _KEYS_OF_A_RUN if key in row}
    if first_input.kind == EEG:
        findings["warnings"] += night_warnings(first, corpus, night, source.path)


def _with_labels(source: Source, labels: Path) -> Source:
    return replace(
        source, label_path=labels, other_label_paths=(), near_matches=(), review_paths=()
    )


def inspect(
    path: Path | str, task: str = "sleep", hypnogram: Path | str | None = None, **settings: Any
) -> Findings:
    """Report what would be read from a recording, a label file or a folder.

    `settings` are keys of `data=folder`. Nothing is written, and no mistake in a file raises.
    """
    path = Path(path).expanduser()
    if not path.exists():
        raise UserError(f"{path} does not exist. Check the path.")
    is_folder = path.is_dir() and path.suffix != ".mff"
    if is_folder and hypnogram:
        raise UserError("--hypnogram is for one recording. For a folder, give --manifest.")
    if settings.get("inputs") is not None:
        inputs_named(settings["inputs"], "--inputs")  # so that a mistake is told by the flag
        if task != "sleep":
            raise UserError("--inputs is for sleep. Name one lead with --channel.")
    root = path if is_folder else path.parent
    dropping = dict.fromkeys(("drop_loose", "drop_beatless"), settings.get("drop_loose", True))
    corpus = open_folder(task, name="folder", root=str(root), **dropping | settings)
    listing = corpus.find(root) if is_folder else _listing_of(path, corpus)
    sources = listing.sources
    if hypnogram:
        sources = [_with_labels(source, Path(hypnogram).expanduser()) for source in sources]
    recordings = [_inspect_recording(corpus, source) for source in progress(sources, "Reading")]
    if not sources and not is_folder:
        recordings = [_inspect_labels(corpus, path)]
    labelled = [row for row in recordings if row["class_counts"] and not row["errors"]]
    counts = {
        name: sum(row["class_counts"][name] for row in labelled) for name in corpus.class_names
    }
    return {
        "format_version": FORMAT_VERSION,
        "path": str(path),
        "subjects": len({row["subject"] for row in labelled}),
        "recordings": len(labelled),
        "windows": sum(counts.values()),
        "class_counts": counts,
        "excluded": [{"recording": n, "reason": r} for n, r in listing.excluded.items()],
        "warnings": listing.warnings if is_folder else [],
        "per_recording": recordings,
    }


def _listing_of(path: Path, corpus: Folder) -> Listing:
    """List one file as a recording with its labels, or as the labels of a recording beside it."""
    files = sorted(p for p in path.parent.iterdir() if p.is_file() and not p.name.startswith("."))
    signals = [file for file in files if pairing.is_signal(file)]
    if corpus.task == "stress":
        signals += pairing.rr_files_among(files, signals, corpus.source_rate)
    if path not in signals and _is_signal_after_all(path, corpus):
        signals.append(path)
    candidates = pairing.label_candidates(files, signals)
    owners = [signal for signal, label_paths in candidates.items() if path in label_paths]
    if path not in signals and not owners:
        return Listing([], "", "")
    listing = corpus.listing_of(files, signals)
    sources: list[Source] = [s for s in listing.sources if s.path == path]
    sources = sources or [_with_labels(s, path) for s in listing.sources if s.path == owners[0]]
    return Listing(sources, listing.origin, listing.description)


def _is_signal_after_all(path: Path, corpus: Folder) -> bool:
    """Return whether a file that a search of its folder would pass over is a signal.

    A folder is searched for the usual formats only. A file that is named alone gets every reader.
    """
    if pairing.is_vigilab_output(path):
        return False
    if corpus.source_rate or (corpus.task == "stress" and holds_beats(path)):
        return True
    try:
        return bool(describe_signal(path, channel=corpus.channel).channels)
    except UserError as error:
        is_long_column = "--rate" in str(error) and path.stat().st_size > 2**17
        return is_long_column or not pairing.label_files_among([path], [])


def inspect_and_print(path: Path | str, as_json: bool = False, **options: Any) -> None:
    """Inspect a file or folder and print the findings, then fail if any file cannot be read."""
    findings = inspect(path, **options)
    if as_json:
        print(json.dumps(as_strict_json(findings), indent=2))
    else:
        print_findings(findings)
    recordings = findings["per_recording"]
    if failed := [recording for recording in recordings if recording["errors"]]:
        count = f"{len(failed)} of {len(recordings)} recordings"
        raise UserError(f"{count} cannot be read as they are; the causes are above.")
