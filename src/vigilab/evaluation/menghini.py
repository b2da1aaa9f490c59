"""How well two scorers agree on one statistic over nights, after Menghini et al. (2021).

The difference is the other scorer's value less the reference's. Its bias and its limits of
agreement are each flat, or a line over the reference's value if the slope's interval excludes 0.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vigilab.evaluation.uncertainty import percentile_interval, subject_weights

Values = NDArray[np.float64]

LEAST_PEOPLE = 3
"""With fewer people there is no test of normality, and no result is given."""
LEAST_PEOPLE_FOR_A_LINE = 5
_SDS = 1.96
_MEAN_DEVIATIONS = 2.46  # 1.96 times the root of pi / 2: a normal SD over its mean deviation
_ROUNDING = 1e-9


def flat_limits(differences: Values) -> dict[str, float]:
    """Return Bland and Altman's bias, and the limits that lie 1.96 SD either side of it."""
    bias = float(differences.mean())
    reach = _SDS * float(differences.std(ddof=1)) if len(differences) > 1 else np.nan
    return {"bias": bias, "low": bias - reach, "high": bias + reach}


def analyse(reference: Values, other: Values, people: Sequence[str]) -> dict[str, Any]:
    """Return the bias and the limits of one statistic, or in `too_few` why there are none.

    Each argument has an entry for each night. `bias` and `half_width` are lines over the
    reference's value, whose slope is 0 where they are flat.
    """
    person_of_night = np.unique(people, return_inverse=True)[1]
    n_nights, n_people = len(people), len(set(people))
    counts = {"nights": n_nights, "people": n_people}
    if n_people < LEAST_PEOPLE:
        return counts | {"too_few": f"too few nights: it takes those of {LEAST_PEOPLE} people"}
    differences = other - reference
    normality_p = _normality_p(differences)
    # Student's intervals need normal differences, and nights that are independent.
    resamples = normality_p < 0.05 or n_people < n_nights
    weights = subject_weights(n_people)[:, person_of_night] if resamples else None
    estimates = _estimates(reference, differences, np.ones(n_nights))
    if weights is None:
        intervals = _student_intervals(reference, differences, estimates)
    else:
        resampled = _estimates(reference, differences, weights)
        intervals = {name: percentile_interval(values) for name, values in resampled.items()}

    def slopes(name: str) -> bool:
        low, high = intervals[name]
        return n_people >= LEAST_PEOPLE_FOR_A_LINE and (low > _ROUNDING or high < -_ROUNDING)

    is_proportional, is_heteroscedastic = slopes("bias_slope"), slopes("deviation_slope")
    bias = (estimates["bias"], 0)
    half_width = (estimates["high"] - estimates["bias"], 0)
    if is_proportional:
        bias = (estimates["bias_intercept"], estimates["bias_slope"])
        half_width = (_SDS * estimates["residual_sd"], 0)
    if is_heteroscedastic:
        deviation = (estimates["deviation_intercept"], estimates["deviation_slope"])
        half_width = (_MEAN_DEVIATIONS * deviation[0], _MEAN_DEVIATIONS * deviation[1])
    return counts | {
        "reference": {"mean": float(reference.mean()), "sd": float(reference.std(ddof=1))},
        "other": {"mean": float(other.mean()), "sd": float(other.std(ddof=1))},
        "bias": {"intercept": float(bias[0]), "slope": float(bias[1])},
        "half_width": {"intercept": float(half_width[0]), "slope": float(half_width[1])},
        "proportional_bias": is_proportional,
        # The reference's own error makes a negative slope over its value, and none over the mean.
        "may_be_the_references_error": bool(bias[1] < 0) and not slopes("slope_over_mean"),
        "heteroscedastic": is_heteroscedastic,
        "normality_p": normality_p,
        "intervals_by": "bootstrap" if resamples else "t",
        "estimates": {name: float(value) for name, value in estimates.items()},
        "intervals": intervals,
    }


def bias_and_limits(analysis: Mapping[str, Any], at: Values) -> tuple[Values, Values, Values]:
    """Return the bias, the lower limit and the upper limit at some values of the reference."""
    bias, reach = (
        analysis[line]["intercept"] + analysis[line]["slope"] * at
        for line in ("bias", "half_width")
    )
    return bias, bias - reach.clip(min=0), bias + reach.clip(min=0)


def _normality_p(differences: Values) -> float:
    """Return the p of Shapiro and Wilk's test, or NaN if the differences are all the same."""
    from scipy.stats import shapiro

    return float(shapiro(differences).pvalue) if np.ptp(differences) > _ROUNDING else np.nan


def _mean(values: Values, weights: NDArray[Any]) -> Any:
    return (weights * values).sum(axis=-1, keepdims=True) / weights.sum(axis=-1, keepdims=True)


def _line(x: Values, y: Values, weights: NDArray[Any]) -> tuple[Any, Any]:
    """Return the least-squares intercept and slope, each (..., 1). The slope of one x is NaN."""
    centred = x - _mean(x, weights)
    variance = _mean(centred**2, weights)
    slope = _mean(centred * y, weights) / np.where(variance > _ROUNDING**2, variance, np.nan)
    return _mean(y, weights) - slope * _mean(x, weights), slope


def _estimates(reference: Values, differences: Values, weights: NDArray[Any]) -> dict[str, Any]:
    """Return each estimate as (...), for `weights` of (..., nights) that count each night."""
    n_nights = weights.sum(axis=-1, keepdims=True)

    def sd(values: Values) -> Any:
        squares = (values - _mean(values, weights)) ** 2
        return np.sqrt(_mean(squares, weights) * n_nights / (n_nights - 1))

    bias, reach = _mean(differences, weights), _SDS * sd(differences)
    intercept, slope = _line(reference, differences, weights)
    residuals = differences - intercept - slope * reference
    deviation_intercept, deviation_slope = _line(reference, np.abs(residuals), weights)
    estimates = {
        "bias": bias,
        "low": bias - reach,
        "high": bias + reach,
        "bias_intercept": intercept,
        "bias_slope": slope,
        "residual_sd": sd(residuals),
        "deviation_intercept": deviation_intercept,
        "deviation_slope": deviation_slope,
        "slope_over_mean": _line(reference + differences / 2, differences, weights)[1],
    }
    return {name: values[..., 0] for name, values in estimates.items()}


def _student_intervals(
    reference: Values, differences: Values, estimates: Mapping[str, Any]
) -> dict[str, list[float]]:
    """Return the 95% interval of each estimate, for independent and normal differences."""
    from scipy.stats import t

    n = len(reference)
    of_mean, of_line = t.ppf(0.975, [n - 1, n - 2])

    def line_margins(x: Values, y: Values) -> tuple[float, float]:
        if np.ptp(x) < _ROUNDING:
            return np.nan, np.nan
        intercept, slope = _line(x, y, np.ones(n))
        error = np.sqrt(((y - intercept - slope * x) ** 2).sum() / (n - 2) / (n * x.var()))
        return of_line * error * np.sqrt((x**2).mean()), of_line * error

    margins = {"bias": of_mean * differences.std(ddof=1) / np.sqrt(n)}
    margins["low"] = margins["high"] = np.sqrt(3) * margins["bias"]  # Bland and Altman 1999
    margins["bias_intercept"], margins["bias_slope"] = line_margins(reference, differences)
    margins["residual_sd"] = of_line * estimates["residual_sd"] / np.sqrt(2 * n)
    residuals = differences - estimates["bias_intercept"] - estimates["bias_slope"] * reference
    of_deviations = line_margins(reference, np.abs(residuals))
    margins["deviation_intercept"], margins["deviation_slope"] = of_deviations
    margins["slope_over_mean"] = line_margins(reference + differences / 2, differences)[1]
    return {
        name: [float(estimates[name] - margin), float(estimates[name] + margin)]
        for name, margin in margins.items()
    }
