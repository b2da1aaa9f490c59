"""The check that a run's folds were trained under the network's code as it is now."""

from pathlib import Path

import torch

from vigilab.networks.building import build_network
from vigilab.networks.saved.probe import random_state_kept
from vigilab.networks.saved.weights import WEIGHTS_FILE, check_code, probe_for, write_weights
from vigilab.runs.folder import FoldFolder, RunFolder
from vigilab.training.job import Job


def note_code(job: Job, folder: FoldFolder) -> None:
    """Store a probed network beside the checkpoints of a fold that is about to be trained."""
    if _has_checkpoints(folder) and _probed_path(folder).exists():
        return
    with random_state_kept(), torch.no_grad():
        network = build_network(job.recipe.network, job.shape)
        for parameter in network.parameters():
            # A layer of zeros would hide the layers before it.
            if not torch.nn.parameter.is_lazy(parameter) and not parameter.any():
                parameter.normal_(std=0.1)
    probe = probe_for(network, job.recipe.scaling, job.dataset.corpus.calibration_s)
    write_weights(_probed_path(folder), network.state_dict() if probe else {}, probe)


def check_same_code(job: Job, run: RunFolder) -> None:
    """Refuse a run with a finished or a begun fold whose network would now answer otherwise."""
    for fold in job.plan:
        folder = run.fold(fold.index)
        if folder.finished:
            path = folder.model / WEIGHTS_FILE
        elif _has_checkpoints(folder):
            path = _probed_path(folder)
        else:
            continue
        if path.is_file():
            where = f"run_dir={run.path}, fold {fold.index}"
            check_code(path, job.recipe.network, job.shape, where, "choose another run_dir")


def _probed_path(folder: FoldFolder) -> Path:
    return folder.checkpoints / "probed.safetensors"


def _has_checkpoints(folder: FoldFolder) -> bool:
    return any(folder.checkpoints.glob("phase_*"))
