"""Warnings that a sleep recording is not what a model stages: one night of an adult's EEG."""

import datetime
import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from vigilab.labels.stages import NO_STAGE
from vigilab.scoring.eeg_likeness import why_no_eeg
from vigilab.signals.formats.edf_layout import EdfLayout, is_edf
from vigilab.signals.recording import Recording
from vigilab.tables.text import decode

_ADULT_YEARS = 18
_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
_BIRTH_DATE = re.compile(rf"\b(\d\d)-({'|'.join(_MONTHS)})-(\d{{4}})\b", re.IGNORECASE)
_AGE_IN_YEARS = re.compile(
    r"(?i)(?<![a-z])age\W{0,2}(\d+)(?![\d.]*\s*[dwm])|(?<![\d.])(\d+)_?(?:yrs?|years?)\b"
)
_NIGHT_H, _MOST_SLEEP_OUTSIDE_H = 9, 2


def _edf_header(source: Any) -> EdfLayout | None:
    if isinstance(source, str | os.PathLike) and is_edf(path := Path(source).expanduser()):
        return EdfLayout.read(path)
    return None


def eeg_warnings(source: Any, recording: Recording) -> list[str]:
    """Return a warning if a recording is no EEG. `source` may be its file, which tells its unit."""
    channel, unit = recording.channel, ""
    if (header := _edf_header(source)) and channel in header.labels:
        unit = decode(header.unit_bytes(header.labels.index(channel)))
    reason = why_no_eeg(channel, unit, recording.samples, recording.rate)
    name = f"'{channel}'" if channel else "the signal"
    return [f"{name} seems to be no EEG, so its stages mean nothing: {reason}"] if reason else []


def age_warnings(source: Any) -> list[str]:
    """Return a warning if an EDF header or an `mne.io.Raw` says that the sleeper is a child."""
    years = _age_in_years(source)
    if years is None or years >= _ADULT_YEARS:
        return []
    age = f"{int(years)} years" if years >= 2 else f"{round(365.25 * years)} days"
    return [f"by its header the sleeper is {age} old, and the model learnt from adults only"]


def _age_in_years(source: Any) -> float | None:
    born = recorded = None
    if hasattr(source, "ch_names") and source.info["meas_date"]:
        born = (source.info["subject_info"] or {}).get("birthday")
        recorded = source.info["meas_date"].date()
    elif header := _edf_header(source):
        patient = decode(header.header[8:88])
        if match := _AGE_IN_YEARS.search(patient):
            return float(match[1] or match[2]) or None  # 0 stands for unknown
        start = header.start()
        born, recorded = _birth_date(patient), start.date if start else None
    # Anonymisers set both dates to one day, or the recording's to EDF's first day.
    if born is None or recorded is None or recorded <= max(born, datetime.date(1985, 1, 1)):
        return None
    return (recorded - born).days / 365.25


def _birth_date(patient: str) -> datetime.date | None:
    match = _BIRTH_DATE.search(patient)
    try:
        return match and datetime.date(
            int(match[3]), _MONTHS.index(match[2].upper()) + 1, int(match[1])
        )
    except ValueError:
        return None


def several_nights_warnings(
    stages: Sequence[str], onsets_s: np.ndarray, window_s: float
) -> list[str]:
    """Return a warning if the stages in bed hold more than one night's sleep."""
    asleep_h = onsets_s[~np.isin(stages, ("W", NO_STAGE))] / 3600
    in_one_night = np.searchsorted(asleep_h, asleep_h + _NIGHT_H) - np.arange(len(asleep_h))
    outside_h = (len(asleep_h) - in_one_night.max(initial=0)) * window_s / 3600
    if outside_h < _MOST_SLEEP_OUTSIDE_H:
        return []
    return [
        f"it may hold more than one night: sleep runs from {asleep_h[0]:.1f} h to "
        f"{asleep_h[-1]:.1f} h, and the statistics sum all of it as one; --lights-off and "
        "--lights-on, in hours such as 24h, choose one night"
    ]
