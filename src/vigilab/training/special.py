"""LightningModules for networks that train otherwise than they predict."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from vigilab.data.module import Batch
from vigilab.errors import check_number
from vigilab.labels.intervals import UNSCORED
from vigilab.networks.bandnet import BandNet
from vigilab.networks.layers.devices import sent_to
from vigilab.networks.onemax import FrameNet
from vigilab.networks.seq2seq import Seq2Seq
from vigilab.training.module import Classifier
from vigilab.training.montages import CUT_LENGTHS, other_montages, without_unit


class TeacherForcing(Classifier):
    """Tell the decoder each previous label, in a random `share` of the training sequences.

    In the other sequences it decodes greedily, as in testing. A decoder that is always told learns
    to repeat the label and to ignore the signal, since most windows have their predecessor's stage.
    """

    network: Seq2Seq

    def __init__(self, *args: Any, share: float = 0.5) -> None:
        super().__init__(*args)
        check_number(f"{self.phase.key}.module.share", share, 0)
        self.share = share

    def training_logits(self, batch: Batch) -> Tensor:
        labels = batch["labels"]
        told = torch.rand(len(labels), 1, device=labels.device) < self.share
        features = self.network.features(batch["windows"], batch.get("reference"))
        return self.network.decode(features, torch.where(told, labels, UNSCORED))[0]


class FrameLevel(Classifier):
    """Train on one random spectrogram frame of each window, under the window's label."""

    network: FrameNet

    def training_logits(self, batch: Batch) -> Tensor:
        spectrogram = self.network.bank.spectrogram
        frames = batch["windows"][:, 0].unfold(-1, spectrogram.frame, spectrogram.hop)
        chosen = torch.randint(frames.shape[1], (len(frames),), device=frames.device)
        rows = torch.arange(len(frames), device=frames.device)
        return self.network(frames[rows, chosen][:, None])


class CutsAndMontages(Classifier):
    """Train each member of an ensemble alone, on cuts of random length under random montages."""

    network: BandNet

    def on_before_batch_transfer(self, batch: Any, dataloader_idx: int) -> Any:
        """Note which windows are read in an array, which Lightning leaves on the CPU."""
        return batch | {"is_read": _is_read(batch)} if isinstance(batch, dict) else batch

    def training_loss(self, batch: Batch) -> Tensor:
        network = self.network
        nights = [(network.encode(windows), labels) for windows, labels in self._nights(batch)]
        if "undecided" in batch:
            nights = [(features, self._with_guesses(features, y)) for features, y in nights]
        length = CUT_LENGTHS[int(torch.randint(len(CUT_LENGTHS), ()))]
        length = min(length, *(len(labels) for _, labels in nights))
        cuts = [
            (features[start : start + length], labels[start : start + length])
            for features, labels in nights
            for start in torch.randint(len(labels) - length + 1, (min(len(labels) // length, 32),))
        ]
        features, labels = map(torch.stack, zip(*cuts, strict=True))
        stages = labels
        if "undecided" in batch:
            labels, stages = labels.unbind(dim=-1)
        features = without_unit(other_montages(features, stages, network.shape.n_classes), 0.5)
        inputs = network.inputs(features)
        losses = [self.loss(member(inputs), labels) for member in network.members]
        return torch.stack(losses).mean()

    def validation_step(self, batch: Batch, batch_index: int) -> None:
        for windows, labels in self._nights(batch):
            super().validation_step({"windows": windows[None], "labels": labels[None]}, batch_index)

    def _with_guesses(self, features: Tensor, labels: Tensor) -> Tensor:
        """Return (windows, 2): each label, and the label or else the network's own stage.

        A montage changes each stage in its own way, so it needs one for every window. The guesses
        shape only that change, and never the loss.
        """
        with torch.no_grad():
            guesses = self.network.classify(features[None])[0].argmax(dim=-1)
        return torch.stack([labels, torch.where(labels == UNSCORED, guesses, labels)], dim=-1)

    def _nights(self, batch: Batch) -> Iterator[tuple[Tensor, Tensor]]:
        """Yield each sequence without its padding, which would count in the recording's mean."""
        is_read = batch["is_read"] if "is_read" in batch else _is_read(batch)
        for windows, labels, row in zip(batch["windows"], batch["labels"], is_read, strict=True):
            if row.any():
                places = sent_to(windows.device, torch.from_numpy(np.flatnonzero(row)))
                yield windows[places], labels[places]


def _is_read(batch: Batch) -> NDArray[np.bool_]:
    """Return the mask of the scored windows, and of the undecided ones that lie among them."""
    is_scored = batch["labels"].cpu().numpy() != UNSCORED
    if "undecided" not in batch:
        return is_scored
    return is_scored | (batch["undecided"].cpu().numpy() & is_scored.any(axis=1, keepdims=True))
