"""How scorers of the same nights agree: by window, by sleep statistic, and with the rest."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from vigilab.evaluation import menghini, metrics
from vigilab.evaluation.consensus import consensus_of, soft_agreement
from vigilab.evaluation.diagnostics import COMPARED_STATISTICS
from vigilab.evaluation.metrics import Counts, Figures
from vigilab.evaluation.uncertainty import percentile_interval, subject_weights
from vigilab.labels.hypnogram import Hypnogram
from vigilab.labels.intervals import UNSCORED, Labels
from vigilab.labels.stages import NO_STAGE
from vigilab.signals.recording import Start

CLASS_RATES = ("sensitivity", "specificity", "precision", "f1")


@dataclass(frozen=True, eq=False)
class Night:
    """Every scorer's stages of one night, on the same windows.

    Attributes
    ----------
    labels
        Class indices as (scorers, windows), with -1 for unscored.
    onsets_s, start
        When each window begins, and the clock time of onset 0 if it is known.
    in_bed
        The mask of the windows over which the sleep statistics run.
    """

    name: str
    subject: str
    labels: Labels
    onsets_s: NDArray[np.float64]
    window_s: float
    start: Start | None
    in_bed: NDArray[np.bool_]

    @cached_property
    def shared(self) -> NDArray[np.bool_]:
        """The mask of the windows that every scorer scored. No other window is compared."""
        return np.asarray((self.labels != UNSCORED).all(axis=0))


@dataclass(frozen=True, eq=False)
class Agreement:
    """Some nights, and how their scorers agree. The first scorer is the reference."""

    scorers: Sequence[str]
    classes: tuple[str, ...]
    nights: Sequence[Night]

    @cached_property
    def consensus(self) -> list[Labels]:
        """The consensus of all scorers, for each night."""
        return consensus_of([night.labels for night in self.nights])

    @cached_property
    def metrics(self) -> Figures:
        """The results in agreement.json. Those at the top are the second scorer's."""
        against_reference = {
            name: self._compare(self._stages_of(0), self._stages_of(index))
            for index, name in enumerate(self.scorers[1:], 1)
        }
        results = dict(against_reference[self.scorers[1]])
        if len(self.scorers) > 2:
            results["against_reference"] = against_reference
            results["against_others"] = self._against_others()
            results["pairwise"] = self._pairwise()
        return results

    def windows_by_class(self) -> Counts:
        """Count the compared windows, as (scorers, classes)."""
        labels = self._compared_labels()
        return np.array([np.bincount(row, minlength=len(self.classes)) for row in labels])

    def _compared_labels(self) -> Labels:
        return np.concatenate([night.labels[:, night.shared] for night in self.nights], axis=1)

    def _stages_of(self, scorer: int) -> list[Labels]:
        return [night.labels[scorer] for night in self.nights]

    def _matrices(self, reference: Sequence[Labels], other: Sequence[Labels]) -> Counts:
        """Return each night's confusion matrix, as (nights, reference's class, other's class)."""
        n = len(self.classes)
        cells = [
            np.bincount(rows[night.shared] * n + columns[night.shared], minlength=n * n)
            for night, rows, columns in zip(self.nights, reference, other, strict=True)
        ]
        return np.reshape(cells, (-1, n, n))

    def _compare(self, reference: Sequence[Labels], other: Sequence[Labels]) -> Figures:
        """Return the agreement of two scorings of every night, with the keys of metrics.json."""
        matrices = self._matrices(reference, other)
        by_night = {night.name: matrix for night, matrix in zip(self.nights, matrices, strict=True)}
        by_subject: dict[str, Counts] = defaultdict(lambda: np.zeros_like(matrices[0]))
        for night in self.nights:
            by_subject[night.subject] += by_night[night.name]
        results: Figures = {"pooled": metrics.figures_of_matrix(matrices.sum(axis=0), self.classes)}
        results["intervals"] = _intervals(np.array(list(by_subject.values())))
        for level, groups in (("subject", by_subject), ("recording", by_night)):
            figures = {key: metrics.figures_of_matrix(m, self.classes) for key, m in groups.items()}
            results[f"per_{level}"] = figures
            results[f"over_{level}s"] = self._averaged(list(figures.values()))
        return results | self._sleep_statistics(reference, other)

    def _averaged(self, groups: Sequence[Figures]) -> Figures:
        """Return the mean and SD of each metric, of each class's rates and of the matrix's rows."""
        names = (*metrics.headline_names(len(self.classes)), *metrics.FURTHER_METRICS)
        averaged: Figures = metrics.spread_of(groups, names)
        averaged["per_class"], averaged["confusion_shares"] = {}, {}
        for index, name in enumerate(self.classes):
            rates = [group["per_class"][name] for group in groups]
            averaged["per_class"][name] = metrics.spread_of(rates, CLASS_RATES)
            rows = [np.array(group["confusion_matrix"][index]) for group in groups]
            shares = [dict(zip(self.classes, r / r.sum(), strict=True)) for r in rows if r.any()]
            shares = shares or [dict.fromkeys(self.classes, np.nan)]
            averaged["confusion_shares"][name] = metrics.spread_of(shares, self.classes)
        return averaged

    def _sleep_statistics(self, reference: Sequence[Labels], other: Sequence[Labels]) -> Figures:
        """Return both scorers' statistics of each night, and Menghini's analysis of each."""
        values: Figures = {}
        for night, *scorings in zip(self.nights, reference, other, strict=True):
            first, second = (self._statistics_of(night, labels) for labels in scorings)
            values[night.name] = {"reference": first, "other": second}
        subjects = {night.name: night.subject for night in self.nights}
        analyses = {}
        for name, rows in statistics_table(values).groupby("statistic", sort=False):
            people = [subjects[recording] for recording in rows["recording"]]
            pair = rows["reference"].to_numpy(), rows["other"].to_numpy()
            analyses[name] = menghini.analyse(*pair, people)
        return {"statistics_per_recording": values, "sleep_statistics": analyses}

    def _statistics_of(self, night: Night, labels: Labels) -> dict[str, float | None]:
        # A window that one scorer left out would otherwise count as a difference in sleep time.
        indices = np.where(night.shared, labels, UNSCORED)[night.in_bed]
        stages = np.array([*self.classes, NO_STAGE])[indices].tolist()
        statistics = Hypnogram(tuple(stages), night.window_s, self.classes).statistics()
        values = {name: statistics[name] for name in COMPARED_STATISTICS}
        if len(self.classes) == 2:
            del values["rem_latency_min"]
            return values
        values |= {f"{stage}_min": statistics["minutes"][stage] for stage in self.classes[1:]}
        return values | {f"{stage}_share": x for stage, x in statistics["share_of_sleep"].items()}

    def _against_others(self) -> Figures:
        """Judge each scorer by the consensus of the others, in which the scorer has no say."""
        soft = pd.DataFrame(
            [soft_agreement(night.labels) for night in self.nights],
            index=[night.name for night in self.nights],
        )
        results = {}
        for index, name in enumerate(self.scorers):
            others = consensus_of([np.delete(night.labels, index, 0) for night in self.nights])
            by_night = soft[index]
            spread = {"mean": by_night.mean(), "sd": by_night.std()}
            results[name] = {
                "soft_agreement": spread | {"per_recording": by_night.to_dict()},
                **self._compare(others, self._stages_of(index)),
            }
        return results

    def _pairwise(self) -> Figures:
        """Return each pair's kappa, their mean, and the share of windows on which all agree."""
        pairs: list[Figures] = []
        for first, second in combinations(range(len(self.scorers)), 2):
            matrices = self._matrices(self._stages_of(first), self._stages_of(second))
            by_night = pd.Series(metrics.overall_rates(matrices)["kappa"])
            pairs.append(
                {
                    "scorers": [self.scorers[first], self.scorers[second]],
                    "pooled_kappa": float(metrics.overall_rates(matrices.sum(axis=0))["kappa"]),
                    "kappa_over_recordings": {"mean": by_night.mean(), "sd": by_night.std()},
                }
            )
        labels = self._compared_labels()
        return {
            "mean_kappa": pd.Series([p["kappa_over_recordings"]["mean"] for p in pairs]).mean(),
            "all_agree": float((labels == labels[0]).all(axis=0).mean()),
            "pairs": pairs,
        }


def statistics_table(statistics_per_recording: Figures) -> pd.DataFrame:
    """Return a row for each night and statistic that both scorers have, such as a REM latency."""
    records = [
        (recording, name, value, values["other"][name])
        for recording, values in statistics_per_recording.items()
        for name, value in values["reference"].items()
    ]
    table = pd.DataFrame(records, columns=["recording", "statistic", "reference", "other"])
    return table.astype({"reference": float, "other": float}).dropna()


def _intervals(matrices: Counts) -> dict[str, list[float]]:
    """Return the pooled metrics' intervals from each subject's matrix. One subject gives none."""
    if len(matrices) < 2:
        return {}
    resampled = metrics.overall_rates(np.tensordot(subject_weights(len(matrices)), matrices, 1))
    names = metrics.headline_names(matrices.shape[-1])
    return {name: percentile_interval(resampled[name]) for name in names if name in resampled}
