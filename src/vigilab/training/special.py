"""LightningModules for networks that train otherwise than they predict."""

from typing import Any

import torch
from torch import Tensor

from vigilab.data.module import Batch
from vigilab.errors import check_number
from vigilab.networks.onemax import FrameNet
from vigilab.networks.seq2seq import Seq2Seq
from vigilab.signals.intervals import UNSCORED
from vigilab.training.module import Classifier


class TeacherForcing(Classifier):
    """In this `share` of the training sequences, the decoder is told each previous label.

    In the others it decodes greedily, as in testing. Told always, it learns to repeat the label
    and to ignore the signal, since most windows have their predecessor's stage.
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
    """Trains on one random spectrogram frame of each window, under the window's label."""

    network: FrameNet

    def training_logits(self, batch: Batch) -> Tensor:
        spectrogram = self.network.bank.spectrogram
        frames = batch["windows"][:, 0].unfold(-1, spectrogram.frame, spectrogram.hop)
        chosen = torch.randint(frames.shape[1], (len(frames),), device=frames.device)
        return self.network(frames[torch.arange(len(frames)), chosen][:, None])
