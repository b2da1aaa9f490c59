import pytest
import torch
from helpers import QUICK, train

from vigilab.corpora.simulated.demo import Demo
from vigilab.errors import UserError
from vigilab.networks.saved.weights import load_model

OTHERS = [*QUICK, "data.seed=1"]
SAME = [*QUICK, "data.nights=2", "split=kfold", "split.k=2"]


def changed(before, after):
    first, second = (load_model(folder)[0].state_dict() for folder in (before, after))
    return {name.split(".")[0] for name in first if not torch.equal(first[name], second[name])}


def test_frozen_layers_keep_weights_and_buffers_and_the_head_is_new(sleep_run, tmp_path):
    source = sleep_run.run.fold(0).model
    run = train(
        tmp_path, *OTHERS, f"init_from={source}", "freeze=[spectral,waveform]", "data.classes=6"
    ).run
    assert changed(source, run.fold(0).model) == {"norm", "merge", "sequence", "head"}
    card = load_model(run.fold(0).model)[1]
    assert len(card.classes) == 6
    assert set(card.training_subjects) == {
        *run.splits()[0]["train"],
        *sleep_run.run.splits()[0]["train"],
    }


def test_loaded_layers_learn_at_their_own_rate(sleep_run, tmp_path):
    source = sleep_run.run.fold(0).model
    run = train(
        tmp_path,
        *OTHERS,
        f"init_from={source}",
        "retrain_from=merge",
        "new_head=true",
        "loaded_lr_scale=0",
    ).run
    assert changed(source, run.fold(0).model) == {"head"}


def test_each_fold_takes_the_matching_folds_model(sleep_run, tmp_path):
    run = train(tmp_path, *SAME, f"init_from={sleep_run.run.path}", "freeze=body").run
    for fold in (0, 1):
        assert changed(sleep_run.run.fold(fold).model, run.fold(fold).model) == {"head"}


def test_a_test_subject_that_the_source_met_is_an_error(sleep_run, tmp_path):
    with pytest.raises(UserError, match="fold 1 tests: a leak"):
        train(tmp_path / "run", *SAME, f"init_from={sleep_run.run.fold(0).model}")
    Demo(name="demo", n_subjects=5, nights=2, hours=0.6).write(tmp_path)
    with pytest.raises(UserError, match="a leak"):  # the same signals under other ids
        train(
            tmp_path / "run",
            "data=folder",
            f"data.root={tmp_path}",
            "split=loso",
            f"init_from={sleep_run.run.fold(0).model}",
        )
    assert not (tmp_path / "run").exists()


@pytest.mark.parametrize(
    ("override", "cure"),
    [
        ("model=tinysleepnet", "model=vigilnet"),
        ("model.network.width=32", "other sizes"),
        ("data.rate=128", "data.rate=100"),
        ("freeze=spectrl", "Did you mean 'spectral'"),
        ("freeze=[body,head]", "nothing to train"),
        ("model=iir_mmd_trees", "neural network"),
    ],
)
def test_mistakes(sleep_run, tmp_path, override, cure):
    with pytest.raises(UserError, match=cure):
        train(tmp_path, *OTHERS, f"init_from={sleep_run.run.path}", override)


def test_pretraining_meets_none_of_the_runs_subjects(tmp_path):
    other = ["pretrain=demo", "pretrain.n_subjects=7", "pretrain.hours=0.3"]
    run = train(tmp_path, *QUICK, *other, "freeze=body").run
    source = tmp_path / "pretraining" / "fold_00" / "model"
    assert load_model(source)[1].training_subjects == ["sim05", "sim06"]
    assert changed(source, run.fold(0).model) == {"head"}
    assert "Started from" in (tmp_path / "report.html").read_text()
