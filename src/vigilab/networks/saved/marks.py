"""A note on each layer of whom its weights have met, for a network that is passed on in Python.

The note goes with a copy of the network, and with a layer that is put into another network. It
holds only Python's own types, so the user's object does not come to depend on vigilab.
"""

import zlib
from dataclasses import astuple
from functools import reduce
from operator import or_

import torch
from torch import nn

from vigilab.corpora.people import Met

MARK = "_vigilab_met"


def mark(network: nn.Module, met: Met, has_learnt: bool = False) -> None:
    """Note that the weights have met `met` from the moment when they change, or already."""
    people = astuple(met)
    for layer in _weighted_layers(network):
        unmet_checksum = vars(layer)[MARK][1] if MARK in vars(layer) else None
        if MARK not in vars(layer) and not has_learnt:
            unmet_checksum = _checksum(layer)
        vars(layer)[MARK] = (people, unmet_checksum)


def met_by(network: nn.Module) -> Met:
    """Return whom any layer has met. A layer with its first weights back has met nobody."""
    marks = ((layer, *vars(layer)[MARK]) for layer in network.modules() if MARK in vars(layer))
    groups = {people for layer, people, unmet in marks if unmet != _checksum(layer)}
    return reduce(or_, (Met(*people) for people in groups), Met())


def _weighted_layers(network: nn.Module) -> list[nn.Module]:
    return [layer for layer in network.modules() if list(layer.parameters(recurse=False))]


def _checksum(layer: nn.Module) -> int:
    checksum = 0
    for tensor in (*layer.parameters(recurse=False), *layer.buffers(recurse=False)):
        if not nn.parameter.is_lazy(tensor):
            content = tensor.detach().cpu().flatten().contiguous().view(torch.uint8)
            checksum = zlib.crc32(content.numpy().data, checksum)
    return checksum
