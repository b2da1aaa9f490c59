"""Each window's doubt: a number from 0 to 1 that is higher where an error is likelier.

`score` imports this file, so it must need nothing but numpy. `python -m tools.doubt` measures it.
"""

import numpy as np
from numpy.typing import ArrayLike, NDArray

_NEIGHBOURS_WEIGHT = 0.5  # chosen on validation subjects
_TRUST_IN_FAULTY = 0.1  # above 0, so that faulty windows keep an order among themselves


def doubt_of(
    probabilities: ArrayLike,
    is_faulty: ArrayLike = False,
    follows_on: ArrayLike = True,
) -> NDArray[np.float64]:
    """Return each window's doubt, which orders windows and is not the probability of an error.

    Doubt rises as the predicted class's probability falls, in the window itself and in its two
    neighbours. It is 1 where all classes are equally likely. The disagreement of a vote's channels
    or members counts through their mean probabilities: a term of its own found no more errors.

    Parameters
    ----------
    probabilities
        (windows, classes), in the order of time.
    is_faulty
        A mask of the windows that hold little or no real signal, where a model may be sure and
        wrong. Their doubt is at least 0.9.
    follows_on
        A mask of the windows that directly follow the row before them. No window has a neighbour
        across a gap.
    """
    probabilities = np.asarray(probabilities, float)
    n_windows, n_classes = probabilities.shape
    rows, predicted = np.arange(n_windows), probabilities.argmax(axis=1)

    # A window stands in for a neighbour that it lacks.
    has_previous = np.asarray(follows_on, bool) & (rows > 0)
    before, after = rows - has_previous, rows + np.roll(has_previous, -1)
    support = (probabilities[before, predicted] + probabilities[after, predicted]) / 2

    above_chance = (n_classes * probabilities[rows, predicted] - 1) / (n_classes - 1)
    trust = above_chance * (1 - _NEIGHBOURS_WEIGHT * (1 - support))
    trust = np.where(is_faulty, _TRUST_IN_FAULTY * trust, trust)
    return 1 - np.nan_to_num(trust).clip(0, 1)
