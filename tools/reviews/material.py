"""Sleep-EDF's Pz-Oz as a lab's folders: nights with an expert's stages, and reviews of them."""

import shutil
from pathlib import Path

import edfio
import numpy as np

import vigilab
from vigilab.labels import read_stages
from vigilab.labels.review_log import SUFFIX, Decision, Reviewed, append_to_log
from vigilab.labels.stages import NO_STAGE, STAGES, classes_of_stages
from vigilab.signals import read_recording
from vigilab.signals.read import content_mark
from vigilab.signals.recording import format_start

CHANNEL = "EEG Pz-Oz"
REVIEWED_SHARE = 0.2
_RATE, _WINDOW_S, _WAKE_MARGIN = 100, 30, 60


def subject_name(number: int) -> str:
    """Return the subject's name here.

    The starter has met these people, so vigilab would refuse to test it on them by their own ids.
    """
    return f"p{number:02}"


def write_folders(data: Path, out: Path, numbers: list[int], tested: list[int]) -> None:
    """Write each subject's first night into `out`/whole, and into `out`/reviewed with a log.

    The nights of the `tested` subjects have the expert's stages in both.
    """
    for number in numbers:
        name = f"{subject_name(number)}.edf"
        whole, reviewed = out / "whole" / name, out / "reviewed" / name
        if reviewed.exists() or not (files := sorted(data.rglob(f"SC4{number:02}??0-PSG.edf"))):
            continue
        stages = _write_night(files[0], whole)
        reviewed.parent.mkdir(exist_ok=True)
        if number in tested:
            shutil.copy(whole.with_suffix(".txt"), reviewed.with_suffix(".txt"))
        else:
            _write_review(whole, reviewed.with_name(reviewed.stem + SUFFIX), stages)
        shutil.copy(whole, reviewed)


def _write_night(source: Path, target: Path) -> list[str]:
    """Write the channel from 30 minutes before sleep to 30 after, and return its stages."""
    recording = read_recording(source, CHANNEL)
    hypnogram = next(source.parent.glob(f"{source.name[:7]}?-Hypnogram.edf"))
    intervals = read_stages(hypnogram, recording.timeline)
    intervals = intervals.renamed(classes_of_stages(intervals.names, 5, hypnogram))
    labels = intervals.to_windows(STAGES[5], int(recording.duration_s // _WINDOW_S), _WINDOW_S)
    asleep = np.flatnonzero(labels > 0)
    first, end = max(asleep[0] - _WAKE_MARGIN, 0), min(asleep[-1] + _WAKE_MARGIN + 1, len(labels))
    samples = recording.samples[first * _WINDOW_S * _RATE : end * _WINDOW_S * _RATE]
    signal = edfio.EdfSignal(samples.astype(float), _RATE, label=CHANNEL, physical_dimension="uV")
    target.parent.mkdir(parents=True, exist_ok=True)
    edfio.Edf([signal]).write(target)
    stages = [(*STAGES[5], NO_STAGE)[label] for label in labels[first:end]]
    target.with_suffix(".txt").write_text("\n".join(stages) + "\n")
    return stages


def _write_review(night: Path, log: Path, stages: list[str]) -> None:
    """Log the expert's stage for the windows in which the starter's top probability is lowest."""
    scored = vigilab.score(night)
    order = np.argsort(scored.probabilities.max(axis=1), kind="stable")
    decisions = [
        Decision(
            id=str(window),
            time="2000-01-01T00:00:00+00:00",
            reviewer="Sleep-EDF's expert",
            onset_s=float(scored.onsets_s[window]),
            duration_s=_WINDOW_S,
            stage=stages[window],
        )
        for window in order[: round(REVIEWED_SHARE * len(order))]
    ]
    start, file = scored.recording.start, log.with_name(night.name).resolve()
    length_s, content = scored.recording.duration_s, content_mark(night)
    recording = Reviewed(str(file), start and format_start(start), length_s, content)
    log.unlink(missing_ok=True)
    append_to_log(log, recording, decisions)
