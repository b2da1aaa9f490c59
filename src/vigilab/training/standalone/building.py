"""Building a fold's module and data for `vigilab.build`, and saving the module afterwards."""

import logging
from dataclasses import replace
from pathlib import Path
from typing import Any

from pytorch_lightning.utilities import rank_zero_only

from vigilab.errors import UserError, check_choice, listed
from vigilab.networks.classical import Classical
from vigilab.networks.saved.card import CARD_FILE
from vigilab.networks.saved.weights import WEIGHTS_FILE, save_model
from vigilab.runs.folder import FoldFolder
from vigilab.training.callbacks import derived_seed
from vigilab.training.fold import card_of, start_fold, tested_windows
from vigilab.training.job import Job
from vigilab.training.module import Classifier, standalone_of
from vigilab.training.standalone.callbacks import Standalone
from vigilab.training.standalone.data import Origin, StandaloneData

log = logging.getLogger(__name__)


def build_standalone(
    config: dict[str, Any], fold: int, phase_name: str | None, after: Classifier | None
) -> tuple[Classifier, StandaloneData]:
    """Return the module and data of one fold and phase. `vigilab.build` explains the arguments."""
    split, trainer = config["split"] | {"folds": None}, {"accelerator": "cpu"}
    job = Job.from_config(config | {"split": split, "trainer": trainer})
    names = [phase.name for phase in job.recipe.phases]
    check_choice("fold", fold, range(len(job.plan)))
    check_choice("phase", phase_name or names[-1], names)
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
    index = names.index(phase_name or names[-1])
    phase = job.recipe.phases[index]
    if index and after is None and training.start.card is None:
        if not phase_name:
            phase = replace(phase, freeze=None, lr_scales={})
        earlier = f"model={job.recipe.name} trains {listed(names[:index])} before {phase.name}"
        effect = "keeps random weights frozen" if phase.freeze else "trains all at once"
        log.warning("%s; without after=, this module %s", earlier, effect)
    card = card_of(training)
    origin = Origin(card, training.fold)
    if after is not None:
        before = standalone_of(after)
        if before.card.architecture != card.architecture or before.card.classes != card.classes:
            raise UserError("after= is another network. Build both with the same overrides.")
        training.network.load_state_dict(before.network.state_dict())
        card = card.having_met(card.met | before.card.met)
    module = training.module_of(phase)
    module.standalone = Standalone(training.network, card)
    fitting = training.data_of(phase, module.network.context, derived_seed(training.seed, index))
    data = StandaloneData(fitting, tested_windows(training), origin)
    origin.check_unmet(card, data.test.recordings)
    return module, data


def save_module(module: Classifier, path: Path) -> Path:
    """Write the module's whole network and card to a model folder. Under DDP, one rank writes."""
    standalone = standalone_of(module)
    if path.exists() and (
        path.is_file() or {p.name for p in path.iterdir()} - {CARD_FILE, WEIGHTS_FILE}
    ):
        raise UserError(f"{path} holds other files, which would be lost. Choose a new folder.")
    rank_zero_only(save_model)(path, standalone.network, standalone.card)
    return path
