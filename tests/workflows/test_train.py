import json
import shutil

import numpy as np
import pandas as pd
import probes
import pytest
import torch
from helpers import NIGHT, QUICK, SMALL, dataset_of, train, write_night
from sklearn.metrics import cohen_kappa_score
from sklearn.utils.class_weight import compute_class_weight

from vigilab.config.composing import compose
from vigilab.errors import UserError
from vigilab.networks.inference import predict
from vigilab.networks.saved.weights import load_model
from vigilab.runs.folder import FoldFolder
from vigilab.training.fold import start_fold
from vigilab.training.job import Job
from vigilab.training.losses import LOSSES, balanced_weights


def test_the_run_folder_keeps_its_contract(sleep_run):
    path = sleep_run.run.path
    dataset, splits, metrics = (
        json.loads((path / f"{n}.json").read_text()) for n in ("dataset", "splits", "metrics")
    )
    table = pd.read_csv(path / "predictions.csv")
    assert (
        ",".join(table) == "fold,subject,recording,onset_s,label,predicted,p_W,p_N1,p_N2,p_N3,p_REM"
    )
    assert (dataset["subjects"], dataset["recordings"], dataset["windows"]) == (5, 10, 720)
    assert table["label"].value_counts().to_dict() == dataset["class_counts"]
    assert not table.duplicated(["recording", "onset_s"]).any()
    for split in splits:
        assert sorted(set(table[table["fold"] == split["fold"]]["subject"])) == split["test"]
    assert metrics["pooled"]["kappa"] == pytest.approx(
        cohen_kappa_score(table["label"], table["predicted"])
    )
    assert (metrics["subject_leak"], metrics["origin"]) == (False, "simulated")
    assert "Simulated data" in (path / "report.html").read_text()
    assert sleep_run.run.config()["split"]["seed"] == 0


def test_a_saved_model_gives_the_runs_predictions(sleep_run):
    network, card = load_model(sleep_run.run.fold(1).model)
    split = sleep_run.run.splits()[1]
    assert card.training_subjects == split["train"]
    recording = next(
        r for r in dataset_of(*SMALL, "data.nights=2").recordings if r.subject in split["test"]
    )
    rows = sleep_run.predictions[sleep_run.predictions["recording"] == recording.name]
    answers = predict(network, recording.windows(), recording.signal.level)
    np.testing.assert_allclose(answers, rows.filter(like="p_"), atol=1e-6)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"format_version": 99}, "Upgrade"),
        ({"architecture": {"_target_": "builtins.print"}}, "not a network"),
    ],
)
def test_a_card_is_not_trusted(sleep_run, tmp_path, change, cause):
    folder = shutil.copytree(sleep_run.run.fold(0).model, tmp_path / "model")
    (folder / "model.json").write_text(
        json.dumps(json.loads((folder / "model.json").read_text()) | change)
    )
    with pytest.raises(UserError, match=cause):
        load_model(folder)


def test_it_learns_and_keeps_the_epoch_that_validated_best(tmp_path):
    results = train(
        tmp_path,
        "data.n_subjects=6",
        "data.hours=1.5",
        "batch_size=2",
        "model.phases.main.epochs=8",
    )
    assert results.metrics["pooled"]["kappa"] > 0.5
    network, card = load_model(results.run.fold(0).model)
    (recording,) = dataset_of(
        "data.n_subjects=6", "data.hours=1.5", f"data.subjects={card.validation_subjects}"
    ).recordings
    windows = torch.from_numpy(recording.signal.level.apply(recording.windows()))
    padded = torch.cat([windows, windows[-1:].expand(-len(windows) % card.context, -1)])
    answers = network(padded.view(-1, card.context, 3000)).argmax(-1).flatten()[: len(windows)]
    history = results.histories()
    best = history["val_kappa"][history["epoch"] >= 0.6 * len(history)].max()
    assert cohen_kappa_score(recording.labels, answers) == pytest.approx(best, abs=1e-5)


def test_test_subjects_do_not_shape_the_model(tmp_path):
    weights = []
    for attempt, stages in enumerate((NIGHT, ["N3"] * 25)):
        for seed, name in enumerate("abc"):
            write_night(tmp_path / "data", name, seed=seed)
        write_night(tmp_path / "data", "held", stages, seed=10 + attempt)
        settings = [
            "split=fixed",
            "split.test=[held]",
            "model.scaling=training",
            "balance=smote",
        ]
        results = train(
            tmp_path / str(attempt),
            "data=folder",
            f"data.root={tmp_path / 'data'}",
            "trainer.max_epochs=2",
            *settings,
        )
        weights.append((results.run.fold(0).model / "weights.safetensors").read_bytes())
    assert weights[0] == weights[1]


def test_a_leaky_protocol_is_flagged_everywhere(tmp_path, caplog):
    results = train(tmp_path, *QUICK, "split=random_windows")
    assert json.loads((tmp_path / "metrics.json").read_text())["subject_leak"] is True
    assert "Subject leak" in (tmp_path / "report.html").read_text()
    assert "subject leak" in caplog.text
    assert len(results.predictions) == 5 * round(72 * 0.15)


def test_a_copied_night_is_a_leak_and_names_stay_text(tmp_path):
    for seed, name in ((0, "a"), (1, "<b>$\\x$"), (1, "c")):
        write_night(tmp_path / "data", name, seed=seed)
    results = train(
        tmp_path / "run",
        "data=folder",
        f"data.root={tmp_path / 'data'}",
        "split=loso",
        "split.folds=[0]",
        "trainer.max_epochs=1",
    )
    assert results.metrics["subject_leak"]
    page = (tmp_path / "run" / "report.html").read_text()
    assert "&lt;b&gt;" in page
    assert "<b>" not in page


def test_a_final_model_has_no_test_figures(tmp_path):
    results = train(tmp_path, *QUICK, "split=all", "split.val_size=0")
    assert results.metrics["pooled"] == {}
    assert len(load_model(results.run.fold(0).model)[1].training_subjects) == 5


def test_divergence_is_an_error(tmp_path):
    with pytest.raises(UserError, match="diverged"):
        train(tmp_path, *QUICK, "model.phases.main.optimizer.lr=1e30")


def test_someone_elses_files_are_not_overwritten(tmp_path):
    (tmp_path / "config.yaml").write_text("mine")
    with pytest.raises(UserError, match="overwritten"):
        train(tmp_path, *QUICK)
    assert (tmp_path / "config.yaml").read_text() == "mine"


def test_class_weights_equal_scikit_learns():
    labels = np.repeat([0, 1, 3], [50, 7, 20])
    weights = balanced_weights(torch.tensor(np.bincount(labels)))
    expected = compute_class_weight("balanced", classes=np.unique(labels), y=labels)
    np.testing.assert_allclose(weights[[0, 1, 3]], expected, rtol=1e-6)


@pytest.mark.parametrize("name", LOSSES)
def test_an_unscored_window_carries_no_loss(name):
    torch.manual_seed(0)
    logits, labels, weights = torch.randn(6, 3), torch.tensor([0, 1, 2, 1, -1, -1]), torch.rand(3)
    loss = LOSSES[name]
    torch.testing.assert_close(loss(logits, labels, weights), loss(logits[:4], labels[:4], weights))
    assert loss(logits[4:], labels[4:], weights) == 0


def test_the_resnet_recipe_divides_its_rate_every_ten_epochs(tmp_path):
    tiny = "model.network._target_=vigilab.networks.vigilnet.VigilNet"
    results = train(
        tmp_path,
        *SMALL,
        "model=resnet34",
        tiny,
        "batch_size=1",
        "trainer.max_epochs=21",
        "trainer.limit_train_batches=1",
        "split.val_size=0",
    )
    np.testing.assert_allclose(results.histories()["lr"], [1e-3] * 10 + [1e-4] * 10 + [1e-5])


def test_the_seed_draws_the_weights_and_the_split_seed_does_not(tmp_path):
    first, other_seed, other_split = (
        probes.fit(tmp_path / str(index), *seeds).before["head.weight"]
        for index, seeds in enumerate([[], ["seed=1", "split.seed=0"], ["split.seed=1"]])
    )
    assert first.equal(other_split)
    assert not first.equal(other_seed)


def test_scaling_comes_from_the_training_subjects_alone(tmp_path):
    job = Job.from_config(compose([*SMALL, "model.scaling=training"]))
    level = start_fold(job, job.folds[0], FoldFolder(tmp_path)).val.level
    own = [r.windows() for r in job.dataset.recordings if r.subject in job.folds[0].train]
    samples = np.concatenate(own, dtype=float)
    assert (level.centre, level.scale) == pytest.approx((samples.mean(), samples.std()))
