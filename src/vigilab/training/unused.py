"""Letting DDP train a network that leaves some parameters out of a step.

DDP fails on such a step unless it searches each step's graph for them. That search costs time, so
it is switched on only where it may be needed.
"""

import torch
from pytorch_lightning import LightningModule
from pytorch_lightning.strategies import DDPStrategy
from torch import Tensor

from vigilab.networks.base import Network
from vigilab.networks.joint import Joint

# The layers of these packages use the same parameters in every step.
_STEADY_PACKAGES = ("vigilab", "torch", "torchmetrics")


def allow_unused_parameters(module: LightningModule, network: Network) -> None:
    """Make the module's DDP strategy search for unused parameters, if there may be any.

    Call this before the strategy wraps the module. A strategy that states its choice keeps it.
    """
    strategy = module.trainer.strategy
    if not isinstance(strategy, DDPStrategy):
        return
    options = strategy._ddp_kwargs  # Lightning has no public way to change them
    if "find_unused_parameters" in options or options.get("static_graph"):
        return
    if may_skip_parameters(module, network):
        options["find_unused_parameters"] = True


def may_skip_parameters(module: LightningModule, network: Network) -> bool:
    """Return whether a training step might leave out a parameter that is not frozen.

    Other people's code might in any step. For vigilab's own, one pass through `network` tells.
    """
    if isinstance(network, Joint):  # a copy does not run on a batch that lacks its input
        return True
    modes = {layer: layer.training for layer in module.modules()}
    if any(type(layer).__module__.partition(".")[0] not in _STEADY_PACKAGES for layer in modes):
        return True
    network.eval()  # so that the pass changes no statistic and draws no random number
    with torch.enable_grad():
        logits = network(torch.zeros(1, 2, *network.shape.window, device=module.device))
    for layer, is_training in modes.items():
        layer.training = is_training
    used = _parameters_behind(logits)
    return any(weight.requires_grad and weight not in used for weight in module.parameters())


def _parameters_behind(result: Tensor) -> set[Tensor]:
    """Return the parameters to which a backward pass from `result` would give a gradient."""
    visited, waiting = set(), [result.grad_fn]
    while waiting:
        node = waiting.pop()
        if node is not None and node not in visited:
            visited.add(node)
            waiting.extend(earlier for earlier, _ in node.next_functions)
    return {node.variable for node in visited if hasattr(node, "variable")}
