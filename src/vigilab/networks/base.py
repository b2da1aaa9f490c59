"""The contract that every network keeps."""

from dataclasses import dataclass

import torch
from torch import Tensor, nn

from vigilab.errors import UserError, check_number, suggest


@dataclass(frozen=True)
class Shape:
    """What the data fix about a network. Every layer's size follows from it.

    Parameters
    ----------
    n_classes
        The number of classes to tell apart.
    rate
        The sampling rate, in Hz.
    window_s
        The length of a window, in seconds.
    n_inputs
        The number of signals that are read at once, under `data.inputs`.

    Examples
    --------
    >>> from vigilab.networks import Shape
    >>> shape = Shape(n_classes=5, rate=100, window_s=30)
    >>> shape.n_samples, shape.samples_in(0.5)
    (3000, 50)
    """

    n_classes: int
    rate: float
    window_s: float
    n_inputs: int = 1

    @property
    def n_samples(self) -> int:
        """The number of samples in a window."""
        return round(self.rate * self.window_s)

    @property
    def window(self) -> tuple[int, ...]:
        """The shape of one window: (samples,), or (inputs, samples) for several inputs."""
        return (self.n_inputs, self.n_samples) if self.n_inputs > 1 else (self.n_samples,)

    def samples_in(self, seconds: float) -> int:
        """Return a duration as a number of samples.

        Parameters
        ----------
        seconds
            The duration, such as the width of a filter.

        Returns
        -------
        int
            The nearest whole number of samples, and at least 1.
        """
        return max(round(self.rate * seconds), 1)

    def require(self, n_samples: int, network: str) -> None:
        """Raise a `UserError` if the windows are too short for a network.

        Parameters
        ----------
        n_samples
            The fewest samples in a window that the network can work with.
        network
            The network's name, for the message.
        """
        if self.n_samples < n_samples:
            raise UserError(
                f"{network} needs windows of at least {n_samples} samples, and data.window_s="
                f"{self.window_s:g} at data.rate={self.rate:g} gives {self.n_samples}. "
                "Use longer windows, or another model."
            )


class OneChannelOnlyError(UserError):
    """A network that usually reads several inputs cannot, with these settings."""


def checked_context(context: int) -> int:
    """Return a network's `context` setting, or raise a `UserError` if it is not a count."""
    check_number("model.network.context", context, 1, whole=True)
    return context


class Network(nn.Module):
    """The base of every architecture: raw windows in, logits out.

    The input is (batch, windows, samples), and the output is (batch, windows, classes). A subclass
    takes the `Shape` and plain keyword settings, which are the keys under `model.network`. It
    defines `encode` and a layer named `head`. A subclass that looks at neighbouring windows also
    sets `context` and defines `classify`.

    Parameters
    ----------
    shape
        The classes, sampling rate and window length of the data.

    Attributes
    ----------
    context
        The number of windows in a training sequence. Any other number must work too.
    overlaps_by_half
        Whether sequences start half a `context` apart when predicting, rather than a whole one.
    pads
        Whether a recording shorter than `context` is padded to it, or given as it is.
    restarts
        Whether sequences lie end to end from the recording's start, and each answer rests only on
        its window and the earlier ones of its sequence. No answer then tells a file's length.
    takes_beats
        Whether the network needs only the times of the heartbeats, and so can read an RR file.
    tested_parts
        The names of networks inside this one whose test results the report shows too.
    other_class_layers
        The layers that depend on the classes, if they are not named `head`.
    takes_inputs
        Whether the network itself reads several inputs, as (batch, windows, inputs, samples) with
        NaN in a masked window. Any other network is copied for each input.

    Examples
    --------
    >>> import torch
    >>> from torch import nn
    >>> from vigilab.networks import Network, Shape
    >>> class TinyNet(Network):
    ...     def __init__(self, shape, filters=8):
    ...         super().__init__(shape)
    ...         self.conv = nn.Conv1d(1, filters, shape.samples_in(0.5), stride=10)
    ...         self.head = nn.Linear(filters, shape.n_classes)
    ...
    ...     def encode(self, windows):  # (n, samples) to (n, filters)
    ...         return self.conv(windows[:, None]).relu().mean(dim=-1)
    >>> network = TinyNet(Shape(n_classes=5, rate=100, window_s=30))
    >>> network(torch.randn(2, 3, 3000)).shape
    torch.Size([2, 3, 5])
    """

    head: nn.Module
    context: int = 1
    overlaps_by_half: bool = False
    pads: bool = True
    restarts: bool = False
    takes_beats: bool = False
    tested_parts: tuple[str, ...] = ()
    other_class_layers: tuple[str, ...] = ()
    takes_inputs: bool = False

    def __init__(self, shape: Shape) -> None:
        super().__init__()
        self.shape = shape

    @property
    def hop(self) -> int:
        """How many windows apart sequences start when predicting. Below `context`, they overlap."""
        return max(self.context // 2, 1) if self.overlaps_by_half else self.context

    def encode(self, windows: Tensor) -> Tensor:
        """Turn each window, on its own, into features. Every subclass defines this.

        Parameters
        ----------
        windows
            The signal, (n, samples).

        Returns
        -------
        Tensor
            The features, (n, features).
        """
        raise NotImplementedError

    def classify(self, features: Tensor) -> Tensor:
        """Turn sequences of features into logits. By default `head` takes each window alone.

        Parameters
        ----------
        features
            What `encode` gave, as (batch, windows, features).

        Returns
        -------
        Tensor
            The logits, (batch, windows, classes).
        """
        return self.head(features)

    def insights(self, windows: Tensor) -> dict[str, Tensor]:
        """Return arrays for the report to plot, such as attention. By default there are none.

        Parameters
        ----------
        windows
            Sample windows, (batch, windows, samples).

        Returns
        -------
        dict
            Each array under its name.
        """
        return {}

    def part(self, name: str) -> "Network":
        """Return a network inside this one, which a phase can train alone.

        Parameters
        ----------
        name
            The attribute that holds the inner network.

        Returns
        -------
        Network
            The inner network itself, not a copy.
        """
        parts = {key: child for key, child in self.named_children() if isinstance(child, Network)}
        if name not in parts:
            raise UserError(f"A phase's part={name} is not in the network. {suggest(name, parts)}")
        return parts[name]

    def features(self, windows: Tensor, reference: Tensor | None = None) -> Tensor:
        """Encode every window of a batch of sequences.

        Parameters
        ----------
        windows
            The signal, (batch, windows, samples).
        reference
            Windows of the person's own rest, (batch or 1, any number, samples). If they are given,
            their `baseline` is subtracted from every window's features.

        Returns
        -------
        Tensor
            The features, (batch, windows, features).
        """
        batch, length, *window = windows.shape
        flat = windows.reshape(-1, *window)
        if reference is None:
            return self.encode(flat).reshape(batch, length, -1)
        both = self.encode(torch.cat([flat, reference.reshape(-1, *window)]))
        features, at_rest = both[: batch * length], both[batch * length :]
        baseline = self.baseline(at_rest.reshape(*reference.shape[:2], -1))
        return features.reshape(batch, length, -1) - baseline

    def baseline(self, features: Tensor) -> Tensor:
        """Return the mean of the features at rest: (batch, n, features) to (batch, 1, features)."""
        return features.mean(dim=1, keepdim=True)

    def forward(self, windows: Tensor, reference: Tensor | None = None) -> Tensor:
        """Return the logits of every window of a batch of sequences.

        Parameters
        ----------
        windows
            The signal, (batch, windows, samples).
        reference
            Windows of the person's own rest, (batch or 1, any number, samples). If they are given,
            their `baseline` is subtracted from every window's features.

        Returns
        -------
        Tensor
            The logits, (batch, windows, classes).
        """
        return self.classify(self.features(windows, reference))
