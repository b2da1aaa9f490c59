"""What a release stores, made small. test_stored.py opens it with today's code.

To keep a format version, put that commit's `src` first on PYTHONPATH and run
`python tests/stored_files.py tests/stored/version_N.zip`.
"""

import contextlib
import json
import os
import shutil
import sys
import tempfile
import zlib
from pathlib import Path

import numpy as np
import torch
from helpers import train, write_night
from processes import Started

from vigilab.config.composing import compose
from vigilab.config.groups import choices_of
from vigilab.networks.base import Shape
from vigilab.networks.building import build_network
from vigilab.networks.classical import Classical
from vigilab.scoring.onnx_export import export_onnx
from vigilab.workflows.search import search

_DATA = ["data=folder", "data.root=nights", "trainer.enable_progress_bar=false"]
RUN = [*_DATA, "model=onemax_cnn", "model.network.n_filters=4", "batch_size=5", "split=kfold"]
RUN += ["split.k=2", "model.phases.main.epochs=12", "model.phases.main.optimizer.lr=0.01"]
TREES = [*_DATA, "model=iir_mmd_trees", "model.phases.main.estimator.n_estimators=3"]
STUDY = [*RUN, "split.folds=[0]", "trainer.max_epochs=1", "search=optimiser", "run_dir=study"]


def write_nights():
    for seed, name in enumerate("abcd"):
        write_night(Path("nights"), name, seed=seed)


@torch.no_grad()
def answers_of(architecture):
    """Logits under weights that follow from their names, since real ones would fill megabytes."""
    network = build_network(architecture, Shape(5, 100, 10)).eval()
    if isinstance(network, Classical):
        return None
    for name, tensor in network.state_dict().items():
        if tensor.is_floating_point() and not name.endswith("colours"):
            values = np.random.default_rng(zlib.crc32(name.encode())).normal(size=tensor.shape)
            if tensor.ndim > 1:
                values /= tensor[0].numel() ** 0.5
            else:
                values = 0.1 * values + name.endswith(("running_var", "weight"))
            tensor.copy_(torch.tensor(values))
    windows = np.random.default_rng(0).normal(size=(1, 3, 1000)).cumsum(axis=-1) / 10
    return network(torch.tensor(windows).float()).flatten().tolist()


def _write_all():
    choices = [
        f"{group}={name}"
        for group in ("data", "split", "model", "experiment", "search")
        for name in choices_of(group)
    ]
    choices.remove("data=pool")
    choices.remove("model=own")
    choices.append("data=pool data.corpora=[sleepedf_sc,hmc,demo]")
    configs = {choice: compose(choice.split()) for choice in choices}
    Path("configs.json").write_text(json.dumps(configs))
    answers = {c: answers_of(configs[c]["model"]["network"]) for c in choices if "model=" in c}
    Path("answers.json").write_text(json.dumps(answers))
    write_nights()
    train("finished", *RUN)
    train("trees", *TREES)
    export_onnx("finished", "finished.onnx")
    checkpoint = Path("unfinished/fold_01/checkpoints/phase_0_last.safetensors")
    Started("train", *RUN, "run_dir=unfinished").stop_when(checkpoint.exists)
    search([*STUDY, "search.trials=2"])
    for pattern in ("nights", "cache", "*/figures", "*/tables", "*/.locks"):
        for folder in Path().glob(pattern):
            shutil.rmtree(folder)
    for page in Path().glob("*/*.html"):
        page.unlink()


if __name__ == "__main__":
    archive = Path(sys.argv[1]).absolute()
    os.environ["VIGILAB_CACHE"] = "cache"
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        _write_all()
        shutil.make_archive(str(archive.with_suffix("")), "zip")
