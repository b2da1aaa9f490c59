"""Learning-rate schedules that torch lacks."""

import math

from torch.optim import Optimizer
from torch.optim.lr_scheduler import LambdaLR


def warmup_cosine(optimizer: Optimizer, total_steps: int, warmup: float = 0.1) -> LambdaLR:
    """Rise over the first `warmup` share of the steps, then fall to zero along a cosine."""
    rising = max(round(warmup * total_steps), 1)

    def factor(step: int) -> float:
        if step < rising:
            return (step + 1) / rising
        return 0.5 + 0.5 * math.cos(math.pi * (step - rising) / max(total_steps - rising, 1))

    return LambdaLR(optimizer, factor)


def warmup(optimizer: Optimizer, total_steps: int, steps: int = 100) -> LambdaLR:
    """Rise over the first steps, then stay."""
    rising = max(min(steps, total_steps), 1)
    return LambdaLR(optimizer, lambda step: min((step + 1) / rising, 1))
