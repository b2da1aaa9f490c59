"""Where each row lies in time: the rate and the gaps, from time stamps or a counter.

A step is the time from one row to the next, and a jump is an unusually long step. If the later rows
catch up, the jump was only a delay in delivery. If they stay late, samples were lost, and the jump
is a gap. A row's place is its sample number, counting the lost samples too.
"""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from vigilab.errors import UserError
from vigilab.signals.recording import Mask, Values
from vigilab.tables.clock import DAY_S

_SMOOTHING_ROWS = 256  # rows over which unsteady stamps even out
_HOUR_S = 3600


@dataclass(frozen=True)
class Timing:
    """A table's rate, and in `places` each row's sample number, or NaN if it is no sample.

    `lead_s` is the time from the first sample to the first stamp.
    """

    rate: float
    places: Values
    notes: tuple[str, ...] = ()
    lead_s: float = 0.0


def no_rate(path: Path, why: str = "does not state its rate") -> UserError:
    """Return the error that asks the user for the rate."""
    return UserError(
        f"{path} {why}. Give the samples a second with --rate (or data.source_rate), such as "
        "--rate 250."
    )


def places_from_counter(counter: Values, modulus: int) -> Values:
    """Return each row's place from a counter that wraps at `modulus`, with gaps for lost packets.

    If the column does not behave like such a counter, the rows are numbered without gaps.
    """
    rows = np.arange(len(counter), dtype=np.float64)
    steps = np.nan_to_num(np.diff(counter) % modulus)
    usual = np.median(steps)
    if usual not in (1, 2) or np.mean(steps == usual) < 0.8 or np.nanmax(counter) >= modulus:
        return rows
    return np.concatenate([[0], np.cumsum(np.maximum(steps // usual, 1))])


def with_pauses(places: Values, times_s: Values, rate: float) -> Values:
    """Return the rows' `places`, with a gap inserted wherever the recording paused.

    `times_s` says when the recording computer received each row. Those times are too unsteady to
    show one lost sample, so a pause is a jump of over 1.5 s, of which over 1 s is never made up.
    """
    rows = np.flatnonzero(np.isfinite(times_s))
    steps = _steps(times_s[rows])[0]
    lag_s = np.concatenate([[0], np.cumsum(steps - np.diff(places[rows]) / rate)])
    n_missing = np.zeros(len(places))
    jumps = np.flatnonzero(np.diff(lag_s) > 1.5)
    shifts = _lasting_shifts(lag_s, jumps, max(_SMOOTHING_ROWS, int(2 * rate)))
    n_missing[rows[jumps + 1]] = np.where(shifts > 1, np.round(shifts * rate), 0)
    return places + np.cumsum(n_missing)


def stamp_every_row(stamps: Values) -> Values:
    """Return each packet's one stamp repeated for all its rows.

    The stamp is on a packet's first row, unless the table begins without one and ends with one.
    """
    stamped, rows = np.flatnonzero(np.isfinite(stamps)), np.arange(len(stamps))
    if stamped[0] > 0 and stamped[-1] == rows[-1]:
        return stamps[stamped[np.searchsorted(stamped, rows)]]
    return stamps[stamped[np.maximum(np.searchsorted(stamped, rows, "right") - 1, 0)]]


def without_empty_rows(times_s: Values, is_empty: Mask) -> Values:
    """Return the times with NaN for a few empty rows, if the other rows' times are exact.

    Those times then show whether such a row was a missing sample, or took no time.
    """
    rows = np.flatnonzero(~is_empty & np.isfinite(times_s))
    if not 0 < np.mean(is_empty) < 0.1 or len(rows) < 2:
        return times_s
    steps = np.diff(times_s[rows])
    if not np.any(steps > 0) or not _longest_step(steps)[1]:
        return times_s
    is_dropped = is_empty.copy()
    is_dropped[: rows[0]] = is_dropped[rows[-1] :] = False
    return np.where(is_dropped, np.nan, times_s)


def usual_step(stamps: Values) -> float:
    """Return the usual time from row to row. A packet's stamp may be repeated, or given once."""
    rows = np.flatnonzero(np.isfinite(stamps))
    rows = rows[np.diff(stamps[rows], prepend=np.nan) != 0]
    if len(rows) < 2:
        return 0.0
    lag = max(min(len(rows), 500) // 8, 1)
    earlier, later = rows[:-lag], rows[lag:]
    return float(np.median((stamps[later] - stamps[earlier]) / (later - earlier)))


def timing_from_stamps(path: Path, times_s: Values, slack_s: float = 0.0) -> Timing:
    """Return the rate and the gaps that time stamps show, even if rounded or sent in packets.

    The rate is rounded to an integer if that changes it by under 1%, and moves no sample by more
    than the stamps' scatter or `slack_s`.
    """
    rows = np.flatnonzero(np.isfinite(times_s))
    steps, notes = _steps(times_s[rows])
    if not np.any(steps > 0):
        raise UserError(f"{path}: its times do not advance. Mend or remove that column.")
    longest, is_steady = _longest_step(steps)
    if np.any(back := steps < -max(longest, 0.0 if is_steady else 0.5)):
        raise UserError(
            f"{path}: time runs backwards at row {rows[np.argmax(back) + 1] + 1} of the signal. "
            "Sort the rows, or save each recording in a file of its own."
        )
    times = np.concatenate([[0], np.cumsum(steps)])
    jumps = np.flatnonzero(steps > longest)
    step, scatter = _fit_step(times, jumps)
    if not step > 1e-9:
        raise UserError(f"{path}: its times do not advance evenly. Mend or remove that column.")
    rate, rounded = 1 / step, round(1 / step)
    error = abs(rate / rounded - 1) if rounded else 1
    if error < 0.01 and error * len(times) * step <= max(scatter, slack_s, 1e-6):
        rate = rounded
    lag_s = times - np.arange(len(times)) * step
    n_missing = np.zeros(len(times))
    window = max(_SMOOTHING_ROWS, 2 * len(steps) // int(np.count_nonzero(steps)))
    shifts = _lasting_shifts(lag_s, jumps, 1 if is_steady else window)
    n_missing[jumps + 1] = np.where(shifts > longest / 3, np.round(shifts * rate), 0)
    places = np.full(len(times_s), np.nan)
    places[rows] = np.arange(len(times)) + np.cumsum(n_missing)
    return Timing(round(float(rate), 6), places, notes)


def _steps(times_s: Values) -> tuple[Values, tuple[str, ...]]:
    """Return the seconds from row to row, across midnight and summer time's end, and notes."""
    steps = np.diff(times_s)
    steps[(steps < -DAY_S / 2) & (times_s[:-1] < DAY_S)] += DAY_S
    set_back = np.abs(steps + _HOUR_S) < 1
    steps[set_back] += _HOUR_S
    return steps, ("the clock goes back an hour, which is ignored",) if set_back.any() else ()


def _longest_step(steps: Values) -> tuple[float, bool]:
    """Return the longest step that is no gap, and whether each sample has an exact time."""
    usual = float(np.median(steps))
    # Stamps may be rounded: in whole milliseconds, 960 Hz looks like 1000 Hz with lost samples.
    is_coarse = usual > 0 and abs(np.log10(usual) - round(np.log10(usual))) < 1e-3
    is_coarse = is_coarse and np.mean(np.abs(steps - 2 * usual) < usual / 4) > 0.02
    is_even = np.mean(np.abs(steps - usual) < usual / 4) > 0.8 and usual > 1e-5
    # A late row that the next ones make up for is no gap.
    is_even = is_even and steps.min() > 0.4 * usual
    if is_even and not is_coarse and not _comes_in_packets(steps, usual):
        return 1.6 * usual, True
    # With unsteady stamps, allow nearly twice the longest step of a typical block of rows.
    peaks = np.maximum.reduceat(steps, np.arange(0, len(steps), _SMOOTHING_ROWS))
    return 1.9 * max(np.quantile(peaks, 0.5, method="lower"), np.median(steps[steps > 0])), False


def _comes_in_packets(steps: Values, usual: float) -> bool:
    """Return whether rows follow each other at once and then wait, as if stamped on arrival."""
    waits = steps[steps > 1.6 * usual]
    return len(waits) > max(len(steps) / _SMOOTHING_ROWS, 5) and waits.sum() > steps.sum() / 2


def _fit_step(times: Values, jumps: NDArray[np.intp]) -> tuple[float, float]:
    """Return the step that best fits all runs between gaps, and the times' scatter about it."""
    runs = np.searchsorted(jumps, np.arange(len(times)))

    def centred(values: Values, run_of: NDArray[np.intp]) -> Values:
        means = np.bincount(run_of, values) / np.maximum(np.bincount(run_of), 1)
        return values - means[run_of]

    rows = np.arange(len(times), dtype=np.float64)
    # A repeated stamp is right for one row of its packet, and a run may begin inside a packet.
    fitted = np.concatenate([[False], (np.diff(times) != 0) & (np.diff(runs) == 0)])
    if not 2 * (len(jumps) + 1) <= np.count_nonzero(fitted) < 0.6 * len(times):
        fitted[:] = True
    x, y = (centred(values[fitted], runs[fitted]) for values in (rows, times))
    step = float(x @ y) / max(float(x @ x), 1e-9)
    return step, float(3 * np.std(centred(times - step * rows, runs)))


def _lasting_shifts(lag_s: Values, jumps: NDArray[np.intp], window: int) -> Values:
    """Return how much of each jump lasts: rows catch up after a delay, but not after a gap.

    `lag_s` is the seconds by which each row lags behind an even rate.
    """
    if window == 1:
        return lag_s[jumps + 1] - lag_s[jumps]
    edges = np.concatenate([[0], jumps + 1, [len(lag_s)]])
    shifts = [
        lag_s[at : min(at + window, end)].min() - lag_s[max(at - window, first) : at].min()
        for first, at, end in zip(edges, edges[1:], edges[2:], strict=False)
    ]
    return np.array(shifts)
