import subprocess
import sys
import zipfile

import pytest
from helpers import QUICK, ROOT, SMALL, composed
from processes import vigilab_in_new_python

from vigilab.cli import main
from vigilab.config import targets
from vigilab.config.composing import compose
from vigilab.config.groups import GROUPS, choices_of
from vigilab.config.keys import flattened
from vigilab.tracking.choice import tracker_for
from vigilab.tracking.wandb import WandbTracker
from vigilab.training.recipe import Recipe
from vigilab.training.study import Search


@pytest.mark.parametrize(
    "choice", [f"{group}={name}" for group in GROUPS for name in choices_of(group)]
)
def test_every_choice_builds_what_it_names(choice):
    group, name = choice.split("=")
    has_root = name in ("folder", "isruc", "dodh", "dodo", "shhs", "mesa", "wesad")
    needs = ["data.root=."] * has_root + ["data.corpora=[demo]"] * (name == "pool")
    config = composed(choice, *needs)
    corpus, split = (targets.build(config[key], key) for key in ("data", "split"))
    recipe = Recipe.from_config(config)
    built = {"data": corpus, "split": split, "model": recipe}
    if group == "search":
        built[group] = Search(**config[group])
        for key in built[group].distributions:
            model = {"cho": "stress_cnn", "optimiser": "resnet34"}.get(name, name)
            assert key in dict(flattened(compose([f"model={model}"])))
    if group == "experiment":
        assert recipe.task in (None, corpus.task)
        assert corpus.name != "demo"
    elif group == "trainer":
        assert (config[group].get("strategy") == "ddp") == name.startswith("ddp")
    elif group == "logger":
        assert isinstance(tracker_for(config[group]), WandbTracker) == (name == "wandb")
        assert tracker_for(config[group]).name == name
    else:
        assert built[group].name == name


@pytest.mark.parametrize(
    ("overrides", "cure"),
    [
        ("model=resnet43", "Did you mean 'resnet34'"),
        ("modle=resnet34", "Did you mean 'model'"),
        ("trainer.max_epoch=1", "Did you mean 'trainer.max_epochs'"),
        ("trainer.max_steps=1", r"\+trainer.max_steps"),
        ("+trainer.max_step=1", "Did you mean 'max_steps'"),
        ("split.k=3", "split=kfold"),
        ("split=kfold split.k=6", "split.k=5"),
        ("data.trim=wake20", "Did you mean 'wake30'"),
        ("data.root=somewhere", "data=folder"),
        ("batch_size=0", "batch_size=0"),
        ("seed=abc", "seed=abc"),
        ("resnet34", "key=value"),
        ("seed=0,1", "-m"),
        ("model.phases.main.optimizer.lr=-1", "model.phases.main.optimizer"),
        ("model=resnet34 data.window_s=2", "at least 256 samples"),
        ("trainer.precision=17", "trainer"),
        ("as_written=true", "Add experiment="),
        ("as_written=maybe", "true or false"),
        ("split.pick_on=tests", "Did you mean 'test'"),
        ("split=all split.pick_on=test", "needs test subjects"),
        ("split=random_windows split.unit=recording", "split.unit=subject"),
        ("model=cnn_only model.network.init=xavier", "glorot"),
    ],
)
def test_a_mistake_is_explained_before_anything_is_written(tmp_path, overrides, cure):
    with pytest.raises(SystemExit, match=cure):
        main(["train", *SMALL, *overrides.split(), f"run_dir={tmp_path / 'run'}"])
    assert not (tmp_path / "run").exists()


def test_help_needs_no_heavy_import():
    shown = vigilab_in_new_python("--help", PYTHONPROFILEIMPORTTIME="1")
    assert "resnet34" in shown.stdout
    assert not any(f" {name}\n" in shown.stderr for name in ("torch", "numpy", "hydra"))


def test_the_wheel_trains_from_any_folder(tmp_path):
    build = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "-o", tmp_path, ROOT]
    subprocess.run(build, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(tmp_path / "site")
    done = vigilab_in_new_python("train", *QUICK, cwd=tmp_path, PYTHONPATH=str(tmp_path / "site"))
    assert done.returncode == 0, done.stderr
    (report,) = tmp_path.glob("runs/*/report.html")
    assert str(report) in done.stdout
    assert "Kappa" in done.stdout
    assert '"git_commit": null' in report.with_name("run.json").read_text()
