"""Fixed features under a scikit-learn classifier, held to the network contract."""

import numpy as np
import torch
from torch import Tensor

from vigilab.errors import UserError, check_choice
from vigilab.networks.base import Network, Shape
from vigilab.networks.estimators import ESTIMATORS, Estimator
from vigilab.signals import bands


class Classical(Network):
    """`form` names the kind of estimator that the recipe fits."""

    head: Estimator

    def __init__(self, shape: Shape, form: str) -> None:
        super().__init__(shape)
        check_choice("model.network.form", form, ESTIMATORS)
        n_features = self.encode(torch.zeros(1, shape.n_samples)).shape[1]
        self.head = ESTIMATORS[form](n_features, shape.n_classes)

    def classify(self, features: Tensor) -> Tensor:
        return self.head(features.flatten(0, 1)).reshape(*features.shape[:2], -1)


class ScipyFeatures(Classical):
    """Features that are computed outside torch, and so cannot be exported."""

    def compute(self, windows: np.ndarray) -> np.ndarray:
        raise NotImplementedError

    def encode(self, windows: Tensor) -> Tensor:
        features = self.compute(windows.cpu().double().numpy())
        return torch.tensor(features, dtype=torch.float32, device=windows.device)


class IirMmd(ScipyFeatures):
    """The min-max distance and EnergySis of five bands (Aboalayon et al. 2016)."""

    def compute(self, windows: np.ndarray) -> np.ndarray:
        if self.shape.rate < bands.LOWEST_RATE:
            raise UserError(
                f"iir_mmd_trees needs data.rate={bands.LOWEST_RATE} or more for its gamma band."
            )
        return bands.band_features(windows, self.shape.rate, ("mmd", "energysis")).reshape(
            len(windows), -1
        )
