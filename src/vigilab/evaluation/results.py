"""A run's results: its finished folds pooled into predictions.csv and metrics.json."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from vigilab.config.paper import departures
from vigilab.corpora.people import corpus_of
from vigilab.errors import UserError
from vigilab.evaluation import diagnostics
from vigilab.evaluation.metrics import Figures, figures_of, summarise
from vigilab.evaluation.reliance import pooled_reliance
from vigilab.evaluation.uncertainty import intervals_of
from vigilab.runs.folder import RunFolder
from vigilab.runs.predictions import read_predictions, write_predictions
from vigilab.system.files import read_json, write_json

FORMAT_VERSION = 1


@dataclass(frozen=True, eq=False)
class Results:
    """The test predictions of a run's finished folds, and the metrics computed from them.

    `vigilab.train` and `vigilab.reports.report` return one. `Results.gather` reads one from a
    run's folder.

    Parameters
    ----------
    run : RunFolder
        The run's folder.
    folds : list of int
        The folds that the predictions come from.
    predictions : pandas.DataFrame
        A row for each test window, with the columns of predictions.csv.

    Examples
    --------
    >>> from vigilab.evaluation import Results
    >>> from vigilab.runs.folder import RunFolder
    >>> results = Results.gather(RunFolder.open("runs/first"))
    >>> results.folds
    [0]
    >>> results.metrics["classes"]
    ['W', 'N1', 'N2', 'N3', 'REM']
    >>> 0 <= results.metrics["pooled"]["accuracy"] <= 1
    True
    """

    run: RunFolder
    folds: list[int]
    predictions: pd.DataFrame

    @classmethod
    def gather(cls, run: RunFolder, only: int | None = None) -> "Results":
        """Read the folds that have finished, changing nothing on disk.

        Parameters
        ----------
        run : RunFolder
            The run's folder.
        only : int, optional
            The one fold to read. By default, every finished fold is read.

        Returns
        -------
        Results
            The predictions of those folds, pooled.

        Raises
        ------
        UserError
            If no such fold has finished.
        """
        folds = [fold for fold in run.finished_folds() if only in (None, fold)]
        if not folds:
            raise UserError(f"{run.path} has no finished fold. Run its command again to resume it.")
        tables = [read_predictions(run.fold(fold).predictions()) for fold in folds]
        return cls(run, folds, pd.concat(tables, ignore_index=True))

    @cached_property
    def config(self) -> dict[str, Any]:
        """The content of config.yaml."""
        return self.run.config()

    @cached_property
    def dataset(self) -> dict[str, Any]:
        """The description of the data that the run stored."""
        return self.run.dataset()

    @cached_property
    def fold_summaries(self) -> dict[int, dict[str, Any]]:
        """The summary that each fold stored, by the fold's index."""
        return {fold: read_json(self.run.fold(fold).summary) for fold in self.folds}

    @cached_property
    def parts(self) -> dict[str, pd.DataFrame]:
        """The predictions of each base learner inside the model, or of each member of a vote."""
        return {name: self._pooled(name) for name in self.fold_summaries[self.folds[0]]["parts"]}

    @cached_property
    def subsets(self) -> dict[str, pd.DataFrame]:
        """For a model of several inputs, its predictions from each smaller set of them."""
        parts = self.fold_summaries[self.folds[0]].get("subsets", {})
        return {title: self._pooled(part) for title, part in parts.items()}

    def _pooled(self, part: str) -> pd.DataFrame:
        return pd.concat(read_predictions(self.run.fold(i).predictions(part)) for i in self.folds)

    @cached_property
    def nights(self) -> pd.DataFrame:
        """The expert's and the model's sleep statistics: a row for each recording and statistic."""
        window_s = self.dataset["window_s"]
        return diagnostics.night_statistics(self.of_whole_nights, window_s, self.times_in_bed)

    @cached_property
    def _partly_reviewed(self) -> dict[str, int]:
        """For each tested night that is only partly reviewed, the windows that nobody decided."""
        tested = set(self.predictions["recording"])
        rows = [row for row in self.dataset["per_recording"] if row.get("undecided_windows")]
        return {r["recording"]: r["undecided_windows"] for r in rows if r["recording"] in tested}

    @property
    def of_whole_nights(self) -> pd.DataFrame:
        """The predictions without the partly reviewed nights, whose windows make no hypnogram."""
        return self.predictions[~self.predictions["recording"].isin(self._partly_reviewed)]

    @property
    def times_in_bed(self) -> dict[str, dict[str, Any]]:
        """Each night's time in bed, by recording. It is empty for a run that stored none."""
        rows = self.dataset["per_recording"]
        return {row["recording"]: row["time_in_bed"] for row in rows if row.get("time_in_bed")}

    @property
    def title(self) -> str:
        """The names of the model and the data, for a heading."""
        return f"{self.config['model']['name']} on {self.data_name}"

    @property
    def data_name(self) -> str:
        """The data's name, and whether it is real, simulated or a stand-in."""
        return f"{self.dataset['name']} ({self.dataset['origin']} data)"

    @property
    def protocol(self) -> str:
        """The data's protocol, the split, and how many of the folds are here."""
        folds = f"{len(self.folds)} of {len(self.run.splits())} folds"
        return f"{self.dataset['protocol']}, split={self.config['split']['name']}, {folds}"

    @cached_property
    def metrics(self) -> Figures:
        """The content of metrics.json."""
        predictions, summaries = self.predictions, self.fold_summaries.values()
        leaks = [leak for summary in summaries for leak in summary["leaks"]]
        metrics = {
            "format_version": FORMAT_VERSION,
            "model": self.config["model"]["name"],
            "data": self.dataset["name"],
            "origin": self.dataset["origin"],
            "protocol": self.protocol,
            "subject_leak": bool(leaks),
            "leaks": list(dict.fromkeys(leaks)),
            "departures": [departure._asdict() for departure in departures(self.config)],
            "folds": self.folds,
            "complete": len(self.folds) == len(self.run.splits()),
            **summarise(predictions),
            "intervals": intervals_of(predictions),
        }
        if "corpora" in self.dataset:
            metrics["per_corpus"] = self._per_corpus()
        if len(predictions):
            metrics["calibration"] = diagnostics.calibration(predictions)
        if self._partly_reviewed:
            metrics["partly_reviewed"] = {
                "recordings": list(self._partly_reviewed),
                "tested_windows": len(predictions) - len(self.of_whole_nights),
                "undecided_windows": sum(self._partly_reviewed.values()),
            }
        if len(self.of_whole_nights) and self.dataset["task"] == "sleep":
            window_s = self.dataset["window_s"]
            metrics["transitions"] = diagnostics.transition_errors(self.of_whole_nights, window_s)
            subjects = predictions.groupby("recording")["subject"].first().to_dict()
            metrics["sleep_statistics"] = diagnostics.limits_of_agreement(self.nights, subjects)
        if reliance := pooled_reliance(self.run, predictions):
            metrics["reliance"] = reliance
        metrics["window_ms"] = float(np.median([summary["window_ms"] for summary in summaries]))
        metrics["parts"] = {key: figures_of(rows) for key, rows in self.parts.items() if len(rows)}
        if "members" in self.dataset:
            metrics["members"] = list(self.dataset["members"])
        if self.subsets and len(predictions):
            names = [one["name"] for one in self.dataset["inputs"] if one["recordings"]]
            subsets = self.subsets | {" + ".join(names): predictions}
            metrics["subsets"] = {key: figures_of(r) for key, r in subsets.items() if len(r)}
        return metrics

    def _per_corpus(self) -> Figures:
        """Return the metrics of each corpus of a pool that has test windows."""
        tested = dict(list(self.predictions.groupby(self.predictions["recording"].map(corpus_of))))
        return {
            name: {
                "origin": corpus["origin"],
                "protocol": corpus["protocol"],
                "subjects": tested[name]["subject"].nunique(),
                **figures_of(tested[name]),
                "intervals": intervals_of(tested[name]),
            }
            for name, corpus in self.dataset["corpora"].items()
            if name in tested
        }

    def histories(self) -> pd.DataFrame:
        """Read the folds' history.csv files into one table.

        Returns
        -------
        pandas.DataFrame
            A row for each fold, phase and epoch. It is empty if no fold has a history.
        """
        tables = []
        for fold in self.folds:
            if (path := self.run.fold(fold).history).exists():
                tables.append(pd.read_csv(path, dtype={"phase": str}).assign(fold=fold))
        return pd.concat(tables) if tables else pd.DataFrame(columns=["phase"])

    def save(self) -> None:
        """Write predictions.csv, each base learner's predictions and metrics.json to the run."""
        folder = self.run.path
        write_predictions(folder / "predictions.csv", self.predictions)
        for name, rows in self.parts.items():
            write_predictions(folder / f"predictions_{name}.csv", rows.reset_index(drop=True))
        for title, part in self.fold_summaries[self.folds[0]].get("subsets", {}).items():
            rows = self.subsets[title].reset_index(drop=True)
            write_predictions(folder / f"predictions_{part}.csv", rows)
        write_json(folder / "metrics.json", self.metrics)
