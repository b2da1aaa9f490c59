"""Where each row lies in time: the rate and the gaps, from time stamps or a counter."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from vigilab.errors import UserError
from vigilab.signals.formats.text.number_table import Values
from vigilab.tables.clock import DAY_S

_WINDOW = 256
_HOUR_S = 3600


@dataclass(frozen=True)
class Timing:
    """`places` holds each row's sample number, or NaN for a row that is no sample."""

    rate: float
    places: Values
    notes: tuple[str, ...] = ()


def no_rate(path: Path, why: str = "does not state its rate") -> UserError:
    return UserError(
        f"{path} {why}. Give the samples a second with --rate (or data.source_rate), such as "
        "--rate 250."
    )


def counted(counter: Values, modulus: int) -> Values:
    """Sample numbers from a counter that wraps, so that lost packets leave their places empty."""
    rows = np.arange(len(counter), dtype=np.float64)
    steps = np.nan_to_num(np.diff(counter) % modulus)
    usual = np.median(steps)
    if usual not in (1, 2) or np.mean(steps == usual) < 0.8 or np.nanmax(counter) >= modulus:
        return rows
    return np.concatenate([[0], np.cumsum(np.maximum(steps // usual, 1))])


def with_pauses(places: Values, times_s: Values, rate: float) -> Values:
    """Open the pauses that a computer's clock shows. It is too unsteady to show single samples."""
    rows = np.flatnonzero(np.isfinite(times_s))
    steps = _steps(times_s[rows])[0]
    late = np.concatenate([[0], np.cumsum(steps - np.diff(places[rows]) / rate)])
    added = np.zeros(len(places))
    jumps = np.flatnonzero(np.diff(late) > 1.5)
    shifts = _shifts(late, jumps, max(_WINDOW, int(2 * rate)))
    added[rows[jumps + 1]] = np.where(shifts > 1, np.round(shifts * rate), 0)
    return places + np.cumsum(added)


def measured(path: Path, times_s: Values, slack_s: float = 0.0) -> Timing:
    """The rate and the gaps that time stamps show, though they be rounded or come in packets.

    A whole rate is preferred if it moves no sample by more than the stamps' scatter or `slack_s`.
    """
    rows = np.flatnonzero(np.isfinite(times_s))
    steps, notes = _steps(times_s[rows])
    if not np.any(steps > 0):
        raise UserError(f"{path}: its times do not advance. Mend or remove that column.")
    longest, is_steady = _longest_step(steps)
    if np.any(back := steps < -max(longest, 0.5 * (not is_steady))):
        raise UserError(
            f"{path}: time runs backwards at row {rows[np.argmax(back) + 1] + 1} of the signal. "
            "Sort the rows, or save each recording in a file of its own."
        )
    times = np.concatenate([[0], np.cumsum(steps)])
    jumps = np.flatnonzero(steps > longest)
    step, scatter = _fit(times, jumps)
    if not step > 1e-9:
        raise UserError(f"{path}: its times do not advance evenly. Mend or remove that column.")
    rate, whole = 1 / step, round(1 / step)
    if whole and abs(rate / whole - 1) * len(times) * step <= max(scatter, slack_s, 1e-6):
        rate = whole if abs(rate / whole - 1) < 0.01 else rate
    late = times - np.arange(len(times)) * step
    added = np.zeros(len(times))
    shifts = _shifts(late, jumps, 1 if is_steady else _WINDOW)
    added[jumps + 1] = np.where(shifts > longest / 3, np.round(shifts * rate), 0)
    places = np.full(len(times_s), np.nan)
    places[rows] = np.arange(len(times)) + np.cumsum(added)
    return Timing(round(float(rate), 6), places, notes)


def _steps(times_s: Values) -> tuple[Values, tuple[str, ...]]:
    """From row to row, across midnight and the end of summer time."""
    steps = np.diff(times_s)
    steps[(steps < -DAY_S / 2) & (times_s[:-1] < DAY_S)] += DAY_S
    set_back = np.abs(steps + _HOUR_S) < 1
    steps[set_back] += _HOUR_S
    return steps, ("the clock goes back an hour, which is ignored",) * bool(set_back.any())


def _longest_step(steps: Values) -> tuple[float, bool]:
    """The longest step that is no gap, and whether each sample has an exact time."""
    usual = float(np.median(steps))
    # At 960 Hz, times in whole milliseconds look like 1000 Hz with single gaps.
    is_coarse = usual > 0 and abs(np.log10(usual) - round(np.log10(usual))) < 1e-3
    is_coarse = is_coarse and np.mean(np.abs(steps - 2 * usual) < usual / 4) > 0.02
    is_even = np.mean(np.abs(steps - usual) < usual / 4) > 0.8 and usual > 1e-5
    # A late row that the next ones make up for is no gap.
    if (
        is_even
        and steps.min() > 0.4 * usual
        and not is_coarse
        and not _comes_in_packets(steps, usual)
    ):
        return 1.6 * usual, True
    peaks = np.maximum.reduceat(steps, np.arange(0, len(steps), _WINDOW))
    return 1.9 * max(np.quantile(peaks, 0.5, method="lower"), np.median(steps[steps > 0])), False


def _comes_in_packets(steps: Values, usual: float) -> bool:
    """Rows stamped on arrival follow each other at once, and then wait for the next packet."""
    waits = steps[steps > 1.6 * usual]
    return len(waits) > max(len(steps) / _WINDOW, 5) and waits.sum() > steps.sum() / 2


def _fit(times: Values, jumps: NDArray[np.intp]) -> tuple[float, float]:
    """The one step that fits all runs between gaps best, and the spread of the times about it."""
    firsts = np.concatenate([[0], jumps + 1])
    lengths = np.diff(firsts, append=len(times))

    def centred(values: Values) -> Values:
        return values - np.repeat(np.add.reduceat(values, firsts) / lengths, lengths)

    rows, times = centred(np.arange(len(times), dtype=np.float64)), centred(times)
    step = float(rows @ times) / max(float(rows @ rows), 1e-9)
    return step, float(3 * np.std(times - step * rows))


def _shifts(late: Values, jumps: NDArray[np.intp], window: int) -> Values:
    """How much of each jump lasts: after a stall the rows catch up, and after a gap they do not."""
    if window == 1:
        return late[jumps + 1] - late[jumps]
    edges = np.concatenate([[0], jumps + 1, [len(late)]])
    return np.array(
        [
            late[at : min(at + window, end)].min() - late[max(at - window, first) : at].min()
            for first, at, end in zip(edges, edges[1:], edges[2:], strict=False)
        ]
    )
