"""Each window's doubt: a number from 0 to 1 that is higher where an error is likelier."""

import numpy as np
from numpy.typing import ArrayLike, NDArray


def doubt_of(probabilities: ArrayLike) -> NDArray[np.float64]:
    """Return each window's doubt, from one recording's (windows, classes) probabilities."""
    return 1 - np.asarray(probabilities, float).max(axis=1)
