"""Helpers that let a layer run on any device without making the CPU wait for it."""

from contextlib import AbstractContextManager, nullcontext

import torch
from torch import Tensor


def full_precision(device: torch.device) -> AbstractContextManager[object]:
    """Return a context without autocast, also on a device that has none."""
    if not torch.amp.is_autocast_available(device.type):
        return nullcontext()
    return torch.autocast(device.type, enabled=False)


def sent_to(device: torch.device, values: Tensor) -> Tensor:
    """Copy `values` from the CPU to `device`. A plain copy would wait for all the GPU's work."""
    # Apple's GPUs may read the source after it is freed, so there the copy must wait.
    return values.to(device, non_blocking=device.type != "mps")
