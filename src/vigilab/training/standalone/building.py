"""Building a fold's module and data for `vigilab.build`, and saving the module afterwards."""

import json
import logging
from collections.abc import Mapping
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from pytorch_lightning.utilities import rank_zero_only
from torch import nn

from vigilab.errors import UserError, check_choice, listed
from vigilab.networks.base import Network
from vigilab.networks.classical import Classical
from vigilab.networks.saved.card import CARD_FILE, ModelCard
from vigilab.networks.saved.describing import describe, describe_trained, outline
from vigilab.networks.saved.trust import trust_config, trust_recipe
from vigilab.networks.saved.weights import WEIGHTS_FILE, save_model
from vigilab.runs.folder import FoldFolder
from vigilab.training.callbacks import derived_seed
from vigilab.training.fold import card_of, start_fold, tested_windows
from vigilab.training.job import Job
from vigilab.training.module import Classifier, standalone_of
from vigilab.training.standalone.callbacks import Standalone
from vigilab.training.standalone.data import Origin, StandaloneData
from vigilab.training.standalone.given import GivenNetwork

log = logging.getLogger(__name__)


def build_standalone(
    config: dict[str, Any],
    fold: int,
    phase_name: str | None,
    after: Classifier | None,
    instance: nn.Module | None = None,
) -> tuple[Classifier, StandaloneData]:
    """Return the module and data of one fold and phase. `vigilab.build` explains the arguments."""
    split, trainer = config["split"] | {"folds": None}, {"accelerator": "cpu"}
    given = None if instance is None else GivenNetwork(instance, config["model"]["network"])
    network_for = given.network_for if given else None
    job = Job.from_config(config | {"split": split, "trainer": trainer}, network_for)
    names = [phase.name for phase in job.recipe.phases]
    check_choice("fold", fold, range(len(job.plan)))
    check_choice("phase", phase_name or names[-1], names)
    if job.settings.pretrains:
        raise UserError(
            "pretrain= is a run of its own. Make it with vigilab.train, and then build with "
            "pretrain=null and init_from=<its folder>."
        )
    start = given.start_fold if given else start_fold
    training = start(job, job.plan[fold], FoldFolder(Path()))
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
        is_alike = before.card.architecture == card.architecture
        if given or before.is_given:
            is_alike = _sizes(before.network) == _sizes(training.network)
        if not is_alike or before.card.classes != card.classes:
            raise UserError("after= is another network. Build both with the same overrides.")
        training.network.load_state_dict(before.network.state_dict())
        card = card.having_met(card.met | before.card.met)
    module = training.module_of(phase)
    if given:
        given.note_what_the_phase_froze()
    trust_recipe(asdict(phase))
    module.standalone = Standalone(training.network, card)
    fitting = training.data_of(phase, module.network.context, derived_seed(training.seed, index))
    data = StandaloneData(fitting, tested_windows(training), origin)
    origin.check_unmet(module.standalone.card, data.test.recordings)
    if given:
        module.standalone = _for_given(training.network, card, config["model"]["network"])
    return module, data


def _sizes(network: Network) -> tuple[Any, ...]:
    """Return a network's class, and the size of each of its tensors."""
    return outline(network), {name: value.shape for name, value in network.state_dict().items()}


def _for_given(network: Network, card: ModelCard, configured: dict[str, Any]) -> Standalone:
    """Return the `Standalone` of the user's network. Warn now if `save` will not manage alone."""
    try:
        architecture = describe(network, configured)
    except UserError as error:
        log.warning("this module trains and scores, but cannot be saved as it is. %s", error)
        return Standalone(network, card, is_given=True, can_rebuild=False)
    trust_config(architecture)
    return Standalone(network, replace(card, architecture=architecture), is_given=True)


def save_module(module: Classifier, path: Path, arguments: Mapping[str, Any] | None = None) -> Path:
    """Write the module's whole network and card to a model folder. Under DDP, one rank writes."""
    standalone = standalone_of(module)
    if path.exists() and (
        path.is_file() or {p.name for p in path.iterdir()} - {CARD_FILE, WEIGHTS_FILE}
    ):
        raise UserError(f"{path} holds other files, which would be lost. Choose a new folder.")
    card = standalone.card
    if standalone.is_given:
        if standalone.can_rebuild and not arguments:
            architecture = describe_trained(standalone.network, card.architecture)
        else:
            architecture = describe(standalone.network, card.architecture, arguments)
        card = replace(card, architecture=architecture)
        trust_config(card.architecture)
        if '"__main__.' in json.dumps(card.architecture):
            log.warning(
                "%s loads only where its class is defined, which is this script or notebook. For "
                "the vigilab command, define the class in a file of its own, and import it",
                path,
            )
    elif arguments:
        raise UserError("arguments= is for a network that you gave to vigilab.build. Leave it out.")
    rank_zero_only(save_model)(path, standalone.network, card)
    return path
