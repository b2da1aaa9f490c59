"""Heartbeats in an ECG, and heart rate variability."""

from typing import TYPE_CHECKING

from vigilab.system.lazy import import_on_first_use

if TYPE_CHECKING:
    from vigilab.heart.beats import r_peaks
    from vigilab.heart.correction import correct
    from vigilab.heart.detector import find_beats
    from vigilab.heart.hrv import hrv_features
    from vigilab.heart.result import HeartResult
    from vigilab.heart.series import Beats
else:
    __getattr__ = import_on_first_use(__name__)

__all__ = ["Beats", "HeartResult", "correct", "find_beats", "hrv_features", "r_peaks"]
