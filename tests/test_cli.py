import subprocess
import sys
import zipfile

import pytest
from helpers import QUICK, ROOT, SMALL, vigilab

from vigilab.cli import main
from vigilab.config import compose
from vigilab.groups import GROUPS, choices_of


@pytest.mark.parametrize(
    "choice", [f"{group}={name}" for group in GROUPS for name in choices_of(group)]
)
def test_every_choice_composes(choice):
    group, name = choice.split("=")
    config = compose([choice])
    assert (
        config != compose([]) if group == "experiment" else config[group].get("name", name) == name
    )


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
    ],
)
def test_a_mistake_is_explained_before_anything_is_written(tmp_path, overrides, cure):
    with pytest.raises(SystemExit, match=cure):
        main(["train", *SMALL, *overrides.split(), f"run_dir={tmp_path / 'run'}"])
    assert not (tmp_path / "run").exists()


def test_help_needs_no_heavy_import():
    shown = vigilab("--help", PYTHONPROFILEIMPORTTIME="1")
    assert "resnet34" in shown.stdout
    assert not any(f" {name}\n" in shown.stderr for name in ("torch", "numpy", "hydra"))


def test_the_wheel_trains_from_any_folder(tmp_path):
    build = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "-o", tmp_path, ROOT]
    subprocess.run(build, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(tmp_path / "site")
    done = vigilab("train", *QUICK, cwd=tmp_path, PYTHONPATH=str(tmp_path / "site"))
    assert done.returncode == 0, done.stderr
    (report,) = tmp_path.glob("runs/*/report.html")
    assert str(report) in done.stdout
    assert "Kappa" in done.stdout
    assert '"git_commit": null' in report.with_name("run.json").read_text()
