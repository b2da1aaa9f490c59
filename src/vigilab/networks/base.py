"""The contract that every network keeps."""

from dataclasses import dataclass

import torch
from torch import Tensor, nn

from vigilab.errors import UserError, suggest


@dataclass(frozen=True)
class Shape:
    """What the data fix about a network. Every layer's size follows from it."""

    n_classes: int
    rate: float
    window_s: float

    @property
    def n_samples(self) -> int:
        return round(self.rate * self.window_s)

    def samples_in(self, seconds: float) -> int:
        return max(round(self.rate * seconds), 1)

    def require(self, n_samples: int, network: str) -> None:
        if self.n_samples < n_samples:
            raise UserError(
                f"{network} needs windows of at least {n_samples} samples, and data.window_s="
                f"{self.window_s:g} at data.rate={self.rate:g} gives {self.n_samples}. "
                "Use longer windows, or another model."
            )


class Network(nn.Module):
    """Raw windows (batch, windows, samples) in, logits (batch, windows, classes) out.

    A subclass takes the `Shape` and plain keyword settings, and defines `encode` and a layer
    named `head`. One that looks at neighbouring windows also sets `context` and `classify`.

    Attributes
    ----------
    context
        The windows in a training sequence. Any other number must work too.
    pads
        Whether a recording shorter than `context` is padded to it, or given as it is.
    tested_parts
        Networks inside this one whose own test figures the report shows too.
    other_class_layers
        The layers that depend on the classes, if they are not named `head`.
    """

    head: nn.Module
    context: int = 1
    pads: bool = True
    tested_parts: tuple[str, ...] = ()
    other_class_layers: tuple[str, ...] = ()

    def __init__(self, shape: Shape) -> None:
        super().__init__()
        self.shape = shape

    @property
    def hop(self) -> int:
        """How far apart sequences start when predicting; less than `context` overlaps them."""
        return self.context

    def encode(self, windows: Tensor) -> Tensor:
        """(n, samples) to (n, features), each window on its own."""
        raise NotImplementedError

    def classify(self, features: Tensor) -> Tensor:
        """(batch, windows, features) to logits."""
        return self.head(features)

    def insights(self, windows: Tensor) -> dict[str, Tensor]:
        """Arrays for the report to plot, such as attention on these sample windows."""
        return {}

    def part(self, name: str) -> "Network":
        """A network inside this one, which a phase can train alone."""
        parts = {key: child for key, child in self.named_children() if isinstance(child, Network)}
        if name not in parts:
            raise UserError(f"A phase's part={name} is not in the network. {suggest(name, parts)}")
        return parts[name]

    def features(self, windows: Tensor, reference: Tensor | None = None) -> Tensor:
        """Less the mean features of `reference`, windows of the person's own rest, if given.

        `reference` has the shape (batch or 1, any number, samples).
        """
        batch, length, n_samples = windows.shape
        flat = windows.reshape(-1, n_samples)
        if reference is None:
            return self.encode(flat).reshape(batch, length, -1)
        both = self.encode(torch.cat([flat, reference.reshape(-1, n_samples)]))
        own, rest = both[: batch * length], both[batch * length :]
        baseline = self.baseline(rest.reshape(*reference.shape[:2], -1))
        return own.reshape(batch, length, -1) - baseline

    def baseline(self, features: Tensor) -> Tensor:
        return features.mean(dim=1, keepdim=True)

    def forward(self, windows: Tensor, reference: Tensor | None = None) -> Tensor:
        return self.classify(self.features(windows, reference))
