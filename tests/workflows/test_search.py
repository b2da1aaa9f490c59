import json
import shlex

import pandas as pd
import pytest
from helpers import ECG, QUICK, SMALL, train, write_night
from omegaconf import OmegaConf
from processes import Started

from vigilab.config.composing import compose
from vigilab.config.groups import choices_of
from vigilab.errors import UserError
from vigilab.training.study import Search
from vigilab.workflows.search import search

LR = "model.phases.main.optimizer.lr"


def states(study):
    return [trial.state.name for trial in study.trials]


def test_the_objective_is_the_folds_mean_and_the_command_reproduces_it(tmp_path):
    settings = [
        *QUICK,
        "split=kfold",
        "split.k=2",
        "search=vigilnet",
        "search.metric=loss",
        "search.trials=3",
    ]
    study = search([*settings, f"run_dir={tmp_path / 'search'}"])
    assert not list((tmp_path / "search").rglob("predictions*"))
    assert {path.stem for path in (tmp_path / "search/figures").iterdir()} == {
        "history",
        "importance",
    }
    words = shlex.split(json.loads((tmp_path / "search/best.json").read_text())["command"])
    assert words[:2] == ["vigilab", "train"]
    folds = train(tmp_path / "best", *words[2:]).fold_summaries.values()
    assert sum(fold["chosen"]["main"]["val_loss"] for fold in folds) / 2 == pytest.approx(
        study.best_value
    )
    assert study.best_value == min(trial.value for trial in study.trials)


def test_test_subjects_do_not_shape_a_search(tmp_path):
    values = []
    for attempt in (0, 1):
        for seed, name in enumerate("abc"):
            write_night(tmp_path / "data", name, seed=seed + 9 * attempt * (name == "c"))
        data = [
            "data=folder",
            f"data.root={tmp_path / 'data'}",
            "split=fixed",
            "split.test=[c]",
            "trainer.max_epochs=1",
        ]
        settings = [
            "search=optimiser",
            "search.trials=1",
            "search.metric=loss",
            f"run_dir={tmp_path / str(attempt)}",
        ]
        values.append(search([*data, *settings]).best_value)
    assert values[0] == values[1]


def test_a_failed_trial_fails_alone_and_poor_ones_are_pruned(tmp_path):
    space = ["search.space.lr=null", "search.space.batch_size=null", "search.space.balance=null"]
    space.append(f"+search.space.own={{key:{LR},choices:[1e30,1e-9,0.01]}}")
    pruning = [
        "search.pruner.n_startup_trials=1",
        "search.pruner.n_warmup_steps=0",
        "search.metric=loss",
    ]
    study = search(
        [*QUICK, "search=optimiser", "search.trials=8", *space, *pruning, f"run_dir={tmp_path}"]
    )
    assert set(states(study)) == {"FAIL", "PRUNED", "COMPLETE"}
    assert all((trial.state.name == "FAIL") == (trial.params[LR] == 1e30) for trial in study.trials)
    assert "diverged" in (tmp_path / "search.html").read_text()


def test_a_killed_study_resumes_and_workers_share_it(tmp_path):
    settings = [
        *SMALL,
        "trainer.max_epochs=6",
        "search=optimiser",
        "search.pruner=null",
        "search.trials=4",
        f"run_dir={tmp_path}",
    ]
    Started("search", *settings).stop_when((tmp_path / "trials/0001/fold_00/history.csv").exists)
    workers = [Started("search", *settings) for _ in range(2)]
    ended = [worker.finish() for worker in workers]
    assert [done.returncode for done in ended] == [0, 0], ended
    trials = pd.read_csv(tmp_path / "tables" / "trials.csv")
    assert trials["State"].tolist() == [
        "complete",
        "interrupted",
        "complete",
        "complete",
        "complete",
    ]
    assert trials[LR][1] == trials[LR][2]
    assert trials[LR].nunique() == 4


@pytest.mark.parametrize(
    ("override", "cause"),
    [
        ("search.space.lr.key=model.lr", "not a key"),
        ("search.space.lr.key=seed", "test subjects"),
        ("split.val_size=0", "validation subjects"),
        ("search.space.lr.low=1", "search.space.lr"),
    ],
)
def test_mistakes(tmp_path, override, cause):
    with pytest.raises(UserError, match=cause):
        search([*QUICK, "search=vigilnet", override, f"run_dir={tmp_path}"])


@pytest.mark.parametrize("name", choices_of("search"))
def test_shipped_spaces_name_real_keys(name):
    model = [f"model={name}"] if name in choices_of("model") else []
    model = ["model=stress_cnn", "data=demo_ecg"] if name == "cho" else model
    keys = Search(**compose([f"search={name}"])["search"]).distributions
    config = compose([*model, *(f"{key}=1" for key in keys)])
    for key in keys:
        assert OmegaConf.select(OmegaConf.create(config), key) == 1


def test_auroc_is_for_two_classes(tmp_path):
    settings = ["search=stress_cnn", "model=stress_cnn", "search.trials=1", "trainer.max_epochs=1"]
    assert 0 <= search([*settings, *ECG, f"run_dir={tmp_path / 'two'}"]).best_value <= 1
    with pytest.raises(UserError, match="needs two classes"):
        search([*SMALL, "search=optimiser", "search.metric=auroc", f"run_dir={tmp_path / 'five'}"])
