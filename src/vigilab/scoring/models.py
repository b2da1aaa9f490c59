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
FULL_PRECISION, _LOW_PRECISION = "32", "bf16-mixed"


class Model(ABC):
    """One or more voters that share classes, rate and windows."""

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
        """The mean answer of these voters, (windows, classes).

        Windows come scaled by their recording if the cards say so, and else in microvolts.
        """


def open_model(path: Path | str = STARTER, precision: str = FULL_PRECISION) -> Model:
    """Load a model once, to score many recordings. `starter` and ONNX files need no torch.

    A model or run folder may be given the `precision` "bf16-mixed".
    """
    check_choice("--precision", str(precision), (FULL_PRECISION, _LOW_PRECISION))
    model = _opened(Path(path).expanduser())
    if precision == _LOW_PRECISION:
        if not isinstance(model, TorchModel) or model.is_classical():
            raise UserError(f"{path} runs only in full precision. Leave out --precision.")
        model.precision = precision
    return model


def _opened(path: Path) -> Model:
    if names_built_in_model(path, STARTER):
        model = _OnnxModel(STARTER_FOLDER / "model.onnx")
        model.path = path
        return model
    if names_built_in_model(path, YASA):
        from vigilab.scoring.yasa import Yasa

        return Yasa()
    return (
        _OnnxModel(path) if path.suffix.lower() == ".onnx" and path.is_file() else TorchModel(path)
    )


def as_model(given: "Model | LoadedModel | Path | str") -> Model:
    if isinstance(given, tuple):
        return TorchModel(Path(f"<{given[1].name} in memory>"), [given])
    return given if isinstance(given, Model) else open_model(given)


class TorchModel(Model):
    precision = FULL_PRECISION

    def __init__(self, path: Path, loaded: "Sequence[LoadedModel]" = ()) -> None:
        if not loaded:
            folders = model_folders(path).values()
            from vigilab.networks.saved.weights import load_model

            loaded = [load_model(folder) for folder in folders]
        self.path, self.cards = path, [card for _, card in loaded]
        self.networks = [network for network, _ in loaded]

    def is_classical(self) -> bool:
        """Distances and thresholds would not survive the rounding."""
        from vigilab.networks.classical import Classical

        return isinstance(self.networks[0], Classical)

    def probabilities(
        self, voters: Sequence[int], windows: Samples, reference: Samples | None
    ) -> Samples:
        import torch

        from vigilab.networks.inference import best_device, predict

        answers, device, is_low = [], best_device(), self.precision == _LOW_PRECISION
        for voter in voters:
            network, level = self.networks[voter].to(device), self.cards[voter].level or Level()
            rest = None if reference is None else level.apply(reference)
            with torch.autocast(device.type, torch.bfloat16) if is_low else nullcontext():
                answers.append(predict(network, windows, level, reference=rest))
        return np.mean(answers, axis=0)


class _OnnxModel(Model):
    def __init__(self, path: Path) -> None:
        import onnxruntime

        onnxruntime.disable_telemetry_events()
        options = onnxruntime.SessionOptions()
        options.log_severity_level = 3
        if (threads := os.environ.get("OMP_NUM_THREADS", "")).isdecimal():
            options.intra_op_num_threads = int(threads)
        try:
            self.session = onnxruntime.InferenceSession(path, options, ["CPUExecutionProvider"])
            metadata = json.loads(
                self.session.get_modelmeta().custom_metadata_map[ONNX_METADATA_KEY]
            )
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
        rest = {} if reference is None else {"reference": reference[None]}

        def probabilities_of(sequences: Samples) -> Samples:
            (votes,) = self.session.run(["votes"], {"windows": sequences} | rest)
            return votes[list(voters)].mean(axis=0)

        card = self.cards[0]
        context = card.context if card.pads else min(card.context, len(windows))
        return predict_windows(probabilities_of, windows, context, card.hop)
