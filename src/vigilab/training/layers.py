"""Picking a network's layers by name, to freeze them or to treat them apart."""

from collections.abc import Iterable
from fnmatch import fnmatchcase

from torch import nn

from vigilab.errors import UserError, suggest
from vigilab.networks.base import Network
from vigilab.networks.joint import Joint

Names = str | list[str] | None

_CLASS_LAYERS = ("head", "label_embedding")
_DROPOUTS = (nn.Dropout, nn.Dropout1d, nn.Dropout2d)


def class_layers(network: Network) -> list[str]:
    """Return the names of the layers whose meaning depends on the set of classes."""
    if isinstance(network, Joint):
        return _in_each_copy(network, class_layers(network.networks[0]))
    if network.other_class_layers:
        return list(network.other_class_layers)
    return [name for name, _ in network.named_modules() if name.split(".")[-1] in _CLASS_LAYERS]


def _in_each_copy(network: Joint, names: Iterable[str]) -> list[str]:
    """Return what a one-channel network's names are in each copy of it."""
    return [f"copies.{place}.{name}" for place in range(len(network.copies)) for name in names]


def under(network: Network, layers: Iterable[str]) -> set[str]:
    """Return the names of the parameters and buffers in these layers."""
    prefixes = tuple(f"{layer}." for layer in layers)
    return {name for name in network.state_dict() if f"{name}.".startswith(prefixes)}


def select(network: Network, names: Names, key: str) -> set[str]:
    """Return the names of the parameters and buffers in the layers that the config `key` names.

    The name `body` stands for all but the head, and * is a wildcard. With several inputs, a
    layer's name means that layer of every copy, and `copies.0` is the whole first copy.
    """
    if names is None:
        return set()
    layers = [name for name, _ in (*network.named_modules(), *network.named_parameters()) if name]
    selected: set[str] = set()
    for name in names if isinstance(names, list) else [names]:
        if isinstance(network, Joint) and not str(name).startswith(("copies", "exchange")):
            selected |= set(_in_each_copy(network, select(network.networks[0], name, key)))
        elif name == "body":
            selected |= network.state_dict().keys() - under(network, class_layers(network))
        elif matches := [layer for layer in layers if fnmatchcase(layer, str(name))]:
            selected |= under(network, matches)
        else:
            known = ["body", *(layer for layer, _ in network.named_children())]
            raise UserError(f"{key} names '{name}', which is not a layer. {suggest(name, known)}")
    return selected


def before(network: Network, layer: str, key: str) -> set[str]:
    """Return the names of the parameters and buffers that come ahead of a layer."""
    if isinstance(network, Joint):
        return set(_in_each_copy(network, before(network.networks[0], layer, key)))
    order = list(network.state_dict())
    return set(order[: min(map(order.index, select(network, layer, key)), default=0)])


def freeze(network: Network, frozen: set[str], keep_dropout: bool = False) -> None:
    """Put the network in training mode, except for what is frozen.

    A frozen BatchNorm would go on changing its statistics, so it is held in eval mode. So is
    dropout inside a frozen layer, unless `keep_dropout` is set.
    """
    network.train()
    for name, parameter in network.named_parameters():
        parameter.requires_grad = name not in frozen
    for name, layer in network.named_modules():
        tensor_names = {f"{name}.{key}" for key in layer.state_dict()}
        if tensor_names and tensor_names <= frozen:
            layer.eval()
    for layer in network.modules():
        if isinstance(layer, nn.RNNBase):
            layer.train()  # cuDNN passes no gradient through an RNN in eval mode
        if keep_dropout and isinstance(layer, _DROPOUTS):
            layer.train()
