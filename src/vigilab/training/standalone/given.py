"""A network that the user has built, in the place of the one that a config describes."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import torch
from torch import nn

from vigilab.config import targets
from vigilab.data.folds import Fold
from vigilab.data.windows import fitting_windows
from vigilab.errors import UserError
from vigilab.networks.adapter import ADAPTER, Adapter, check_no_adapter_settings
from vigilab.networks.base import Network, Shape
from vigilab.networks.layers.lstm import mend_stacked_lstms
from vigilab.networks.layers.ranges import measure_ranges
from vigilab.networks.saved.marks import met_by
from vigilab.runs.folder import FoldFolder
from vigilab.training.callbacks import derived_seed
from vigilab.training.job import Job
from vigilab.training.module import Classifier
from vigilab.training.phase import FoldTraining

_WINDOWS_PER_CALL = 16
_FROZEN_BY_US = "_vigilab_frozen"


class GivenNetwork:
    """The user's `instance`, and the config's `model.network`, which may set up its adapter."""

    network: Network
    frozen: set[str]

    def __init__(self, instance: object, configured: Mapping[str, Any]) -> None:
        if isinstance(instance, Classifier):
            raise UserError("That is a module from vigilab.build. To go on from it, use after=.")
        if not isinstance(instance, nn.Module):
            raise UserError(
                f"{instance!r} is not an instance of nn.Module. Make one, as in "
                "vigilab.build(MyNet(n_classes=5), 'data=demo')."
            )
        if hasattr(instance, "_orig_mod"):
            raise UserError("Give the network itself, not what torch.compile made of it.")
        self.instance = instance
        self.adapter = configured if configured.get("_target_") == ADAPTER else {}

    def network_for(self, shape: Shape) -> Network:
        """Return the instance as a network for data of this shape, with its weights untouched."""
        instance = self.instance
        if not isinstance(instance, Network):
            settings = targets.arguments_of(self.adapter) | {"module": instance}
            self.network = targets.call(Adapter, "model.network", shape, **settings)
        elif shape.n_inputs > 1 and not instance.takes_inputs:
            raise UserError(
                f"This {type(instance).__name__} is for one channel, and data.inputs needs a copy "
                "of it for each input. Name its class in model.network._target_ instead."
            )
        elif instance.shape != shape:
            raise UserError(
                f"This {type(instance).__name__} was made for {instance.shape}, and the data have "
                f"{shape}. Make it with that shape, or set data.rate and data.window_s."
            )
        else:
            check_no_adapter_settings(self.adapter)
            self.network = instance
        mend_stacked_lstms(self.network)
        return self.network

    def start_fold(self, job: Job, fold: Fold, folder: FoldFolder) -> FoldTraining:
        """Do as `fold.start_fold` does, but keep the network, and what the user froze in it."""
        network = self.network
        self.frozen = {
            name
            for name, weight in network.named_parameters()
            if not (weight.requires_grad or getattr(weight, _FROZEN_BY_US, False))
        }
        start = job.start(network, fold)
        train, val = fitting_windows(job.dataset, fold, job.recipe.scaling)
        if start.card is None and not met_by(network).training_subjects:
            chunks = np.array_split(train.scored, len(train.scored) // _WINDOWS_PER_CALL + 1)
            measure_ranges(network, lambda: (torch.from_numpy(train.read(c)) for c in chunks))
        start = replace(start, frozen=start.frozen | self.frozen)
        seed = derived_seed(job.settings.seed, fold.index)
        return FoldTraining(job, fold, folder, network, start, train, val, seed)

    def note_what_the_phase_froze(self) -> None:
        """Let a later phase of the same instance tell that from what the user froze."""
        for name, weight in self.network.named_parameters():
            setattr(weight, _FROZEN_BY_US, not weight.requires_grad and name not in self.frozen)
