"""A fold's module and data under the user's own Trainer, without a run folder."""

import logging
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any

import pandas as pd
import torch
from pytorch_lightning import Callback, LightningModule, Trainer
from pytorch_lightning.utilities import rank_zero_only
from torch import Tensor, nn
from torch.utils.data import DataLoader

from vigilab.data.module import Batch, FoldDataModule
from vigilab.data.samplers import _Sharded
from vigilab.data.splits import Fold
from vigilab.data.windows import WindowSet
from vigilab.errors import UserError, check_choice, listed
from vigilab.networks.base import Network
from vigilab.networks.card import CARD_FILE, ModelCard
from vigilab.networks.classical import Classical
from vigilab.networks.saved import WEIGHTS_FILE, save_model
from vigilab.runs import FoldFolder
from vigilab.training.averaging import AverageWeights
from vigilab.training.callbacks import derived_seed
from vigilab.training.fold import _card, _test_set, start_fold
from vigilab.training.job import Job
from vigilab.training.module import Classifier, validation_metrics
from vigilab.training.norms import RefreshNorms
from vigilab.training.testing import predictions_of

log = logging.getLogger(__name__)

_MET = ("training_subjects", "validation_subjects", "fingerprints")


def standalone(
    config: dict[str, Any], fold: int, phase_name: str | None, after: Classifier | None
) -> "tuple[Classifier, StandaloneData]":
    job = Job.from_config(config | {"split": config["split"] | {"folds": None}})
    phases = {phase.name: phase for phase in job.recipe.phases}
    check_choice("fold", fold, range(len(job.plan)))
    check_choice("phase", phase_name or list(phases)[-1], phases)
    if job.settings.pretrains:
        raise UserError(
            "pretrain= is a run of its own. Make it with vigilab.train, and then build with "
            "pretrain=null and init_from=<its folder>."
        )
    training = start_fold(job, job.plan[fold], FoldFolder(Path()))
    if isinstance(training.network, Classical):
        raise UserError(
            f"model={job.recipe.name} is fitted by scikit-learn, with no Trainer. Use "
            "vigilab.train."
        )
    for leak in job.leaks(training.fold):
        log.warning("subject leak: %s", leak)
    phase = phases[phase_name or list(phases)[-1]]
    index, card = list(phases).index(phase.name), _card(training)
    if index and after is None and training.start.card is None:
        earlier = (
            f"model={job.recipe.name} trains {listed(list(phases)[:index])} before {phase.name}"
        )
        effect = (
            "keeps random weights frozen" if phase_name and phase.freeze else "trains all at once"
        )
        log.warning("%s; without after=, this module %s", earlier, effect)
        phase = phase if phase_name else replace(phase, freeze=None, lr_scales={})
    met = _met_by(card)
    if after is not None:
        before = _state_of(after)
        if before.card.architecture != card.architecture or before.card.classes != card.classes:
            raise UserError("after= is another network. Build both with the same overrides.")
        training.network.load_state_dict(before.network.state_dict())
        card = _having_met(card, _met_by(before.card))
    module: Any = training._module(phase)
    module.__class__ = _standalone_class(module.__class__)
    module._state = _State(training.network, card, {own: own.training for own in module.modules()})
    fitting = training._data(phase, module.network.context, derived_seed(training.seed, index))
    data = StandaloneData(fitting, _test_set(training), training.fold, met)
    data._check_unmet(card)
    return module, data


def save_module(module: Classifier, path: Path) -> Path:
    state = _state_of(module)
    if path.exists() and (
        path.is_file() or {p.name for p in path.iterdir()} - {CARD_FILE, WEIGHTS_FILE}
    ):
        raise UserError(f"{path} holds other files, which would be lost. Choose a new folder.")
    rank_zero_only(save_model)(path, state.network, state.card)
    return path


@dataclass
class _State:
    """`network` is the whole, of which a phase may train a part; `modes` hold frozen layers."""

    network: Network
    card: ModelCard
    modes: dict[nn.Module, bool]


def _state_of(module: object) -> _State:
    if not isinstance(module, _Standalone):
        raise UserError(
            "That is not a module from vigilab.build. Give the module, not its network."
        )
    return module._state


def _met_by(card: ModelCard) -> dict[str, list[str]]:
    return {key: getattr(card, key) for key in _MET}


def _having_met(card: ModelCard, met: Mapping[str, list[str]]) -> ModelCard:
    joined: dict[str, Any] = {key: sorted({*getattr(card, key), *met[key]}) for key in _MET}
    return replace(card, **joined)


class _Whole:
    """A test batch: one whole recording. It is no collection, so Lightning leaves it as it is."""

    def __init__(self, windows: WindowSet, fold: int) -> None:
        self.windows, self.fold = windows, fold


class _Everything(_Sharded):
    """Every device tests every recording, so that no window is counted twice or left out."""

    def __init__(self, size: int) -> None:
        self.size = size

    def __len__(self) -> int:
        return self.size

    def __iter__(self) -> Iterator[Any]:
        return iter(range(self.size))


class StandaloneData(FoldDataModule):
    """Only `test_dataloader` and `predict_dataloader` hold the test subjects.

    Attributes
    ----------
    fold
        The `train`, `val` and `test` subjects.
    """

    def __init__(
        self, fitting: FoldDataModule, test: WindowSet, fold: Fold, met: dict[str, list[str]]
    ) -> None:
        settings = ("batch_size", "seed", "passes", "num_workers")
        super().__init__(
            fitting.train,
            fitting.val.windows,
            **{name: getattr(fitting, name) for name in settings},
        )
        self.fold, self._test, self._met = fold, test, met

    def val_dataloader(self) -> Any:
        return super().val_dataloader() if len(self.val.windows.scored) else []

    def test_dataloader(self) -> DataLoader[Any]:
        if not self._test.recordings:
            raise UserError("This split has no test subjects. Use another, such as split=holdout.")
        level, index = self._test.level, self.fold.index
        wholes: Any = [_Whole(WindowSet([r], level), index) for r in self._test.recordings]
        return DataLoader(wholes, batch_size=None, sampler=_Everything(len(wholes)))

    def predict_dataloader(self) -> DataLoader[Any]:
        return self.test_dataloader()

    def _check_unmet(self, card: ModelCard) -> None:
        """What the fold itself leaks has been asked for by name, or warned of."""
        own = {key: sorted({*getattr(card, key)} - {*self._met[key]}) for key in _MET}
        others = replace(card, **own)  # type: ignore[arg-type]
        met = {
            recording.subject
            for recording in self._test.recordings
            if any(others.has_met(recording.subject, s.fingerprint) for s in recording.signals)
        }
        if met:
            raise UserError(
                f"This module was trained or validated on {listed(sorted(met))}, whom fold "
                f"{self.fold.index} tests: a leak. Build a new module for each fold."
            )


class _AveragedInCheckpoints(AverageWeights):
    """A checkpoint's weights are the average, since that is what its figures are of."""

    def __init__(self, module: Classifier) -> None:
        super().__init__(module)
        self.is_swapped, self.live = False, dict[str, Tensor]()
        self.resumed: dict[str, Tensor] = {}

    def _swap(self, trainer: Trainer, pl_module: LightningModule) -> None:
        if self.live and not trainer.sanity_checking:
            super()._swap(trainer, pl_module)
            self.is_swapped = not self.is_swapped

    on_validation_start = on_validation_end = on_train_end = _swap

    def on_train_start(self, trainer: Trainer, pl_module: LightningModule) -> None:
        super().on_train_start(trainer, pl_module)  # from the checkpoint's weights, the average
        self.module.network.load_state_dict(self.resumed, strict=False)

    def on_save_checkpoint(
        self, trainer: Trainer, pl_module: LightningModule, checkpoint: dict[str, Any]
    ) -> None:
        if not self.is_swapped:
            checkpoint["state_dict"].update({f"network.{k}": v for k, v in self.average.items()})

    def state_dict(self) -> dict[str, Any]:
        return self.average if self.is_swapped else {k: v.detach() for k, v in self.live.items()}

    def load_state_dict(self, state_dict: dict[str, Any]) -> None:
        self.resumed = state_dict


class _Standalone(Classifier):
    """What a run's own Trainer and callbacks add to a phase's module, and testing."""

    _state: _State

    def __reduce_ex__(self, protocol: Any) -> Any:
        """Its class is made on demand, and spawned processes must be able to make it too."""
        return _blank, (type(self).__bases__[1],), self.__getstate__()

    def configure_callbacks(self) -> list[Callback]:
        found: list[Callback] = [_AveragedInCheckpoints(self)] if self.phase.average else []
        data = getattr(self.trainer, "datamodule", None)
        if isinstance(data, FoldDataModule):
            self._hold_frozen_layers()
            found.append(RefreshNorms(self, data.unsharded_batches))
        return found

    def configure_gradient_clipping(
        self,
        optimizer: Any,
        gradient_clip_val: float | None = None,
        gradient_clip_algorithm: str | None = None,
    ) -> None:
        clip = self.phase.clip if gradient_clip_val is None else gradient_clip_val
        self.clip_gradients(optimizer, clip, gradient_clip_algorithm)

    def configure_optimizers(self) -> Any:
        steps = self.trainer.estimated_stepping_batches
        if not 0 < steps < float("inf"):  # the Trainer has no end, so the recipe's stands in
            self.trainer.fit_loop.setup_data()
            steps = self.phase.epochs * self.trainer.num_training_batches
        return self.optimisation(int(steps))

    def _hold_frozen_layers(self) -> None:
        for layer, is_training in self._state.modes.items():
            layer.training = is_training

    def on_fit_start(self) -> None:
        # An earlier validate leaves them tensors that only inference mode may change.
        self.val_loss.reset()
        self.val_metrics.reset()
        self._hold_frozen_layers()
        if isinstance(data := getattr(self.trainer, "datamodule", None), StandaloneData):
            self._state.card = _having_met(self._state.card, data._met)

    def on_save_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        checkpoint["vigilab_met"] = _met_by(self._state.card)

    def on_load_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        if "vigilab_met" in checkpoint:
            self._state.card = _having_met(self._state.card, checkpoint["vigilab_met"])

    def training_step(self, batch: Batch, batch_index: int) -> Tensor:
        loss = super().training_step(batch, batch_index)
        options: dict[str, Any] = {"on_step": False, "on_epoch": True, "prog_bar": True}
        self.log("train_loss", loss, sync_dist=True, batch_size=len(batch["labels"]), **options)
        return loss

    def on_test_start(self) -> None:
        self._rows: list[pd.DataFrame] = []
        if isinstance(data := getattr(self.trainer, "datamodule", None), StandaloneData):
            data._check_unmet(self._state.card)

    def predict_step(self, batch: _Whole, batch_index: int) -> pd.DataFrame:
        """One recording's rows of predictions.csv. As there, in full precision."""
        with torch.autocast(self.device.type, enabled=False):
            classes = tuple(self._state.card.classes)
            return predictions_of(self.network, batch.windows, classes, batch.fold)

    def test_step(self, batch: _Whole, batch_index: int) -> None:
        self._rows.append(self.predict_step(batch, batch_index))

    def on_test_epoch_end(self) -> None:
        rows, classes = pd.concat(self._rows), pd.Index(self._state.card.classes)
        probabilities = torch.tensor(rows.filter(regex="^p_").to_numpy())
        labels = torch.tensor(classes.get_indexer(rows["label"]))
        figures = validation_metrics(len(classes)).clone(prefix="test_")(probabilities, labels)
        figures["test_loss"] = nn.functional.nll_loss(probabilities.clamp(min=1e-7).log(), labels)
        self._log_figures({name: float(value) for name, value in figures.items()})


@cache
def _standalone_class(kind: type[Classifier]) -> type:
    """A recipe may name any subclass of `Classifier`, and it keeps its own ways."""
    return type(kind.__name__, (_Standalone, kind), {})


def _blank(kind: Any) -> Any:
    return object.__new__(_standalone_class(kind))
