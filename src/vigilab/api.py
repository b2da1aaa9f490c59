"""What `import vigilab` offers. docs/python.md is its reference."""

import logging
import os
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from vigilab.config.composing import compose
from vigilab.config.overrides import parsed
from vigilab.errors import UserError, listed
from vigilab.system.console import show_log

if TYPE_CHECKING:
    from torch import nn

    from vigilab.evaluation.results import Results
    from vigilab.networks.saved.weights import LoadedModel
    from vigilab.scoring.models import Model
    from vigilab.training.module import Classifier
    from vigilab.training.standalone.data import StandaloneData


def _show_log_by_default() -> None:
    """Send the log to the terminal, unless the user has set logging up their own way."""
    if not logging.getLogger("vigilab").hasHandlers():
        show_log()


def build(
    *overrides: "str | nn.Module",
    network: "nn.Module | None" = None,
    fold: int = 0,
    phase: str | None = None,
    after: "Classifier | None" = None,
    config_dir: str | Path | None = None,
) -> "tuple[Classifier, StandaloneData]":
    """Build one fold's LightningModule and LightningDataModule, for a Trainer of your own.

    Parameters
    ----------
    *overrides
        As on the command line, one each: "model=resnet34", "split=kfold". Your `network` may
        stand among them.
    network
        Your own `nn.Module` from (batch, 1, samples) to logits, or a vigilab `Network`. That very
        object is trained, from the weights that it has, so give each fold a new one. vigilab cannot
        know whom weights from elsewhere have met. `model=` then gives only the recipe, and is `own`
        by default.
    fold
        Which fold of the split, from 0.
    phase
        Which of the recipe's phases to train. By default the last, with nothing frozen that an
        earlier one should have trained.
    after
        The module of an earlier phase, whose weights this one goes on from.
    config_dir
        A folder that adds your own configs, laid out as conf/ is.

    Returns
    -------
    module : LightningModule
        The network with its recipe's loss, augmentation, optimiser and schedule.
    datamodule : LightningDataModule
        The fold's training, validation and test data.

    Examples
    --------
    >>> import vigilab
    >>> from pytorch_lightning import Trainer
    >>> module, datamodule = vigilab.build("data.n_subjects=5", "data.hours=0.6")
    >>> quiet = dict(logger=False, enable_progress_bar=False, enable_model_summary=False)
    >>> trainer = Trainer(max_epochs=1, limit_train_batches=2, enable_checkpointing=False, **quiet)
    >>> trainer.fit(module, datamodule=datamodule)
    >>> trainer.current_epoch
    1
    """
    _show_log_by_default()
    lines: list[Any] = list(overrides)
    if network is None and any(map(callable, lines)):
        network = next(line for line in lines if not isinstance(line, str))
        lines.remove(network)
    keys = {item.key_or_group for item in parsed(lines)}
    if network is not None and "model" not in keys and "experiment" not in keys:
        lines.insert(0, "model=own")
    config = compose(lines, config_dir)
    if "PL_GLOBAL_SEED" in os.environ and "seed" not in keys:
        config["seed"] = int(os.environ["PL_GLOBAL_SEED"])  # seed_everything's; the split stays
    import torch

    from vigilab.training.standalone.building import build_standalone

    with torch.random.fork_rng(devices=[]):
        return build_standalone(config, fold, phase, after, network)


def save(
    module: "Classifier", path: str | Path, arguments: Mapping[str, Any] | None = None
) -> Path:
    """Write a module of `build` as a model folder, for `score`, `evaluate` and `init_from`.

    Parameters
    ----------
    module
        A module that `build` made, trained or not.
    path
        A new or empty folder, or a model folder to replace.
    arguments
        For a network of your own, the arguments that you made it with, by name. They are needed
        only if vigilab cannot read them from its attributes, of which `build` warns.

    Returns
    -------
    pathlib.Path
        The folder's absolute path.

    Examples
    --------
    >>> import vigilab
    >>> module, datamodule = vigilab.build("data.n_subjects=5", "data.hours=0.6")
    >>> folder = vigilab.save(module, "my_model")
    >>> len(vigilab.score(folder, "night.edf").predicted)
    72
    """
    from vigilab.training.standalone.building import save_module

    return save_module(module, Path(path).expanduser().resolve(), arguments)


def train(*overrides: str, config_dir: str | Path | None = None) -> "Results":
    """Train and test a model over its folds, into a run folder, as `vigilab train` does.

    Parameters
    ----------
    *overrides
        As on the command line, one each: "model=resnet34", "split=kfold".
    config_dir
        A folder that adds your own configs, laid out as conf/ is.

    Returns
    -------
    Results
        The run's `.metrics`, `.predictions` and `.run.path`.

    Examples
    --------
    >>> import vigilab
    >>> small = ["data.n_subjects=5", "data.hours=0.6"]
    >>> quick = ["trainer.max_epochs=1", "trainer.limit_train_batches=2"]
    >>> results = vigilab.train(*small, *quick, "run_dir=runs/quick")  # doctest: +ELLIPSIS
    <BLANKLINE>
    vigilnet on demo (simulated data)
    ...
    >>> results.run.path.name
    'quick'
    >>> "kappa" in results.metrics["pooled"]
    True
    """
    _show_log_by_default()
    config = compose(overrides, config_dir)
    from vigilab.workflows.train import train

    if (results := train(config)) is None:
        raise SystemExit  # this process only lent its devices to the first node
    return results


def evaluate(
    model: "Model | LoadedModel | Classifier | str | Path | list[Any]",
    *overrides: str,
    config_dir: str | Path | None = None,
) -> "Results":
    """Test a saved model on a corpus, into a run folder, as `vigilab evaluate` does.

    Nothing is trained, and the subjects whom the model has met are left out.

    Parameters
    ----------
    model
        A fold's model folder, a run folder, an ONNX file, "starter", "yasa", "gssc", what
        `open_model` or `load_model` made of one, or a module of `build`. Several vote, given as a
        list or as "starter,yasa"; `.parts` and `.metrics["parts"]` then have each member's results.
    *overrides
        As on the command line, one each. "data=" is needed; with "split=", only that split's test
        subjects are tested.
    config_dir
        A folder that adds your own configs, laid out as conf/ is.

    Returns
    -------
    Results
        The run's `.metrics`, `.predictions` and `.run.path`.

    Examples
    --------
    >>> import vigilab
    >>> corpus = ["data=demo", "data.n_subjects=5", "data.hours=0.6"]
    >>> results = vigilab.evaluate("runs/first", *corpus)  # doctest: +ELLIPSIS
    <BLANKLINE>
    vigilnet on demo (simulated data)
    ...
    >>> "kappa" in results.metrics["pooled"]
    True
    """
    from vigilab.scoring.evaluate import evaluate
    from vigilab.scoring.models import as_model

    _show_log_by_default()
    return evaluate(as_model(model), overrides, config_dir)


def load_model(path: str | Path, fold: int | None = None) -> "LoadedModel":
    """Load a saved network and its card.

    Parameters
    ----------
    path
        A model folder, a run folder, or "starter".
    fold
        Which fold's model to load, of a run folder that has several.

    Returns
    -------
    network : torch.nn.Module
        The network, on the CPU and in eval mode.
    card : ModelCard
        The content of its model.json. `score` takes the pair as its model.

    Examples
    --------
    >>> import vigilab
    >>> network, card = vigilab.load_model("runs/first", fold=0)
    >>> card.name, card.classes
    ('vigilnet', ['W', 'N1', 'N2', 'N3', 'REM'])
    """
    from vigilab.networks.saved.card import model_folders
    from vigilab.networks.saved.weights import load_model

    folders = model_folders(Path(path).expanduser())
    if fold not in folders and (fold is not None or len(folders) > 1):
        raise UserError(f"{path} has the models of fold {listed(folders)}. Choose one with fold=.")
    return load_model(folders[min(folders) if fold is None else fold])
