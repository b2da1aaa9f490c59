"""Min-max scaling of each input value by its own range over the training windows."""

from collections.abc import Callable, Iterable
from functools import partial

import torch
from torch import Tensor, nn

from vigilab.networks.base import Network
from vigilab.networks.joint import Joint
from vigilab.networks.layers.masking import is_present


class RangeScaling(nn.Module):
    """scikit-learn's MinMaxScaler for values (n, *size). It changes nothing until measured."""

    def __init__(self, *size: int) -> None:
        super().__init__()
        self.low = nn.Buffer(torch.zeros(size))
        self.high = nn.Buffer(torch.ones(size))

    def forward(self, values: Tensor) -> Tensor:
        width = self.high - self.low
        return (values - self.low) / torch.where(width > 0, width, 1.0)


class RangeScaled(Network):
    """A network whose input may pass through a `RangeScaling`."""

    ranges: RangeScaling | None

    def unscaled(self, windows: Tensor) -> Tensor:
        """Return the values that `ranges` scales, for windows (n, samples)."""
        return windows


@torch.no_grad()
def measure_ranges(network: Network, batches: Callable[[], Iterable[Tensor]]) -> None:
    """Set every `RangeScaling` in the network from batches of windows."""
    if isinstance(network, Joint):
        for place, copy in enumerate(network.networks):
            measure_ranges(copy, partial(_windows_of_input, batches, place))
        return
    for part in network.modules():
        if isinstance(part, RangeScaled) and part.ranges is not None:
            low, high = part.ranges.low.fill_(torch.inf), part.ranges.high.fill_(-torch.inf)
            for values in map(part.unscaled, batches()):
                torch.minimum(low, values.amin(dim=0), out=low)
                torch.maximum(high, values.amax(dim=0), out=high)


def _windows_of_input(batches: Callable[[], Iterable[Tensor]], place: int) -> Iterable[Tensor]:
    """Return batches of the windows in which one input is present."""
    of_input = (batch[is_present(batch)[:, place], place] for batch in batches())
    return (batch for batch in of_input if len(batch))
