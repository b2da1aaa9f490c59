"""A grid's jobs through Hydra's launchers. One that fails, or is lost, stops no other."""

import logging
import sys
import traceback
from collections.abc import Iterator, Sequence
from concurrent.futures import BrokenExecutor
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any

import hydra
from hydra.core.global_hydra import GlobalHydra
from hydra.core.hydra_config import HydraConfig
from hydra.errors import HydraException
from omegaconf import DictConfig

from vigilab.config.composing import with_search_path
from vigilab.config.groups import CONFIG_DIR
from vigilab.config.keys import Config
from vigilab.config.overrides import literal, parsed
from vigilab.config.pool import of_a_member
from vigilab.config.resolvers import gpus_of
from vigilab.errors import UserError, os_error_message
from vigilab.system.console import show_log
from vigilab.system.files import digest, write_text
from vigilab.training.machine import claim_gpu
from vigilab.workflows.train import train

log = logging.getLogger(__name__)

_ON_THE_CPU = {
    "accelerator": "cpu",
    "devices": 1,
    "num_nodes": 1,
    "strategy": "auto",
    "precision": "32-true",
}


def launch(
    overrides: Sequence[str], config_dir: str | None, root: Path, configs: list[Config]
) -> dict[str, str]:
    """Train each of `configs` as a job of the launcher that `overrides` name, and wait for all.

    Returns the error that each failed job left, by its `run_dir`. A job that is killed leaves none.
    """
    from submitit.core.utils import FailedJobError, UncompletedJobError

    error_files = {config["run_dir"]: _error_file(root, config) for config in configs}
    for path in error_files.values():
        path.unlink(missing_ok=True)
    lines = [str(item.input_line) for item in parsed(overrides, sweep=True)]
    arguments = [
        "hydra.mode=MULTIRUN",
        f"hydra.sweep.dir={literal(str(root / '.jobs'))}",
        "hydra.output_subdir=null",
        "hydra/job_logging=none",
        "hydra/hydra_logging=none",
        *largest_request(lines, configs),
        # Hydra only counts the jobs, and would not know the keys of a pool's corpora.
        *(f"++{line.lstrip('+')}" if of_a_member(line) else line for line in lines),
    ]
    # Not through hydra.main, whose argument parser Python 3.14 refuses.
    with hydra.initialize_config_dir(str(CONFIG_DIR), version_base="1.3"), _awaiting_every_job():
        runner = GlobalHydra.instance().hydra
        assert runner is not None
        try:
            task = partial(_job, configs, root.absolute())
            runner.multirun("config", task, with_search_path(arguments, config_dir))
        except (BrokenExecutor, FailedJobError, UncompletedJobError) as error:
            why = str(error).strip().partition("\n")[0]
            log.warning("a job was lost: cancelled, or killed for its memory or its time. %s", why)
        except (HydraException, RuntimeError) as error:
            raise UserError(f"The jobs cannot be launched: {error} Check hydra/launcher.") from None
    return {run: path.read_text("utf-8") for run, path in error_files.items() if path.exists()}


def on_the_login_node(config: Config, overrides: Sequence[str]) -> Config:
    """Return a config that can be set up here. Under SLURM, this machine lacks the jobs' GPUs."""
    is_remote = any("slurm" in text for text in overrides if text.startswith("hydra/launcher="))
    return config | {"trainer": config["trainer"] | (_ON_THE_CPU if is_remote else {})}


def _error_file(root: Path, config: Config) -> Path:
    return root / ".jobs" / "errors" / f"{digest(config['run_dir'])}.txt"


def largest_request(lines: list[str], configs: list[Config]) -> list[str]:
    """Return the override that asks SLURM for as many GPUs as the largest job needs.

    All jobs get one request, which Hydra would make without any key that is swept.
    """
    requests = {gpus_of(c["trainer"]["accelerator"], c["trainer"]["devices"]) for c in configs}
    if "hydra/launcher=slurm" not in lines or requests == {None}:
        return []
    if any(config["trainer"]["devices"] in ("auto", -1) for config in configs):
        log.warning("trainer.devices gives no number, so it counts as one GPU. Give one, such as 4")
    return [f"hydra.launcher.gpus_per_node={max(gpus or 0 for gpus in requests)}"]


@contextmanager
def _awaiting_every_job() -> Iterator[None]:
    """Make submitit wait for all the jobs that it submits.

    Hydra's submitit launcher leaves at the first lost job, while the others still run.
    """
    from submitit.core.core import Executor

    submit = Executor.map_array

    def submit_and_wait(*arguments: Any) -> Any:
        jobs = submit(*arguments)
        for job in jobs:
            job.wait()
        return jobs

    Executor.map_array = submit_and_wait  # type: ignore[method-assign, assignment]
    try:
        yield
    finally:
        Executor.map_array = submit  # type: ignore[method-assign]


def _job(configs: list[Config], root: Path, _composed: DictConfig) -> None:
    """Train one config, perhaps on another machine, and print any error instead of raising it."""
    show_log()
    config = configs[HydraConfig.get().job.num]
    try:
        with claim_gpu(root):
            train(config, show_summary=False)
        return
    except (UserError, OSError) as error:
        message = os_error_message(error) if isinstance(error, OSError) else str(error)
        print(f"Error in {config['run_dir']}: {message}", file=sys.stderr)
    except Exception as error:  # such as a fault in the user's own network
        message = f"{type(error).__name__}: {error}"
        print(f"Error in {config['run_dir']}:\n{traceback.format_exc()}", file=sys.stderr)
    with suppress(OSError):  # the disk may be full, and the error is printed already
        write_text(_error_file(root, config), message)
