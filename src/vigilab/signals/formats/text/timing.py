"""Where each row lies in time: the rate and the gaps, from time stamps or a counter."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from vigilab.errors import UserError
from vigilab.signals.recording import Values
from vigilab.tables.clock import DAY_S

_WINDOW = 256  # rows over which unsteady stamps even out
_HOUR_S = 3600


@dataclass(frozen=True)
class Timing:
    """A table's rate, and in `places` each row's sample number, or NaN if it is no sample."""

    rate: float
    places: Values
    notes: tuple[str, ...] = ()


def no_rate(path: Path, why: str = "does not state its rate") -> UserError:
    """Return the error that asks the user for the rate."""
    return UserError(
        f"{path} {why}. Give the samples a second with --rate (or data.source_rate), such as "
        "--rate 250."
    )


def counted(counter: Values, modulus: int) -> Values:
    """Return sample numbers from a counter that wraps, so that lost packets leave gaps."""
    rows = np.arange(len(counter), dtype=np.float64)
    steps = np.nan_to_num(np.diff(counter) % modulus)
    usual = np.median(steps)
    if usual not in (1, 2) or np.mean(steps == usual) < 0.8 or np.nanmax(counter) >= modulus:
        return rows
    return np.concatenate([[0], np.cumsum(np.maximum(steps // usual, 1))])


def with_pauses(places: Values, times_s: Values, rate: float) -> Values:
    """Return `places` with the pauses opened that a computer's clock shows.

    Such a clock is too unsteady to show single samples.
    """
    rows = np.flatnonzero(np.isfinite(times_s))
    steps = _steps(times_s[rows])[0]
    late = np.concatenate([[0], np.cumsum(steps - np.diff(places[rows]) / rate)])
    added = np.zeros(len(places))
    jumps = np.flatnonzero(np.diff(late) > 1.5)
    shifts = _lasting_shifts(late, jumps, max(_WINDOW, int(2 * rate)))
    added[rows[jumps + 1]] = np.where(shifts > 1, np.round(shifts * rate), 0)
    return places + np.cumsum(added)


def measured(path: Path, times_s: Values, slack_s: float = 0.0) -> Timing:
    """Return the rate and the gaps that time stamps show, even if rounded or sent in packets.

    A whole rate is preferred if it moves no sample by more than the stamps' scatter or `slack_s`.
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
    rate, whole = 1 / step, round(1 / step)
    if whole and abs(rate / whole - 1) * len(times) * step <= max(scatter, slack_s, 1e-6):
        rate = whole if abs(rate / whole - 1) < 0.01 else rate
    late = times - np.arange(len(times)) * step
    added = np.zeros(len(times))
    shifts = _lasting_shifts(late, jumps, 1 if is_steady else _WINDOW)
    added[jumps + 1] = np.where(shifts > longest / 3, np.round(shifts * rate), 0)
    places = np.full(len(times_s), np.nan)
    places[rows] = np.arange(len(times)) + np.cumsum(added)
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
    # At 960 Hz, times in whole milliseconds look like 1000 Hz with single gaps.
    is_coarse = usual > 0 and abs(np.log10(usual) - round(np.log10(usual))) < 1e-3
    is_coarse = is_coarse and np.mean(np.abs(steps - 2 * usual) < usual / 4) > 0.02
    is_even = np.mean(np.abs(steps - usual) < usual / 4) > 0.8 and usual > 1e-5
    # A late row that the next ones make up for is no gap.
    is_even = is_even and steps.min() > 0.4 * usual
    if is_even and not is_coarse and not _comes_in_packets(steps, usual):
        return 1.6 * usual, True
    peaks = np.maximum.reduceat(steps, np.arange(0, len(steps), _WINDOW))
    return 1.9 * max(np.quantile(peaks, 0.5, method="lower"), np.median(steps[steps > 0])), False


def _comes_in_packets(steps: Values, usual: float) -> bool:
    """Return whether rows follow each other at once and then wait, as if stamped on arrival."""
    waits = steps[steps > 1.6 * usual]
    return len(waits) > max(len(steps) / _WINDOW, 5) and waits.sum() > steps.sum() / 2


def _fit_step(times: Values, jumps: NDArray[np.intp]) -> tuple[float, float]:
    """Return the step that best fits all runs between gaps, and the times' scatter about it."""
    firsts = np.concatenate([[0], jumps + 1])
    lengths = np.diff(firsts, append=len(times))

    def centred(values: Values) -> Values:
        return values - np.repeat(np.add.reduceat(values, firsts) / lengths, lengths)

    rows, times = centred(np.arange(len(times), dtype=np.float64)), centred(times)
    step = float(rows @ times) / max(float(rows @ rows), 1e-9)
    return step, float(3 * np.std(times - step * rows))


def _lasting_shifts(late: Values, jumps: NDArray[np.intp], window: int) -> Values:
    """Return how much of each jump lasts: rows catch up after a stall, but not after a gap.

    `late` is the seconds by which each row lags behind an even rate.
    """
    if window == 1:
        return late[jumps + 1] - late[jumps]
    edges = np.concatenate([[0], jumps + 1, [len(late)]])
    shifts = [
        late[at : min(at + window, end)].min() - late[max(at - window, first) : at].min()
        for first, at, end in zip(edges, edges[1:], edges[2:], strict=False)
    ]
    return np.array(shifts)
