"""A network's probabilities for a recording. Testing and scoring both come here."""

import numpy as np
import torch
from numpy.typing import NDArray

from vigilab.errors import UserError
from vigilab.networks.base import Network
from vigilab.signals.conditioning import Level
from vigilab.signals.recording import Samples
from vigilab.signals.tiling import predict_windows


def best_device() -> torch.device:
    """Return the GPU or other accelerator if there is one, else the CPU."""
    return torch.accelerator.current_accelerator(check_available=True) or torch.device("cpu")


def named_device(name: str) -> torch.device:
    """Return the device "cpu", "cuda", "cuda:N" or "mps", and refuse one that is absent."""
    kind, _, number = name.partition(":")
    counts = {"cpu": lambda: 1, "cuda": torch.cuda.device_count, "mps": torch.mps.device_count}
    count = counts[kind]()
    if int(number or 0) >= count:
        raise UserError(
            f"--device {name} is absent: torch {torch.__version__} finds {count} {kind} device(s) "
            "here, numbered from 0. Use --device cpu, or leave it out."
        )
    return torch.device(kind, int(number)) if number else torch.device(kind)


def device_of(network: Network) -> torch.device:
    """Return the device that holds the network's weights."""
    return next(iter(network.state_dict().values())).device


@torch.inference_mode()
def predict(
    network: Network,
    windows: Samples,
    level: Level,
    wanted: NDArray[np.bool_] | None = None,
    reference: Samples | None = None,
) -> Samples:
    """Return probabilities (wanted windows, classes) for unscaled `windows` (windows, samples).

    `level` scales the windows, and `wanted` marks those to answer for; by default all. `reference`
    is the scaled windows of the person's own rest, for a calibrated model.
    """
    network.eval()
    device = device_of(network)
    references = [] if reference is None else [torch.from_numpy(reference)[None].to(device)]

    def probabilities_of(sequences: Samples) -> Samples:
        logits = network(torch.from_numpy(level.apply(sequences)).to(device), *references)
        return logits.float().softmax(dim=-1).cpu().numpy()

    context = network.context if network.pads else min(network.context, len(windows))
    if network.restarts and (n_lacking := -len(windows) % context):
        # Else the last sequence would be moved back to end with the recording.
        wanted = np.pad(np.ones(len(windows), bool) if wanted is None else wanted, (0, n_lacking))
        windows = np.concatenate([windows, windows[[-1] * n_lacking]])
    return predict_windows(probabilities_of, windows, context, network.hop, wanted)
