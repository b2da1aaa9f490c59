"""A trained network on a fold's test subjects."""

import time
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import torch

from vigilab.data.answers import prediction_rows
from vigilab.data.labelled import LabelledRecording
from vigilab.data.samplers import Tiles
from vigilab.data.windows import WindowSet
from vigilab.labels.intervals import UNSCORED
from vigilab.networks.base import Network
from vigilab.networks.inference import device_of, predict
from vigilab.signals.conditioning import Level
from vigilab.signals.recording import Samples
from vigilab.system.files import atomic

_INSIGHT_WINDOWS = 300
_TIMINGS = 7


def predictions_of(
    network: Network, test: WindowSet, classes: tuple[str, ...], fold: int
) -> pd.DataFrame:
    """Return the fold's rows of predictions.csv.

    The labels only choose the rows. The network never sees one.
    """

    def answer(view: LabelledRecording) -> Samples:
        return answer_of(network, test.level, view, view.windows())

    return prediction_rows(test.recordings, answer, classes, fold)


def answer_of(
    network: Network, level: Level | None, view: LabelledRecording, windows: Samples
) -> Samples:
    """Return the probabilities of one channel's scored windows, given all its unscaled `windows`.

    They are scaled by `level`, or else by the level of the channel's signal.
    """
    reference = view.reference.read(level) if view.reference else None
    return predict(network, windows, level or view.level, view.labels != UNSCORED, reference)


@torch.no_grad()
def write_insights(path: Path, network: Network, shown: WindowSet) -> None:
    """Store what the network can show of its inner workings, on evenly spread sequences."""
    if type(network).insights is Network.insights:
        return
    draws = Tiles(shown, network.context).in_order()
    draws = draws[:: max(len(draws) * network.context // _INSIGHT_WINDOWS, 1)]
    indices, labels = shown.sequences(draws["anchor"], draws["position"], network.context)
    windows = torch.from_numpy(shown.read(indices)).to(device_of(network))
    if insights := network.eval().insights(windows):
        arrays: Any = {name: insights[name].detach().float().cpu().numpy() for name in insights}
        with atomic(path) as scratch:
            np.savez_compressed(scratch, labels=labels, **arrays)


@torch.no_grad()
def window_ms(network: Network) -> float:
    """Return the median time in ms to classify one window, or one window's share of a sequence."""
    windows = torch.randn(1, network.context, *network.shape.window, device=device_of(network))
    times = []
    for _ in range(_TIMINGS):
        began = time.perf_counter()
        network.eval()(windows).cpu()  # the copy waits for a GPU to finish
        times.append(time.perf_counter() - began)
    return round(1000 * float(np.median(times)) / network.context, 3)
