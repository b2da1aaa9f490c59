"""From a file's intervals or times to beats on a true clock, with what is missing marked."""

from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from vigilab.errors import UserError
from vigilab.heart.correction import merged
from vigilab.heart.formats.settings import NoBeatsError
from vigilab.heart.series import Beats
from vigilab.signals.formats.text.starts import moved_back
from vigilab.signals.recording import MAX_DURATION_S, Mask, Start, Values

_LONGEST_INTERVAL_S = 5
_LEAST_GAP_S = 0.01
_ROUNDING_S = 0.1
# A packet that is merely late is made up for within so many beats.
_BEATS_TO_CATCH_UP = 120


def of_times(
    times_s: Values, path: Path, is_odd: Mask | None = None, unusable_s: Values | None = None
) -> Beats:
    """Return beats at these times. A time that is NaN makes the interval across it unusable."""
    places = np.flatnonzero(np.isfinite(times_s))
    if len(places) < 2:
        raise NoBeatsError(f"{path} holds fewer than two beats. Check that it is the right file.")
    n_missing = places[-1] - places[0] + 1 - len(places)
    times_s = times_s[places]
    steps_s = np.diff(times_s)
    if times_s[0] < 0 or np.any(steps_s < 0):
        place = 0 if times_s[0] < 0 else places[np.argmax(steps_s < 0) + 1]
        raise UserError(
            f"{path}: beat {place + 1:,} lies before the start, or before the beat above it. Keep "
            "one recording in a file, in the order of time."
        )
    if times_s[-1] > MAX_DURATION_S:
        raise UserError(f"{path}: its beats last over two weeks. Check --unit and --rate.")
    notes = []
    if n_missing:
        notes.append(f"{n_missing:,} beats have no time; the intervals across them are not used")
    pairs_s = np.column_stack([times_s[:-1], times_s[1:]])
    spans_s = pairs_s[(np.diff(places) > 1) | (steps_s > _LONGEST_INTERVAL_S)]
    if times_s[0] > _LONGEST_INTERVAL_S:
        spans_s = np.vstack([spans_s, (0, times_s[0])])
        notes.append(f"the first beat is at {times_s[0]:,.0f} s, and all times count from 0")
    if unusable_s is not None:
        spans_s = np.vstack([spans_s, unusable_s])
    is_new = np.append(True, steps_s > 0)
    if not is_new.all():
        notes.append(f"{np.sum(~is_new):,} beats are listed twice, and count once")
    return Beats(
        times_s[is_new],
        float(times_s[-1]),
        merged(spans_s),
        None if is_odd is None else is_odd[places][is_new],
        form="beat times",
        notes=tuple(notes),
    )


def of_intervals(
    lengths_s: Values,
    path: Path,
    stamps_s: Values | None = None,
    origin: Start | None = None,
    is_flagged: Mask | None = None,
    is_odd: Mask | None = None,
) -> Beats:
    """Return the beats between intervals, of which those that are NaN or not above 0 are missing.

    `stamps_s` are the rows' times, from `origin` if they are clock times. A flagged interval takes
    its time and is not used. `is_odd` marks the beat at each interval's end.
    """
    is_known = lengths_s > 0
    if is_known.sum() < 2:
        raise NoBeatsError(
            f"{path} holds fewer than two intervals. Check that it is the right file."
        )
    rows = np.flatnonzero(is_known)
    missing_before = np.diff(rows, prepend=-1) - 1
    lengths_s = lengths_s[rows]
    notes, assumed = [], []
    if stamps_s is None:
        gaps_s = missing_before * float(np.median(lengths_s))
        first_s = gaps_s[0] = 0.0  # many programs give the first beat an empty interval
    else:
        first_s, gaps_s, how = _gaps_by_stamps(lengths_s, stamps_s[rows], missing_before > 0, path)
        assumed.append(how)
        span_s = stamps_s[rows[-1]] - stamps_s[rows[0]]
        if span_s > 0 and lengths_s[1:].sum() > 1.015 * span_s + 3:
            notes.append(
                f"its intervals add up to {lengths_s[1:].sum():,.0f} s and its times span "
                f"{span_s:,.0f} s, so rows may be repeated, or --unit 1/1024s may be needed"
            )
        if gaps_s.any():
            notes.append(
                f"by its times, {gaps_s.sum():,.1f} s of beats are missing in "
                f"{np.count_nonzero(gaps_s):,} places, which are not used"
            )
    if n_missing := np.sum(~is_known):
        note = f"{n_missing:,} intervals are blank, zero or no number, and are not used"
        if stamps_s is None and missing_before[1:].any():
            note += "; each is taken to last a usual beat, so later times may be off"
        notes.append(note)
    start = None
    if origin is not None:
        start, first_s = moved_back(origin, -first_s), 0
    elif first_s < -_ROUNDING_S:
        assumed.append(f"the first beat is at 0 s, which is {first_s:.3f} s by the file's times")
    ends_s = np.round(max(first_s, 0) + np.cumsum(lengths_s + gaps_s), 9)
    starts_s = np.where(gaps_s > 0, ends_s - lengths_s, np.append(max(first_s, 0), ends_s[:-1]))
    unusable_s = np.column_stack([starts_s - gaps_s, starts_s])[gaps_s > 0]
    if is_flagged is not None and is_flagged[rows].any():
        unusable_s = np.vstack([unusable_s, np.column_stack([starts_s, ends_s])[is_flagged[rows]]])
        notes.append(f"the device flagged {is_flagged[rows].sum():,} intervals, which are not used")
    times_s = np.union1d(starts_s, ends_s)
    odd = None if is_odd is None else np.isin(times_s, ends_s[is_odd[rows]])
    beats = of_times(times_s, path, odd, unusable_s)
    return replace(
        beats, start=start, form="RR intervals", notes=tuple(notes), assumed=tuple(assumed)
    )


def _gaps_by_stamps(
    lengths_s: Values, stamps_s: Values, is_break: Mask, path: Path
) -> tuple[float, Values, str]:
    """Return the first beat's time, the time lost before each interval, and what the stamps are."""
    steps_s = np.diff(stamps_s)
    readings = {"end": stamps_s - lengths_s, "start": stamps_s}
    excess_s = {"end": steps_s - lengths_s[1:], "start": steps_s - lengths_s[:-1]}
    edge = max(readings, key=lambda edge: np.mean(np.abs(excess_s[edge]) < 0.002))
    errors_s = np.abs(excess_s[edge])
    is_exact = np.mean(errors_s < 0.002) > 0.3 or np.median(errors_s) < 0.006
    if is_exact and np.mean(excess_s[edge] < -_ROUNDING_S) < 0.01:
        gaps_s = np.append(0, np.where(excess_s[edge] > _ROUNDING_S, excess_s[edge], 0))
        return float(readings[edge][0]), gaps_s, f"each time is that of its interval's {edge}"
    usual_s = np.median(steps_s)
    is_grid = np.mean(np.abs(steps_s - usual_s) < 0.1 * usual_s) > 0.98
    if is_grid and abs(usual_s / np.mean(lengths_s) - 1) > 0.04:
        raise NoBeatsError(
            f"{path} has a value every {usual_s:.3g} s, and not one for each beat. Export the RR "
            "intervals themselves, or the ECG."
        )
    first_s, gaps_s = _dropouts(lengths_s, stamps_s, is_break)
    return first_s, gaps_s, "its times are those of packets, and give only the start and dropouts"


def _dropouts(lengths_s: Values, stamps_s: Values, is_break: Mask) -> tuple[float, Values]:
    """Return the first beat's time and the time lost before each interval, from arrival times.

    A packet may come late but never early. So beats were lost where the least delay rises for good,
    by more than the wait for a packet explains.
    """
    delays_s = stamps_s - np.cumsum(lengths_s)
    padded_s = np.pad(delays_s, (0, _BEATS_TO_CATCH_UP - 1), mode="edge")
    least_ahead_s = sliding_window_view(padded_s, _BEATS_TO_CATCH_UP).min(axis=1)
    waits_s = np.diff(stamps_s)
    waits_s = waits_s[waits_s > 0.2]
    tolerance_s = 1.3 * max(float(np.median(waits_s)), 1) if len(waits_s) else np.inf
    gaps_s = np.zeros(len(lengths_s))
    level_s = first_s = float(least_ahead_s[0])
    for index, least_s in enumerate(least_ahead_s.tolist()):
        if index and (is_break[index] or least_s - level_s > tolerance_s):
            gaps_s[index] = max(least_s - level_s, _LEAST_GAP_S)
            level_s += gaps_s[index]
        else:
            level_s = min(level_s, float(delays_s[index]))
    return first_s, gaps_s
