"""The functions that the YAML files call, such as `${by_task:...}`."""

import re
from typing import Any

from omegaconf import OmegaConf


def _by_task(task: str, for_sleep: object, for_stress: object) -> object:
    return for_stress if task == "stress" else for_sleep


def _task_of(intervals: str | None, model_task: str | None) -> str:
    return "stress" if intervals else model_task or "sleep"


def gpus_of(accelerator: str, devices: Any) -> int | None:
    """Return how many GPUs to ask a scheduler for, or None for a run on the CPU.

    `devices=auto` takes all that it is given, which is then one.
    """
    if accelerator == "cpu":
        return None
    if isinstance(devices, str):
        devices = int(devices) if devices.isdecimal() else re.findall(r"(?<!-)\d+", devices)
    return max(devices if isinstance(devices, int) else len(devices), 1)


def register_resolvers() -> None:
    """Make these functions known to OmegaConf."""
    OmegaConf.register_new_resolver("gpus_of", gpus_of, replace=True)
    OmegaConf.register_new_resolver("cpus_for", lambda gpus: 4 * (gpus or 1), replace=True)
    OmegaConf.register_new_resolver("by_task", _by_task, replace=True)
    OmegaConf.register_new_resolver("task_of", _task_of, replace=True)
