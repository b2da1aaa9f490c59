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
from vigilab.heart.measures import STANDARD_S, Span
from vigilab.heart.pace import pace_warnings
from vigilab.heart.read import holds_beats, read_beats
from vigilab.heart.result import HeartResult
from vigilab.heart.series import Beats
from vigilab.labels.conditions import read_conditions, rest_among
from vigilab.labels.intervals import Intervals
from vigilab.labels.stages import NO_STAGE, STAGES
from vigilab.signals.channels import Wanted
from vigilab.signals.read import SIGNAL_SUFFIXES, read_recording
from vigilab.signals.recording import Recording, check_size

UNNAMED = "the recording"
_UNITS_S = {"ms": 1e-3, "s": 1}
_LABEL_SETTINGS = (
    *("stage_codes", "stage_column", "time_column", "scorer"),
    *("times", "decimal", "skip_rows", "label_s"),
)
_LEAST_WINDOW_S = 5
_LEAST_BEATS = 4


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
        "ms" or "s", for intervals or beat times. A file's unit is usually known without it.
    window_s
        The length of each row of the result's `windows`.
    labels
        A file of conditions, or of sleep stages.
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
    if len(corrected.times_s) < _LEAST_BEATS:
        cure = "Check --channel and --rate" if ecg else "Check --channel and --unit"
        raise UserError(f"{name}: no usable heartbeat was found. {cure}. {' '.join(found.notes)}")
    result = HeartResult(
        name, found, corrected, float(window_s), correction, detrend, ecg=ecg, notes=found.notes
    )
    if labels is None:
        if baseline is not None:
            raise UserError(f"--baseline names a condition, and {name} has no --labels.")
        return result
    path = Path(labels).expanduser()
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
        if path.is_dir() and path.suffix.lower() not in (".mff", ".ds"):
            raise UserError(f"{name} is a folder. Give one file, or use the command vigilab heart.")
        is_stated = unit is not None and path.suffix.lower() not in SIGNAL_SUFFIXES
        if path.exists() and (is_stated or holds_beats(path, rate)):
            return read_beats(path, channel, unit, rate), None
        ecg = read_recording(path, channel, "ECG", rate)
    elif rate is None:
        return _beats_in_array(_numbers(source), unit), None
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


def _beats_in_array(values: np.ndarray, unit: str | None) -> Beats:
    if unit is None:
        raise UserError(
            "Say what the array holds: rate=<Hz> for an ECG, or unit='ms' or 's' for RR."
        )
    check_choice("unit", unit, _UNITS_S)
    seconds = values.astype(float) * _UNITS_S[unit]
    # A few intervals may rise throughout too, but not threefold.
    are_times = bool(len(seconds) and np.all(np.diff(seconds) > 0) and seconds[0] >= 0)
    are_times = are_times and (seconds[-1] > 3 * seconds[0] or seconds[0] > 3)
    if not are_times and not (len(seconds) and np.all(seconds > 0) and np.isfinite(seconds).all()):
        raise UserError(
            "The array holds neither intervals above 0 nor rising times. For a series with gaps, "
            "give the beats' times."
        )
    times_s = seconds if are_times else np.append(0, np.cumsum(seconds))
    check_size("the array", "", 1, times_s[-1])
    return Beats(times_s, float(times_s[-1]), form="beat times" if are_times else "RR intervals")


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
    """Join each condition's adjoining intervals. Stages keep their usual order, others time's."""
    by_name: dict[str, list[Span]] = {}
    for item in sorted(labels.items):
        start_s, end_s = max(item.onset_s, 0), min(item.end_s, duration_s)
        if item.label != NO_STAGE and start_s < end_s:
            by_name.setdefault(item.label, []).append((start_s, end_s))
    names = [name for name in STAGES[5] if name in by_name]
    names = names if len(names) == len(by_name) else list(by_name)
    return {name: [(a, b) for a, b in merged(np.array(by_name[name])).tolist()] for name in names}
