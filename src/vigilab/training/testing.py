"""A trained network on a fold's test subjects."""

import time
from pathlib import Path

import numpy as np
import pandas as pd
import torch

from vigilab.console import progress
from vigilab.data.labelled import LabelledRecording
from vigilab.data.samplers import Tiles
from vigilab.data.windows import WindowSet
from vigilab.errors import UserError
from vigilab.files import atomic
from vigilab.networks.base import Network
from vigilab.networks.inference import device_of, predict
from vigilab.predictions import answer_columns, empty_predictions
from vigilab.signals.intervals import UNSCORED

_INSIGHT_WINDOWS = 300
_TIMINGS = 7


def predictions_of(
    network: Network, test: WindowSet, classes: tuple[str, ...], fold: int
) -> pd.DataFrame:
    """The fold's rows of predictions.csv. Labels choose the rows; the network never sees one."""

    def rows_of(recording: LabelledRecording) -> pd.DataFrame:
        scored = recording.labels != UNSCORED
        level = test.level or recording.signal.level
        reference = recording.reference.read(test.level) if recording.reference else None
        probabilities = predict(network, recording.windows(), level, scored, reference)
        if not np.isfinite(probabilities).all():
            raise UserError(
                f"Fold {fold}'s model has no finite answer for {recording.name}. Check that file, "
                "or lower the learning rate."
            )
        columns = {
            "fold": fold,
            "subject": recording.subject,
            "recording": recording.name,
            "onset_s": recording.onsets_s[scored],
            "label": np.array(classes)[recording.labels[scored]],
        }
        return pd.DataFrame(columns | answer_columns(probabilities, classes))

    tables = [
        rows_of(recording) for recording in progress(test.recordings, f"Fold {fold}, testing")
    ]
    return pd.concat(tables, ignore_index=True) if tables else empty_predictions(classes)


@torch.no_grad()
def write_insights(path: Path, network: Network, shown: WindowSet) -> None:
    """Store what the network can show of its inner workings, on evenly spread sequences."""
    if type(network).insights is Network.insights:
        return
    draws = Tiles(shown, network.context).in_order()
    draws = draws[:: max(len(draws) * network.context // _INSIGHT_WINDOWS, 1)]
    indices, labels = shown.sequences(draws["anchor"], draws["position"], network.context)
    found = network.eval().insights(torch.from_numpy(shown.read(indices)).to(device_of(network)))
    if found:
        arrays = {name: value.detach().float().cpu().numpy() for name, value in found.items()}
        with atomic(path) as scratch:
            np.savez_compressed(scratch, allow_pickle=False, labels=labels, **arrays)


@torch.no_grad()
def window_ms(network: Network) -> float:
    """The median time to classify one window on its own, or its share of one sequence."""
    windows = torch.randn(1, network.context, network.shape.n_samples, device=device_of(network))
    times = []
    for _ in range(_TIMINGS):
        began = time.perf_counter()
        network.eval()(windows).cpu()  # the copy waits for a GPU to finish
        times.append(time.perf_counter() - began)
    return round(1000 * float(np.median(times)) / network.context, 3)
