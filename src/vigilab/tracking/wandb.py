"""Weights & Biases: a run for each fold and one for the summary, in one group.

W&B is sent metrics, tables and plots of predictions, and never any signal.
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

from vigilab.errors import check_choice
from vigilab.evaluation.results import Results
from vigilab.reports import run_report, tables
from vigilab.reports.page import Plot
from vigilab.runs.folder import RunFolder
from vigilab.system.files import digest
from vigilab.tracking.base import Tracker, pooled_scalars, read_epochs

log = logging.getLogger(__name__)

_TIMEOUT_S = 60


@cache
def _sweep_ids() -> dict[str, str]:
    """Take out of the environment the ids of the one run that a sweep's agent names there.

    That run is the summary. Left in the environment, the ids would name each fold too.
    """
    if "WANDB_SWEEP_ID" not in os.environ:
        return {}
    run_id = os.environ.pop("WANDB_RUN_ID", "")
    return {"sweep_id": os.environ.pop("WANDB_SWEEP_ID"), "run_id": run_id}


def _is_logged_in(base_url: str) -> bool:
    """Return whether the client's own search finds a login.

    `wandb.login` would ask the server, and rewrite settings.
    """
    import wandb
    from wandb.sdk.lib import wbauth

    try:
        return bool(wbauth.authenticate_session(host=base_url, source="vigilab", prompt=False))
    except wandb.errors.Error as error:
        log.warning("W&B refuses its login: %s", error)
        return False


@dataclass(kw_only=True)
class WandbTracker(Tracker):
    """The tracker of `logger=wandb`. Its fields are the settings under `logger.`."""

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
        """Start a W&B run for the `with` block, offline if it cannot start online."""
        import wandb

        defaults = wandb.setup().settings
        self.mode = self.mode or defaults.mode
        if self.mode == "online" and not _is_logged_in(defaults.base_url):
            log.warning("W&B has no login, so it runs offline. Log in with: wandb login")
            self.mode = "offline"
        group = self.group or f"{run.path.resolve().name}-{run.id[:6]}"
        settings = {
            "silent": True,
            "console": "off",
            "disable_code": True,
            "disable_job_creation": True,
            "init_timeout": _TIMEOUT_S,
            "finish_timeout": 10 * _TIMEOUT_S,
            "sweep_id": sweep.get("sweep_id"),
        }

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
                settings=settings,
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
            self._remote = remote
            self._history = run.fold(index).history
            self._sent = remote.step  # a resumed run has its earlier epochs already
            remote.config["fold"] = index
            yield
            self.update()
            _send_results(remote, Results.gather(run, only=index))
            if self.log_model:
                _send_model(remote, run.fold(index).model)

    def update(self) -> None:
        for phase, values in read_epochs(self._history, skip=self._sent):
            scalars = {f"{phase}/{name}": value for name, value in values.items()}
            self._remote.log(scalars, step=self._sent, commit=True)
            self._sent += 1

    def summary(self, results: Results) -> None:
        with self._open(results.run, "summary", "summary", self._sweep) as remote:
            _send_results(remote, results)
            if self.mode == "online":
                log.info("W&B: %s", remote.url)
        if self.mode == "offline":
            folder = results.run.path
            log.info("W&B ran offline. To upload: wandb sync %s/wandb/offline-run-*", folder)


def _send_results(remote: Any, results: Results) -> None:
    """Log the validation and test metrics, and the report's main tables and plots."""
    import PIL.Image
    import wandb

    metrics = results.metrics
    last_phases = [list(fold["chosen"].values())[-1] for fold in results.fold_summaries.values()]
    content: dict[str, Any] = {
        name: float(np.mean([row[name] for row in last_phases]))
        for name in last_phases[0]
        if name.startswith("val_")
    }
    content |= {name: metrics[name] for name in ("origin", "protocol", "subject_leak")}
    content |= pooled_scalars(results)
    if metrics["pooled"]:
        subjects = tables.per_group(metrics, "subject")
        for item in (*run_report.agreement(results), subjects, *run_report.hypnograms(results)):
            if isinstance(item, Plot):
                item.stamp_with(results.data_name)
                image = PIL.Image.open(io.BytesIO(item.rendered("png")))
                content[item.name] = wandb.Image(image, caption=item.caption)
            else:
                content[item.name] = wandb.Table(list(item.header), list(map(list, item.rows)))
    remote.log(content)


def _send_model(remote: Any, folder: Path) -> None:
    """Upload a fold's model, unless it holds any signal."""
    from vigilab.networks.layers.estimators import Estimator
    from vigilab.networks.saved.weights import load_model

    layers = load_model(folder)[0].modules()
    if any(isinstance(layer, Estimator) and layer.holds_signal for layer in layers):
        log.warning("this model stores training windows, so it is not sent to W&B")
    else:
        remote.log_artifact(str(folder), name=f"model-{remote.id}", type="model")
