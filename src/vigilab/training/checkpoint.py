"""Checkpoints without pickle: a safetensors file, with the structure around the tensors as JSON."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import safetensors
import safetensors.torch
import torch
from pytorch_lightning import Callback, LightningModule, Trainer
from pytorch_lightning.plugins.io import CheckpointIO

from vigilab.errors import UserError
from vigilab.system.files import write_bytes

FORMAT_VERSION = 1


def save_state(path: Path, state: Mapping[str, Any]) -> None:
    """Write nested mappings, lists, tuples, tensors and plain values to one file."""
    tensors: dict[str, torch.Tensor] = {}

    def packed(value: Any) -> Any:
        """Wrap what JSON cannot hold in an object whose one key names the type."""
        if isinstance(value, torch.Tensor):
            name = str(len(tensors))
            tensors[name] = value.detach().cpu().contiguous().clone()
            return {"tensor": name}
        if isinstance(value, Mapping):
            return {"items": [[packed(key), packed(item)] for key, item in value.items()]}
        if isinstance(value, tuple):
            return {"tuple": [packed(item) for item in value]}
        if isinstance(value, list):
            return [packed(item) for item in value]
        return value.item() if isinstance(value, np.generic) else value

    metadata = {"format_version": str(FORMAT_VERSION), "layout": json.dumps(packed(state))}
    write_bytes(path, safetensors.torch.save(tensors, metadata))


def load_state(path: Path) -> dict[str, Any]:
    """Read what `save_state` wrote. The tensors are on the CPU."""
    try:
        with safetensors.safe_open(path, "pt") as file:
            metadata = file.metadata()
        # Read, not mapped: the file is replaced while training goes on.
        tensors = safetensors.torch.load(path.read_bytes())
    except safetensors.SafetensorError as error:
        raise UserError(
            f"{path} is damaged ({error}). Delete it to train its phase again."
        ) from None
    if int(metadata["format_version"]) > FORMAT_VERSION:
        raise UserError(f"{path} was written by a later release. Upgrade vigilab.")

    def unpacked(wrapper: dict[str, Any]) -> Any:
        if "tensor" in wrapper:
            return tensors[wrapper["tensor"]].clone()
        return dict(wrapper["items"]) if "items" in wrapper else tuple(wrapper["tuple"])

    return json.loads(metadata["layout"], object_hook=unpacked)


class SafeCheckpointIO(CheckpointIO):
    """Make Lightning use `save_state` and `load_state` for its checkpoints."""

    def save_checkpoint(
        self, checkpoint: dict[str, Any], path: Any, storage_options: Any = None
    ) -> None:
        save_state(Path(path), checkpoint)

    def load_checkpoint(
        self, path: Any, map_location: Any = None, weights_only: bool | None = None
    ) -> dict[str, Any]:
        return load_state(Path(path))

    def remove_checkpoint(self, path: Any) -> None:
        Path(path).unlink(missing_ok=True)


class SaveEachEpoch(Callback):
    """Save a checkpoint after each epoch, from which an interrupted phase resumes.

    This callback must come last in the list, after the callbacks whose state it saves.
    """

    def __init__(self, path: Path) -> None:
        self.path = path

    def on_train_epoch_end(self, trainer: Trainer, pl_module: LightningModule) -> None:
        # After the last epoch the phase's result is saved instead.
        if not trainer.should_stop and trainer.current_epoch + 1 != trainer.max_epochs:
            trainer.save_checkpoint(self.path, weights_only=False)
