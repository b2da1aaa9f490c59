"""Masked inputs, whose windows are NaN throughout."""

import torch
from torch import Tensor


def is_present(windows: Tensor) -> Tensor:
    """Return which windows are not masked: (..., samples) to (...)."""
    return ~torch.isnan(windows[..., 0])


def is_known_whole(present: Tensor) -> bool:
    """Say whether a mask hides nothing, if that is free to see: on the CPU, not in an export."""
    is_traced = torch.jit.is_tracing() or torch.compiler.is_compiling()
    return present.is_cpu and not is_traced and bool(present.all())


def with_stand_ins(windows: Tensor, is_training: bool) -> Tensor:
    """Replace the masked windows of (n, samples), so that a layer can run on them all.

    The caller must then ignore what the layer made of them. In training, other windows of the batch
    stand in, since zeros would spoil BatchNorm's statistics.
    """
    present = is_present(windows)
    if is_known_whole(present):
        return windows.contiguous()
    if is_training:
        places = torch.arange(len(windows), device=windows.device)
        present_first = torch.argsort((~present).int(), stable=True)
        stand_ins = present_first[places % present.sum().clamp(min=1)]
        windows = windows[torch.where(present, places, stand_ins)]
        present = present.any().expand(len(windows))
    return torch.where(present[:, None], windows, 0.0)


def kept_at_random(present: Tensor, share: float) -> Tensor:
    """Drop each input of each sequence with the chance `share`, but never all of a window's.

    `present` and the result are masks (batch, windows, inputs).
    """
    draws = torch.rand(len(present), 1, present.shape[2], device=present.device)
    draws = torch.where(present, draws, -1.0)
    return present & ((draws >= share) | (draws == draws.amax(dim=2, keepdim=True)))
