"""A network so small that its training can be worked out by hand, and a way to fit it."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import torch
import yaml
from helpers import ROOT, SMALL
from torch import nn
from torch.optim.optimizer import register_optimizer_step_post_hook

from vigilab.config.composing import compose
from vigilab.networks.base import Network
from vigilab.runs.folder import FoldFolder
from vigilab.training.fold import start_fold
from vigilab.training.job import Job

SGD = {"_target_": "torch.optim.SGD", "lr": 0.1}


class Probe(Network):
    """Two linear layers on a window's first three samples."""

    def __init__(self, shape, context=1, inner=False):
        super().__init__(shape)
        self.context = context
        self.body, self.head = nn.Linear(3, 4), nn.Linear(4, shape.n_classes)
        if inner:
            self.inner = Probe(shape)

    def encode(self, windows):
        return self.body(windows[:, :3])


class InputsProbe(Probe):
    """The same on the sum of several inputs, which it reads itself."""

    takes_inputs = True

    def encode(self, windows):
        return super().encode(windows.nan_to_num().sum(dim=1))


@dataclass
class Fit:
    """What one call of `fit` did: the weights before, and each step's weights and windows."""

    training: Any
    before: dict
    steps: list  # the weights after each step
    batches: list  # the windows of each step
    row: dict

    @property
    def after(self):
        return self.training.network.state_dict()

    def moved(self, name):
        return self.after[name] - self.before[name]

    def everything(self, name="train"):
        """Return all scored windows of the "train" or "val" set, and their labels."""
        windows = getattr(self.training, name)
        labels = windows.labels[windows.scored].astype(int)
        return torch.from_numpy(windows.read(windows.scored)), torch.from_numpy(labels)

    def labels_seen(self, name="train"):
        """Return the label of each window that was trained on; -1 if the set lacks it."""
        windows, labels = self.everything(name)
        known = {w[:9].numpy().tobytes(): int(n) for w, n in zip(windows, labels, strict=True)}
        seen = torch.cat(self.batches).flatten(0, 1)
        return np.array([known.get(window[:9].numpy().tobytes(), -1) for window in seen])

    def gradients(self, loss_of):
        """Return the first gradients of `loss_of(probabilities, labels, weights)` over the set."""
        windows, labels = self.everything()
        w = {name: value.clone().requires_grad_() for name, value in self.before.items()}
        hidden = windows[:, :3] @ w["body.weight"].T + w["body.bias"]
        loss_of((hidden @ w["head.weight"].T + w["head.bias"]).softmax(-1), labels, w).backward()
        return {name: value.grad for name, value in w.items()}


def fit(folder, *overrides, network=None, **keys):
    """Train one phase with these keys. By default that is one step of SGD on the whole set."""
    config = compose([*SMALL, *overrides])
    phase = yaml.safe_load((ROOT / "conf/shared/phase.yaml").read_text())
    phase |= {"epochs": 1, "batch_size": 9999, "optimizer": SGD, "monitor": "last"} | keys
    network = {"_target_": "probes.Probe"} | (network or {})
    config["model"] = {"name": "probe", "network": network, "phases": {"main": phase}}
    job = Job.from_config(config)
    training = start_fold(job, job.folds[0], FoldFolder(folder))

    def weights():
        return {name: value.clone() for name, value in training.network.state_dict().items()}

    done = Fit(training, weights(), [], [], {})
    training.network.register_forward_pre_hook(
        lambda module, inputs: done.batches.append(inputs[0]) if module.training else None
    )
    with register_optimizer_step_post_hook(lambda *_: done.steps.append(weights())):
        done.row = training.run()["main"]
    return done
