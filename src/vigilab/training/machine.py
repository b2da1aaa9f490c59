"""The machine under a run: its GPUs and its memory."""

import gc
import itertools
import logging
import os
import shutil
import socket
import subprocess
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import TypeVar

import torch
from filelock import Timeout

from vigilab.errors import UserError
from vigilab.runs.folder import RunFolder

log = logging.getLogger(__name__)

T = TypeVar("T")

claimed_gpu: ContextVar[int | None] = ContextVar("claimed_gpu", default=None)
"""The index of the GPU that `own_gpu` has claimed for this process, if any."""
_NO_MEMORY = ("out of memory", "can't allocate memory", "not enough memory", "alloc_failed")


class OutOfMemoryError(UserError):
    """A device or the machine had no memory left."""


def within_memory(work: Callable[[], T]) -> T:
    """Call `work`, and if memory runs out, free what it held and raise an error with advice."""
    try:
        return work()
    except (MemoryError, RuntimeError) as error:
        if not (isinstance(error, MemoryError) or any(t in str(error).lower() for t in _NO_MEMORY)):
            raise
        reason = str(error).partition("\n")[0][:200] or type(error).__name__
    # Only out here is the traceback gone, and with it the frames that hold the tensors.
    gc.collect()
    if torch.cuda.is_available():
        torch.cuda.empty_cache()
    raise OutOfMemoryError(
        f"Out of memory ({reason}). Lower batch_size, with +trainer.accumulate_grad_batches=N to "
        "keep the step's size; or try trainer.precision=bf16-mixed, or a smaller network."
    )


@contextmanager
def claim_gpu(folder: Path) -> Iterator[None]:
    """Claim a GPU, so that the workers on one machine that share `folder` spread over its GPUs.

    Each worker holds the first free one of a row of numbered locks. If there are more workers than
    GPUs, the numbers wrap around.
    """
    if (n_gpus := torch.cuda.device_count()) < 2:
        yield
        return
    with ExitStack() as held:
        for place in itertools.count():
            with suppress(Timeout):
                lock = RunFolder(folder).lock(f"gpu_{socket.gethostname()}_{place}")
                held.enter_context(lock.acquire(blocking=False))
                break
        held.callback(claimed_gpu.reset, claimed_gpu.set(place % n_gpus))
        yield


def device_name(device: torch.device) -> str:
    """Describe a device for the log."""
    if device.type == "cuda":
        return f"GPU {device.index or 0} ({torch.cuda.get_device_name(device)})"
    if device.type == "cpu":
        return f"the CPU ({torch.get_num_threads()} threads)"
    return "Apple's GPU (mps)" if device.type == "mps" else str(device)


def warn_of_an_idle_gpu() -> None:
    """Warn if the machine has an NVIDIA GPU that torch cannot use."""
    is_hidden = os.environ.get("CUDA_VISIBLE_DEVICES") in ("", "-1")
    if torch.cuda.is_available() or is_hidden or not _has_nvidia_gpu():
        return
    if torch.version.cuda:
        why = f"this torch needs a driver for CUDA {torch.version.cuda}; see nvidia-smi"
    else:
        why = "this torch was built without CUDA"
    log.warning(
        "this machine has an NVIDIA GPU that torch cannot use: %s. Install a fitting torch from "
        "https://pytorch.org/get-started, or add trainer.accelerator=cpu",
        why,
    )


def _has_nvidia_gpu() -> bool:
    if not (program := shutil.which("nvidia-smi")):
        return False
    with suppress(OSError, subprocess.SubprocessError):
        return b"GPU 0" in subprocess.run([program, "-L"], capture_output=True, timeout=10).stdout
    return False
