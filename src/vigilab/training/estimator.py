"""The one phase of a classical model: compute features, and fit scikit-learn's estimator."""

import inspect
from typing import Any

import numpy as np
import scipy.special
import torch
from sklearn.utils.class_weight import compute_sample_weight
from sklearn.utils.validation import has_fit_parameter

from vigilab.config import targets
from vigilab.data.balance import balanced_source
from vigilab.data.module import Sequences
from vigilab.data.samplers import Draws, Tiles
from vigilab.data.windows import WindowSet
from vigilab.errors import UserError
from vigilab.networks.classical import Classical
from vigilab.training.history import Row
from vigilab.training.module import validation_metrics
from vigilab.training.recipe import Phase
from vigilab.training.several_inputs import with_inputs_dropped
from vigilab.training.trainer import quiet_lightning

_WINDOWS_PER_CALL = 256


def build_estimator(phase: Phase, seed: int) -> Any:
    """Return the phase's unfitted estimator, seeded if it takes a `random_state`."""
    key, section = f"{phase.key}.estimator", phase.estimator or {}
    if "random_state" in inspect.signature(targets.resolve(section, key)).parameters:
        section = {"random_state": seed} | section
    estimator = targets.build(section, key)
    if phase.balance == "weights" and not has_fit_parameter(estimator, "sample_weight"):
        raise UserError(f"{key} takes no weights, so balance=weights cannot work. Use oversample.")
    return estimator


@torch.no_grad()
def fit_estimator(
    network: Classical, phase: Phase, sets: tuple[WindowSet, WindowSet], seed: int
) -> Row:
    """Fit the network in place on the first of `sets`, and return its metrics on the second."""
    train, val = sets
    source = balanced_source(train, 1, phase.balance, seed)
    draws = source.draw(np.random.default_rng(seed))
    features, labels = _examples(network, source, draws, phase.input_dropout)
    features = network.fit_standardisation(features)
    weights = {}
    if phase.balance == "weights":
        weights["sample_weight"] = compute_sample_weight("balanced", labels)
    try:
        fitted = build_estimator(phase, seed).fit(features, labels, **weights)
    except ValueError as error:
        raise UserError(f"{phase.key}.estimator cannot be fitted: {error}") from None
    _adopt(network, fitted, features, labels, phase)
    if not len(val.scored):
        return {"epoch": 1}
    tiles = Tiles(val, 1)
    features, labels = _examples(network, tiles, tiles.in_order())
    chunks, truth = torch.from_numpy(features).split(_WINDOWS_PER_CALL), torch.from_numpy(labels)
    logits = torch.cat([network.classify(chunk[:, None])[:, 0] for chunk in chunks])
    with quiet_lightning():
        metrics = validation_metrics(network.shape.n_classes)(logits.softmax(dim=-1), truth)
    metrics["val_loss"] = torch.nn.functional.cross_entropy(logits, truth)
    return {"epoch": 1} | {name: float(value) for name, value in metrics.items()}


def _adopt(
    network: Classical, fitted: Any, features: np.ndarray, labels: np.ndarray, phase: Phase
) -> None:
    """Store the fitted estimator in the network as tensors, and check that both answer alike."""
    # Probe between the training points, where a weighted vote or another kernel would show.
    probe = (0.7 * features + 0.3 * np.roll(features, 1, axis=0))[:_WINDOWS_PER_CALL]
    try:
        network.head.adopt(fitted, features, labels)
        answers = network.head(torch.from_numpy(probe)).softmax(dim=-1).numpy()[:, fitted.classes_]
        if hasattr(fitted, "predict_proba"):
            expected = fitted.predict_proba(probe)
        else:
            expected = scipy.special.expit(np.outer(fitted.decision_function(probe), [-1, 1]))
        faithful = np.mean(np.abs(answers - expected).max(axis=1) < 0.01) > 0.9
    except (AttributeError, ValueError, RuntimeError):
        faithful = False
    if not faithful:
        raise UserError(
            f"{phase.key}.estimator cannot be stored as model.network.form says. The forms are "
            "trees (plain or bagged), linear (logistic), neighbours (Euclidean, equal votes) and "
            "support_vectors (RBF kernel, two classes)."
        )


def _examples(
    network: Classical, source: Tiles, draws: Draws, input_dropout: float = 0
) -> tuple[np.ndarray, np.ndarray]:
    """Return the features (draws, features) and labels (draws,) of single windows.

    A network with context gets each window at the place in its sequence that it has in scoring.
    """
    sequences, windows = Sequences(source, network.context), source.windows
    draws = draws.copy()
    places = draws["anchor"] - windows.starts[windows.owners(draws["anchor"])]
    draws["position"] = places % network.context
    features, labels = [], []
    for first in range(0, len(draws), _WINDOWS_PER_CALL):
        chunk = draws[first : first + _WINDOWS_PER_CALL]
        batch, anchors = sequences[chunk], (np.arange(len(chunk)), chunk["position"].copy())
        if network.shape.n_inputs > 1:
            batch["windows"] = with_inputs_dropped(batch["windows"], input_dropout)
        features.append(network.features(batch["windows"], batch.get("reference"))[anchors])
        labels.append(batch["labels"][anchors])
    return torch.cat(features).numpy(), torch.cat(labels).numpy()
