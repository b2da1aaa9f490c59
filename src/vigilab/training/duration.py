"""About how long a job will take on this machine, from a few timed steps on random windows."""

import math
import time
from collections.abc import Callable
from dataclasses import asdict, dataclass, field

import numpy as np
import torch

from vigilab.data.folds import Fold
from vigilab.data.windows import WindowSet, channel_examples, recordings_in
from vigilab.networks.base import Network
from vigilab.networks.building import build_network
from vigilab.networks.classical import Classical
from vigilab.system.files import digest
from vigilab.training.estimator import fit_estimator
from vigilab.training.job import Job
from vigilab.training.module import module_for
from vigilab.training.recipe import Phase
from vigilab.training.transfer import Start

# Allowances for what is not timed: starting a Trainer and saving a model, and drawing a report.
_FOLD_S, _REPORT_S = 0.5, 3.0
_TIMED_WINDOWS = 64
_FITTED_WINDOWS = 300


@dataclass
class Stopwatch:
    """Estimates of jobs' durations. A pace is measured once, for all the jobs that share it."""

    _paces_s: dict[str, float] = field(default_factory=dict)

    def seconds(self, job: Job, folds: list[Fold]) -> float:
        """Estimate the time to train and test these folds, each like the first, and to report."""
        if not folds:
            return _REPORT_S
        train, val, test = (
            WindowSet(channel_examples(recordings_in(job.dataset, folds[0], name), "recording"))
            for name in ("train", "val", "test")
        )
        with torch.random.fork_rng(devices=[]):
            network = build_network(job.recipe.network, job.shape).to(job.devices.first)
            if isinstance(network, Classical):
                fold_s = self._fitting_s(job, network, train)
            else:
                fold_s = sum(self._phase_s(job, network, p, train, val) for p in job.recipe.phases)
                overlap = network.context / network.hop
                fold_s += overlap * len(test.scored) * self._window_s(job, network)
        return len(folds) * (fold_s + _FOLD_S) + _REPORT_S

    def _phase_s(
        self, job: Job, network: Network, phase: Phase, train: WindowSet, val: WindowSet
    ) -> float:
        trainer, devices = job.settings.trainer, job.devices
        context = (network.part(phase.part) if phase.part else network).context
        n_windows = len(train.scored) + (len(val.scored) if phase.with_val else 0)
        if phase.balance in ("oversample", "smote", "smote_tomek"):
            n_windows = job.shape.n_classes * int(train.class_counts(job.shape.n_classes).max())
        n_devices = devices.per_node * devices.num_nodes
        per_step = phase.batch_size * context * n_devices
        steps = _limited(phase.passes * n_windows / per_step, job, "limit_train_batches")
        val_steps = _limited(len(val.scored) / per_step, job, "limit_val_batches")
        unlearnt_windows = (val_steps + phase.norm_batches) * phase.batch_size * context
        epoch_s = steps * self._step_s(job, network, phase)
        epoch_s += unlearnt_windows * self._window_s(job, network)
        return trainer.epochs_of(phase.epochs) * epoch_s

    def _step_s(self, job: Job, network: Network, phase: Phase) -> float:
        """Return the time of one training step, on a smaller batch scaled up if it is large."""
        frozen = job.transfer.frozen(network) if job.pretrains_for is None else set()
        key = digest("step", job.recipe.network, asdict(job.shape), asdict(phase), sorted(frozen))
        if key not in self._paces_s:
            device, n_classes = job.devices.first, job.shape.n_classes
            start = Start(frozen=frozen)
            module = module_for(network, phase, torch.ones(n_classes), start).to(device)
            context = module.network.context
            size = phase.batch_size
            if device.type == "cpu":  # there the time grows in step with the batch
                size = min(size, max(_TIMED_WINDOWS // context, 2))
            batch = {
                "windows": torch.randn(size, context, *job.shape.window, device=device),
                "labels": torch.randint(n_classes, (size, context), device=device),
            }

            def step() -> None:
                loss = module.loss_on_all_inputs(batch)
                loss.backward()
                loss.item()  # waits for a GPU

            step_s = _timed(step) if module.lr_scales else 0.0
            self._paces_s[key] = step_s * phase.batch_size / size
        return self._paces_s[key]

    @torch.no_grad()
    def _window_s(self, job: Job, network: Network) -> float:
        """Return the time to classify one window of a batch."""
        key = digest("window", job.recipe.network, asdict(job.shape))
        if key not in self._paces_s:
            size = max(_TIMED_WINDOWS // network.context, 1), network.context, *job.shape.window
            windows = torch.randn(size, device=job.devices.first)
            batch_s = _timed(lambda: network.eval()(windows).cpu())
            self._paces_s[key] = batch_s / (size[0] * size[1])
        return self._paces_s[key]

    def _fitting_s(self, job: Job, network: Classical, train: WindowSet) -> float:
        """Return the time to fit an estimator, scaled up from a fit to some of the windows."""
        most = math.ceil(_FITTED_WINDOWS / len(train.recordings))
        sample = WindowSet([recording.thinned(most) for recording in train.recordings])
        key = digest("fit", job.config["model"], asdict(job.shape))
        if key not in self._paces_s:
            if np.count_nonzero(sample.class_counts(job.shape.n_classes)) < 2:
                return 0.0
            began = time.perf_counter()
            fit_estimator(network, job.recipe.phases[0], (sample, WindowSet([])), 0)
            self._paces_s[key] = (time.perf_counter() - began) / len(sample.scored)
        return self._paces_s[key] * len(train.scored)


def _limited(n_batches: float, job: Job, key: str) -> int:
    """Return the batches of an epoch under a Trainer's limit, which is a count or a share."""
    limit = job.settings.trainer.arguments.get(key, 1.0)
    return (
        min(math.ceil(n_batches), limit) if isinstance(limit, int) else math.ceil(n_batches * limit)
    )


def _timed(work: Callable[[], object]) -> float:
    """Return the seconds of a second call, since the first warms up."""
    work()
    began = time.perf_counter()
    work()
    return time.perf_counter() - began
