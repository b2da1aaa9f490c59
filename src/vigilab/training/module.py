"""The LightningModule that trains a network for one phase."""

import inspect
from collections import defaultdict
from importlib import import_module
from typing import TYPE_CHECKING, Any, Self

import torch
from pytorch_lightning import Callback, LightningModule
from pytorch_lightning.utilities.model_helpers import _restricted_classmethod
from torch import Tensor, nn
from torchmetrics import MeanMetric, MetricCollection, classification

from vigilab.config import targets
from vigilab.data.module import Batch
from vigilab.errors import UserError
from vigilab.labels.intervals import UNSCORED
from vigilab.networks.base import Network
from vigilab.networks.joint import Joint
from vigilab.networks.layers.devices import sent_to
from vigilab.networks.layers.recurrent_precision import keep_recurrent_layers_from_fp16
from vigilab.training import layers
from vigilab.training.losses import LOSSES
from vigilab.training.recipe import Phase
from vigilab.training.several_inputs import (
    augmented_inputs,
    batch_of_input,
    loss_of_copies,
    with_inputs_dropped,
)
from vigilab.training.transfer import Start
from vigilab.training.unused import allow_unused_parameters

if TYPE_CHECKING:
    from vigilab.training.standalone.callbacks import Standalone

_TRAINING_REFERENCES = 2


class Penalty:
    """The term l1 |w| + l2 w^2, summed over the weight matrices of the named layers."""

    def __init__(
        self, network: Network, layers_named: layers.Names = "*", l1: float = 0, l2: float = 0
    ) -> None:
        names = layers.select(network, layers_named, "penalty.layers_named")
        self.weights = [p for name, p in network.named_parameters() if name in names and p.ndim > 1]
        self.l1, self.l2 = float(l1), float(l2)

    def __call__(self) -> Tensor | int:
        return sum(self.l1 * w.abs().sum() + self.l2 * w.square().sum() for w in self.weights)


class Classifier(LightningModule):
    """The LightningModule that trains a network for one phase of a recipe.

    To train otherwise, write a subclass and name it in the phase's `module._target_`. Any other key
    under `module` reaches `__init__` as a keyword. A subclass overrides one of these methods:

    - `training_logits`, to run the network differently in training and in prediction;
    - `loss`, for another function of logits and labels, in training and in validation;
    - `training_loss`, if a batch's loss does not come from one set of logits.

    Augmentation, the penalty, the optimiser and the metrics then work as before. Testing and
    scoring call the network itself, so no override changes how they predict.

    Parameters
    ----------
    network
        The network to train, or the part of one that the phase names.
    phase
        The phase's settings: its loss, optimiser, augmentation and so on.
    class_weights
        Each class's weight in the loss, of shape (classes,).
    lr_scales
        The parameters to train, each with its factor on the learning rate.

    Attributes
    ----------
    figures
        The validation loss and metrics of the current epoch.
    lr
        The learning rate with which the next `fit` starts, before any layer's factor. Lightning's
        `lr_find` sets it.

    Examples
    --------
    >>> from torch.nn.functional import cross_entropy
    >>> from vigilab.training import Classifier
    >>> class Smoothed(Classifier):
    ...     def loss(self, logits, labels):
    ...         logits, labels = logits.flatten(0, 1), labels.flatten()
    ...         return cross_entropy(logits, labels, ignore_index=-1, label_smoothing=0.1)
    """

    class_weights: Tensor
    standalone: "Standalone | None" = None
    """The callback that keeps the card and tests under a user's Trainer. None in a run."""

    def __init__(
        self, network: Network, phase: Phase, class_weights: Tensor, lr_scales: dict[Tensor, float]
    ) -> None:
        super().__init__()
        self.network, self.phase, self.lr_scales = network, phase, lr_scales
        self.lr: float | None = phase.optimizer.get("lr")
        self._lr_as_built = self.lr
        self.penalty: Penalty | None = None
        if phase.penalty:
            self.penalty = targets.call(Penalty, f"{phase.key}.penalty", network, **phase.penalty)
        self.register_buffer("class_weights", class_weights, persistent=False)
        self.augmentations = [
            targets.build(section, f"{phase.key}.augment.{name}")
            for name, section in (phase.augment or {}).items()
            if section is not None
        ]
        self.train_loss = MeanMetric(nan_strategy="disable")
        self.val_loss = MeanMetric(nan_strategy="ignore")  # "disable" would drop the weights
        self.val_metrics = validation_metrics(network.shape.n_classes)
        self.figures: dict[str, float] = {}
        self._training_modes = {layer: layer.training for layer in self.modules()}

    @_restricted_classmethod
    def load_from_checkpoint(  # type: ignore[override]
        cls,  # noqa: N805
        checkpoint_path: Any,
        map_location: Any = None,
        *,
        network: nn.Module | None = None,
        strict: bool | None = None,
        weights_only: bool | None = None,
    ) -> Self:
        """Return the module of `vigilab.build` that a Lightning checkpoint holds.

        Parameters
        ----------
        checkpoint_path
            A checkpoint that your own Trainer wrote.
        map_location
            The device for the module. By default the CPU.
        network
            A new instance of your network, if vigilab cannot tell how to build one.
        strict
            False lets the checkpoint's weights and the network's differ in their names.
        weights_only
            Has no effect: only tensors and plain values are ever read.

        Returns
        -------
        Classifier
            The module, of its recipe's class, ready for `fit`, `test`, `score` and `save`.
        """
        # Lightning's interface puts this method here, though `standalone` builds on this file.
        checkpoints = import_module("vigilab.training.standalone.checkpoints")
        module = checkpoints.load_module(cls, checkpoint_path, network, strict is not False)
        return module.to(map_location) if isinstance(map_location, str | torch.device) else module

    def forward(self, windows: Tensor, reference: Tensor | None = None) -> Tensor:
        """Run the network.

        Parameters
        ----------
        windows
            Scaled signal, of shape (batch, windows, samples).
        reference
            For a calibrated stress model, windows of the same person at rest, of shape
            (batch, reference windows, samples).

        Returns
        -------
        Tensor
            Logits of shape (batch, windows, classes).
        """
        return self.network(windows) if reference is None else self.network(windows, reference)

    def augmented(self, batch: Batch) -> Batch:
        """Return the batch after the phase's augmentations."""
        windows, length = batch["windows"], batch["windows"].shape[1]
        if self.network.shape.n_inputs > 1:
            return batch | {"windows": augmented_inputs(windows, self.augmentations)}
        if "reference" in batch:
            # Append a few resting windows, so that they are augmented like the sequence.
            chosen = torch.randperm(batch["reference"].shape[1])[:_TRAINING_REFERENCES]
            at_rest = batch["reference"][:, sent_to(windows.device, chosen)]
            windows = torch.cat([windows, at_rest], dim=1)
        for augment in self.augmentations:
            windows = augment(windows)
        reference = {"reference": windows[:, length:]} if "reference" in batch else {}
        return batch | {"windows": windows[:, :length]} | reference

    def training_logits(self, batch: Batch) -> Tensor:
        """Return the logits of a training batch. Override this if training's pass differs.

        Parameters
        ----------
        batch
            `windows` (batch, windows, samples), `labels` (batch, windows), and under calibration
            `reference` (batch, reference windows, samples).

        Returns
        -------
        Tensor
            Logits of shape (batch, windows, classes).
        """
        return self(batch["windows"], batch.get("reference"))

    def loss(self, logits: Tensor, labels: Tensor) -> Tensor:
        """Return the loss that the phase names, under the class weights.

        Parameters
        ----------
        logits
            The network's output, of shape (batch, windows, classes).
        labels
            Class indices of shape (batch, windows). An unscored window has -1, and adds nothing.

        Returns
        -------
        Tensor
            A scalar.
        """
        flat = logits.flatten(0, 1).float()
        return LOSSES[self.phase.loss](flat, labels.flatten(), self.class_weights.float())

    def training_loss(self, batch: Batch) -> Tensor:
        """Return the loss of a training batch, without the penalty.

        Parameters
        ----------
        batch
            The augmented batch, with the keys that `training_logits` describes.

        Returns
        -------
        Tensor
            A scalar.
        """
        return self.loss(self.training_logits(batch), batch["labels"])

    def loss_on_all_inputs(self, batch: Batch) -> Tensor:
        """Return `training_loss`. With several inputs, drop some of them at random first."""
        network, share = self.network, self.phase.input_dropout
        if network.shape.n_inputs == 1:
            return self.training_loss(batch)
        if not isinstance(network, Joint):
            dropped = with_inputs_dropped(batch["windows"], share)
            return self.training_loss(batch | {"windows": dropped})
        steps = ("training_logits", "training_loss")
        if all(getattr(type(self), step) is getattr(Classifier, step) for step in steps):
            return loss_of_copies(network, batch, self.loss, share)
        # A subclass's own step is written for one channel, so it trains each copy alone.
        losses = []
        try:
            for place, copy in enumerate(network.networks):
                self.network, of_input = copy, batch_of_input(batch, place)
                if (of_input["labels"] != UNSCORED).any():
                    losses.append(self.training_loss(of_input))
        finally:
            self.network = network
        return torch.stack(losses).mean()

    def on_train_batch_start(self, batch: Batch, batch_index: int) -> None:
        """Keep each layer's factor while `lr_find` searches, which gives all the same rate."""
        for config in self.trainer.lr_scheduler_configs:
            search: Any = config.scheduler
            if type(search).__module__.endswith("tuner.lr_finder"):
                for group, rate in zip(search.optimizer.param_groups, search.lr, strict=True):
                    group["lr"] = rate * group.get("lr_scale", 1)

    def training_step(self, batch: Batch, batch_index: int) -> Tensor:
        loss = self.loss_on_all_inputs(self.augmented(batch))
        self.train_loss.update(loss.detach())
        return loss + self.penalty() if self.penalty else loss

    def validation_step(self, batch: Batch, batch_index: int) -> None:
        logits, labels = self(batch["windows"], batch.get("reference")), batch["labels"]
        self.val_loss.update(self.loss(logits, labels), (labels != UNSCORED).sum())
        self.val_metrics.update(logits.float().softmax(dim=-1).flatten(0, 1), labels.flatten())

    def on_validation_epoch_end(self) -> None:
        values = {"val_loss": self.val_loss.compute(), **self.val_metrics.compute()}
        self.val_loss.reset()
        self.val_metrics.reset()
        if not self.trainer.sanity_checking:
            self.figures = {name: float(value) for name, value in values.items()}
            self.log_metrics(self.figures)

    def log_metrics(self, metrics: dict[str, float]) -> None:
        """Log metrics that are already the same on every device, and so need no syncing."""
        for name, value in metrics.items():
            self.log(name, value, prog_bar=name in ("val_loss", "val_kappa"), batch_size=1)

    def finish_epoch(self) -> dict[str, float]:
        """Return the epoch's losses and metrics, and reset them for the next epoch."""
        metrics = {"train_loss": float(self.train_loss.compute()), **self.figures}
        self.train_loss.reset()
        self.figures = {}
        return metrics

    def setup(self, stage: str) -> None:
        """Prepare for the Trainer's precision and strategy, in a run or under a user's Trainer."""
        if self.trainer.precision == "bf16-mixed":
            keep_recurrent_layers_from_fp16(self)
        if stage == "fit":
            allow_unused_parameters(self, self.network)

    def on_fit_start(self) -> None:
        # An earlier `validate` leaves the metrics with tensors that only inference mode may change.
        self.val_loss.reset()
        self.val_metrics.reset()
        self._restore_training_modes()

    def _restore_training_modes(self) -> None:
        """Put frozen layers back in eval mode, and the others in training mode."""
        for layer, is_training in self._training_modes.items():
            layer.training = is_training

    def layers_in_eval_mode(self) -> list[str]:
        """Return the names of the network's layers that stay in eval mode while it trains."""
        named = self.network.named_modules()
        return [name for name, layer in named if not self._training_modes.get(layer, True)]

    def configure_callbacks(self) -> list[Callback]:
        self._restore_training_modes()  # the callbacks tell a frozen BatchNorm by its mode
        return self.standalone.callbacks_for(self) if self.standalone else []

    def on_save_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        # Lightning does not ask the callbacks when it saves only the weights.
        if self.standalone:
            self.standalone.add_to_checkpoint(self, checkpoint)

    def on_load_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        if self.standalone:
            self.standalone.restore_from(checkpoint)

    def predict_step(self, batch: Any, batch_index: int) -> Any:
        """Return the rows of predictions.csv for one recording of `StandaloneData`."""
        if self.standalone is None:
            return super().predict_step(batch, batch_index)
        return self.standalone.predict(self, batch)

    def test_step(self, batch: Any, batch_index: int) -> None:
        standalone_of(self).test_rows.append(self.predict_step(batch, batch_index))

    def configure_gradient_clipping(
        self,
        optimizer: Any,
        gradient_clip_val: float | None = None,
        gradient_clip_algorithm: str | None = None,
    ) -> None:
        """Clip at the phase's `clip`, unless the Trainer has a value of its own."""
        clip = self.phase.clip if gradient_clip_val is None else gradient_clip_val
        self.clip_gradients(optimizer, clip, gradient_clip_algorithm)

    def configure_optimizers(self) -> Any:
        steps = self.trainer.estimated_stepping_batches
        if not 0 < steps < float("inf"):  # the Trainer has no end, so the recipe's stands in
            self.trainer.fit_loop.setup_data()
            steps = self.phase.epochs * self.trainer.num_training_batches
        return self.optimisation(int(steps))

    def optimisation(self, total_steps: int) -> dict[str, Any]:
        """Build the phase's optimiser and scheduler, in the form that Lightning takes.

        A scheduler that takes `total_steps` moves every batch, and any other every epoch.
        """
        phase = self.phase
        groups = self.parameter_groups()
        new_rate = {} if self.lr == self._lr_as_built else {"lr": self.lr}
        optimizer = targets.build(phase.optimizer, f"{phase.key}.optimizer", groups, **new_rate)
        for group in optimizer.param_groups:
            group["lr"] *= group["lr_scale"]
        if phase.scheduler is None:
            return {"optimizer": optimizer}
        key = f"{phase.key}.scheduler"
        signature = inspect.signature(targets.resolve(phase.scheduler, key))
        by_step = "total_steps" in signature.parameters
        extra: dict[str, Any] = {"total_steps": total_steps} if by_step else {}
        if new_rate and "max_lr" in phase.scheduler:  # a cycle ignores the optimiser's rate
            extra["max_lr"] = [group["lr"] for group in optimizer.param_groups]
            if "base_lr" in phase.scheduler:
                share = phase.scheduler["base_lr"] / phase.scheduler["max_lr"]
                extra["base_lr"] = [share * peak for peak in extra["max_lr"]]
        scheduler = targets.build(phase.scheduler, key, optimizer, **extra)
        timing = {"scheduler": scheduler, "interval": "step" if by_step else "epoch"}
        return {"optimizer": optimizer, "lr_scheduler": timing}

    def parameter_groups(self) -> list[dict[str, Any]]:
        """Return one group of parameters for each factor on the learning rate."""
        groups = defaultdict(list)
        for parameter, scale in self.lr_scales.items():
            groups[scale].append(parameter)
        return [{"params": parameters, "lr_scale": scale} for scale, parameters in groups.items()]

    def has_finite_weights(self) -> bool:
        return all(bool(torch.isfinite(value).all()) for value in self.state_dict().values())


def standalone_of(module: object) -> "Standalone":
    """Return the `Standalone` of a module from `vigilab.build`, or raise a `UserError`."""
    if not isinstance(module, Classifier) or module.standalone is None:
        raise UserError(
            "That is not a module from vigilab.build. Give the module, not its network."
        )
    return module.standalone


def module_for(network: Network, phase: Phase, class_weights: Tensor, start: Start) -> Classifier:
    """Freeze what the phase and the transfer hold fixed, and wrap the part that is trained."""
    frozen = start.frozen | layers.select(network, phase.freeze, f"{phase.key}.freeze")
    layers.freeze(network, frozen, start.frozen_dropout)
    scales = defaultdict(lambda: 1.0, start.lr_scales)
    for layer, scale in phase.lr_scales.items():
        for name in layers.select(network, layer, f"{phase.key}.lr_scales"):
            scales[name] *= scale
    names = {parameter: name for name, parameter in network.named_parameters()}
    trained = network.part(phase.part) if phase.part else network
    lr_scales = {p: scales[names[p]] for p in trained.parameters() if p.requires_grad}
    key = f"{phase.key}.module"
    module = targets.build(phase.module, key, trained, phase, class_weights, lr_scales)
    module._lr_as_built = module.lr  # a subclass may keep an `lr` of its own, for another purpose
    return module


def validation_metrics(n_classes: int) -> MetricCollection:
    """Return accuracy, macro F1, kappa and, for two classes, AUROC, each named `val_...`."""
    shared: Any = {"num_classes": n_classes, "ignore_index": UNSCORED, "validate_args": False}
    metrics: dict[str, Any] = {
        "accuracy": classification.MulticlassAccuracy(average="micro", **shared),
        "macro_f1": classification.MulticlassF1Score(average="macro", **shared),
        "kappa": classification.MulticlassCohenKappa(**shared),
    }
    if n_classes == 2:
        metrics["auroc"] = classification.MulticlassAUROC(**shared)
    return MetricCollection(metrics, prefix="val_", compute_groups=False)
