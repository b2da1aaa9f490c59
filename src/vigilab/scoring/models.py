"""What MODEL names: a fold's model, a run whose folds vote, an ONNX file, starter or yasa."""

import json
import os
from abc import ABC, abstractmethod
from collections.abc import Sequence
from contextlib import nullcontext
from functools import reduce
from operator import or_
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from vigilab.corpora.people import Met
from vigilab.errors import UserError, check_choice
from vigilab.networks.saved.card import (
    STARTER,
    STARTER_FOLDER,
    ModelCard,
    model_folders,
    names_built_in_model,
)
from vigilab.signals.conditioning import Level
from vigilab.signals.recording import Samples
from vigilab.signals.tiling import predict_windows

if TYPE_CHECKING:
    from vigilab.networks.saved.weights import LoadedModel

ONNX_METADATA_KEY = "vigilab"
ONNX_FORMAT_VERSION = 3
YASA = "yasa"
FULL_PRECISION = "32"
_LOW_PRECISION = "bf16-mixed"


class Model(ABC):
    """One or more voters that share classes, rate and windows. `open_model` makes one.

    Attributes
    ----------
    path
        The file or folder that the model was opened from, or its built-in name.
    cards
        Each voter's card. A run folder has a voter for each fold.

    Examples
    --------
    >>> from vigilab.scoring import open_model
    >>> open_model("starter").cards[0].classes
    ['W', 'N1', 'N2', 'N3', 'REM']
    """

    path: Path
    cards: list[ModelCard]

    @property
    def met(self) -> Met:
        """The people and signals that any voter has met, and the leaks that any carries."""
        return reduce(or_, (card.met for card in self.cards))

    @abstractmethod
    def probabilities(
        self, voters: Sequence[int], windows: Samples, reference: Samples | None
    ) -> Samples:
        """Return the mean answer of some voters for consecutive windows of one recording.

        Parameters
        ----------
        voters
            Indices into `cards`.
        windows
            (windows, samples), scaled by their recording if the cards say so, else in microvolts.
        reference
            For a calibrated stress model, windows of the same person at rest, scaled likewise.

        Returns
        -------
        numpy.ndarray
            The probabilities, (windows, classes).
        """


def open_model(path: Path | str = STARTER, precision: str = FULL_PRECISION) -> Model:
    """Load a model once, to score many recordings.

    Parameters
    ----------
    path
        A fold's model folder, a run folder whose folds vote, an ONNX file, "starter" or "yasa".
        "starter" and ONNX files need no torch.
    precision
        "32", or for a model folder or a run folder also "bf16-mixed".

    Returns
    -------
    Model
        What `score` and `evaluate` take as their model.

    Examples
    --------
    >>> from vigilab.scoring import open_model, score
    >>> model = open_model("starter")
    >>> len(score(model, "night.edf").predicted)
    72
    """
    check_choice("--precision", str(precision), (FULL_PRECISION, _LOW_PRECISION))
    model = _model_at(Path(path).expanduser())
    if precision == _LOW_PRECISION:
        if not isinstance(model, TorchModel) or model.is_classical():
            raise UserError(f"{path} runs only in full precision. Leave out --precision.")
        model.precision = precision
    return model


def _model_at(path: Path) -> Model:
    if names_built_in_model(path, STARTER):
        model = _OnnxModel(STARTER_FOLDER / "model.onnx")
        model.path = path
        return model
    if names_built_in_model(path, YASA):
        from vigilab.scoring.yasa import Yasa

        return Yasa()
    if path.suffix.lower() == ".onnx" and path.is_file():
        return _OnnxModel(path)
    return TorchModel(path)


def as_model(model: "Model | LoadedModel | Path | str") -> Model:
    """Return a `Model` of whatever the user may pass as one."""
    if isinstance(model, tuple):
        return TorchModel(Path(f"<{model[1].name} in memory>"), [model])
    return model if isinstance(model, Model) else open_model(model)


class TorchModel(Model):
    """The networks of a model folder or a run folder, or those that are already `loaded`."""

    precision = FULL_PRECISION

    def __init__(self, path: Path, loaded: "Sequence[LoadedModel]" = ()) -> None:
        if not loaded:
            folders = model_folders(path).values()
            from vigilab.networks.saved.weights import load_model

            loaded = [load_model(folder) for folder in folders]
        self.path, self.cards = path, [card for _, card in loaded]
        self.networks = [network for network, _ in loaded]

    def is_classical(self) -> bool:
        """Tell whether this is a classical model, whose distances and thresholds need 32 bits."""
        from vigilab.networks.classical import Classical

        return isinstance(self.networks[0], Classical)

    def probabilities(
        self, voters: Sequence[int], windows: Samples, reference: Samples | None
    ) -> Samples:
        import torch

        from vigilab.networks.inference import best_device, predict

        device = best_device()
        is_low = self.precision == _LOW_PRECISION
        answers = []
        for voter in voters:
            network, level = self.networks[voter].to(device), self.cards[voter].level or Level()
            rest = None if reference is None else level.apply(reference)
            with torch.autocast(device.type, torch.bfloat16) if is_low else nullcontext():
                answers.append(predict(network, windows, level, reference=rest))
        return np.mean(answers, axis=0)


class _OnnxModel(Model):
    """A file of `vigilab export`, which holds every voter and its card."""

    def __init__(self, path: Path) -> None:
        import onnxruntime

        onnxruntime.disable_telemetry_events()
        options = onnxruntime.SessionOptions()
        options.log_severity_level = 3
        if (threads := os.environ.get("OMP_NUM_THREADS", "")).isdecimal():
            options.intra_op_num_threads = int(threads)
        try:
            self.session = onnxruntime.InferenceSession(path, options, ["CPUExecutionProvider"])
            properties = self.session.get_modelmeta().custom_metadata_map
            metadata = json.loads(properties[ONNX_METADATA_KEY])
        except Exception:  # onnxruntime's errors share no narrower base
            raise UserError(
                f"{path} is not a model from vigilab export. Export it again."
            ) from None
        if metadata["format_version"] > ONNX_FORMAT_VERSION:
            raise UserError(f"{path} was exported by a later release. Upgrade vigilab.")
        self.path, self.cards = path, [ModelCard(**card) for card in metadata["cards"]]

    def probabilities(
        self, voters: Sequence[int], windows: Samples, reference: Samples | None
    ) -> Samples:
        calibration = {} if reference is None else {"reference": reference[None]}

        def probabilities_of(sequences: Samples) -> Samples:
            (votes,) = self.session.run(["votes"], {"windows": sequences} | calibration)
            return votes[list(voters)].mean(axis=0)

        card = self.cards[0]
        context = card.context if card.pads else min(card.context, len(windows))
        return predict_windows(probabilities_of, windows, context, card.hop)
