"""A model as one ONNX file, with its front end and its cards inside."""

import json
import logging
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import torch
from torch import Tensor, nn

from vigilab.errors import UserError
from vigilab.networks.classical import ScipyFeatures
from vigilab.networks.saved.weights import shape_of
from vigilab.scoring.models import CPU, ONNX_METADATA_KEY, TorchModel, open_model
from vigilab.scoring.models import ONNX_FORMAT_VERSION as ONNX_FORMAT_VERSION
from vigilab.signals.conditioning import Level, reference_size
from vigilab.system.files import atomic

_TOLERANCE = 2e-3
_PROBE_LENGTH = 40


class _Vote(nn.Module):
    """All of a model's voters as one module.

    The outputs are their mean probabilities, (batch, windows, classes), and each voter's,
    (voters, batch, windows, classes).
    """

    def __init__(self, model: TorchModel) -> None:
        super().__init__()
        self.networks = nn.ModuleList(model.networks)
        self.levels = [card.level or Level() for card in model.cards]

    def forward(self, *inputs: Tensor) -> tuple[Tensor, Tensor]:
        votes = [
            network(*((x - level.centre) / level.scale for x in inputs)).softmax(dim=-1)
            for network, level in zip(self.networks, self.levels, strict=True)
        ]
        return torch.stack(votes).mean(dim=0), torch.stack(votes)


def export_onnx(source: Path | str, out: Path | str) -> Path:
    """Write a model or run folder as an ONNX file, but only if that answers as torch does."""
    model, out = TorchModel(Path(source).expanduser(), device=CPU), Path(out).expanduser()
    card = model.cards[0]
    if out.suffix.lower() != ".onnx":
        raise UserError(f"--out {out} must end in .onnx, by which vigilab score knows the file.")
    if isinstance(model.networks[0], ScipyFeatures):
        raise UserError(
            f"{source}: {card.name} computes its features in SciPy, so it cannot be ONNX. Score "
            "with its folder."
        )
    n_rest = reference_size(card.calibration_s, card.window_s)
    length = card.context if card.pads else min(card.context, _PROBE_LENGTH)
    shape = (n_rest + 3 * length, *shape_of(card).window)
    probe = np.random.default_rng(0).normal(0, (card.level or Level()).scale, shape)
    if probe.ndim == 3:  # the file must mask as torch does
        probe[::3, 0] = probe[1::3, -1] = np.nan
    rest, windows = np.split(probe.astype(np.float32), [n_rest])
    inputs = {"windows": windows[: 2 * length].reshape(2, length, *shape[1:])}
    if n_rest:
        inputs["reference"] = rest[None]
    cards = [voter.as_json() for voter in model.cards]
    metadata = {"format_version": max(voter["format_version"] for voter in cards), "cards": cards}
    with atomic(out) as scratch:
        _write(_Vote(model).eval(), inputs, json.dumps(metadata), scratch, card.pads)
        arguments = (range(len(cards)), windows, rest if n_rest else None)
        difference = model.probabilities(*arguments) - open_model(scratch).probabilities(*arguments)
        if not np.abs(difference).max() < _TOLERANCE:  # NaN fails too
            raise UserError(
                f"{source}: its ONNX form answers otherwise than torch. Score with its folder."
            )
    return out


def _write(
    module: nn.Module, inputs: dict[str, np.ndarray], metadata: str, path: Path, pads: bool
) -> None:
    """Export by torch's legacy exporter, which is many times quicker, or else by its new one."""
    import onnx

    logging.getLogger("torch.onnx").setLevel(logging.ERROR)
    free_axes = {0: "batch"} if pads else {0: "batch", 1: "length"}
    export = partial(
        torch.onnx.export,
        module,
        tuple(map(torch.from_numpy, inputs.values())),
        path,
        input_names=list(inputs),
        output_names=["probabilities", "votes"],
        opset_version=18,
    )
    vote_axes = {axis + 1: name for axis, name in free_axes.items()}
    axes = {"windows": free_axes, "probabilities": free_axes, "votes": vote_axes}
    dynamic = dict.fromkeys(free_axes, torch.export.Dim.DYNAMIC)
    shapes = tuple(dynamic if name == "windows" else None for name in inputs)
    # The tracer warns of each size that it takes as fixed, and only the free ones are not.
    with warnings.catch_warnings(action="ignore"), torch.no_grad():
        try:
            export(dynamic_axes=axes, dynamo=False)
        except Exception as legacy_error:  # also where a later torch has dropped it
            try:
                export(dynamic_shapes=(shapes,), dynamo=True, external_data=False, verbose=False)
            except Exception:
                reason = str(legacy_error).partition("\n")[0]
                raise UserError(
                    f"The network cannot be exported ({reason}). Score with its folder."
                ) from None
    graph = onnx.load(path)
    onnx.helper.set_model_props(graph, {ONNX_METADATA_KEY: metadata})
    onnx.save(graph, path)
