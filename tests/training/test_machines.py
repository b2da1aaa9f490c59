"""What other people's machines do, as far as a CPU can be made to do it."""

import logging
import multiprocessing
import os
import shutil
import signal
import subprocess
import sys
import weakref

import numpy as np
import pandas as pd
import pytest
import torch
from helpers import ECG, QUICK, SMALL, train
from processes import vigilab
from pytorch_lightning.strategies import DDPStrategy
from torch import nn

from vigilab.cli import main
from vigilab.networks.base import Shape
from vigilab.networks.building import build_network
from vigilab.networks.layers import lstm
from vigilab.training import distributed, machine, time_left, trainer
from vigilab.training.module import Classifier


@pytest.mark.parametrize(
    "settings", [{"bidirectional": True, "batch_first": True}, {"bias": False}]
)
def test_layer_by_layer_an_lstm_answers_alike_and_has_true_gradients(monkeypatch, settings):
    plain, x = nn.LSTM(3, 4, 3, dropout=0.5, **settings).double(), torch.randn(2, 5, 3).double()
    mended = lstm.StackedLSTM(3, 4, 3, dropout=0.5, **settings).double()
    mended.load_state_dict(plain.state_dict())
    monkeypatch.setattr(lstm, "_FAULTY_DEVICES", ("cpu",))
    expected = plain.eval()(x)
    monkeypatch.setattr(nn.LSTM, "forward", None)
    torch.testing.assert_close(mended.eval()(x), expected)

    def dropped(x):
        torch.manual_seed(0)
        return mended.train()(x)[0]

    assert not torch.allclose(dropped(x), expected[0])
    assert torch.autograd.gradcheck(dropped, x.requires_grad_())


def test_any_networks_stacked_lstm_is_mended(tmp_path, monkeypatch):
    (tmp_path / "stacked.py").write_text(
        "from torch import nn\nfrom vigilab.networks.base import Network\n"
        "class Net(Network):\n    def __init__(self, shape):\n        super().__init__(shape)\n"
        "        self.a, self.b = nn.LSTM(1, 1, 2, dropout=0.1), nn.LSTM(1, 1, 2)\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    network = build_network({"_target_": "stacked.Net"}, Shape(5, 100, 30))
    assert (type(network.a), type(network.b)) == (lstm.StackedLSTM, nn.LSTM)


@pytest.mark.filterwarnings("ignore:.*fork")
def test_loader_workers_start_once(tmp_path, monkeypatch):
    starts, start = [], multiprocessing.process.BaseProcess.start
    monkeypatch.setattr(
        multiprocessing.process.BaseProcess, "start", lambda p: starts.append(1) or start(p)
    )
    train(tmp_path, *QUICK, "num_workers=1", "trainer.max_epochs=3")
    assert len(starts) == 2


def test_a_job_out_of_memory_fails_alone_and_lets_go(tmp_path, monkeypatch, capsys):
    held, alive, step = [], [], Classifier.training_step

    def greedy(module, batch, index):
        alive.extend(own() is not None for own in held)
        if module.phase.batch_size == 3:
            module.cycle = [module]
            held.append(weakref.ref(module))
            torch.empty(2**60, dtype=torch.uint8)
        if module.phase.batch_size == 4:
            raise KeyError("the user's own bug")
        return step(module, batch, index)

    monkeypatch.setattr(Classifier, "training_step", greedy)
    with pytest.raises(SystemExit, match="did not finish"):
        main(["train", "-m", *QUICK, "batch_size=3,4,2", f"run_dir={tmp_path}"])
    said = capsys.readouterr().err
    assert "batch_size-3: Out of memory" in said
    assert (said.count("Traceback"), "Lower batch_size" in said) == (1, True)
    assert set(alive) == {False}
    assert (tmp_path / "batch_size-2/report.html").exists()


def test_a_network_too_large_to_build_stops_no_other(tmp_path):
    with pytest.raises(SystemExit, match="did not finish"):
        main(
            ["train", "-m", *QUICK, "model.network.hidden=99999999999999,8", f"run_dir={tmp_path}"]
        )
    assert len(list(tmp_path.glob("*/report.html"))) == 1


def test_under_submitit_sigterm_is_outlasted_and_a_lost_job_is_told(tmp_path):
    (tmp_path / "marks.py").write_text("""
import os, signal
from pytorch_lightning import Callback

class Signals(Callback):
    def __init__(self, name):
        self.number = getattr(signal, name)

    def on_train_batch_start(self, *_):
        os.kill(os.getpid(), self.number)
""")
    both = ",".join(f"[{{_target_:marks.Signals,name:{name}}}]" for name in ("SIGKILL", "SIGTERM"))
    settings = [*QUICK, f"+trainer.callbacks={both}", "hydra/launcher=submitit_local"]
    done = vigilab(
        "train", "-m", *settings, f"run_dir={tmp_path / 'grid'}", PYTHONPATH=str(tmp_path)
    )
    assert "Traceback" not in done.stderr
    assert all(text in done.stderr for text in ("a job was lost", "did not finish", "SIGKILL"))
    (report,) = tmp_path.glob("grid/*/report.html")
    assert "SIGTERM" in report.parent.name
    assert (tmp_path / "grid/comparison.html").exists()


PREEMPTED = """
import faulthandler, multiprocessing, os, pathlib, signal, time
from pytorch_lightning import Callback

class Preempted(Callback):
    def on_validation_batch_start(self, trainer, *_):
        mark = pathlib.Path(__file__).with_suffix(f".{trainer.current_epoch}")
        if not mark.exists():
            mark.touch()
            faulthandler.dump_traceback_later(60, exit=True)  # rather than hang the test
            # As SLURM does, signal every process of the job: first SIGTERM, and later SIGUSR2.
            number = (signal.SIGTERM, signal.SIGUSR2)[trainer.current_epoch]
            for process in (*multiprocessing.active_children(), multiprocessing.current_process()):
                os.kill(process.pid, number)
"""


def test_a_preempted_job_with_loader_workers_exits_and_is_requeued(tmp_path):
    (tmp_path / "preempted.py").write_text(PREEMPTED)
    settings = [*QUICK, "num_workers=1", "+trainer.callbacks=[{_target_:preempted.Preempted}]"]
    settings += ["hydra/launcher=submitit_local", f"run_dir={tmp_path / 'run'}"]
    done = vigilab("train", "-m", *settings, PYTHONPATH=str(tmp_path))
    (log,) = (path.read_text() for path in tmp_path.glob("run/.jobs/**/*_log.err"))
    assert done.returncode == 0, log
    steps = ("Bypassing signal SIGTERM", "epoch 1/2", "is preempted", "resuming", "epoch 2/2")
    assert sorted(steps, key=log.index) == list(steps)
    assert "Traceback" not in log


def test_a_job_that_is_preempted_as_its_loader_starts_keeps_its_exit_code(tmp_path, monkeypatch):
    monkeypatch.setattr(torch.utils.data.DataLoader, "__iter__", lambda _: sys.exit(144))
    with pytest.raises(SystemExit, match="144"):
        train(tmp_path, *QUICK)


def test_a_jobs_helpers_outlast_sigterm_only_under_submitit():
    code = (
        "import os, vigilab.system.scheduler as s; s.outlast_preemption(); os.kill(os.getpid(), 15)"
    )
    environments = [os.environ, os.environ | {"SUBMITIT_EXECUTOR": "slurm"}]
    codes = [
        subprocess.run([sys.executable, "-c", code], env=env).returncode for env in environments
    ]
    assert codes == [-signal.SIGTERM, 0]


def test_a_grid_never_builds_hydras_argument_parser(tmp_path, monkeypatch):
    """Python 3.14 refuses its help text."""
    monkeypatch.setattr(sys.modules["hydra.main"], "get_args_parser", None)
    main(["train", "-m", *ECG, "model=hrv", "seed=0,1", f"run_dir={tmp_path}"])
    assert (tmp_path / "comparison.html").exists()


def test_a_search_needs_no_symlinks(tmp_path, monkeypatch):
    monkeypatch.setattr(os, "symlink", None)
    main(["search", "search=vigilnet", *QUICK, "search.trials=1", f"run_dir={tmp_path}"])
    assert (tmp_path / "best.json").exists()


def test_output_in_an_encoding_without_dashes(sleep_run, tmp_path):
    run = shutil.copytree(sleep_run.run.path, tmp_path / "run \N{GRINNING FACE}")
    done = subprocess.run(
        [sys.executable, "-m", "vigilab", "report", run],
        env=os.environ | {"PYTHONIOENCODING": "cp932"},
        capture_output=True,
    )
    assert done.returncode == 0, done.stderr
    assert b" - |" in done.stdout


def test_ddp_is_allowed_in_a_notebook(monkeypatch):
    from vigilab.config.composing import compose
    from vigilab.training.job import Job

    monkeypatch.setattr(
        "pytorch_lightning.trainer.connectors.accelerator_connector._IS_INTERACTIVE", True
    )
    assert Job.from_config(compose([*SMALL, "trainer=ddp_cpu"])).devices.per_node == 2


def test_workers_share_the_allotted_cores(monkeypatch):
    seen = []
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
    monkeypatch.setattr("joblib.cpu_count", lambda: 64)
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", "12")
    monkeypatch.setattr(subprocess, "Popen", lambda *_, env, **__: seen.append(env) or 1 / 0)
    with pytest.raises(ZeroDivisionError):
        distributed.run_workers({}, 4, distributed.Node(0, "", 0), None)
    assert seen[0]["OMP_NUM_THREADS"] == "3"


@pytest.fixture
def two_gpus(monkeypatch):
    monkeypatch.setattr(torch.cuda, "is_available", lambda: True)
    monkeypatch.setattr(torch.cuda, "device_count", lambda: 2)


@pytest.mark.usefixtures("two_gpus")
def test_workers_take_the_gpus_in_turn(tmp_path):
    def taken(**arguments):
        return trainer._for_this_machine({"devices": 1} | arguments)["devices"]

    with machine.claim_gpu(tmp_path):
        with machine.claim_gpu(tmp_path):
            assert (taken(), taken(accelerator="cpu"), taken(devices=[0])) == ([1], 1, [0])
            with machine.claim_gpu(tmp_path):
                assert taken() == [0]
        assert taken() == [0]
    assert taken() == 1


@pytest.mark.usefixtures("two_gpus")
@pytest.mark.parametrize("has_nccl", [True, False])
def test_without_nccl_gpus_talk_through_gloo(monkeypatch, has_nccl):
    monkeypatch.setattr(torch.distributed, "is_nccl_available", lambda: has_nccl)
    found = trainer._for_this_machine({"strategy": "ddp", "devices": "auto"})
    is_gloo = (
        isinstance(found["strategy"], DDPStrategy)
        and found["strategy"].process_group_backend == "gloo"
    )
    assert is_gloo != has_nccl


@pytest.mark.usefixtures("two_gpus")
@pytest.mark.parametrize("searches", [True, False])
def test_gloo_keeps_the_users_choice_on_unused_parameters(monkeypatch, searches):
    monkeypatch.setattr(torch.distributed, "is_nccl_available", lambda: False)
    name = f"ddp_find_unused_parameters_{searches}".lower()
    strategy = trainer._for_this_machine({"strategy": name})["strategy"]
    assert strategy.process_group_backend == "gloo"
    assert strategy._ddp_kwargs == {"find_unused_parameters": searches}


@pytest.mark.skipif(torch.cuda.is_available(), reason="torch can use this machine's GPU")
def test_the_log_names_the_device_an_idle_gpu_and_the_time_left(tmp_path, monkeypatch, caplog):
    (tmp_path / "nvidia-smi").write_text("#!/bin/sh\necho 'GPU 0: Some card'\n")
    (tmp_path / "nvidia-smi").chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")
    monkeypatch.delenv("CUDA_VISIBLE_DEVICES", raising=False)
    caplog.set_level(logging.INFO)
    now, step = [0], Classifier.training_step

    def ten_minutes(*arguments):
        now[0] += 600
        return step(*arguments)

    monkeypatch.setattr(Classifier, "training_step", ten_minutes)
    monkeypatch.setattr(time_left, "time", type("Clock", (), {"monotonic": lambda: now[0]}))
    folds = ["split=kfold", "split.k=2", "batch_size=2", "model.network.context=4"]
    train(tmp_path / "run", *QUICK, *folds)
    for text in (
        "Device: the CPU",
        "GPU that torch cannot use",
        "Fold 0: epoch 1 of 2, batch 1 of 2; about 1 h 10 min left for the run",
        "Fold 1: epoch 2 of 2, batch 1 of 2; about 10 min left",
    ):
        assert text in caplog.text


def test_tensorboard_has_each_epoch_and_the_test_figures(tmp_path):
    from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

    results = train(tmp_path, *QUICK, "logger=tensorboard")
    (tmp_path / "fold_00/fold.json").unlink()
    train(tmp_path, *QUICK, "logger=tensorboard")
    fold, summary = (
        EventAccumulator(str(tmp_path / "tensorboard" / name)).Reload()
        for name in ("fold_00", "summary")
    )
    losses = pd.read_csv(tmp_path / "fold_00/history.csv")["val_loss"]
    np.testing.assert_allclose(
        [event.value for event in fold.Scalars("main/val_loss")], losses, 1e-6
    )
    (kappa,) = summary.Scalars("test/kappa")
    assert kappa.value == pytest.approx(results.metrics["pooled"]["kappa"])
