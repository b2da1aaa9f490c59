"""The real client in offline mode, judged by the files that it wrote."""

import json
import os
import struct
import subprocess
import sys
from dataclasses import dataclass

import pandas as pd
import pytest
import yaml
from helpers import ECG, QUICK, ROOT
from processes import vigilab
from wandb.proto.wandb_internal_pb2 import Record
from wandb.sdk.launch.sweeps.utils import create_sweep_command_args

BLOCK = 32_768


@dataclass
class OfflineRun:
    folder: object

    def records(self, kind):
        """A .wandb file is a LevelDB log of protobuf records."""
        content, position, pending = next(self.folder.glob("*.wandb")).read_bytes(), 7, b""
        while position + 7 <= len(content):
            if (left := -position % BLOCK) < 7:
                position += left
            _, length, part = struct.unpack_from("<IHB", content, position)
            pending += content[position + 7 : position + 7 + length]
            position += 7 + length
            if part in (1, 4):
                record, pending = Record.FromString(pending), b""
                if record.HasField(kind):
                    yield getattr(record, kind)

    @property
    def head(self):
        return next(self.records("run"))

    def logged(self, key):
        items = (item for row in self.records("history") for item in row.item)
        return [
            json.loads(item.value_json)
            for item in items
            if key in (item.key, "/".join(item.nested_key))
        ]

    def media(self):
        return {path.name.split("_")[0] for path in self.folder.glob("files/media/*/*")}


def offline_runs(run_dir):
    return [OfflineRun(folder) for folder in sorted(run_dir.glob("wandb/offline-run-*"))]


def test_without_a_login_a_run_a_fold_and_a_summary_are_written_offline(tmp_path):
    settings = [*QUICK, "split=kfold", "split.k=2", "logger=wandb", "logger.log_model=true"]
    done = vigilab("train", *settings, f"run_dir={tmp_path}", WANDB_MODE="online", WANDB_API_KEY="")
    assert done.returncode == 0, done.stderr
    assert "wandb sync" in done.stderr
    runs = {run.head.display_name.split("/")[1]: run for run in offline_runs(tmp_path)}
    assert sorted(runs) == ["fold_00", "fold_01", "summary"]
    assert len({run.head.run_group for run in runs.values()}) == 1
    assert [next(run.records("exit")).exit_code for run in runs.values()] == [0, 0, 0]
    fold, metrics = runs["fold_01"], json.loads((tmp_path / "metrics.json").read_text())
    assert fold.logged("main/val_loss") == pytest.approx(
        pd.read_csv(tmp_path / "fold_01/history.csv")["val_loss"].tolist()
    )
    assert fold.logged("test/kappa") == pytest.approx([metrics["per_fold"]["1"]["kappa"]])
    assert runs["summary"].logged("test/kappa") == pytest.approx([metrics["pooled"]["kappa"]])
    assert "model" in {item.key for item in fold.head.config.update}
    assert {"confusion", "hypnogram", "per"} <= runs["summary"].media()
    (model,) = (artifact for artifact in fold.records("artifact") if artifact.type == "model")
    assert {entry.path for entry in model.manifest.contents} == {
        "model.json",
        "weights.safetensors",
    }
    assert {path.suffix for run in runs.values() for path in run.folder.glob("files/**/*.*")} <= {
        ".json",
        ".png",
        ".txt",
        ".yaml",
        ".log",
    }


def test_a_failed_fold_is_finished_as_failed_and_keeps_its_run(tmp_path):
    for _ in range(2):
        done = vigilab(
            "train",
            *QUICK,
            "model.phases.main.optimizer.lr=1e30",
            "logger=wandb",
            f"run_dir={tmp_path}",
        )
        assert "diverged" in done.stderr
    first, second = offline_runs(tmp_path)
    assert first.head.run_id == second.head.run_id
    assert next(first.records("exit")).exit_code == 1


def test_the_sweep_files_command_runs_and_reports_to_the_agents_run(tmp_path):
    sweep = yaml.safe_load((ROOT / "examples" / "wandb_sweep.yaml").read_text())
    arguments = create_sweep_command_args(
        {"args": {key: {"value": 1e-05} for key in sweep["parameters"]}}
    )
    assert (sweep["program"], sweep["command"][-1]) == ("vigilab", "${args_no_hyphens}")
    words = [*sweep["command"][2:-1], *arguments["args_no_hyphens"], *QUICK]
    swept = {key: {"value": 1e-05} for key in sweep["parameters"]}
    (tmp_path / "swept.yaml").write_text(yaml.safe_dump({"wandb_version": 1, **swept}))
    agent = {"WANDB_SWEEP_ID": "sweep1", "WANDB_SWEEP_PARAM_PATH": str(tmp_path / "swept.yaml")}
    done = vigilab(*words, f"run_dir={tmp_path}", WANDB_RUN_ID="agents", **agent)
    assert done.returncode == 0, done.stderr
    runs = {run.head.sweep_id: run for run in offline_runs(tmp_path)}
    assert runs["sweep1"].head.run_id == "agents" != runs[""].head.run_id
    config = {item.key: item.value_json for item in runs["sweep1"].head.config.update}
    assert [json.loads(config[key]) for key in swept] == [1e-05] * 2
    assert len(runs["sweep1"].logged(sweep["metric"]["name"])) == 1
    assert not any(artifact.type == "model" for artifact in runs[""].records("artifact"))


def test_a_model_that_holds_signal_is_never_sent(tmp_path):
    done = vigilab(
        "train",
        *ECG,
        "model=raw_knn",
        "logger=wandb",
        "logger.log_model=true",
        f"run_dir={tmp_path}",
    )
    assert "not sent" in done.stderr
    for run in offline_runs(tmp_path):
        assert "roc" in run.media()
        assert not any(artifact.type == "model" for artifact in run.records("artifact"))


@pytest.mark.parametrize(("host", "is_found"), [("api.wandb.ai", True), ("example.invalid", False)])
def test_a_login_under_the_older_host_counts(tmp_path, host, is_found):
    """Only files are read: no run is started."""
    (tmp_path / "netrc").write_text(f"machine {host}\n  login user\n  password {'a' * 40}\n")
    code = "from wandb.sdk.lib import urls; from vigilab.tracking.wandb import _is_logged_in; "
    code += "print(_is_logged_in(urls.DEFAULT_BASE_URL))"
    environment = os.environ | {"NETRC": str(tmp_path / "netrc"), "WANDB_API_KEY": ""}
    done = subprocess.run(
        [sys.executable, "-c", code], env=environment, capture_output=True, text=True
    )
    assert done.stdout == f"{is_found}\n", done.stderr
