"""What people type by habit either works, or is answered with what to type instead."""

import pytest
from helpers import ECG, QUICK, SMALL, composed, train

from vigilab.cli import main
from vigilab.config import targets
from vigilab.config.composing import compose
from vigilab.errors import UserError
from vigilab.training.job import Job


@pytest.mark.parametrize(
    ("overrides", "kept"),
    [
        ("experiment=humayun_sc split=loso", {"name": "loso", "val_size": 0.15}),
        ("experiment=humayun_rs split=kfold split.k=3", {"k": 3}),
        ("experiment=lekah split=holdout as_written=true", {"unit": "recording"}),
        ("experiment=cho_type2 split=loso as_written=true", {"pick_on": "test"}),
        ("experiment=sanghavi split=kfold", {"val_size": 0.34, "k": 5}),
    ],
)
def test_an_experiment_takes_another_split(overrides, kept):
    split = targets.build(compose(overrides.split())["split"], "split")
    assert {key: getattr(split, key) for key in kept} == kept


def test_a_key_that_the_user_typed_is_never_dropped():
    config = compose(["experiment=cho_type2", "split=loso", "split.k=3"])
    with pytest.raises(UserError, match=r"split\.k is not a key"):
        targets.build(config["split"], "split")


def test_an_experiments_own_additions_stay(tmp_path):
    (tmp_path / "experiment").mkdir()
    (tmp_path / "experiment/mine.yaml").write_text(
        "# @package _global_\ndefaults: [override /model: onemax_cnn_learned]\n"
        "model: {phases: {bank: {epochs: 3}, main: {epochs: 7, class_weights: {N1: 2}}}}\n"
    )
    phases = compose(["experiment=mine", "model=vigilnet"], tmp_path)["model"]["phases"]
    assert (list(phases), phases["main"]["epochs"]) == (["main"], 7)
    assert phases["main"]["class_weights"] == {"N1": 2}


def test_pretraining_keeps_its_own_files_when_a_corpus_is_swapped():
    for swap, corpus in (
        ("data=hmc", "sleepedf_sc"),
        ("data=demo", "sleepedf_sc"),
        ("pretrain=hmc", "hmc"),
    ):
        pretrain, alone = (
            composed("experiment=sc_to_st", swap)["pretrain"],
            composed(f"data={corpus}")["data"],
        )
        assert (pretrain["url"], pretrain["channel"]) == (alone["url"], alone["channel"])
    same_corpus = compose(["experiment=sc_to_st", "pretrain=sleepedf_sc78", "data.root=here"])
    assert same_corpus["pretrain"]["root"] == "here"


@pytest.mark.parametrize("swap", ["model=pulsenet pretrain=demo_ecg", "pretrain=null"])
def test_an_experiments_layer_names_go_with_its_model_and_its_pretraining(swap):
    job = Job.from_config(compose(["experiment=cho_type3", *ECG, "split=loso", *swap.split()]))
    assert (len(job.plan), job.transfer.retrain_from) == (4, None)


def test_other_data_get_test_subjects_of_their_own(tmp_path, caplog):
    results = train(tmp_path, "experiment=humayun_sc", "data=demo", "model=iir_mmd_trees", *SMALL)
    (holdout,) = Job.from_config(composed(*SMALL)).plan
    assert results.run.splits()[0]["test"] == holdout.test
    assert "lack the experiment's test subjects" in caplog.text
    with pytest.raises(UserError, match="names 'SC07'"):
        Job.from_config(
            compose(["experiment=humayun_sc", "data=demo", *SMALL, "split.test=[SC07]"])
        )


@pytest.mark.parametrize(
    ("overrides", "cure"),
    [
        ("lr=0.1", r"mean model\.phases\.main\.optimizer\.lr\?"),
        ("model.learning_rate=0.1", r"mean model\.phases\.main\.optimizer\.lr\?"),
        (
            "model=onemax_cnn_learned optimizer.lr=1",
            r"bank\.optimizer\.lr or .*main\.optimizer\.lr",
        ),
        ("epochs=3", r"mean model\.phases\.main\.epochs or trainer\.max_epochs\?"),
        ("trainer.epochs=3", r"model\.phases\.main\.epochs or trainer\.max_epochs"),
        ("model.phases.main.optimizer.eps=1", r"plus: \+model\.phases\.main\.optimizer\.eps="),
        (
            "model.phases.main.class_weights.N1=2",
            r"plus: \+model\.phases\.main\.class_weights\.N1=",
        ),
        ("model=raw_tree model.phases.main.estimator.max_depth=2", r"plus: \+model.*max_depth="),
    ],
)
def test_a_habit_is_answered_with_the_real_key(overrides, cure):
    with pytest.raises(UserError, match=cure):
        compose(overrides.split())


def test_a_key_that_a_plus_adds_in_vain_is_warned_of(caplog):
    compose(["+trainer.max_steps=3", "++seed=1", "+my_own=2"])
    assert not caplog.text
    compose(["+lr=0.1"])
    assert "Did you mean model.phases.main.optimizer.lr?" in caplog.text


def test_a_cap_above_the_recipes_epochs_is_said_to_be_one(caplog):
    Job.from_config(composed(*QUICK, "model.phases.main.epochs=2"))
    assert "only a cap" not in caplog.text
    Job.from_config(composed(*QUICK, "model.phases.main.epochs=1"))
    assert "stops after 1 epochs. To train longer, set model.phases.main.epochs=2" in caplog.text


@pytest.mark.parametrize("command", ["score", "inspect"])
def test_a_second_channel_is_not_taken_in_silence(capsys, command):
    with pytest.raises(SystemExit):
        main([command, "night.edf", "--channel", "C3", "--channel", "C4"])
    assert "--channels C3,C4" in capsys.readouterr().err


def test_a_plus_that_an_earlier_release_needed_still_works():
    data = compose(["data=cap", "+data.label_s=20", "+data.times=clock"])["data"]
    assert (data["label_s"], data["times"]) == (20, "clock")
