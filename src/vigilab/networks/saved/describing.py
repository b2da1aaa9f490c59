"""Finding the architecture for the card of a network that the user has built in Python.

An object does not remember its constructor's arguments, and nothing may be pickled. So they are
read from attributes of the same names. A reading counts only if a network that is built from it
has the same layers and settings, and gives the same answers.
"""

import inspect
import json
import logging
import pkgutil
import warnings
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

import numpy as np
from torch import Tensor, nn

from vigilab.errors import UserError, listed
from vigilab.networks.adapter import ADAPTER, Adapter
from vigilab.networks.base import Network
from vigilab.networks.building import ARCHITECTURE, build_network
from vigilab.networks.layers.lstm import StackedLSTM
from vigilab.networks.saved.marks import MARK
from vigilab.networks.saved.probe import Probe, random_state_kept

log = logging.getLogger(__name__)

# These attributes have no bearing on an answer. braindecode keeps its arguments in the last two.
_IDLE = ("training", MARK, ARCHITECTURE, "_braindecode_init_kwargs", "_hub_mixin_config")
_HOOKS = ("_forward_hooks", "_forward_pre_hooks")
_OTHER_DEVICE = ("device", "dtype")


def outline(network: Network) -> dict[str, Any]:
    """Return the network's architecture without the arguments of the user's class."""
    return _architecture(network, {})


def describe(
    network: Network, known: Mapping[str, Any], arguments: Mapping[str, Any] | None = None
) -> dict[str, Any]:
    """Return an architecture that builds this very network again, or raise a `UserError`.

    `known` is an architecture that may be the right one. `arguments` are those that the user states
    for their class.
    """
    users_class = type(_users_part(network))
    name = users_class.__name__
    if not _is_importable(users_class):
        raise UserError(
            f"{name} cannot be imported by its name, so a saved model could not build it again. "
            "Define it at the top level of a Python file, and make the instance from that class."
        )
    try:
        stated = {key: _as_config(value) for key, value in (arguments or {}).items()}
    except TypeError as error:
        raise UserError(
            f"arguments= holds {error}, which a model's card cannot store. Give numbers, text, "
            f"lists and layers, or write a subclass of {name} that needs no argument."
        ) from None
    differences = []
    for candidate in _candidates(network, known, stated):
        architecture = json.loads(json.dumps(candidate))
        if not (difference := _difference(network, architecture)):
            return architecture
        differences.append(difference)
    names = [key for key in _parameters(users_class) if key != "shape"]
    cure = "Write a class that builds all of it, and make the instance from that."
    if names:
        cure = (
            f"Give the values that you made it with ({listed(names)}), as in "
            f"vigilab.save(module, path, arguments={{'{names[-1]}': ...}}). Anything that you "
            "changed afterwards belongs in the class, or in a buffer."
        )
    difference = differences[1]  # that of the plain attributes, which is the likeliest to help
    raise UserError(f"vigilab cannot tell how to build this {name} again: {difference}. {cure}")


def describe_trained(network: Network, at_first: dict[str, Any]) -> dict[str, Any]:
    """Return the architecture of a network that `describe` found to be `at_first` before training.

    Training may have changed an attribute, such as a count of steps, that no answer rests on.
    """
    difference = _difference(network, at_first)
    if difference is None:
        return at_first
    try:
        return describe(network, at_first)
    except UserError:
        if _difference(network, at_first, answers_only=True):
            raise
    name = type(_users_part(network)).__name__
    log.warning(
        "%s has changed since vigilab.build: %s. That change is not saved, and does not show on a "
        "test signal. If it matters, keep the value in a buffer",
        *(name, difference),
    )
    return at_first


def _candidates(
    network: Network, known: Mapping[str, Any], stated: dict[str, Any]
) -> Iterator[Mapping[str, Any]]:
    """Yield the architectures to try. An attribute need not be the argument of the same name."""
    attributes = _arguments_of(_users_part(network))
    plain = {key: value for key, value in attributes.items() if not isinstance(value, dict)}
    for guessed in (attributes, plain, {}):
        yield _architecture(network, guessed | stated)
    if not stated:
        yield known
        yield vars(network).get(ARCHITECTURE, known)


def _users_part(network: Network) -> nn.Module:
    return network.module if type(network) is Adapter else network


def _architecture(network: Network, arguments: dict[str, Any]) -> dict[str, Any]:
    section = {"_target_": _name_of(type(_users_part(network)))} | arguments
    if type(network) is Adapter:
        return {"_target_": ADAPTER, "module": section, **network.settings}
    return {key: value for key, value in section.items() if key != "shape"}


def _name_of(layer_class: type) -> str:
    """Return a class's dotted name. torch's layers get the short one, which a card may hold."""
    if layer_class is StackedLSTM:  # building mends it again
        layer_class = nn.LSTM
    if getattr(nn, layer_class.__name__, None) is layer_class:
        return f"torch.nn.{layer_class.__name__}"
    return f"{layer_class.__module__}.{layer_class.__qualname__}"


def _is_importable(layer_class: type) -> bool:
    """Say whether the class's name leads to a class, which a notebook may have defined anew."""
    with suppress(ImportError, AttributeError, ValueError):
        return isinstance(pkgutil.resolve_name(_name_of(layer_class)), type)
    return False


def _parameters(layer_class: type) -> dict[str, inspect.Parameter]:
    """Return the named parameters of a class's constructor."""
    parameters = inspect.signature(layer_class.__init__).parameters  # type: ignore[misc]
    unnamed = (inspect.Parameter.VAR_POSITIONAL, inspect.Parameter.VAR_KEYWORD)
    return {name: item for name, item in list(parameters.items())[1:] if item.kind not in unnamed}


def _arguments_of(layer: nn.Module) -> dict[str, Any]:
    """Return the arguments that a layer's attributes suggest, as a config would hold them."""
    if type(layer) is nn.Sequential:
        return {"_args_": [_as_config(child) for child in layer]}
    recorded = vars(layer).get("_braindecode_init_kwargs") or {}
    arguments = {}
    for name, parameter in _parameters(type(layer)).items():
        # A property may raise anything, and an argument that cannot be stored keeps its default.
        with suppress(Exception):
            value = recorded[name] if name in recorded else getattr(layer, name)
            if name == "bias" and isinstance(parameter.default, bool):
                value = isinstance(value, Tensor) or bool(value)
            elif isinstance(value, nn.Module) and isinstance(parameter.default, type):
                value = type(value)
            if name not in _OTHER_DEVICE and not _is_default(value, parameter):
                arguments[name] = _as_config(value)
    return arguments


def _is_default(value: Any, parameter: inspect.Parameter) -> bool:
    """Say whether a class is the default one. Plain values stay, since defaults may be edited."""
    return isinstance(value, type) and value is parameter.default


def _as_config(value: Any) -> Any:
    """Return a value as an adapter's config would give it. Raise `TypeError` if none can."""
    if isinstance(value, nn.Module):
        return {"_target_": _name_of(type(value)), **_arguments_of(value)}
    if isinstance(value, type) and issubclass(value, nn.Module):
        return {"_target_": _name_of(value), "_partial_": True}
    if isinstance(value, list | tuple):
        return [_as_config(item) for item in value]
    if isinstance(value, dict) and all(isinstance(key, str) for key in value):
        return {key: _as_config(item) for key, item in value.items()}
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or isinstance(value, bool | int | float | str):
        return value
    raise TypeError(f"a {type(value).__name__}")


def _difference(
    network: Network, architecture: dict[str, Any], answers_only: bool = False
) -> str | None:
    """Return how a network that is built from `architecture` differs, or None if it does not."""
    try:
        with random_state_kept(), warnings.catch_warnings(action="ignore"):
            rebuilt = build_network(architecture, network.shape)
        rebuilt.load_state_dict(network.state_dict())
    except Exception as error:  # the user's class may raise anything at a wrong argument
        lines = [line.strip() for line in str(error.__cause__ or error).splitlines()]
        return " ".join(lines[:2]).rstrip(". ")
    original, copy = _settings(network), _settings(rebuilt)
    for name in original | copy:
        if original.get(name) != copy.get(name) and not answers_only:
            return f"a new one has another {name.removeprefix('module.')}"
    if not Probe.of(network, 1.0, calibrated=False).fits(rebuilt):
        return "a new one gives other answers with the same weights"
    return None


def _settings(network: Network) -> dict[str, Any]:
    """Return all about a network that can be compared and is not in its `state_dict`, by name.

    A probe alone would miss a setting that shows only on rare signals, such as a clip. Both
    networks first answer the same input, since a layer may keep notes of its last one.
    """
    Probe.of(network, 1.0, calibrated=False)
    settings: dict[str, Any] = {}
    stored = network.state_dict().keys()
    for path, layer in network.named_modules():
        prefix = f"{path}." if path else ""
        settings[f"{prefix}class"] = _name_of(type(layer))
        for name, value in (vars(layer) | dict(layer.named_buffers(recurse=False))).items():
            if name in _HOOKS:
                settings[prefix + name] = len(value)
            elif name not in _IDLE and prefix + name not in stored:
                settings[prefix + name] = _comparable(value, is_buffer=name not in vars(layer))
    return settings


def _comparable(value: Any, is_buffer: bool) -> Any:
    """Return a value in a form that `==` can compare, or None if only the probe can judge it."""
    if is_buffer or isinstance(value, np.ndarray):
        return repr(value.tolist())
    if isinstance(value, dict) and any(isinstance(item, nn.Module) for item in value.values()):
        return None  # the layers inside are compared in their turn
    if inspect.isroutine(value):
        return getattr(value, "__qualname__", None)
    with suppress(TypeError):
        return _as_config(value)
    return None
