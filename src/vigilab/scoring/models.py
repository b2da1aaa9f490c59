"""What MODEL names: a fold's model, a run whose folds vote, an ONNX file, starter, yasa or gssc."""

import hashlib
import json
import os
import re
from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping, Sequence
from contextlib import nullcontext
from functools import cached_property, reduce
from operator import or_
from pathlib import Path
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, cast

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
from vigilab.networks.saved.model_list import models_named
from vigilab.signals.conditioning import Level
from vigilab.signals.inputs import Input
from vigilab.signals.recording import Samples
from vigilab.signals.tiling import predict_windows
from vigilab.system.files import digest

if TYPE_CHECKING:
    from torch import nn

    from vigilab.networks.saved.weights import LoadedModel

ONNX_METADATA_KEY = "vigilab"
ONNX_FORMAT_VERSION = 4
YASA = "yasa"
GSSC = "gssc"
FULL_PRECISION = "32"
_LOW_PRECISION = "bf16-mixed"
AUTO = "auto"
CPU = "cpu"
_DEVICE = re.compile(r"auto|cpu|mps|cuda(:[0-9]+)?")


class Model(ABC):
    """One or more voters that share classes, rate and windows. `open_model` makes one.

    Attributes
    ----------
    path
        The file or folder that the model was opened from, or its built-in name.
    cards
        Each voter's card. A run folder has a voter for each fold.
    device
        Where the model runs, such as "cpu" or "cuda:1".
    takes_any_subset
        Whether a model of several inputs can answer from any one of them alone.
    takes_beats
        Whether a stress model needs only the times of the heartbeats, and so can score an RR file.
    members
        For a list of models, each one by its name. The members may differ in rate, and `cards`
        has all of theirs. It is empty for any other model.

    Examples
    --------
    >>> from vigilab.scoring import open_model
    >>> open_model("starter").cards[0].classes
    ['W', 'N1', 'N2', 'N3', 'REM']
    """

    path: Path
    cards: list[ModelCard]
    device: str = CPU
    takes_any_subset: bool = True
    takes_beats: bool = False
    members: Mapping[str, "Model"] = MappingProxyType({})

    @cached_property
    def digest(self) -> str:
        """A hash that tells this model from another, also from one of the same name and path."""
        return digest([card.architecture for card in self.cards], self._weights_hash())

    def _weights_hash(self) -> str:
        return ""

    @property
    def met(self) -> Met:
        """The people and signals that any voter has met, and the leaks that any carries."""
        return reduce(or_, (card.met for card in self.cards))

    def leaks_on(self, corpus_names: Collection[str]) -> list[str]:
        """Return the leaks of testing the model on these corpora, such as ["shhs"].

        Parameters
        ----------
        corpus_names
            The `data=` of each corpus. They matter only to a model that lists no subjects.
        """
        return self.met.inherited_leaks()

    def taking(self, inputs: Sequence[Input]) -> "Model":
        """Return the model as it reads these inputs, as far as it can. A saved one has its own."""
        return self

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
            A model of several inputs takes (windows, inputs, samples), with NaN where masked.
        reference
            For a calibrated stress model, windows of the same person at rest, scaled likewise.

        Returns
        -------
        numpy.ndarray
            The probabilities, (windows, classes).
        """


def open_model(
    path: Path | str | Sequence[Path | str] = STARTER,
    precision: str = FULL_PRECISION,
    device: str = AUTO,
) -> Model:
    """Load a model once, to score many recordings.

    Parameters
    ----------
    path
        A fold's model folder, a run folder whose folds vote, an ONNX file, "starter", "yasa" or
        "gssc". "starter" and ONNX files need no torch. Several models vote, given as a list or as
        "starter,runs/cv". `precision` and `device` then hold for the members that can use them.
    precision
        "32", or for a model folder or a run folder also "bf16-mixed".
    device
        "auto", "cpu", "cuda", "cuda:N" or "mps". "auto" takes a GPU if there is one. "starter",
        "yasa", "gssc" and ONNX files run only on the CPU.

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
    device = _checked_device(device)
    models = _models_at(path, device)
    named = ",".join(map(str, path)) if isinstance(path, list | tuple) else path
    in_torch = [model for model in models if isinstance(model, TorchModel)]
    if not in_torch and device not in (AUTO, CPU):
        raise UserError(f"{named} runs only on the CPU. Leave out --device {device}.")
    if precision == _LOW_PRECISION:
        networks = [model for model in in_torch if not model.is_classical()]
        if not networks:
            raise UserError(f"{named} runs only in full precision. Leave out --precision.")
        for model in networks:
            model.precision = precision
    return _as_one(models)


def _models_at(path: Any, device: str) -> list[Model]:
    """Open each model of a list, or of a text with commas. A list's items are not split again."""
    names = list(path) if isinstance(path, list | tuple) else models_named(os.fspath(path))
    if len(names) > 1 and "" in names:
        raise UserError(f"'{path}' has an empty name. Write a list as starter,yasa: no spaces.")
    models = []
    for name in names:
        if not isinstance(name, str | os.PathLike):
            raise UserError("open_model takes paths and names. Give open models to score itself.")
        try:
            models.append(_model_at(Path(name).expanduser(), device))
        except UserError as error:
            if len(names) == 1 or isinstance(path, list | tuple):
                raise
            raise UserError(f"{path} is read as a list of {len(names)} models. {error}") from None
    return models


def _as_one(models: Sequence[Model]) -> Model:
    from vigilab.scoring.members import vote_of  # it builds on this module

    return vote_of(models)


def _checked_device(device: object) -> str:
    """Return a device's name, given that or a `torch.device`."""
    if not _DEVICE.fullmatch(str(device)):
        raise UserError(f"--device {device} is not valid. Give auto, cpu, cuda, cuda:N or mps.")
    return str(device)


def _model_at(path: Path, device: str) -> Model:
    if names_built_in_model(path, STARTER):
        model = _OnnxModel(STARTER_FOLDER / "model.onnx")
        model.path = path
        return model
    if names_built_in_model(path, YASA):
        from vigilab.scoring.yasa import Yasa

        return Yasa()
    if names_built_in_model(path, GSSC):
        from vigilab.scoring.gssc import open_gssc

        return open_gssc()
    if path.suffix.lower() == ".onnx" and path.is_file():
        return _OnnxModel(path)
    return TorchModel(path, device=device)


def as_model(
    model: "Model | LoadedModel | nn.Module | Path | str | Sequence[Any]", device: str = AUTO
) -> Model:
    """Return a `Model` of whatever the user may pass as one."""
    device = _checked_device(device)
    if isinstance(model, tuple) and len(model) == 2 and isinstance(model[1], ModelCard):
        return _in_memory(cast("LoadedModel", model), device)
    if isinstance(model, list | tuple):
        return _of_list(model, device)
    if isinstance(model, str | os.PathLike):
        return open_model(model, device=device)
    if not isinstance(model, Model):
        return _of_built_module(model, device)
    if device not in (AUTO, model.device):
        raise UserError(
            f"{model.path} is open on {model.device}. Give device={device!r} to open_model."
        )
    return model


def _of_list(items: Sequence[Any], device: str) -> Model:
    """Return the vote of paths, names and open models. Those that can use `device` do so."""
    models = [
        _model_at(Path(item).expanduser(), device)
        if isinstance(item, str | os.PathLike)
        else as_model(item, AUTO if isinstance(item, Model) else device)
        for item in items
    ]
    model = _as_one(models)
    if device not in (AUTO, model.device) and not model.device.startswith(f"{device}:"):
        raise UserError(f"{model.path} runs on {model.device}. Leave out device={device!r}.")
    return model


def _of_built_module(module: object, device: str) -> Model:
    """Return the model of a module from `vigilab.build`, which by default stays on its device."""
    standalone = getattr(module, "standalone", None)  # its class would need Lightning
    if standalone is None:
        raise UserError(
            f"A {type(module).__name__} does not say which rate, scaling and classes it has. Give "
            "the module that vigilab.build returned, or a saved model."
        )
    from vigilab.networks.inference import device_of
    from vigilab.networks.saved.weights import LoadedModel

    device = str(device_of(standalone.network)) if device == AUTO else device
    return _in_memory(LoadedModel(standalone.network, standalone.card), device)


def _in_memory(loaded: "LoadedModel", device: str) -> Model:
    """Return a model that has no file. Its name holds its digest, since its weights may change."""
    model = TorchModel(Path(), [loaded], device)
    model.path = Path(f"<{model.cards[0].name} {model.digest[:8]} in memory>")
    return model


class TorchModel(Model):
    """The networks of a model folder or a run folder, or those that are already `loaded`."""

    precision = FULL_PRECISION

    def __init__(
        self, path: Path, loaded: "Sequence[LoadedModel]" = (), device: str = AUTO
    ) -> None:
        folders = [] if loaded else list(model_folders(path).values())
        from vigilab.networks.inference import best_device, named_device
        from vigilab.networks.saved.weights import load_model

        self.device = str(best_device() if device == AUTO else named_device(device))
        loaded = loaded or [load_model(folder) for folder in folders]
        self.path, self.cards = path, [card for _, card in loaded]
        self.networks = [network for network, _ in loaded]
        self.takes_beats = self.networks[0].takes_beats

    def _weights_hash(self) -> str:
        import torch

        weights = hashlib.sha256()
        for network in self.networks:
            for tensor in network.state_dict().values():
                weights.update(tensor.cpu().flatten().contiguous().view(torch.uint8).numpy().data)
        return weights.hexdigest()

    def is_classical(self) -> bool:
        """Tell whether this is a classical model, whose distances and thresholds need 32 bits."""
        from vigilab.networks.classical import Classical

        return isinstance(self.networks[0], Classical)

    def probabilities(
        self, voters: Sequence[int], windows: Samples, reference: Samples | None
    ) -> Samples:
        import torch

        from vigilab.networks.inference import predict

        device = torch.device(self.device)
        is_low = self.precision == _LOW_PRECISION
        answers = []
        for voter in voters:
            network, level = self.networks[voter].to(device), self.cards[voter].level or Level()
            rest = None if reference is None else level.apply(reference)
            modes = {layer: layer.training for layer in network.modules()}
            with torch.autocast(device.type, torch.bfloat16) if is_low else nullcontext():
                answers.append(predict(network, windows, level, reference=rest))
            for layer, is_training in modes.items():  # the user may be in the middle of training it
                layer.training = is_training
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
        self._file = path

    def _weights_hash(self) -> str:
        return hashlib.sha256(self._file.read_bytes()).hexdigest()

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
