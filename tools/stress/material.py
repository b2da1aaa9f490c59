"""Folders of RR files with their labels, for `data=folder`."""

from pathlib import Path

import numpy as np
import pandas as pd

from vigilab.corpora.published.eegmat import read_record
from vigilab.heart import find_beats
from vigilab.heart.beats import has_heartbeat
from vigilab.signals.recording import Values

SUBJECT_REGEX = "data.subject_regex='^([a-z]+[0-9]+)_'"
_GUDB_RATE = 250
_GUDB_LABELS = {"sitting": "rest", "maths": "stress"}


def write_rr(path: Path, times_s: Values, label: str | None = None) -> Path:
    """Write beats as a column of intervals in ms, and any label of them all beside that."""
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text("".join(f"{1000 * length_s:.1f}\n" for length_s in np.diff(times_s)))
    if label:
        table = f"onset,duration,label\n0,{times_s[-1] - times_s[0]:.2f},{label}\n"
        path.with_suffix(".csv").write_text(table)
    return path


def write_gudb(table: Path, out: Path) -> None:
    """Write sitting and maths to `out/labelled`, and walking to `out/walking`."""
    for (number, task), rows in pd.read_csv(table).groupby(["subject", "task"]):
        name, times_s = f"glasgow{number:02d}_{task}.txt", rows["sample_250hz"] / _GUDB_RATE
        if task in _GUDB_LABELS:
            write_rr(out / "labelled" / name, times_s.to_numpy(), _GUDB_LABELS[str(task)])
        elif task == "walking":
            write_rr(out / "walking" / name, times_s.to_numpy())


def write_by_position(rests_s: list[Values], out: Path) -> None:
    """Write labels that only a window's place predicts, from each person's 3 minutes of rest.

    The whole is called rest. A copy of one of its minutes is called stress.
    """
    for number, times_s in enumerate(rests_s):
        first = np.searchsorted(times_s, 55 * (number % 3))
        end = np.searchsorted(times_s, times_s[first] + 60.1) + 1
        write_rr(out / f"person{number:02d}_long.txt", times_s, "rest")
        write_rr(out / f"person{number:02d}_short.txt", times_s[first:end], "stress")


def eegmat_rests(root: Path) -> list[Values]:
    """Return the beats of each of eegmat's rest files that has a heartbeat and its full length."""
    ecgs = [read_record(path, "ECG ECG") for path in sorted(root.glob("Subject*_1.edf"))]
    sound = [ecg for ecg in ecgs if ecg.duration_s > 175 and has_heartbeat(ecg.samples, ecg.rate)]
    return [find_beats(ecg.samples, ecg.rate).times_s for ecg in sound]
