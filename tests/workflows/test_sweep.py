import json

import hydra
import pandas as pd
import pytest
from helpers import ECG, QUICK
from processes import vigilab
from submitit.slurm.slurm import _make_sbatch_string

from vigilab.cli import main
from vigilab.config.composing import compose
from vigilab.config.groups import CONFIG_DIR
from vigilab.workflows.launch import largest_request


def test_a_grid_ends_with_one_table(tmp_path, capsys):
    main(["train", "-m", *ECG, "model=hrv,raw_knn", "seed=0,1", f"run_dir={tmp_path}"])
    ranking = pd.read_csv(tmp_path / "tables" / "ranking.csv", index_col="Run")
    assert sorted(ranking.index) == ["model-hrv", "model-raw_knn"]
    for name, row in ranking.iterrows():
        seeds = [json.loads((tmp_path / f"{name}_seed-{s}/metrics.json").read_text()) for s in "01"]
        assert all(metrics["model"] in name for metrics in seeds)
        assert row["Accuracy"] == pytest.approx(sum(m["pooled"]["accuracy"] for m in seeds) / 2)
    # Once in the ranking and once in the paired tests, and never for a single job.
    assert capsys.readouterr().out.count("95% low") == 2


@pytest.mark.parametrize(
    "launcher",
    [
        ["hydra/launcher=joblib", "hydra.launcher.n_jobs=2", "num_workers=1"],
        ["hydra/launcher=submitit_local"],
    ],
    ids=["joblib", "submitit"],
)
def test_folds_as_separate_jobs_fill_one_run(sleep_run, tmp_path, launcher):
    settings = [*QUICK, "data.nights=2", "split=kfold", "split.k=2", "split.folds=range(2)"]
    done = vigilab("train", "-m", *settings, *launcher, "run_dir=one run", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    together, alone = (
        pd.read_csv(path / "predictions.csv") for path in (tmp_path / "one run", sleep_run.run.path)
    )
    pd.testing.assert_frame_equal(together.filter(like="p_"), alone.filter(like="p_"), atol=1e-3)
    assert "2 of 2 folds" in done.stdout


def test_a_late_jobs_mistake_is_caught_first(tmp_path):
    with pytest.raises(SystemExit, match=r"split\.k=9"):
        main(
            [
                "train",
                "-m",
                *ECG,
                "model=hrv",
                "split=kfold",
                "split.k=2,9",
                f"run_dir={tmp_path / 'grid'}",
            ]
        )
    assert not (tmp_path / "grid").exists()


def test_a_job_that_fails_stops_no_other(tmp_path):
    with pytest.raises(SystemExit, match="did not finish"):
        main(
            [
                "train",
                "-m",
                *QUICK,
                "model.phases.main.optimizer.lr=1e30,0.001",
                f"run_dir={tmp_path}",
            ]
        )
    assert len(pd.read_csv(tmp_path / "tables" / "ranking.csv")) == 1
    assert "is left out: it has not finished" in (tmp_path / "comparison.html").read_text()


def test_the_slurm_config_requeues():
    with hydra.initialize_config_dir(str(CONFIG_DIR), version_base="1.3"):
        launcher = hydra.compose(
            "config", ["hydra/launcher=slurm", "trainer.num_nodes=2"], True
        ).hydra.launcher
    assert launcher._target_.endswith("SlurmLauncher")
    assert launcher.max_num_timeout > 0
    settings = {
        "nodes": launcher.nodes,
        "additional_parameters": dict(launcher.additional_parameters),
    }
    assert {"#SBATCH --requeue", "#SBATCH --nodes=2"} <= set(
        _make_sbatch_string("", "", **settings).split("\n")
    )


@pytest.mark.parametrize(
    ("overrides", "gpus", "cpus"),
    [
        ([], 1, 4),
        (["trainer=ddp", "trainer.devices=4"], 4, 16),
        (["trainer.devices=[0,2]"], 2, 8),
        (["trainer=ddp_cpu"], None, 4),
    ],
)
def test_slurm_is_asked_for_the_trainers_gpus(overrides, gpus, cpus):
    with hydra.initialize_config_dir(str(CONFIG_DIR), version_base="1.3"):
        launcher = hydra.compose(
            "config", ["hydra/launcher=slurm", *overrides], True
        ).hydra.launcher
    assert (launcher.gpus_per_node, launcher.cpus_per_task) == (gpus, cpus)


def test_a_sweep_over_devices_asks_for_the_most():
    configs = [compose([f"trainer.devices={count}"]) for count in (1, 4)]
    assert largest_request(["hydra/launcher=slurm"], configs) == ["hydra.launcher.gpus_per_node=4"]
