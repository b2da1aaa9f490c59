"""Heart rate and variability from corrected beats, averaged over up to a minute of the past."""

import numpy as np
from torch import Tensor

from vigilab.heart.windows import corrected_features
from vigilab.networks.base import Shape
from vigilab.networks.classical import Hrv

_MINUTE_S = 60


class HrvMinute(Hrv):
    """An estimator on heart rate, SDNN and RMSSD, each averaged over the current minute so far.

    A sliding minute would be short only at a file's start, and so would tell short files from long
    ones. The past therefore starts anew with each minute of the recording. Each window is measured
    alone, and nothing is padded, so no feature grows or shrinks with the amount of past.

    Parameters
    ----------
    shape
        The classes, sampling rate and window length of the data.
    form
        The kind of estimator that the recipe fits: "trees", "linear", "neighbours" or
        "support_vectors".
    standardise
        Whether each feature is scaled by its mean and spread over the training windows.
    """

    restarts = True

    def __init__(self, shape: Shape, form: str, standardise: bool = True) -> None:
        super().__init__(shape, form, standardise)
        self.context = max(int(_MINUTE_S / shape.window_s), 1)

    @staticmethod
    def measure(window: np.ndarray, rate: float) -> np.ndarray:
        return corrected_features(window, rate)

    def features(self, windows: Tensor, reference: Tensor | None = None) -> Tensor:
        each = super().features(windows, reference)
        # A window without a heartbeat has NaN, and takes no part in its successors' means.
        return each.nan_to_num(0).cumsum(dim=1) / each.isfinite().cumsum(dim=1)
