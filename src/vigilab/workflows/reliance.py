"""The reliance of a run's saved models: for `reliance=true` and `vigilab report --reliance`."""

from functools import partial
from pathlib import Path

import torch

from vigilab.compat.moved import current_name
from vigilab.config import targets
from vigilab.config.keys import Config, flattened
from vigilab.corpora.base import Corpus
from vigilab.corpora.folder.corpus import open_folder
from vigilab.corpora.pool import Pool
from vigilab.data.dataset import prepare_for_config
from vigilab.data.labelled import LabelledRecording
from vigilab.data.windows import with_input_level
from vigilab.errors import UserError
from vigilab.networks.classical import Classical
from vigilab.networks.inference import best_device
from vigilab.networks.saved.weights import load_model
from vigilab.runs.folder import RunFolder
from vigilab.scoring.evaluate import add_evaluated_reliance, datasets_of, evaluated_model
from vigilab.scoring.model_corpus import members_with_data
from vigilab.scoring.reliance import Answerer, add_reliance, check_is_sleep, folds_without_reliance
from vigilab.signals.recording import Samples
from vigilab.training.testing import answer_of


def trained_answerer(run: RunFolder, device: torch.device, index: int) -> Answerer:
    """Load the model of one fold, to answer as it did in that fold's test."""
    network, card = load_model(run.fold(index).model)
    network.to("cpu" if isinstance(network, Classical) else device)

    def answer(view: LabelledRecording, windows: Samples) -> Samples:
        levelled = with_input_level(view, card.scaling["method"])
        return answer_of(network, card.level, levelled, windows)

    return Answerer(answer, network.context > 1)


def check_has_test_subjects(splits: list[Config], option: str) -> None:
    """Refuse folds that test nobody. `option` is what the user typed to ask for the reliance."""
    if not any(split["test"] for split in splits):
        raise UserError(
            f"{option} needs test subjects, and this run's split has none. Leave it out, or test "
            "the model on other recordings with vigilab evaluate and reliance=true."
        )


def add_reliance_to(path: Path | str) -> None:
    """Measure the reliance that a run's finished folds lack, on the data that its config names."""
    run = RunFolder.open(path)
    check_is_sleep(run.dataset()["task"], "--reliance")
    check_has_test_subjects(run.splits(), "--reliance")
    if not folds_without_reliance(run):
        return
    config, config_path = run.config(), run.path / "config.yaml"
    _check_corpora_are_ours(config["data"], config_path)
    try:
        if "evaluated" in config:
            members = members_with_data(evaluated_model(config), config["data"])
            models = {name: model for name, (model, _) in members.items()}
            measure = partial(add_evaluated_reliance, run, models, datasets_of(members, config))
        else:
            dataset = prepare_for_config(targets.build(config["data"], "data"), config)
            answerer_of = partial(trained_answerer, run, best_device())
            measure = partial(add_reliance, run, dataset, answerer_of)
    except UserError as error:
        raise UserError(
            f"{error}\n--reliance takes its paths from {config_path}. Run it in the folder where "
            "the run was started, or correct the path in that file."
        ) from None
    measure()


def _check_corpora_are_ours(data: Config, config_path: Path) -> None:
    """Refuse to build anything but vigilab's corpora, since a run may come from a stranger."""
    for key, name in flattened(data):
        if not key.endswith("_target_"):
            continue
        is_ours = current_name(str(name)).startswith("vigilab.corpora.")
        target = targets.resolve({"_target_": name}, "data") if is_ours else None
        is_corpus = isinstance(target, type) and issubclass(target, Corpus)
        if not is_corpus and target not in (Pool, open_folder):
            raise UserError(
                f"{config_path} names {name}, which is none of vigilab's corpora, and --reliance "
                "would run that code. If it is yours, add reliance=true to the run's own command."
            )
