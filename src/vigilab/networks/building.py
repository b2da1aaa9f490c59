"""Building the network that a config or a card describes."""

from collections.abc import Mapping
from typing import Any

from vigilab.config import targets
from vigilab.errors import UserError
from vigilab.networks.base import Network, Shape
from vigilab.networks.layers.lstm import mend_stacked_lstms


def build_network(architecture: Mapping[str, Any], shape: Shape) -> Network:
    # A card may come from a stranger, so it may name nothing but a network.
    target = targets.resolve(architecture, "model.network")
    if not (isinstance(target, type) and issubclass(target, Network)):
        raise UserError(
            f"model.network._target_={architecture['_target_']} is not a network. "
            "Name a subclass of vigilab.networks.base.Network."
        )
    network = targets.call(target, "model.network", shape, **targets.arguments_of(architecture))
    mend_stacked_lstms(network)
    return network
