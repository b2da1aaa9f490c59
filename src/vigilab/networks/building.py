"""Building the network that a config or a card describes."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

from vigilab.config import targets
from vigilab.errors import UserError
from vigilab.networks.base import Network, OneChannelOnlyError, Shape
from vigilab.networks.joint import Joint
from vigilab.networks.layers.lstm import mend_stacked_lstms

ARCHITECTURE = "_vigilab_architecture"  # the attribute in which a network keeps what built it


def build_network(architecture: Mapping[str, Any], shape: Shape) -> Network:
    """Build the network that a config's `model.network`, or a card's `architecture`, describes.

    Parameters
    ----------
    architecture
        The dotted name of a `Network` subclass under `_target_`, and that class's settings.
    shape
        The classes, sampling rate and window length of the data.

    Returns
    -------
    Network
        A network with new weights, in training mode.

    Examples
    --------
    >>> from vigilab.networks import Shape, build_network
    >>> architecture = {"_target_": "vigilab.networks.vigilnet.VigilNet", "context": 16}
    >>> network = build_network(architecture, Shape(n_classes=5, rate=100, window_s=30))
    >>> network.context, network.hop
    (16, 8)
    """
    # A card may come from a stranger, so it may name nothing but a network.
    target = targets.resolve(architecture, "model.network")
    if not (isinstance(target, type) and issubclass(target, Network)):
        raise UserError(
            f"model.network._target_={architecture['_target_']} is not a network. "
            "Name a subclass of vigilab.networks.base.Network."
        )
    build = partial(targets.call, target, "model.network", **targets.arguments_of(architecture))
    network = _for_the_inputs(build, shape, target.takes_inputs)
    mend_stacked_lstms(network)
    setattr(network, ARCHITECTURE, dict(architecture))
    return network


def _for_the_inputs(build: Callable[[Shape], Network], shape: Shape, takes_inputs: bool) -> Network:
    """Return the network itself if it can read the inputs, and else a copy of it for each."""
    if shape.n_inputs == 1 or takes_inputs:
        with suppress(OneChannelOnlyError):
            return build(shape)
    return Joint(shape, [build(replace(shape, n_inputs=1)) for _ in range(shape.n_inputs)])
