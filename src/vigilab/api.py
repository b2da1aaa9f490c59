"""What `import vigilab` offers. docs/python.md is its reference."""

import logging
import os
from pathlib import Path
from typing import TYPE_CHECKING

from vigilab.config.composing import compose
from vigilab.errors import UserError, listed
from vigilab.system.console import show_log

if TYPE_CHECKING:
    from vigilab.evaluation.results import Results
    from vigilab.networks.saved.weights import LoadedModel
    from vigilab.scoring.models import Model
    from vigilab.training.module import Classifier
    from vigilab.training.standalone.data import StandaloneData


def _speak() -> None:
    """Unless the user has set logging up their own way."""
    if not logging.getLogger("vigilab").hasHandlers():
        show_log()


def _folder(config_dir: str | Path | None) -> str | None:
    return None if config_dir is None else str(config_dir)


def build(
    *overrides: str,
    fold: int = 0,
    phase: str | None = None,
    after: "Classifier | None" = None,
    config_dir: str | Path | None = None,
) -> "tuple[Classifier, StandaloneData]":
    """The LightningModule and LightningDataModule of one fold, for a Trainer of your own.

    Parameters
    ----------
    overrides
        As on the command line, one each: "model=resnet34", "split=kfold".
    phase
        Which of the recipe's phases to train. By default the last, with nothing frozen that an
        earlier one should have trained.
    after
        The module of an earlier phase, whose weights this one goes on from.
    """
    _speak()
    config = compose(overrides, _folder(config_dir))
    if "PL_GLOBAL_SEED" in os.environ and not any(own.startswith("seed=") for own in overrides):
        config["seed"] = int(os.environ["PL_GLOBAL_SEED"])  # seed_everything's; the split stays
    import torch

    from vigilab.training.standalone.building import build_standalone

    with torch.random.fork_rng(devices=[]):
        return build_standalone(config, fold, phase, after)


def save(module: "Classifier", path: str | Path) -> Path:
    """Write a module of `build` as a model folder, for `score`, `evaluate` and `init_from`."""
    from vigilab.training.standalone.building import save_module

    return save_module(module, Path(path).expanduser().resolve())


def train(*overrides: str, config_dir: str | Path | None = None) -> "Results":
    """`vigilab train`. The result has `.metrics`, `.predictions` and `.run.path`."""
    _speak()
    config = compose(overrides, _folder(config_dir))
    from vigilab.workflows.train import train

    if (results := train(config)) is None:
        raise SystemExit  # this process only lent its devices to the first node
    return results


def evaluate(
    model: "Model | str | Path", *overrides: str, config_dir: str | Path | None = None
) -> "Results":
    """`vigilab evaluate`: test a saved model, "starter" or "yasa" on a corpus."""
    from vigilab.scoring.evaluate import evaluate

    _speak()
    return evaluate(model, overrides, _folder(config_dir))


def load_model(path: str | Path, fold: int | None = None) -> "LoadedModel":
    """`network, card` of a model folder, of "starter", or of one `fold` of a run folder."""
    from vigilab.networks.saved.card import model_folders
    from vigilab.networks.saved.weights import load_model

    folders = model_folders(Path(path).expanduser())
    if fold not in folders and (fold is not None or len(folders) > 1):
        raise UserError(f"{path} has the models of fold {listed(folders)}. Choose one with fold=.")
    return load_model(folders[min(folders) if fold is None else fold])
