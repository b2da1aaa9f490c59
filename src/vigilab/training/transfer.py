"""Starting from a trained model: which one each fold takes, and what of it stays fixed."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from vigilab.compat.moved import current_name
from vigilab.data.dataset import Dataset
from vigilab.data.folds import Fold
from vigilab.errors import UserError, check_choice, check_number, listed
from vigilab.networks.base import Network
from vigilab.networks.classical import Classical
from vigilab.networks.saved.card import ModelCard, model_folders
from vigilab.networks.saved.model_list import check_is_one_model
from vigilab.networks.saved.trust import check_card
from vigilab.networks.saved.weights import WEIGHTS_FILE, check_code, read_weights, shape_of
from vigilab.signals.inputs import Input
from vigilab.training import layers
from vigilab.training.widening import check_same_inputs, widened

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Start:
    """What a fold's network was given before its first phase.

    `card` is that of the model whose weights it took, or None for random weights. `frozen` and
    `lr_scales` go by the names in the network's `state_dict`. With `frozen_dropout`, dropout stays
    on in the frozen layers.
    """

    card: ModelCard | None = None
    frozen: set[str] = field(default_factory=set)
    lr_scales: dict[str, float] = field(default_factory=dict)
    frozen_dropout: bool = False


@dataclass(frozen=True, kw_only=True)
class Transfer:
    """The top-level config keys that say which weights to start from, and how to treat them."""

    init_from: str | None
    freeze: layers.Names
    retrain_from: str | None
    new_head: bool
    loaded_lr_scale: float
    head_lr_scale: float
    frozen_dropout: bool = False

    @classmethod
    def from_config(cls, config: Mapping[str, Any], network: Network) -> "Transfer":
        """Read the keys, and refuse those that contradict each other or do not suit the network."""
        transfer = cls(**{key: config[key] for key in cls.__dataclass_fields__ if key in config})
        check_choice("frozen_dropout", transfer.frozen_dropout, (True, False))
        check_number("loaded_lr_scale", transfer.loaded_lr_scale, 0)
        check_number("head_lr_scale", transfer.head_lr_scale, 0)
        check_is_one_model(transfer.init_from, "init_from")
        sources = [key for key in ("init_from", "pretrain") if config.get(key)]
        if len(sources) > 1:
            raise UserError(
                "init_from and pretrain both give the starting weights. Add pretrain=null."
            )
        if sources and isinstance(network, Classical):
            raise UserError(
                f"{sources[0]} needs a neural network, and this model is fitted afresh."
            )
        frozen = transfer.frozen(network)
        if frozen and not sources:
            raise UserError(
                "freeze and retrain_from would keep random weights. Add init_from=<MODEL>."
            )
        if frozen and frozen >= {name for name, _ in network.named_parameters()}:
            raise UserError(
                f"freeze={transfer.freeze} leaves nothing to train. Freeze fewer layers."
            )
        return transfer

    def frozen(self, network: Network) -> set[str]:
        """Return the names of the tensors that `retrain_from` and `freeze` hold fixed."""
        ahead = set()
        if self.retrain_from:
            ahead = layers.before(network, self.retrain_from, "retrain_from")
        return ahead | layers.select(network, self.freeze, "freeze")

    def source_for(self, fold: Fold, dataset: Dataset) -> Path | None:
        """Return the folder of the model that the fold starts from, or None without `init_from`.

        That is the first model that has met none of the fold's test subjects. The source run's
        model of the same fold is tried first.
        """
        if self.init_from is None:
            return None
        folders = model_folders(Path(self.init_from).expanduser())
        overlaps = []
        for index in sorted(folders, key=lambda index: index != fold.index):
            known = ModelCard.read(folders[index]).met.subjects_among(dataset.recordings)
            if known.isdisjoint(fold.test):
                return folders[index]
            overlaps.append(known.intersection(fold.test))
        leaked = listed(sorted(overlaps[0]))
        raise UserError(
            f"init_from={self.init_from} was trained or validated on {leaked}, whom fold "
            f"{fold.index} tests: a leak. Use the source run's split and seed, or test on other "
            "subjects. If these are other people under the same ids, rename them in data.manifest."
        )

    def load(
        self,
        network: Network,
        source: Path | None,
        target: str,
        classes: tuple[str, ...],
        inputs: Sequence[Input | None] = (),
    ) -> Start:
        """Copy the source's weights into `network`, whose class is named `target`.

        A model of one channel can start a network of several `inputs`.
        """
        if source is None:
            return Start()
        card, weights = ModelCard.read(source), read_weights(source / WEIGHTS_FILE)
        state = network.state_dict()
        where = f"init_from={self.init_from}"
        is_same_class = current_name(card.architecture["_target_"]) == current_name(target)
        unlearnt: set[str] = set()
        if is_same_class and len(card.input_list) != network.shape.n_inputs:
            weights, unlearnt = widened(weights, network, card, inputs, where)
        elif is_same_class and len(inputs) > 1:
            check_same_inputs(card, inputs, where)
        if not is_same_class or state.keys() != weights.keys():
            raise UserError(
                f"{where} is another architecture. Use model={card.name}, with its settings."
            )
        if card.rate != network.shape.rate:
            raise UserError(f"{where} works at {card.rate:g} Hz. Set data.rate={card.rate:g}.")
        head = layers.under(network, layers.class_layers(network))
        misfits = {name for name in state if state[name].shape != weights[name].shape}
        if misfits - head:
            raise UserError(
                f"{where} has other sizes in {listed(sorted(misfits - head), limit=3)}. Use its "
                f"model.network settings (see its model.json) and data.window_s={card.window_s:g}."
            )
        _check_code_of(source, card, where)
        fresh = head if self.new_head or misfits or tuple(card.classes) != classes else set()
        loaded = state.keys() - fresh
        network.load_state_dict(state | {name: weights[name] for name in loaded})
        scales = dict.fromkeys(loaded, self.loaded_lr_scale)
        scales |= dict.fromkeys(fresh | unlearnt, self.head_lr_scale)
        return Start(card, self.frozen(network) - fresh - unlearnt, scales, self.frozen_dropout)


def _check_code_of(source: Path, card: ModelCard, where: str) -> None:
    """Refuse a source whose network, built with its own settings, now answers otherwise."""
    try:
        check_card(card.architecture, source)
    except UserError as refusal:  # taking the weights alone runs none of that code
        log.warning("%s is not checked for changed code. %s", where, refusal)
        return
    cure = "train that model again"
    check_code(source / WEIGHTS_FILE, card.architecture, shape_of(card), where, cure)
