"""Several inputs for any network that is written for one channel."""

from collections.abc import Sequence

import torch
from torch import Tensor, nn

from vigilab.networks.base import Network, Shape
from vigilab.networks.layers.masking import is_present, with_stand_ins

_MESSAGE_WIDTH = 64


class _Exchange(nn.Module):
    """Adds to each input's features what the other inputs have seen in the same window.

    It starts at zero, so a copy that was trained alone keeps its answers until training goes on.
    """

    def __init__(self, n_inputs: int, n_features: int) -> None:
        super().__init__()
        self.senders = nn.ModuleList(
            nn.Sequential(
                nn.LayerNorm(n_features), nn.Linear(n_features, _MESSAGE_WIDTH), nn.GELU()
            )
            for _ in range(n_inputs)
        )
        n_heard = (n_inputs - 1) * _MESSAGE_WIDTH
        self.receivers = nn.ModuleList(
            nn.Linear(n_heard, n_features, bias=False) for _ in range(n_inputs)
        )
        for weight in self.receivers.parameters():
            nn.init.zeros_(weight)

    def forward(self, features: Sequence[Tensor], sending: Tensor) -> list[Tensor]:
        """`features` are each (batch, windows, features); `sending` is (batch, windows, inputs)."""
        messages = [
            torch.where(sending[..., place, None], sender(features[place]), 0.0)
            for place, sender in enumerate(self.senders)
        ]
        return [
            features[place] + receiver(torch.cat(messages[:place] + messages[place + 1 :], dim=2))
            for place, receiver in enumerate(self.receivers)
        ]


class Joint(Network):
    """A copy of a one-channel network for each input. The copies exchange features, and then vote.

    The input is (batch, windows, inputs, samples), in which a masked window is NaN. A masked window
    sends no features and has no vote. As context for its neighbours, it counts as the mean of its
    sequence.

    Parameters
    ----------
    shape
        The classes, sampling rate, window length and number of inputs of the data.
    copies
        A network for one channel, for each input.
    exchanges
        Whether the copies exchange features. Otherwise they only vote.
    """

    takes_inputs = True

    def __init__(self, shape: Shape, copies: Sequence[Network], exchanges: bool = True) -> None:
        super().__init__(shape)
        self.copies = nn.ModuleList(copies)
        first = copies[0]
        self.context, self.pads = first.context, first.pads
        self.overlaps_by_half, self.tested_parts = first.overlaps_by_half, first.tested_parts
        self.exchange = _Exchange(len(copies), _n_features(first)) if exchanges else None

    @property
    def networks(self) -> list[Network]:
        """Each input's copy."""
        return [copy for copy in self.copies if isinstance(copy, Network)]

    def part(self, name: str) -> "Joint":
        return Joint(self.shape, [copy.part(name) for copy in self.networks], exchanges=False)

    def insights(self, windows: Tensor) -> dict[str, Tensor]:
        return self.networks[0].insights(windows[:, :, 0].nan_to_num())

    def encode(self, windows: Tensor) -> Tensor:
        """Return each input's features, each followed by 1 where it is present and else 0."""
        present = is_present(windows)
        encoded: dict[int, Tensor] = {}
        for place in self._places_in(present):
            copy = self.networks[place]
            encoded[place] = copy.encode(with_stand_ins(windows[:, place], copy.training)).flatten(
                1
            )
        absent = torch.zeros_like(next(iter(encoded.values())))
        features = torch.stack([encoded.get(p, absent) for p in range(len(self.copies))], dim=1)
        return torch.cat([features, present[..., None].to(features.dtype)], dim=2).flatten(1)

    def classify(self, features: Tensor) -> Tensor:
        logits, present = self.logits_of_copies(features)
        votes = [torch.where(present[..., place, None], own, 0.0) for place, own in logits.items()]
        return torch.stack(votes).sum(dim=0) / present.sum(dim=2, keepdim=True).clamp(min=1)

    def logits_of_copies(
        self, features: Tensor, silenced: Tensor | None = None
    ) -> tuple[dict[int, Tensor], Tensor]:
        """Return the logits of each copy whose input is in the batch, and the inputs' mask.

        The mask is (batch, windows, inputs). `silenced` marks inputs that send no features.
        """
        by_input = features.reshape(*features.shape[:2], len(self.copies), -1)
        present, measured = by_input[..., -1] > 0.5, by_input[..., :-1]
        weights = present[..., None].to(measured.dtype)
        counts = weights.sum(dim=1, keepdim=True)
        means = (weights * measured).sum(dim=1, keepdim=True) / counts.clamp(min=1)
        each = list(torch.where(present[..., None] | (counts == 0), measured, means).unbind(dim=2))
        if self.exchange is not None:
            each = self.exchange(each, present if silenced is None else present & ~silenced)
        places = self._places_in(present.flatten(0, 1))
        return {place: self.networks[place].classify(each[place]) for place in places}, present

    def _places_in(self, present: Tensor) -> list[int]:
        """Return the inputs that a mask (n, inputs) has at all, since the others need not run."""
        if torch.jit.is_tracing() or torch.compiler.is_compiling() or present.is_meta:
            return list(range(len(self.copies)))
        return present.any(dim=0).nonzero()[:, 0].tolist() or [0]


@torch.no_grad()
def _n_features(network: Network) -> int:
    features = network.eval().encode(torch.zeros(2, network.shape.n_samples))
    network.train()
    return features.flatten(1).shape[1]
