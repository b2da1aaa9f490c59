"""Rest and driving, from the button presses in drivedb's marker channel.

The protocol was 15 minutes of rest, some 50 of city and highway, and 15 of rest, with a press at
each of the eight boundaries. Presses on the road can be too faint to find, so the rests are told
by their length and not by counting.
"""

import numpy as np
import scipy.ndimage
import scipy.signal
from numpy.typing import NDArray

from vigilab.corpora.base import UnusableRecordingError
from vigilab.labels.intervals import Interval, Intervals

_LEAST_HEIGHT = 3  # above the drifting baseline, in the header's units
_BASELINE_S = 20
_DOUBLE_PRESS_S = 45
_BOUNDARIES = 8
_REST_S = (14.5 * 60, 16 * 60)
_DRIVE_S = (42 * 60, 62 * 60)


def presses_s(marker: NDArray[np.floating], rate: float) -> list[float]:
    """Return the times of the button presses in `marker`, of shape (samples,).

    Of presses in quick succession, the strongest counts.
    """
    marker = np.nan_to_num(marker)
    odd_width = round(_BASELINE_S * rate) | 1
    spikes = marker - scipy.ndimage.median_filter(marker, odd_width, mode="nearest")
    peaks, _ = scipy.signal.find_peaks(spikes, _LEAST_HEIGHT, distance=_DOUBLE_PRESS_S * rate)
    return (peaks / rate).tolist()


def label_drive(marker: NDArray[np.floating], rate: float) -> Intervals:
    """Return the rests and the drive, from `marker` of shape (samples,).

    Raises `UnusableRecordingError` if the presses do not fit the protocol.
    """
    presses = presses_s(marker, rate)
    end_s = len(marker) / rate
    ambiguous = UnusableRecordingError(
        f"its markers are ambiguous: {len(presses)} presses do not fit two rests and "
        "one drive; label it with data.intervals"
    )
    if not 2 <= len(presses) <= _BOUNDARIES:
        raise ambiguous
    rests_first = _is_rest(*presses[:2]) and presses[0] < end_s - presses[1]
    start_s = presses[1] if rests_first else 0
    # A city leg can last 15 minutes too, but not after a whole drive.
    is_after_drive = not rests_first or presses[-2] - start_s > _DRIVE_S[0]
    rests_last = _is_rest(*presses[-2:]) and is_after_drive
    if rests_last:
        stop_s = presses[-2]
    elif rests_first:
        stop_s = presses[-1] if presses[-1] - start_s > _DRIVE_S[0] else end_s
    if not (rests_first or rests_last) or stop_s - start_s > _DRIVE_S[1]:
        raise ambiguous
    intervals = [Interval(start_s, stop_s - start_s, "stress")]
    if rests_first:
        intervals.insert(0, Interval(presses[0], start_s - presses[0], "rest"))
    if rests_last:
        intervals.append(Interval(stop_s, presses[-1] - stop_s, "rest"))
    return Intervals(tuple(intervals))


def _is_rest(first_s: float, second_s: float) -> bool:
    return _REST_S[0] <= second_s - first_s <= _REST_S[1]
