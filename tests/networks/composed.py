"""Configs that are composed once, since Hydra takes longer than most of these tests."""

import copy
from functools import cache

import torch

from vigilab.config.composing import compose
from vigilab.networks.base import Shape
from vigilab.networks.building import build_network

SLEEP = Shape(5, 100, 30)
_compose_once = cache(compose)


def config_of(*overrides):
    """Return a copy, which a test may change."""
    return copy.deepcopy(_compose_once(overrides))


def network_of(name, shape=SLEEP):
    """Return a model's network, with seeded weights."""
    torch.manual_seed(0)
    return build_network(config_of(f"model={name}")["model"]["network"], shape)
