"""From an ECG, or from a file or an array of intervals, to its heart rate variability."""

import os
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from vigilab.errors import UserError, check_choice, check_number, listed, suggest
from vigilab.heart.beats import LOWEST_RATE
from vigilab.heart.correction import correct, merged, uncorrected
from vigilab.heart.detector import find_beats
from vigilab.heart.formats.timing import of_intervals, of_times
from vigilab.heart.measures import STANDARD_S, Span
from vigilab.heart.pace import pace_warnings
from vigilab.heart.read import holds_beats, read_beats
from vigilab.heart.result import HeartResult
from vigilab.heart.series import Beats
from vigilab.labels.conditions import read_conditions, rest_among
from vigilab.labels.intervals import Intervals
from vigilab.labels.stages import NO_STAGE, STAGES
from vigilab.signals.channels import Wanted
from vigilab.signals.read import SIGNAL_SUFFIXES, is_folder, read_recording
from vigilab.signals.recording import MAX_DURATION_S, Recording, Start, check_size

UNNAMED = "the recording"
_OWN_LABELS = "own"
_UNITS_S = {"ms": 1e-3, "s": 1}
_LABEL_SETTINGS = (
    *("stage_codes", "stage_column", "time_column", "scorer"),
    *("times", "decimal", "skip_rows", "label_s"),
)
_LEAST_WINDOW_S = 5
_LEAST_INTERVALS = 3
_LEAST_SHARE_OF_AN_ECG = 0.02  # by chance, so much of an EEG or of noise can pass for beats


def hrv(
    source: Any,
    *,
    rate: float | None = None,
    channel: Wanted = None,
    unit: str | None = None,
    window_s: float = STANDARD_S,
    labels: str | Path | None = None,
    baseline: str | None = None,
    correction: bool = True,
    detrend: bool = False,
    **label_settings: Any,
) -> HeartResult:
    """Measure the heart rate and its variability in an ECG, or in RR intervals or beat times.

    Parameters
    ----------
    source
        A file, an `mne.io.Raw`, an array of ECG samples with `rate`, or an array of RR intervals
        or beat times with `unit`. Beat times are told from intervals by rising throughout.
    rate
        In Hz, for an array of ECG, a text file without times, or beats in sample numbers.
    channel
        The ECG's channel, or the column of a file of intervals. By default the only one.
    unit
        "ms", "s" or "samples", for intervals or beat times. A file's unit is usually known.
    window_s
        The length of each row of the result's `windows`.
    labels
        A file of conditions, or of sleep stages, or "own" for the recording's own annotations.
    baseline
        The condition from which the others' changes are counted. By default the one that means
        rest, or wake among sleep stages.
    correction
        Whether to look for missed, extra and ectopic beats by their timing.
    detrend
        Whether to remove slow trends by smoothness priors, as Kubios does by default.
    **label_settings
        How to read `labels`, as for `score`: `stage_codes`, `times` and so on.

    Returns
    -------
    HeartResult
        The tables `beats`, `windows` and `conditions`, the measures of the `whole` recording, and
        the `warnings`.

    Examples
    --------
    >>> import vigilab
    >>> result = vigilab.hrv([800, 840] * 400, unit="ms")
    >>> result.windows["heart_rate_bpm"].round().tolist()
    [73.0, 73.0, 73.0]
    """
    check_number("--window-s", window_s, _LEAST_WINDOW_S)
    if unknown := [key for key in label_settings if key not in _LABEL_SETTINGS]:
        hint = suggest(unknown[0], [*_LABEL_SETTINGS, "window_s", "labels", "channel"])
        raise UserError(f"hrv has no option {unknown[0]}. {hint}")
    name = os.fspath(source) if isinstance(source, str | os.PathLike) else UNNAMED
    found, ecg = _beats_of(source, name, rate, channel, unit)
    corrected = correct(found) if correction else uncorrected(found)
    usable_s = corrected.intervals.lengths_s[corrected.intervals.is_usable]
    least_s = _LEAST_SHARE_OF_AN_ECG * found.duration_s if ecg else 0
    if len(usable_s) < _LEAST_INTERVALS or usable_s.sum() < least_s:
        cure = "Check --channel and --rate" if ecg else "Check --channel and --unit"
        raise UserError(f"{name}: no usable heartbeat was found. {cure}. {' '.join(found.notes)}")
    result = HeartResult(
        name, found, corrected, float(window_s), correction, detrend, ecg=ecg, notes=found.notes
    )
    if labels is None:
        if baseline is not None:
            raise UserError(f"--baseline names a condition, and {name} has no --labels.")
        return result
    path = Path(name if labels == _OWN_LABELS else labels).expanduser()
    conditions = read_conditions(path, found.timeline, Path(name).stem, **label_settings)
    return _with_conditions(result, conditions, baseline)


def _beats_of(
    source: Any, name: str, rate: float | None, channel: Wanted, unit: str | None
) -> tuple[Beats, Recording | None]:
    """Return a source's beats, and its ECG if it is one."""
    if isinstance(source, Beats):
        return source, None
    if isinstance(source, Recording):
        ecg = source
    elif hasattr(source, "ch_names"):
        from vigilab.signals.formats.mne_raw import from_raw

        ecg = from_raw(source, channel, "ECG")
    elif name != UNNAMED:
        path = Path(name).expanduser()
        if is_folder(path):
            raise UserError(f"{name} is a folder. Give one file, or use the command vigilab heart.")
        is_stated = unit is not None and path.suffix.lower() not in SIGNAL_SUFFIXES
        if path.exists() and (is_stated or holds_beats(path, rate)):
            return read_beats(path, channel, unit, rate), None
        ecg = read_recording(path, channel, "ECG", rate)
    elif rate is None or unit == "samples":
        return _beats_in_array(_numbers(source), unit, rate), None
    else:
        samples = _numbers(source).astype(np.float32, copy=False)
        check_number("rate", float(rate), 1)
        check_size("the array", "", rate, len(samples) / rate)
        ecg = Recording(samples, float(rate))
    return _beats_in_ecg(ecg, name), ecg


def _beats_in_ecg(ecg: Recording, name: str) -> Beats:
    notes = [*ecg.notes, *pace_warnings(ecg)]
    if ecg.rate < LOWEST_RATE:
        notes.append(
            f"at {ecg.rate:g} Hz the beats' times are coarse, so RMSSD and HF may be too high"
        )
    try:
        beats = find_beats(ecg.samples, ecg.rate)
    except UserError as error:
        raise UserError(f"{name}: {error}") from None
    return replace(beats, start=ecg.start, notes=(*notes, *beats.notes))


def _numbers(source: Any) -> np.ndarray:
    values = np.squeeze(source)
    if values.ndim != 1 or values.dtype.kind not in "iuf":
        raise UserError(f"The array has the shape {values.shape}. Give one row of numbers.")
    return values


def _beats_in_array(values: np.ndarray, unit: str | None, rate: float | None) -> Beats:
    if unit is None:
        raise UserError("Say what the array holds: rate=<Hz> for an ECG, or unit='ms' or 's'.")
    units_s = _UNITS_S | ({"samples": 1 / rate} if rate else {})
    check_choice("unit", unit, units_s)
    seconds, name = values.astype(float) * units_s[unit], Path("the array")
    # A few intervals may rise throughout too, but not threefold.
    is_rising = len(seconds) > 1 and np.all(np.diff(seconds) > 0)
    if not (is_rising and (seconds[-1] > 3 * seconds[0] or seconds[0] > 3)):
        return of_intervals(seconds, name)
    if seconds[0] > MAX_DURATION_S:  # Unix times
        return replace(of_times(seconds - seconds[0], name), start=Start.of_unix(seconds[0]))
    return of_times(seconds, name)


def _with_conditions(result: HeartResult, labels: Intervals, baseline: str | None) -> HeartResult:
    spans_s, notes = _spans_by_condition(labels, result.found.duration_s), list(labels.notes)
    names = {name.casefold(): name for name in spans_s} | {name: name for name in spans_s}
    if baseline is None:
        chosen, problem = rest_among(list(spans_s)), "no one condition is called rest"
    else:
        chosen = names.get(baseline) or names.get(baseline.casefold())
        problem = f"there is no condition '{baseline}'"
    if chosen is None and spans_s:
        notes.append(
            f"{problem}, so no change is given; name one of {listed(spans_s)} in --baseline"
        )
    return replace(
        result,
        condition_spans=spans_s,
        baseline=chosen,
        labels=labels.account.as_json() if labels.account else None,
        notes=(*result.notes, *notes),
    )


def _spans_by_condition(labels: Intervals, duration_s: float) -> dict[str, list[Span]]:
    """Join each condition's adjoining intervals. Stages keep their order; others go by time."""
    by_name: dict[str, list[Span]] = {}
    for item in sorted(labels.items):
        start_s, end_s = max(item.onset_s, 0), min(item.end_s, duration_s)
        if item.label != NO_STAGE and start_s < end_s:
            by_name.setdefault(item.label, []).append((start_s, end_s))
    names = [name for name in STAGES[5] if name in by_name]
    names = names if len(names) == len(by_name) else list(by_name)
    return {name: [(a, b) for a, b in merged(np.array(by_name[name])).tolist()] for name in names}
