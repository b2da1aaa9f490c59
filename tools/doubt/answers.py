"""Models' probabilities for people whom they never met.

The shipped starter has met all of Sleep-EDF, so its recipe is trained again on half of the people.
"""

from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from safetensors.torch import load_file, save_file
from sklearn.ensemble import HistGradientBoostingClassifier

from tools.starter.fit import fit
from tools.starter.material import SHAPE, Night, sleep_edf, wake_and_n3
from tools.starter.results import logits_of
from vigilab.evaluation.doubt import doubt_of
from vigilab.networks.bandnet import BandNet
from vigilab.scoring import score
from vigilab.system.files import atomic

NIGHT = Path("ucddb/night/ucddb018.edf")
POWERS_FILES = [Path("sleep-edf/band_powers.npz"), Path("sleep-edf/band_powers_pz_oz.npz")]
_ROLES = ("training", "validation", "training", "test")  # by the subject's number, modulo 4
_STEPS = 600


@dataclass(frozen=True, eq=False)
class Answer:
    """One model's answer for one night. `voters` is (channels or members, windows, classes)."""

    subject: str
    labels: NDArray[np.int64]
    voters: NDArray[np.floating]
    doubt: NDArray[np.float64]

    @property
    def probabilities(self) -> NDArray[np.floating]:
        return self.voters.mean(axis=0)


def on_band_powers(data: Path, role: str, weights: Path | None) -> dict[str, list[Answer]]:
    """Return five models' answers for the nights of Sleep-EDF's "validation" or "test" subjects."""
    frontal_nights, parietal_nights = (sleep_edf(data, file.name) for file in POWERS_FILES)
    training = [night for night in frontal_nights if _role_of(night) == "training"]
    network = _network(data, training, weights)
    trees = HistGradientBoostingClassifier(max_iter=40, random_state=0).fit(
        np.vstack([_single_windows(night) for night in training]),
        np.concatenate([night.labels for night in training]),
    )
    by_model = defaultdict(list)
    for night, parietal_night in zip(frontal_nights, parietal_nights, strict=True):
        if _role_of(night) != role:
            continue
        frontal, parietal = (
            logits_of(network, one, len(one.labels)).softmax(dim=1).numpy()
            for one in (night, parietal_night)
        )
        by_trees = trees.predict_proba(_single_windows(night))
        for name, voters in {
            "the starter's recipe, Fpz-Cz": [frontal],
            "the same network on Pz-Oz": [parietal],
            "both channels vote": [frontal, parietal],
            "boosted trees on single windows, Fpz-Cz": [by_trees],
            "the network and the trees vote": [frontal, by_trees],
        }.items():
            doubt = doubt_of(np.mean(voters, axis=0))
            by_model[name].append(Answer(night.subject, night.labels, np.array(voters), doubt))
    return by_model


def on_whole_night(data: Path, names: list[str]) -> dict[str, list[Answer]]:
    """Return what `score` gives for UCDDB's one whole night, with each named model."""
    path, by_model = data / NIGHT, {}
    for name in names:
        scored = score(name, path, hypnogram=path.with_suffix(".txt"))
        assert scored.labels is not None
        answer = Answer(path.stem, scored.labels, scored.probabilities[None], scored.doubt)
        by_model[f"{name} on {path.stem}"] = [answer]
    return by_model


def _role_of(night: Night) -> str:
    return _ROLES[int(night.subject[2:]) % len(_ROLES)]


def _network(data: Path, training: list[Night], weights: Path | None) -> BandNet:
    """Train the starter's network, or load it if an earlier command left it in `weights`."""
    if weights and weights.exists():
        network = BandNet(SHAPE)
        network.load_state_dict(load_file(weights))
        return network.eval()
    network = fit(training, wake_and_n3(data), _STEPS)
    if weights:
        with atomic(weights) as scratch:
            save_file(network.state_dict(), scratch)
    return network


def _single_windows(night: Night) -> NDArray[np.floating]:
    """Return each window's band powers against its night's medians, and against its own mean."""
    bands = night.features
    return np.hstack([bands - np.median(bands, axis=0), bands - bands.mean(axis=1, keepdims=True)])
