"""A model folder: weights as safetensors, and a card. Nothing in it is unpickled."""

from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import safetensors
import safetensors.torch
from torch import Tensor

from vigilab.errors import UserError
from vigilab.networks.base import Network, Shape
from vigilab.networks.building import build_network
from vigilab.networks.saved.card import CARD_FILE, ModelCard
from vigilab.networks.saved.trust import check_card
from vigilab.system.files import atomic, write_bytes, write_json

WEIGHTS_FILE = "weights.safetensors"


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


def write_weights(path: Path, weights: Mapping[str, Tensor]) -> None:
    """Write tensors from any device to a safetensors file."""
    plain = {name: tensor.detach().cpu().contiguous().clone() for name, tensor in weights.items()}
    write_bytes(path, safetensors.torch.save(plain))


def read_weights(path: Path) -> dict[str, Tensor]:
    """Return the tensors of a safetensors file, by name."""
    try:
        return safetensors.torch.load_file(path)
    except (OSError, safetensors.SafetensorError) as error:
        raise UserError(f"{path} cannot be read ({error}). Restore it, or train again.") from None


def save_model(folder: Path, network: Network, card: ModelCard) -> None:
    """Write a model folder, whole or not at all."""
    with atomic(folder) as scratch:
        write_weights(scratch / WEIGHTS_FILE, network.state_dict())
        write_json(scratch / CARD_FILE, card.as_json())


def load_model(folder: Path | str) -> LoadedModel:
    """Return the network of a `model/` folder, on the CPU and ready to predict, and its card."""
    folder = Path(folder)
    card = ModelCard.read(folder)
    check_card(card.architecture, folder)
    network = build_network(card.architecture, Shape(len(card.classes), card.rate, card.window_s))
    try:
        network.load_state_dict(read_weights(folder / WEIGHTS_FILE))
    except RuntimeError:
        raise UserError(
            f"{folder}: the weights do not fit the architecture in {CARD_FILE}. "
            "Restore both files from the run."
        ) from None
    return LoadedModel(network.eval(), card)
