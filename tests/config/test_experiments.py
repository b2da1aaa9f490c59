"""Each experiment against its paper's settings, and in a short run both ways."""

import datetime
import json

import edfio
import pandas as pd
import pytest
from helpers import ECG, noise, train, write_edf
from sklearn.metrics import f1_score

from vigilab.config.composing import compose
from vigilab.config.groups import choices_of
from vigilab.config.keys import flattened
from vigilab.corpora.published.sleepedf import all_nights
from vigilab.labels.stages import STAGES

ADAM = "torch.optim.Adam"
PLAIN = {"loss": "nll", "balance": "none", "clip": None, "augment": {}, "norm_batches": 0}
PLAIN |= {"average": 0, "penalty": None, "patience": None, "pick_after": 0, "class_weights": {}}
PLAIN |= {"scheduler": None, "passes": 1, "with_val": False, "lr_scales": {}, "freeze": None}
PLAIN |= {"module": {"_target_": "vigilab.training.module.Classifier"}, "part": None}
PLAIN |= {"pack_extra": False}


def steps(size):
    return {"_target_": "torch.optim.lr_scheduler.StepLR", "step_size": size, "gamma": 0.1}


def decay(gamma):
    return {"_target_": "torch.optim.lr_scheduler.ExponentialLR", "gamma": gamma}


def phase(epochs, batch_size, lr, monitor, optimizer=(), **keys):
    optimizer = {"_target_": ADAM, "lr": lr, **dict(optimizer)}
    own = {"epochs": epochs, "batch_size": batch_size, "optimizer": optimizer, "monitor": monitor}
    return PLAIN | own | keys


def subjects(study, numbers):
    return [f"{study}{number:02d}" for number in numbers]


ROLL = {"roll": {"_target_": "vigilab.data.augment.Roll", "share": 0.15}}
RESNET = {
    "main": phase(30, 64, 1e-3, "accuracy", scheduler=steps(10), balance="weights", augment=ROLL)
}
ONE_MAX = phase(200, 200, 1e-4, "accuracy", {"weight_decay": 1e-4}, balance="batches")
BANK = phase(200, 200, 1e-4, "last", {"weight_decay": 0}, balance="batches", part="frames")
BANK |= {
    "passes": 29,
    "with_val": True,
    "module": {"_target_": "vigilab.training.special.FrameLevel"},
}
PHAN = {"bank": BANK, "main": ONE_MAX | {"freeze": "frames"}}
BASE = phase(20, 16, 5e-4, "last", {"amsgrad": True}, scheduler=decay(0.95))
BASE |= {"penalty": {"layers_named": "*", "l1": 1e-3, "l2": 1e-3}}
TEMPORAL = BASE | {"penalty": {"layers_named": "head", "l1": 0, "l2": 0}}
META = phase(15, 16, 3e-4, "last", {"betas": [0.5, 0.999]}, scheduler=decay(0.93))
STACK = {"temporal": TEMPORAL | {"part": "temporal"}, "spectral": BASE | {"part": "spectral"}}
STACK |= {"main": META | {"freeze": ["temporal", "spectral"]}}
RMSPROP = {"_target_": "torch.optim.RMSprop", "alpha": 0.9, "weight_decay": 1e-3}
SLEEPEEGNET = phase(
    120, 20, 1e-3, "accuracy", RMSPROP, loss="msfe", balance="smote", pack_extra=True
)
SLEEPEEGNET["module"] = {"_target_": "vigilab.training.special.TeacherForcing", "share": 1}
CHO = {"main": phase(10, 64, 1e-3, "accuracy", scheduler=steps(5))}

SC = {"data.name": "sleepedf_sc", "data.channel": "Fpz-Cz", "data.rate": 100, "data.window_s": 30}
SC |= {"data.classes": 5, "split.unit": "subject", "split.pick_on": "val"}
ON_TEST = {"split.val_size": 0, "split.pick_on": "test"}
SC_TASK = SC | ON_TEST | {"data.trim": "none", "split.test": subjects("SC", range(7, 13))}
RS_TEST = subjects("SC", (4, 5, 8, 12, 13, 15, 16)) + subjects("ST", (2, 4, 6, 12, 18, 21))
RS_TASK = SC_TASK | {"data.name": "sleepedf_all", "data.classes": 6, "split.test": RS_TEST}
LOSO = SC | {"split.name": "loso", "split.val_size": 4, "model.scaling": "none"}
RANDOM = SC | {"data.trim": "none", "split.name": "random_windows", "model.scaling": "none"}
RANDOM |= {"data.first_night": True, "split.test_size": 0.15, "split.val_size": 0.34}
BY_RECORDING = SC | {"data.trim": "wake30", "split.unit": "recording", "split.val_size": 0}
TEN = BY_RECORDING | {"data.name": "sleepedf_sc78", "data.subjects": subjects("SC", range(5))}
TEN |= {"split.k": 10}
TEN_LAYERS = {"model.network.context": 10, "model.network.layers": 10}
SIMPLE = {"model.network.layers": 1, "model.network.bidirectional": False}
TENFOLD = ON_TEST | {"split.k": 10, "split.unit": "subject", "data.rate": 256, "data.window_s": 10}
TENFOLD |= {"model.scaling": "all", "data.name": "eegmat", "data.calibration_s": 0}
TYPE_THREE = TENFOLD | {"pretrain.name": "drivedb", "retrain_from": "stage8", "new_head": True}
TYPE_THREE |= {"loaded_lr_scale": 0.1, "head_lr_scale": 0.1, "frozen_dropout": True}
TREES = {"_target_": "imblearn.ensemble.BalancedBaggingClassifier", "n_estimators": 71}
NO_PICKING = {"split.pick_on": "val"}

AS_WRITTEN = {
    "humayun_sc": (SC_TASK, RESNET),
    "humayun_rs": (RS_TASK, RESNET),
    "humayun_sc model=iir_mmd_trees": (SC_TASK | NO_PICKING, {"main": {"estimator": TREES}}),
    "phan_setting1": (LOSO | {"data.trim": "in_bed"}, PHAN),
    "phan_setting2": (LOSO | {"data.trim": "in_bed_padded"}, PHAN),
    "phan_setting2 model=onemax_cnn": (LOSO | {"data.trim": "in_bed_padded"}, {"main": ONE_MAX}),
    "sanghavi": (RANDOM, STACK),
    "sanghavi model=temporalnet": (RANDOM, {"main": TEMPORAL}),
    "sanghavi model=spectralnet": (RANDOM, {"main": BASE}),
    "sanghavi_by_subject": (RANDOM | {"split.name": "holdout"}, STACK),
    "lekah": (TEN | TEN_LAYERS, {"main": phase(10, 20, 1e-3, "last")}),
    "lekah model=cnn_autoencoder": (TEN, {"main": phase(10, 20, 1e-3, "last", loss="mse")}),
    "lekah model=cnn_only": (TEN, {"main": phase(10, 20, 5e-4, "last", loss="mse")}),
    "lekah model=gru_seq2seq": (TEN | SIMPLE, {"main": phase(10, 20, 1e-3, "last", loss="mse")}),
    "lekah model=sleepeegnet": (
        BY_RECORDING
        | ON_TEST
        | {"split.k": 20, "data.subjects": None, "model.network.context": 10},
        {"main": SLEEPEEGNET},
    ),
    "cho_type1": (TENFOLD | {"data.name": "drivedb"}, CHO),
    "cho_type2": (TENFOLD, CHO),
    "cho_type2 model=raw_knn": (TENFOLD | NO_PICKING, None),
    "cho_type3": (TYPE_THREE, CHO),
    "sc_to_st": ({"data.name": "sleepedf_st", "pretrain.name": "sleepedf_sc", "split.k": 5}, None),
}


def test_every_experiment_is_held_to_something():
    assert {case.split()[0] for case in AS_WRITTEN} == set(choices_of("experiment")) - {"starter"}


@pytest.mark.parametrize("case", AS_WRITTEN)
def test_as_written_has_the_papers_settings(case):
    (settings, phases), config = (
        AS_WRITTEN[case],
        compose(f"experiment={case} as_written=true".split()),
    )
    values = dict(flattened(config))
    assert {key: values[key] for key in settings} == settings
    assert phases in (None, config["model"]["phases"])


def test_a_users_override_wins_over_the_paper():
    overrides = ["split.pick_on=val", "data=sleepedf_sc78", "model.phases.main.module.share=0.2"]
    config = compose([*overrides, "experiment=lekah", "model=sleepeegnet", "as_written=true"])
    assert (config["split"]["pick_on"], config["data"]["name"]) == ("val", "sleepedf_sc78")
    assert config["model"]["phases"]["main"]["module"]["share"] == 0.2


NIGHT = ["W"] * 3 + ["1", "2", "3", "4", "R"]


@pytest.fixture(scope="module")
def sleep_edf(tmp_path_factory):
    """Every night of sleepedf_all, four minutes long. Lights go off after the second window."""
    root = tmp_path_factory.mktemp("sleep-edf")
    for seed, night in enumerate(all_nights().values()):
        if night.is_in("cassette20") or night.is_in("telemetry"):
            lights_off = datetime.datetime.combine(datetime.date(2000, 1, 2), night.lights_off)
            start = (lights_off - datetime.timedelta(seconds=60)).time()
            signals = {"EEG Fpz-Cz": noise(30 * len(NIGHT), seed=seed)}
            write_edf(root / night.folder / night.psg, signals, starttime=start)
            stages = [
                edfio.EdfAnnotation(30 * i, 30, f"Sleep stage {s}") for i, s in enumerate(NIGHT)
            ]
            edfio.Edf([], annotations=stages, starttime=start).write(
                root / night.folder / night.hypnogram
            )
    return root


SHORT = ["trainer.max_epochs=1", "trainer.limit_train_batches=1", "trainer.limit_val_batches=1"]
SHORT += ["batch_size=2", "split.folds=[0]"]
# Subjects or recordings that train, validate and test in the first fold; its test windows; leaks.
RUNS = {
    "humayun_sc": [(12, 2, 6, 96, 0), (14, 6, 6, 96, 1)],
    "humayun_rs": [(25, 4, 13, 152, 0), (29, 13, 13, 152, 1)],
    "phan_setting1": [(15, 4, 1, 12, 0)] * 2,
    "phan_setting2": [(15, 4, 1, 16, 0)] * 2,
    "sanghavi": [(20, 20, 20, 39, 1), (20, 20, 20, 20, 1)],
    "sanghavi_by_subject": [(11, 6, 3, 48, 0), (11, 6, 3, 24, 0)],
    "lekah": [(16, 3, 1, 16, 0), (9, 0, 1, 8, 1)],
    "lekah model=sleepeegnet": [(16, 3, 1, 16, 0), (37, 2, 2, 16, 2)],
    "sc_to_st": [(14, 3, 5, 40, 0)] * 2,
    "cho_type1": [(8, 1, 1, 12, 0), (9, 1, 1, 12, 2)],
    "cho_type2": [(8, 1, 1, 12, 0), (9, 1, 1, 12, 2)],
    "cho_type3": [(8, 1, 1, 12, 0), (9, 1, 1, 12, 2)],
}


@pytest.mark.parametrize("as_written", [False, True])
@pytest.mark.parametrize("case", RUNS)
def test_a_short_run(tmp_path, sleep_edf, caplog, case, as_written):
    caplog.set_level("INFO")
    data = [f"data.root={sleep_edf}"]
    if case.startswith("cho"):
        data = ["data=demo_ecg", "data.n_subjects=10", "data.minutes=2"]
        other = ["pretrain=demo_ecg", "pretrain.n_subjects=11", "pretrain.minutes=2"]
        data += other if case == "cho_type3" else []
    results = train(tmp_path, *f"experiment={case} as_written={as_written}".split(), *data, *SHORT)
    split = results.run.splits()[0]
    sizes = [len(split.get("recordings", split)[name]) for name in ("train", "val", "test")]
    metrics = json.loads((tmp_path / "metrics.json").read_text())
    assert (*sizes, len(results.predictions), len(metrics["leaks"])) == RUNS[case][as_written]
    listed = {departure["key"] for departure in metrics["departures"]}
    page = (tmp_path / "report.html").read_text()
    for key in listed:
        assert f"\n  {key}=" in caplog.text
        assert f">{key}</td>" in page
    of_brevity = {key for key in listed if key.startswith("trainer.") or "batch_size" in key}
    swapped = {"data", "data.channel", "pretrain", "pretrain.channel"}
    own = listed - of_brevity - swapped - ({"split"} if "by_subject" in case else set())
    assert (bool(of_brevity), bool(own)) == (
        case != "sc_to_st",
        case != "sc_to_st" and not as_written,
    )
    has_figure = case != "sc_to_st" and (as_written or "sleepeegnet" not in case)
    assert (tmp_path / "tables/paper.csv").exists() == has_figure


def test_departures_follow_the_config_and_fold_means_stand_beside_fold_means(tmp_path):
    changes = ["+model.phases.main.estimator.max_depth=9", "split.k=2", "model.scaling=all"]
    results = train(
        tmp_path, "experiment=cho_type2", "model=raw_tree", *ECG, *changes, "data.n_subjects=5"
    )
    assert pd.read_csv(
        tmp_path / "tables/departures.csv", keep_default_na=False
    ).to_numpy().tolist() == [
        ["data", "eegmat", "demo_ecg"],
        ["data.channel", "ECG ECG", "null"],
        ["split.val_size", "0", "0.15"],
        ["split.k", "10", "2"],
        ["model.phases.main.estimator.max_depth", "null", "9"],
    ]
    right = results.predictions["label"] == results.predictions["predicted"]
    of_folds = right.groupby(results.predictions["fold"]).mean().mean()
    assert of_folds != pytest.approx(right.mean())
    assert pd.read_csv(tmp_path / "tables/paper.csv").to_numpy().tolist() == [
        ["Accuracy", 0.539, pytest.approx(of_folds)]
    ]
    counts = pd.read_csv(tmp_path / "tables/paper_counts.csv").to_numpy().tolist()
    assert counts == [["Subjects", 17, 5], ["Windows", 2040, 60]]


def test_humayuns_table_and_the_test_set_that_cannot_be_had(tmp_path, sleep_edf):
    settings = ["experiment=humayun_rs", "model=iir_mmd_trees", "as_written=true"]
    results = train(tmp_path, *settings, f"data.root={sleep_edf}")
    assert (results.metrics["departures"], results.metrics["subject_leak"]) == ([], False)
    rows = results.predictions.assign(right=lambda t: t["label"] == t["predicted"])
    table = pd.read_csv(tmp_path / "tables/paper.csv", index_col=0)
    assert table.iloc[:, 0].tolist() == [0.838, 0.803, 0.582, 0.956, 0.156]
    ours = table.iloc[:, 1]
    assert ours["Mean accuracy of subjects"] == pytest.approx(
        rows.groupby("subject")["right"].mean().mean()
    )
    assert ours["Sensitivity of S1"] == pytest.approx(rows["right"][rows["label"] == "S1"].mean())
    counts = pd.read_csv(tmp_path / "tables/paper_counts.csv", index_col=0)
    assert counts.loc[["Test subjects", "Test windows"]].to_numpy().tolist() == [
        [12, 13],
        [44165, 152],
    ]
    assert "No set of subjects was found" in (tmp_path / "report.html").read_text()


def test_a_figure_of_one_class_is_that_figure(tmp_path, sleep_edf):
    settings = ["experiment=phan_setting2", "model=onemax_cnn", f"data.root={sleep_edf}"]
    rows = train(tmp_path, *settings, *SHORT).predictions
    expected = f1_score(rows["label"], rows["predicted"], labels=STAGES[5], average=None)
    table = pd.read_csv(tmp_path / "tables/paper.csv", index_col=0)
    assert table.iloc[3:, 1].tolist() == pytest.approx(expected)
    assert table.index[3:].tolist() == [f"F1 of {stage}" for stage in STAGES[5]]
