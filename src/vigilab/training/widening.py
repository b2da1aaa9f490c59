"""Starting a network of several inputs from a model of one channel."""

from collections.abc import Mapping, Sequence

import torch
from torch import Tensor

from vigilab.errors import UserError
from vigilab.networks.base import Network
from vigilab.networks.joint import Joint
from vigilab.networks.saved.card import ModelCard
from vigilab.signals.inputs import Input, in_places_of
from vigilab.training import layers


def check_same_inputs(card: ModelCard, inputs: Sequence[Input | None], where: str) -> None:
    """Refuse a model of several inputs, unless the data have such inputs in that order."""
    trained, given = card.input_list, [one for one in inputs if one]
    if len(given) != len(trained) or in_places_of(trained, given) != given:
        names = ",".join(one.name for one in card.input_list)
        raise UserError(f"{where} has other inputs. Set data.inputs=[{names}].")


def widened(
    weights: Mapping[str, Tensor],
    network: Network,
    card: ModelCard,
    inputs: Sequence[Input | None],
    where: str,
) -> tuple[dict[str, Tensor], set[str]]:
    """Return a one-channel model's weights for the network, and the names of those yet to learn.

    Every copy of a joint network starts as that model. A network that reads the inputs itself takes
    the model's weights for its first input, and zeros for the others.
    """
    if len(card.input_list) > 1:
        check_same_inputs(card, inputs, where)
    state, kind = network.state_dict(), card.input_list[0].kind
    if isinstance(network, Joint):
        copied: dict[str, Tensor] = {}
        known: set[str] = set()
        for place, one in enumerate(inputs):
            of_copy = {f"copies.{place}.{name}": value for name, value in weights.items()}
            copied |= of_copy
            if one and one.kind == kind:
                known |= of_copy.keys()
        exchange = {name: state[name] for name in layers.under(network, ["exchange"])}
        return copied | exchange, set(state) - known
    if not inputs[0] or inputs[0].kind != kind:
        raise UserError(f"{where} learnt from the {kind.upper()}. Put that first in data.inputs.")
    head = layers.under(network, layers.class_layers(network))
    grown = {
        name: _padded(value, state[name])
        for name, value in weights.items()
        if name in state.keys() - head and _has_grown(value, state[name])
    }
    return {**state, **weights, **grown}, grown.keys() | (state.keys() - weights.keys())


def _has_grown(old: Tensor, new: Tensor) -> bool:
    is_within = old.ndim == new.ndim and all(
        a <= b for a, b in zip(old.shape, new.shape, strict=True)
    )
    return is_within and old.shape != new.shape


def _padded(old: Tensor, new: Tensor) -> Tensor:
    """Return `new` with `old` in its leading corner. The old outputs ignore the added inputs."""
    padded = new.clone()
    padded[: len(old)] = torch.zeros(())
    padded[tuple(map(slice, old.shape))] = old
    return padded
