"""Weights & Biases: a run for each fold and one for the summary, in one group.

It is sent figures, tables and plots of predictions, and never any signal.
"""

import io
import logging
import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from vigilab.errors import check_choice
from vigilab.evaluation.metrics import headline_names
from vigilab.evaluation.results import Results
from vigilab.networks.layers.estimators import Estimator
from vigilab.networks.saved.weights import load_model
from vigilab.reports import run_report, tables
from vigilab.reports.page import Page, Plot, Section
from vigilab.runs.folder import RunFolder
from vigilab.system.files import digest
from vigilab.tracking.base import Tracker

log = logging.getLogger(__name__)

_TIMEOUT_S = 60


@cache
def _sweep_ids() -> dict[str, str]:
    """A sweep's agent names one run through the environment. That is the summary, not each fold."""
    if "WANDB_SWEEP_ID" not in os.environ:
        return {}
    return {
        "sweep_id": os.environ.pop("WANDB_SWEEP_ID"),
        "run_id": os.environ.pop("WANDB_RUN_ID", ""),
    }


def _is_logged_in(base_url: str) -> bool:
    """By the client's own search. `wandb.login` would ask the server, and rewrite settings."""
    import wandb
    from wandb.sdk.lib import wbauth

    try:
        return bool(wbauth.authenticate_session(host=base_url, source="vigilab", prompt=False))
    except wandb.errors.Error as error:
        log.warning("W&B refuses its login: %s", error)
        return False


@dataclass(kw_only=True)
class WandbTracker(Tracker):
    """The settings under `logger.`."""

    name: str
    project: str | None = None
    entity: str | None = None
    group: str | None = None
    tags: list[str] | None = None
    mode: str | None = None
    log_model: bool = False

    def __post_init__(self) -> None:
        check_choice("logger.mode", self.mode, (None, "online", "offline", "disabled"))
        self._sweep = _sweep_ids()

    @contextmanager
    def _open(
        self, run: RunFolder, name: str, job_type: str, sweep: dict[str, str]
    ) -> Iterator[Any]:
        import wandb

        defaults = wandb.setup().settings
        self.mode = self.mode or defaults.mode
        if self.mode == "online" and not _is_logged_in(defaults.base_url):
            log.warning("W&B has no login, so it runs offline. Log in with: wandb login")
            self.mode = "offline"
        group = self.group or f"{run.path.resolve().name}-{run.id[:6]}"
        quiet = {
            "silent": True,
            "console": "off",
            "disable_code": True,
            "disable_job_creation": True,
        }
        limits = {"init_timeout": _TIMEOUT_S, "finish_timeout": 10 * _TIMEOUT_S}

        def start() -> Any:
            return wandb.init(
                # A fixed id lets a resumed fold go on in the same run.
                id=sweep.get("run_id") or digest(run.id, name),
                resume="allow" if self.mode == "online" else None,
                name=f"{run.path.resolve().name}/{name}",
                project=self.project,
                entity=self.entity,
                group=group,
                job_type=job_type,
                tags=[*(self.tags or []), f"{run.dataset()['origin']} data"],
                config=run.config(),
                dir=run.path,
                mode=self.mode,  # type: ignore[arg-type]
                reinit="create_new",
                settings=quiet | limits | {"sweep_id": sweep.get("sweep_id")},
            )

        try:
            remote = start()
        except wandb.errors.Error as error:
            log.warning("W&B cannot start (%s), so it runs offline", error)
            self.mode = "offline"
            remote = start()
        with remote:  # finishes it, as failed on an exception
            yield remote

    @contextmanager
    def fold(self, run: RunFolder, index: int) -> Iterator[None]:
        with self._open(run, f"fold_{index:02d}", "fold", {}) as remote:
            self._remote, self._history, self._sent = remote, run.fold(index).history, remote.step
            remote.config["fold"] = index
            yield
            self.update()
            _send_results(remote, Results.gather(run, only=index))
            if self.log_model:
                _send_model(remote, run.fold(index).model)

    def update(self) -> None:
        if self._history.exists():
            for row in pd.read_csv(self._history).to_dict("records")[self._sent :]:
                phase = row.pop("phase")
                self._remote.log(
                    {f"{phase}/{k}": v for k, v in row.items() if pd.notna(v)},
                    step=self._sent,
                    commit=True,
                )
                self._sent += 1

    def summary(self, results: Results) -> None:
        with self._open(results.run, "summary", "summary", self._sweep) as remote:
            _send_results(remote, results)
            if self.mode == "online":
                log.info("W&B: %s", remote.url)
        if self.mode == "offline":
            log.info(
                "W&B ran offline. To upload: wandb sync %s/wandb/offline-run-*", results.run.path
            )


def _send_results(remote: Any, results: Results) -> None:
    import PIL.Image
    import wandb

    metrics, pooled = results.metrics, results.metrics["pooled"]
    last_phases = [
        list(summary["chosen"].values())[-1] for summary in results.fold_summaries.values()
    ]
    content: dict[str, Any] = {
        name: float(np.mean([row[name] for row in last_phases]))
        for name in last_phases[0]
        if name.startswith("val_")
    }
    content |= {name: metrics[name] for name in ("origin", "protocol", "subject_leak")}
    if pooled:
        content |= {
            f"test/{name}": pooled[name]
            for name in (*headline_names(len(metrics["classes"])), "majority_rate")
        }
        items = [
            *run_report.agreement(results),
            tables.per_group(metrics, "subject"),
            *run_report.hypnograms(results),
        ]
        for item in Page("", "", [Section("", items)], data_name=results.data_name).items:
            if isinstance(item, Plot):
                content[item.name] = wandb.Image(
                    PIL.Image.open(io.BytesIO(item.rendered("png"))), caption=item.caption
                )
            else:
                content[item.name] = wandb.Table(
                    list(item.header), [list(row) for row in item.rows]
                )
    remote.log(content)


def _send_model(remote: Any, folder: Path) -> None:
    if any(
        isinstance(layer, Estimator) and layer.holds_signal
        for layer in load_model(folder)[0].modules()
    ):
        log.warning("this model stores training windows, so it is not sent to W&B")
    else:
        remote.log_artifact(str(folder), name=f"model-{remote.id}", type="model")
