"""A config turned into everything that training needs, checked before any of it starts."""

import logging
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import torch

from vigilab.config import targets
from vigilab.corpora.base import Corpus
from vigilab.corpora.people import Met, hidden_leaks
from vigilab.corpora.pool import Pool
from vigilab.data.dataset import Dataset, prepare_for_config
from vigilab.data.folds import Fold
from vigilab.data.splits import All, Split
from vigilab.errors import UserError
from vigilab.networks.adapter import without_needless_adapter
from vigilab.networks.base import Network, Shape
from vigilab.networks.building import build_network
from vigilab.networks.classical import Classical
from vigilab.networks.saved.card import ModelCard
from vigilab.networks.saved.describing import outline
from vigilab.networks.saved.trust import trust_config
from vigilab.signals.inputs import is_envelope
from vigilab.training.estimator import build_estimator
from vigilab.training.module import module_for
from vigilab.training.recipe import Recipe
from vigilab.training.settings import Settings, TrainerSettings
from vigilab.training.trainer import Devices, make_trainer, quiet_lightning
from vigilab.training.transfer import Start, Transfer

log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class Job:
    """The recipe, data, folds and devices of one run.

    Attributes
    ----------
    config
        The config as it is stored and handed to other processes. Training reads the typed fields.
    plan, folds
        Every fold of the run, and those that this job is to train.
    pretrains_for
        If this is another job's pretraining, that job's config.
    """

    config: dict[str, Any]
    recipe: Recipe
    shape: Shape
    transfer: Transfer
    dataset: Dataset
    plan: list[Fold]
    folds: list[Fold]
    devices: Devices
    pretrains_for: dict[str, Any] | None = None

    @classmethod
    def from_config(
        cls, config: dict[str, Any], network_for: Callable[[Shape], Network] | None = None
    ) -> "Job":
        """Check a config, prepare its data, and plan its folds.

        The quick checks come first, since the data may have to be downloaded. `network_for` gives a
        network that the user has built, in place of the config's.
        """
        settings = Settings.of(config)
        corpus = targets.build(config["data"], "data")
        split: Split = targets.build(config["split"], "split")
        shape = _shape_of(corpus)
        recipe = Recipe.from_config(config).for_shape(shape)
        if network_for:
            network = network_for(shape)
            recipe = replace(recipe, network=outline(network))
        else:
            recipe = replace(recipe, network=without_needless_adapter(recipe.network))
            network = build_network(recipe.network, shape)
            trust_config(recipe.network)
        _check_fit(recipe, network, corpus)
        _check_test_is_not_trained_on(recipe, split)
        _warn_of_an_idle_cap(recipe, network, settings.trainer.max_epochs)
        transfer = Transfer.from_config(config, network)
        devices = _rehearse(recipe, network, settings.trainer)
        dataset = prepare_for_config(corpus, config)
        _check_inputs_occur(dataset)
        if not network.takes_beats:
            dataset.require_waveforms(f"model={recipe.name}")
        plan = split.plan_for(dataset.owners, bool(dataset.members))
        job = cls(config, recipe, shape, transfer, dataset, plan, split.chosen(plan), devices)
        for fold in job.folds:
            job.start(network, fold)  # a leaky or unfitting `init_from` must show before training
        return job

    @cached_property
    def settings(self) -> Settings:
        return Settings.of(self.config)

    def as_order(self) -> dict[str, Any]:
        """Return plain values from which `from_order` makes the same job in another process."""
        order = {"config": self.pretrains_for or self.config, "init_from": self.transfer.init_from}
        return order | {"pretraining": bool(self.pretrains_for)}

    @classmethod
    def from_order(cls, order: dict[str, Any]) -> "Job":
        """Make the job that `as_order` described."""
        job = cls.from_config(order["config"])
        job = job.pretraining() if order["pretraining"] else job
        return job.starting_from(order["init_from"]) if order["init_from"] else job

    def start(self, network: Network, fold: Fold) -> Start:
        """Give the network the fold's starting weights, if it has any."""
        source = self.transfer.source_for(fold, self.dataset)
        classes = self.dataset.corpus.class_names
        target, inputs = self.recipe.network["_target_"], self.dataset.corpus.input_list
        return self.transfer.load(network, source, target, classes, inputs)

    def pretraining(self) -> "Job":
        """Return the job that trains this recipe on the corpus under `pretrain`.

        That job leaves out the subjects of this run. It therefore meets no fold's validation or
        test subjects, and one model serves all folds.
        """
        data = self.config["pretrain"]
        corpus = targets.build(data, "pretrain")
        whole = prepare_for_config(corpus, self.config)
        if not getattr(targets.resolve(self.recipe.network, "model.network"), "takes_beats", False):
            whole.require_waveforms(f"model={self.recipe.name}")
        met = Met.of(self.dataset.recordings, self.dataset.subjects)
        known = met.subjects_among(whole.recordings)
        dataset = replace(whole, recordings=[r for r in whole.recordings if r.subject not in known])
        if not dataset.recordings:
            raise UserError(
                f"pretrain={data['name']} has no subject who is not in data= too. Choose another "
                "corpus, or cross-validate on it first and give that run as init_from."
            )
        if corpus.rate != self.shape.rate:
            raise UserError(
                f"pretrain.rate must equal data.rate. Set pretrain.rate={self.shape.rate:g}."
            )
        val_size = All.val_size if len(dataset.subjects) > 2 else 0
        split: dict[str, Any] = {"name": "all", "seed": self.settings.seed, "val_size": val_size}
        plan = All(**split).plan_for(dataset.owners, bool(dataset.members))
        cleared = {"pretrain": None, "freeze": None, "retrain_from": None, "paper": None}
        config = self.config | cleared | {"data": data, "split": split}
        shape = _shape_of(corpus)
        _check_inputs_occur(dataset)
        job = replace(self, config=config, shape=shape, dataset=dataset, plan=plan, folds=plan)
        return replace(job, pretrains_for=self.config)

    def starting_from(self, path: Path) -> "Job":
        """Return this job with `init_from` set to `path`."""
        return replace(self, transfer=replace(self.transfer, init_from=str(path)))

    def leaks(self, fold: Fold) -> list[str]:
        """Return the ways in which the fold's test results are too good."""
        recordings, learnt = self.dataset.recordings, [*fold.train, *fold.val]
        leaks = fold.leaks() + hidden_leaks(recordings, learnt, fold.test, self.recipe.scaling)
        if source := self.transfer.source_for(fold, self.dataset):
            leaks += ModelCard.read(source).met.inherited_leaks()
        return leaks


def _shape_of(corpus: Corpus | Pool) -> Shape:
    return Shape(len(corpus.class_names), corpus.rate, corpus.window_s, len(corpus.input_list) or 1)


def _check_inputs_occur(dataset: Dataset) -> None:
    """Refuse an input that no recording has, or that is an envelope in only some of them."""
    for place, one in enumerate(dataset.inputs):
        rates = {signal.source_rate for r in dataset.recordings if (signal := r.inputs[place])}
        if not rates:
            raise UserError(
                f"No recording of data={dataset.corpus.name} has the input {one['name']}; the "
                "warnings above say why. Name its channel in data.inputs, or leave it out."
            )
        if len(set(map(is_envelope, rates))) > 1:
            raise UserError(
                f"The input {one['name']} is an envelope of {min(rates):g} Hz in some recordings, "
                f"and a waveform of {max(rates):g} Hz in others. Leave it out of data.inputs, or "
                "train on one of the two sorts."
            )


def _warn_of_an_idle_cap(recipe: Recipe, network: Network, max_epochs: int | None) -> None:
    """Say so if the user seems to expect `trainer.max_epochs` to lengthen the training."""
    last = recipe.phases[-1]
    if max_epochs and max_epochs > last.epochs and not isinstance(network, Classical):
        log.warning(
            "trainer.max_epochs=%d is only a cap, and the recipe stops after %d epochs. To train "
            "longer, set %s.epochs=%d",
            *(max_epochs, last.epochs, last.key, max_epochs),
        )


def _check_test_is_not_trained_on(recipe: Recipe, split: Split) -> None:
    for phase in recipe.phases:
        if phase.with_val and split.pick_on == "test":
            raise UserError(
                f"{phase.key}.with_val and split.pick_on=test would train on the test subjects. "
                f"Set split.pick_on=val, or {phase.key}.with_val=false."
            )


def _check_fit(recipe: Recipe, network: Network, corpus: Corpus | Pool) -> None:
    """Refuse a model that does not suit the data."""
    if isinstance(network, Classical) and isinstance(corpus, Pool) and corpus.weigh == "equal":
        raise UserError(f"model={recipe.name} learns without batches. Set data.weigh=size.")
    if recipe.task not in (None, corpus.task):
        example = "demo_ecg" if recipe.task == "stress" else "demo"
        raise UserError(
            f"model={recipe.name} is for {recipe.task}, and data={corpus.name} for {corpus.task}. "
            f"Choose another model, or data such as data={example}."
        )
    if network.context > 1 and corpus.one_label_a_file and not network.restarts:
        raise UserError(
            f"model={recipe.name} looks at {network.context} windows at once, and in "
            f"data={corpus.name} a window's place in its file gives its label away. "
            "Use model=stress_cnn, or model.network.context=1."
        )


def _rehearse(recipe: Recipe, network: Network, trainer: TrainerSettings) -> Devices:
    """Build each phase's parts once, and return the devices that training will use.

    A mistake in a late phase then shows before the first phase starts.
    """
    wants_gradient = {weight: weight.requires_grad for weight in network.parameters()}
    for phase in recipe.phases:
        if phase.monitor == "auroc" and network.shape.n_classes != 2:
            raise UserError(f"{phase.key}.monitor=auroc needs two classes. Use kappa.")
        if isinstance(network, Classical):
            build_estimator(phase, 0)
        else:
            module = module_for(network, phase, torch.ones(network.shape.n_classes), Start())
            module.optimisation(100)
        with quiet_lightning():
            devices = Devices.of(make_trainer(trainer, phase, [], "", validate=True))
    for weight, is_trained in wants_gradient.items():  # the network may be the user's own object
        weight.requires_grad = is_trained
    return Devices(torch.device("cpu")) if isinstance(network, Classical) else devices
