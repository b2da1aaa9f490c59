"""A config turned into everything that training needs, checked before any of it starts."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import torch

from vigilab import targets
from vigilab.data.cache import cache_folder
from vigilab.data.dataset import Dataset, prepare
from vigilab.data.splits import Fold, Split
from vigilab.errors import UserError, check_number
from vigilab.networks.base import Network, Shape
from vigilab.networks.saved import build_network
from vigilab.training.module import Classifier
from vigilab.training.recipe import Recipe
from vigilab.training.trainer import make_trainer, quiet_lightning


@dataclass(frozen=True, eq=False)
class Job:
    """
    Attributes
    ----------
    plan, folds
        Every fold of the run, and those that this job is to train.
    """

    config: dict[str, Any]
    recipe: Recipe
    shape: Shape
    dataset: Dataset
    plan: list[Fold]
    folds: list[Fold]

    @classmethod
    def from_config(cls, config: dict[str, Any]) -> "Job":
        """The quick checks come first, since the data may have to be downloaded."""
        check_number("seed", config["seed"], 0, whole=True)
        check_number("num_workers", config["num_workers"], 0, whole=True)
        corpus = targets.build(config["data"], "data")
        split: Split = targets.build(config["split"], "split")
        recipe = Recipe.from_config(config)
        shape = Shape(len(corpus.class_names), corpus.rate, corpus.window_s)
        _rehearse(recipe, build_network(recipe.network, shape), config["trainer"])
        dataset = prepare(corpus, cache_folder(config["cache_dir"]))
        plan = split.plan(dataset.subjects)
        return cls(config, recipe, shape, dataset, plan, split.chosen(plan))

    @property
    def cache_dir(self) -> Path:
        return cache_folder(self.config["cache_dir"])

    def leaks(self, fold: Fold) -> list[str]:
        """The ways in which the fold's test figures are too good."""
        if fold.leaky:
            return [
                "split=random_windows puts every subject in both training and test, so the "
                "figures say nothing about new people"
            ]
        return [
            f"subjects {' and '.join(twins)} hold the same signal, in both training and test"
            for twins in self.dataset.twins()
            if set(twins) & set(fold.test) and set(twins) & {*fold.train, *fold.val}
        ]


def _rehearse(recipe: Recipe, network: Network, trainer: dict[str, Any]) -> None:
    """Build each phase's parts once, so that a mistake in a late phase shows now."""
    for phase in recipe.phases:
        if phase.monitor == "auroc" and network.shape.n_classes != 2:
            raise UserError(f"{phase.key}.monitor=auroc needs two classes. Use kappa.")
        Classifier(network, phase, torch.ones(network.shape.n_classes)).optimisation(100)
        with quiet_lightning():
            make_trainer(trainer, phase, [], "", validate=True)
