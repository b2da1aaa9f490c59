"""A model folder: weights as safetensors, and a card. Nothing in it is unpickled."""

import logging
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import safetensors
import safetensors.torch
from torch import Tensor

from vigilab.errors import UserError
from vigilab.networks.base import Network, Shape
from vigilab.networks.building import build_network
from vigilab.networks.saved.card import CARD_FILE, ModelCard
from vigilab.networks.saved.marks import mark
from vigilab.networks.saved.probe import Probe, random_state_kept
from vigilab.networks.saved.trust import check_card
from vigilab.system.files import atomic, write_bytes, write_json

log = logging.getLogger(__name__)

WEIGHTS_FILE = "weights.safetensors"
PROBE_KEY = "vigilab_probe_1"  # in the metadata of the weights, which earlier releases pass over
_ACCEPT_VARIABLE = "VIGILAB_ACCEPT_CHANGED"
_TYPICAL_UV = 20.0


class LoadedModel(NamedTuple):
    """A saved model in memory. It unpacks as `network, card`.

    Parameters
    ----------
    network
        The network with its trained weights, on the CPU and ready to predict.
    card
        What the model expects and what it has learnt from: its classes, rate, scaling and subjects.

    Examples
    --------
    >>> import vigilab
    >>> network, card = vigilab.load_model("starter")
    >>> card.classes
    ['W', 'N1', 'N2', 'N3', 'REM']
    >>> network.shape.n_samples
    3000
    """

    network: Network
    card: ModelCard


def write_weights(path: Path, weights: Mapping[str, Tensor], probe: Probe | None = None) -> None:
    """Write tensors from any device to a safetensors file, with their network's probe."""
    plain = {name: tensor.detach().cpu().contiguous().clone() for name, tensor in weights.items()}
    metadata = {PROBE_KEY: probe.as_text()} if probe else None
    write_bytes(path, safetensors.torch.save(plain, metadata))


def read_weights(path: Path) -> dict[str, Tensor]:
    """Return the tensors of a safetensors file, by name."""
    try:
        return safetensors.torch.load_file(path)
    except (OSError, safetensors.SafetensorError) as error:
        raise UserError(f"{path} cannot be read ({error}). Restore it, or train again.") from None


def read_probe(path: Path) -> Probe | None:
    """Return the probe that is stored with some weights, or None if there is none."""
    try:
        with safetensors.safe_open(path, "pt") as file:
            text = (file.metadata() or {}).get(PROBE_KEY)
        return Probe.from_text(text) if text else None
    except (OSError, ValueError, TypeError, safetensors.SafetensorError) as error:
        raise UserError(f"{path} cannot be read ({error}). Restore it, or train again.") from None


def probe_for(network: Network, scaling: str, calibration_s: float) -> Probe | None:
    """Probe a network with a signal of the size that `scaling` gives it. None if that fails."""
    size = _TYPICAL_UV if scaling in ("microvolts", "none") else 1.0
    try:
        return Probe.of(network, size, calibration_s > 0)
    except Exception as error:  # the weights must be saved all the same
        name = type(network).__name__
        log.warning("%s fails on a test signal (%r), so edits to it will go unnoticed", name, error)
        return None


def save_model(folder: Path, network: Network, card: ModelCard) -> None:
    """Write a model folder, whole or not at all."""
    probe = probe_for(network, card.scaling["method"], card.calibration_s)
    with atomic(folder) as scratch:
        write_weights(scratch / WEIGHTS_FILE, network.state_dict(), probe)
        write_json(scratch / CARD_FILE, card.as_json())


def load_model(folder: Path | str) -> LoadedModel:
    """Return the network of a `model/` folder, on the CPU and ready to predict, and its card."""
    folder = Path(folder)
    card = ModelCard.read(folder)
    check_card(card.architecture, folder)
    network = build_network(card.architecture, shape_of(card))
    _load_and_check(network, folder / WEIGHTS_FILE, card.architecture, str(folder), "train again")
    mark(network, card.met, has_learnt=True)
    return LoadedModel(network.eval(), card)


def shape_of(card: ModelCard) -> Shape:
    """Return the shape with which a card's network is built."""
    return Shape(len(card.classes), card.rate, card.window_s, len(card.input_list))


def check_code(
    path: Path, architecture: Mapping[str, Any], shape: Shape, where: str, cure: str
) -> None:
    """Refuse the weights at `path` if they have a probe, and their network now answers otherwise.

    The message begins with `where`, and offers `cure` besides restoring the code.
    """
    if read_probe(path):
        with random_state_kept():
            network = build_network(architecture, shape)
        _load_and_check(network, path, architecture, where, cure)


def _load_and_check(
    network: Network, path: Path, architecture: Mapping[str, Any], where: str, cure: str
) -> None:
    """Give a network the weights at `path`, and hold it against their probe."""
    inner = architecture.get("module")  # an adapter's, which is the class that a user edits
    is_adapted = isinstance(inner, Mapping) and "_target_" in inner
    name = (inner if is_adapted and inner else architecture)["_target_"]
    try:
        network.load_state_dict(read_weights(path))
    except RuntimeError:
        raise UserError(
            f"{where}: the weights do not fit the architecture in {CARD_FILE}. If you have edited "
            f"{name}, restore its code, or {cure}. Otherwise restore both files from the run."
        ) from None
    probe = read_probe(path)
    if probe is None or probe.fits(network):
        return
    change = (
        f"{where}: {name} no longer answers as it did when these weights were saved, so its code, "
        "or a value outside its state_dict, has changed"
    )
    if name not in os.environ.get(_ACCEPT_VARIABLE, "").replace(",", " ").split():
        raise UserError(
            f"{change}. Restore that code and give the new version another class name, or {cure}. "
            f"To go on with the changed code, set the environment variable "
            f"{_ACCEPT_VARIABLE}={name}."
        )
    log.warning("%s; going on, as %s asks", change, _ACCEPT_VARIABLE)
