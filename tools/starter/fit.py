"""Training the network's members, each under its own loss."""

import torch
from torch.nn import functional

from tools.starter.examples import Examples
from tools.starter.material import SHAPE, Night
from vigilab.labels.intervals import UNSCORED
from vigilab.networks.bandnet import BandNet
from vigilab.training.schedules import warmup_cosine

STEPS = 1500
_LEARNING_RATE = 0.008


def fit(nights: list[Night], central: list[Night], steps: int = STEPS, seed: int = 0) -> BandNet:
    """Train a new network on Sleep-EDF's `nights` and UCDDB's `central` recordings.

    The last step's weights are kept, so nobody is needed for validation.
    """
    torch.manual_seed(seed)
    network = BandNet(SHAPE)
    examples = Examples(nights, central, seed=seed)
    optimizer = torch.optim.AdamW(
        network.parameters(), _LEARNING_RATE, weight_decay=0.05, fused=True
    )
    schedule = warmup_cosine(optimizer, steps)
    for _ in range(steps):
        features, labels = examples.batch()
        inputs = network.inputs(features)
        optimizer.zero_grad()
        for member in network.members:
            logits = member(inputs).flatten(0, 1)
            functional.cross_entropy(logits, labels.flatten(), ignore_index=UNSCORED).backward()
            torch.nn.utils.clip_grad_norm_(member.parameters(), 1.0)
        optimizer.step()
        schedule.step()
    return network.eval()
