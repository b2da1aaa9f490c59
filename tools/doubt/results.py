"""The orders in which to review a night, and the share of the errors that each finds early."""

from collections import defaultdict
from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import NDArray
from scipy.stats import entropy

from tools.doubt.answers import Answer

Values = NDArray[np.floating]
Order = Callable[[Answer], Values]
"""Gives each window a number. The highest is reviewed first."""

_SHARE_REVIEWED = 0.2
_RESAMPLES = 2000
_WEIGHT_OF_A_TERM = 0.2


def _top_probability(answer: Answer) -> Values:
    return 1 - answer.probabilities.max(axis=1)


def _margin(answer: Answer) -> Values:
    ascending = np.sort(answer.probabilities, axis=1)
    return ascending[:, -2] - ascending[:, -1]


def _with_changes(answer: Answer) -> Values:
    """Add the share of a window's two borders at which the predicted stage changes."""
    changes = np.pad(np.diff(answer.probabilities.argmax(axis=1)) != 0, 1).astype(float)
    return _top_probability(answer) + _WEIGHT_OF_A_TERM * (changes[:-1] + changes[1:]) / 2


def _with_disagreement(answer: Answer) -> Values:
    """Add the share of the channels or members that name another stage than their vote."""
    differs = answer.voters.argmax(axis=2) != answer.probabilities.argmax(axis=1)
    return _top_probability(answer) + _WEIGHT_OF_A_TERM * differs.mean(axis=0)


ORDERS: dict[str, Order] = {
    "doubt": lambda answer: answer.doubt,
    "top probability": _top_probability,
}
RIVALS: dict[str, Order] = {
    "margin": _margin,
    "entropy": lambda answer: entropy(answer.probabilities, axis=1),
    "top and changes of stage": _with_changes,
    "top and disagreement": _with_disagreement,
}


def errors_found(answers: list[Answer], order: Order) -> NDArray[np.int64]:
    """Count each subject's errors in the first fifth of each night, and in all: (subjects, 2)."""
    counts: dict[str, NDArray[np.int64]] = defaultdict(lambda: np.zeros(2, np.int64))
    for answer in answers:
        is_wrong = answer.probabilities.argmax(axis=1) != answer.labels
        first = np.argsort(-order(answer), kind="stable")[: round(_SHARE_REVIEWED * len(is_wrong))]
        counts[answer.subject] += is_wrong[first].sum(), is_wrong.sum()
    return np.array(list(counts.values()))


def _share_with_interval(counts: NDArray[np.int64]) -> str:
    """Format the pooled share, with a 95% interval from resamples of the subjects."""
    found, errors = counts.sum(axis=0)
    if len(counts) == 1:
        return f"{found / errors:.3f} ({found} errors)"
    drawn = np.random.default_rng(0).choice(counts, (_RESAMPLES, len(counts))).sum(axis=1)
    low, high = np.percentile(drawn[:, 0] / drawn[:, 1], [2.5, 97.5])
    return f"{found / errors:.3f} ({low:.3f} to {high:.3f})"


def table(by_model: dict[str, list[Answer]], orders: dict[str, Order]) -> Iterator[str]:
    """Yield the lines of a Markdown table, with a row for each model."""
    header = ["model", "people", "nights", "windows", "errors", *orders]
    yield f"| {' | '.join(header)} |"
    yield "| --- " * len(header) + "|"
    for name, answers in by_model.items():
        counts = [errors_found(answers, order) for order in orders.values()]
        n_windows = sum(len(answer.labels) for answer in answers)
        sizes = (len(counts[0]), len(answers), n_windows, counts[0][:, 1].sum())
        cells = [name, *(f"{size:,}" for size in sizes), *map(_share_with_interval, counts)]
        yield f"| {' | '.join(cells)} |"
