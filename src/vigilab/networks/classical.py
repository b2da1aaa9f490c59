"""Fixed features under a scikit-learn classifier, held to the network contract."""

import hashlib
from collections.abc import Callable

import numpy as np
import torch
from torch import Tensor, nn

from vigilab.errors import UserError, check_choice
from vigilab.heart.hrv import hrv_features
from vigilab.networks.base import Network, Shape
from vigilab.networks.layers.estimators import ESTIMATORS, Estimator
from vigilab.networks.layers.masking import is_present
from vigilab.signals import bands

_MOST_REMEMBERED = 100_000
# Every fold measures the same windows, and calibration measures the rest again for each window.
_measured: dict[tuple[object, float, bytes], np.ndarray] = {}


class Classical(Network):
    """The base of networks whose features are fixed, and whose head is a fitted estimator.

    With several inputs, the estimator gets each one's features and whether it is present.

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

    head: Estimator
    takes_inputs = True

    def __init__(self, shape: Shape, form: str, standardise: bool = False) -> None:
        super().__init__(shape)
        check_choice("model.network.form", form, ESTIMATORS)
        n_features = self.features(torch.zeros(1, 1, *shape.window)).shape[2]
        self.head = ESTIMATORS[form](n_features, shape.n_classes)
        self.standardise = standardise or shape.n_inputs > 1  # so that a masked input is average
        self.centre: Tensor = nn.Buffer(torch.zeros(n_features))
        self.scale: Tensor = nn.Buffer(torch.ones(n_features))

    def features(self, windows: Tensor, reference: Tensor | None = None) -> Tensor:
        if self.shape.n_inputs == 1:
            return super().features(windows, reference)
        present = is_present(windows)[..., None]
        each = self.encode(windows.nan_to_num().flatten(0, 2)).reshape(*windows.shape[:3], -1)
        return torch.cat([torch.where(present, each, torch.nan), present.float()], dim=3).flatten(2)

    def fit_standardisation(self, features: np.ndarray) -> np.ndarray:
        """Learn the training features' mean and spread, and return them as the head sees them."""
        if self.standardise:
            self.centre = torch.from_numpy(np.nanmean(features, axis=0))
            self.scale = torch.from_numpy(np.nanstd(features, axis=0)).clamp(min=1e-9)
        return self._standardised(torch.from_numpy(features)).numpy()

    def _standardised(self, features: Tensor) -> Tensor:
        """Centre and scale features. One that could not be computed counts as average."""
        return ((features - self.centre) / self.scale).nan_to_num(0)

    def classify(self, features: Tensor) -> Tensor:
        logits = self.head(self._standardised(features).flatten(0, 1))
        return logits.reshape(*features.shape[:2], -1)


class RawSamples(Classical):
    """An estimator on the samples of a window themselves.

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

    def encode(self, windows: Tensor) -> Tensor:
        return windows


class ScipyFeatures(Classical):
    """The base of networks whose features are computed outside torch, and cannot be exported."""

    def compute(self, windows: np.ndarray) -> np.ndarray:
        """Return the features (n, features) of windows (n, samples)."""
        raise NotImplementedError

    def encode(self, windows: Tensor) -> Tensor:
        features = self.compute(windows.cpu().double().numpy())
        return torch.tensor(features, dtype=torch.float32, device=windows.device)


class IirMmd(ScipyFeatures):
    """An estimator on the min-max distance and EnergySis of five bands (Aboalayon et al. 2016).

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

    def compute(self, windows: np.ndarray) -> np.ndarray:
        if self.shape.rate < bands.LOWEST_RATE:
            raise UserError(
                f"iir_mmd_trees needs data.rate={bands.LOWEST_RATE} or more for its gamma band."
            )
        features = bands.band_features(windows, self.shape.rate, ("mmd", "energysis"))
        return features.reshape(len(windows), -1)


class Hrv(ScipyFeatures):
    """An estimator on a window's heart rate, SDNN and RMSSD.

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

    takes_beats = True

    @staticmethod
    def measure(window: np.ndarray, rate: float) -> np.ndarray:
        """Return the features (features,) of one window (samples,)."""
        return hrv_features(window, rate)

    def compute(self, windows: np.ndarray) -> np.ndarray:
        return np.array([_once(self.measure, window, self.shape.rate) for window in windows])

    def baseline(self, features: Tensor) -> Tensor:
        return features.nanmean(dim=1, keepdim=True)


def _once(
    measure: Callable[[np.ndarray, float], np.ndarray], window: np.ndarray, rate: float
) -> np.ndarray:
    """Measure a window, unless the very same samples have been measured so before."""
    key = (measure, rate, hashlib.sha256(window.tobytes()).digest())
    if (features := _measured.get(key)) is None:
        if len(_measured) >= _MOST_REMEMBERED:
            _measured.clear()
        features = _measured[key] = measure(window, rate)
    return features
