"""Lightning's `load_from_checkpoint` for a module of `vigilab.build`, which needs no data."""

import json
import os
import pickle
from pathlib import Path
from typing import Any

import torch
from torch import nn

from vigilab.config import targets
from vigilab.errors import UserError
from vigilab.networks.base import Network
from vigilab.networks.building import build_network
from vigilab.networks.saved.card import ModelCard
from vigilab.networks.saved.marks import mark
from vigilab.networks.saved.probe import random_state_kept
from vigilab.networks.saved.trust import check_card, check_recipe
from vigilab.networks.saved.weights import shape_of
from vigilab.training.module import Classifier
from vigilab.training.recipe import Phase
from vigilab.training.standalone.callbacks import MODULE_FORMAT_VERSION, MODULE_KEY, Standalone
from vigilab.training.standalone.given import GivenNetwork

_BUILD_AGAIN = "Call vigilab.build as before, and give the file to your Trainer as ckpt_path=."


def load_module(
    asked_class: type[Classifier], source: Any, instance: nn.Module | None, strict: bool
) -> Classifier:
    """Return the module in a checkpoint, given its path or an open file."""
    is_path = isinstance(source, str | os.PathLike)
    path = Path(source).expanduser() if is_path else Path(getattr(source, "name", "checkpoint"))
    checkpoint = _read(path if is_path else source, path)
    settings = json.loads(checkpoint[MODULE_KEY]["settings"])
    if settings["format_version"] > MODULE_FORMAT_VERSION:
        raise UserError(f"{path} was written by a later release. Upgrade vigilab.")
    card = ModelCard(**settings["card"])
    with random_state_kept():
        network = _network(card, settings["can_rebuild"], instance, path)
        module = _module(asked_class, network, settings, path)
    try:
        if module.phase.part:
            network.load_state_dict(checkpoint[MODULE_KEY]["whole_network"], strict)
        module.load_state_dict(checkpoint["state_dict"], strict)
    except RuntimeError as error:
        raise UserError(
            f"{path}: the weights do not fit the network. Make it as it was in training. {error}"
        ) from None
    mark(network, card.met, has_learnt=True)
    is_given = settings["is_given"] or instance is not None
    module.standalone = Standalone(network, card, is_given, settings["can_rebuild"])
    module.on_load_checkpoint(checkpoint)
    return module


def _read(source: Any, path: Path) -> dict[str, Any]:
    """Return a checkpoint's tensors and plain values, or say what else to do with the file."""
    if path.is_dir() or path.suffix == ".safetensors":
        raise UserError(
            f"{path} is not a Lightning checkpoint. For a run or a model folder, use "
            "vigilab.load_model."
        )
    try:
        checkpoint = torch.load(source, "cpu", weights_only=True)
    except (pickle.UnpicklingError, RuntimeError, EOFError, LookupError):
        raise UserError(
            f"{path} is damaged, or holds objects that only unpickling could read. {_BUILD_AGAIN}"
        ) from None
    if not isinstance(checkpoint, dict) or MODULE_KEY not in checkpoint:
        raise UserError(f"{path} does not say how to build its module. {_BUILD_AGAIN}")
    return checkpoint


def _network(card: ModelCard, can_rebuild: bool, instance: nn.Module | None, path: Path) -> Network:
    if instance is not None:
        return GivenNetwork(instance, card.architecture).network_for(shape_of(card))
    if not can_rebuild:
        raise UserError(
            f"{path} does not hold the arguments of your network. Give a new instance, as in "
            "load_from_checkpoint(path, network=MyNet(...))."
        )
    check_card(card.architecture, path)
    return build_network(card.architecture, shape_of(card))


def _module(
    asked_class: type[Classifier], network: Network, settings: dict[str, Any], path: Path
) -> Classifier:
    """Return the phase's module around the network, with the same layers frozen as before."""
    phase, scales = Phase(**settings["phase"]), settings["lr_scales"]
    key = f"{phase.key}.module"
    if asked_class is Classifier:
        check_recipe(settings["phase"], path)
        module_class = targets.resolve(phase.module, key)
    else:  # the user has named a subclass, so the recipe's need not be imported
        check_recipe(settings["phase"] | {"module": None}, path)
        module_class = asked_class
    trained = network.part(phase.part) if phase.part else network
    for name, layer in trained.named_modules():
        layer.training = name not in settings["in_eval_mode"]
    lr_scales = {}
    for name, weight in network.named_parameters():
        weight.requires_grad = name in scales
        if name in scales:
            lr_scales[weight] = scales[name]
    parts = (trained, phase, torch.tensor(settings["class_weights"]), lr_scales)
    module = targets.call(module_class, key, *parts, **targets.arguments_of(phase.module))
    module.lr = settings["lr"]
    return module
