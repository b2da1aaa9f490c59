"""A run's results: its finished folds pooled into predictions.csv and metrics.json."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from vigilab.config.paper import departures
from vigilab.corpora.people import corpus_of
from vigilab.errors import UserError
from vigilab.evaluation.diagnostics import (
    calibration,
    limits_of_agreement,
    night_statistics,
    transition_errors,
)
from vigilab.evaluation.metrics import Figures, figures_of, summarise
from vigilab.evaluation.uncertainty import intervals_of
from vigilab.runs.folder import RunFolder
from vigilab.runs.predictions import read_predictions, write_predictions
from vigilab.system.files import read_json, write_json

FORMAT_VERSION = 1


@dataclass(frozen=True, eq=False)
class Results:
    run: RunFolder
    folds: list[int]
    predictions: pd.DataFrame

    @classmethod
    def gather(cls, run: RunFolder, only: int | None = None) -> "Results":
        """Read the folds that have finished, changing nothing."""
        folds = [fold for fold in run.finished_folds() if only in (None, fold)]
        if not folds:
            raise UserError(f"{run.path} has no finished fold. Run its command again to resume it.")
        tables = [read_predictions(run.fold(fold).predictions()) for fold in folds]
        return cls(run, folds, pd.concat(tables, ignore_index=True))

    @cached_property
    def config(self) -> dict[str, Any]:
        return self.run.config()

    @cached_property
    def dataset(self) -> dict[str, Any]:
        return self.run.dataset()

    @cached_property
    def fold_summaries(self) -> dict[int, dict[str, Any]]:
        return {fold: read_json(self.run.fold(fold).summary) for fold in self.folds}

    @cached_property
    def parts(self) -> dict[str, pd.DataFrame]:
        """The predictions of the base learners inside the model."""
        return {
            name: pd.concat(
                read_predictions(self.run.fold(f).predictions(name)) for f in self.folds
            )
            for name in self.fold_summaries[self.folds[0]]["parts"]
        }

    @cached_property
    def nights(self) -> pd.DataFrame:
        return night_statistics(self.predictions, self.dataset["window_s"])

    @property
    def title(self) -> str:
        return f"{self.config['model']['name']} on {self.data_name}"

    @property
    def data_name(self) -> str:
        return f"{self.dataset['name']} ({self.dataset['origin']} data)"

    @property
    def protocol(self) -> str:
        folds = f"{len(self.folds)} of {len(self.run.splits())} folds"
        return f"{self.dataset['protocol']}, split={self.config['split']['name']}, {folds}"

    @cached_property
    def metrics(self) -> Figures:
        """The content of metrics.json."""
        leaks = [leak for summary in self.fold_summaries.values() for leak in summary["leaks"]]
        diagnostics = (
            {"calibration": calibration(self.predictions)} if len(self.predictions) else {}
        )
        if diagnostics and self.dataset["task"] == "sleep":
            diagnostics["transitions"] = transition_errors(
                self.predictions, self.dataset["window_s"]
            )
            diagnostics["sleep_statistics"] = limits_of_agreement(self.nights)
        return {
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
            **summarise(self.predictions),
            "intervals": intervals_of(self.predictions),
            **({"per_corpus": self._per_corpus()} if "corpora" in self.dataset else {}),
            **diagnostics,
            "window_ms": float(np.median([s["window_ms"] for s in self.fold_summaries.values()])),
            "parts": {name: figures_of(rows) for name, rows in self.parts.items() if len(rows)},
        }

    def _per_corpus(self) -> Figures:
        tested = dict(list(self.predictions.groupby(self.predictions["recording"].map(corpus_of))))
        return {
            name: {
                "origin": own["origin"],
                "protocol": own["protocol"],
                "subjects": tested[name]["subject"].nunique(),
                **figures_of(tested[name]),
                "intervals": intervals_of(tested[name]),
            }
            for name, own in self.dataset["corpora"].items()
            if name in tested
        }

    def histories(self) -> pd.DataFrame:
        paths = {fold: self.run.fold(fold).history for fold in self.folds}
        tables = [
            pd.read_csv(path, dtype={"phase": str}).assign(fold=fold)
            for fold, path in paths.items()
            if path.exists()
        ]
        return pd.concat(tables) if tables else pd.DataFrame(columns=["phase"])

    def save(self) -> None:
        write_predictions(self.run.path / "predictions.csv", self.predictions)
        for name, rows in self.parts.items():
            write_predictions(
                self.run.path / f"predictions_{name}.csv", rows.reset_index(drop=True)
            )
        write_json(self.run.path / "metrics.json", self.metrics)
