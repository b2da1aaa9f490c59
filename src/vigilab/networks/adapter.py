"""Any `nn.Module` from (batch, channels, samples) to logits, as a network."""

import inspect
import sys
import warnings
from collections.abc import Mapping
from functools import partial
from importlib import import_module
from importlib.util import find_spec
from typing import Any

import torch
from torch import Tensor, nn
from torch.nn import functional

from vigilab.config import targets
from vigilab.errors import UserError, check_choice
from vigilab.networks.base import Network, OneChannelOnlyError, Shape, checked_context
from vigilab.networks.layers.masking import is_present

ADAPTER = "vigilab.networks.adapter.Adapter"
_KEY = "model.network.module"
_USUAL_NAMES = {
    "n_channels": ("n_chans", "n_channels", "in_channels", "in_chans", "num_channels"),
    "n_classes": ("n_outputs", "n_classes", "num_classes"),
    "n_samples": ("n_times", "n_samples", "input_length"),
    "rate": ("sfreq", "sampling_rate", "sample_rate"),
}
_SIZE_OF_ARGUMENT = {name: size for size, names in _USUAL_NAMES.items() for name in names}
_USUAL_HEADS = ("final_layer", "classifier", "head", "fc")


class Adapter(Network):
    """A network around any `nn.Module` that maps (batch, channels, samples) to logits.

    Several inputs reach the module as its channels. A module cannot be told of a mask, so a masked
    window is replaced by a learned waveform of that input, which no recording resembles. A module
    for single windows that fails on several channels is copied for each input instead.

    Parameters
    ----------
    shape
        The classes, sampling rate and window length of the data.
    module
        The module's class under `_target_`, and its arguments. Arguments with usual names, such as
        `n_chans`, `n_outputs`, `n_times` and `sfreq`, are filled in. Any other can be given
        "$n_channels", "$n_classes", "$n_samples" or "$rate". An argument may be a layer with a
        `_target_` of its own, or with `_partial_: true` that layer's class. `_args_` lists the
        arguments without a name. In Python, this may also be the module itself.
    context
        Above 1, that many windows are joined in time, and the module must give (batch, classes,
        windows).
    resize
        Stretch each window to this many samples, for a module of fixed size.
    clip
        The largest size of an input sample.
    copies
        Give each channel this many times, for a module that fails on one.
    head
        The layer that gives the classes, which transfer replaces. By default the last.
    """

    module: nn.Module
    overlaps_by_half = True
    takes_inputs = True

    def __init__(
        self,
        shape: Shape,
        module: Mapping[str, Any] | nn.Module,
        context: int = 1,
        resize: int | None = None,
        clip: float | None = None,
        copies: int = 1,
        head: str | None = None,
    ) -> None:
        super().__init__(shape)
        self.context = checked_context(context)
        self.clip, self.copies = clip, copies
        self.settings = {
            "context": context,
            "resize": resize,
            "clip": clip,
            "copies": copies,
            "head": head,
        }
        self.n_samples = resize or shape.n_samples
        self.absent = nn.Parameter(torch.randn(shape.window)) if shape.n_inputs > 1 else None
        sizes = {
            "n_channels": copies * shape.n_inputs,
            "n_classes": shape.n_classes,
            "n_samples": self.n_samples,
            "rate": resize / shape.window_s if resize else shape.rate,
        }
        is_built = isinstance(module, nn.Module)
        name = type(module).__name__ if is_built else _KEY
        outputs = str(shape.n_classes) if is_built else "'$n_classes'"
        try:
            self.module = module if isinstance(module, nn.Module) else _build(module, sizes, True)
            self._check_output_shape(name, outputs)
        except (RuntimeError, LookupError, AttributeError, AssertionError) as error:
            may_be_copied = shape.n_inputs > 1 and self.context == 1
            raise (OneChannelOnlyError if may_be_copied else UserError)(
                f"{name} fails on (batch, {sizes['n_channels']}, {self.n_samples}): {error}. "
                "Check its sizes. Some need model.network.resize=<samples>, or "
                "model.network.copies=2."
            ) from None
        layers = dict(self.module.named_modules())
        head = head or _find_head(layers)
        check_choice("model.network.head", head, layers)
        self.other_class_layers = (f"module.{head}".rstrip("."),)

    @torch.no_grad()
    def _check_output_shape(self, name: str, outputs: str) -> None:
        """Run the module once, and refuse a wrong shape. This also sizes its lazy layers."""
        n_classes = self.shape.n_classes
        length = 3 if n_classes == 2 else 2  # so that the axes of classes and windows differ
        expected: tuple[int, ...] = (2, n_classes, length)
        if self.context == 1:
            length, expected = 1, (2, n_classes)
        device = next((weight.device for weight in self.module.parameters()), None)
        self.to(device)
        zeros = torch.zeros(2, length, *self.shape.window, device=device)
        actual = self.eval()._run_module(zeros).shape
        self.train()
        if tuple(size for size in actual if size > 1) != expected:
            raise UserError(
                f"{name} gives {tuple(actual)} for two sequences of {length} window(s), and must "
                f"give {expected}. Use {outputs} as its number of outputs."
            )

    def _run_module(self, windows: Tensor) -> Tensor:
        """Return the module's output, in its own shape, for a batch of sequences of windows."""
        if self.absent is None:
            windows = windows[:, :, None]
        else:
            windows = torch.where(is_present(windows)[..., None], windows, self.absent)
        if self.n_samples != self.shape.n_samples:
            resized = functional.interpolate(windows.flatten(1, 2), self.n_samples, mode="linear")
            windows = resized.reshape(*windows.shape[:3], -1)
        if self.clip:
            windows = windows.clamp(-self.clip, self.clip)
        signals = windows.transpose(1, 2).flatten(2) if self.context > 1 else windows.flatten(0, 1)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Using padding='same' with even kernel")
            return self.module(signals.repeat(1, self.copies, 1))

    def _logits(self, windows: Tensor) -> Tensor:
        batch, length = windows.shape[:2]
        output = self._run_module(windows)
        if self.context == 1:
            return output.reshape(batch, length, -1)
        return output.reshape(batch, -1, length).transpose(1, 2)

    def encode(self, windows: Tensor) -> Tensor:
        return self._logits(windows[:, None])[:, 0]

    def features(self, windows: Tensor, reference: Tensor | None = None) -> Tensor:
        """Return the module's logits as the features to calibrate, since it shows nothing else."""
        logits = self._logits(windows)
        return logits if reference is None else logits - self.baseline(self._logits(reference))

    def classify(self, features: Tensor) -> Tensor:
        return features


def without_needless_adapter(architecture: dict[str, Any]) -> dict[str, Any]:
    """Return an adapter's `module` if that is a `Network` already, and else the architecture."""
    if architecture.get("_target_") != ADAPTER or "module" not in architecture:
        return architecture
    if not issubclass(_layer_class(architecture["module"]), Network):
        return architecture
    check_no_adapter_settings(architecture)
    return architecture["module"]


def check_no_adapter_settings(architecture: Mapping[str, Any]) -> None:
    """Refuse a setting of the adapter where no adapter is used, since it would do nothing."""
    parameters = inspect.signature(Adapter).parameters
    for name, value in targets.arguments_of(architecture).items():
        if name != "module" and (name not in parameters or value != parameters[name].default):
            raise UserError(
                f"model.network.{name} is for a plain nn.Module, and this is a vigilab Network. "
                "Leave it out, or make it an argument of your class."
            )


def _find_head(layers: dict[str, nn.Module]) -> str:
    """Return the name of a layer that is called as heads are, or else of the last with weights."""
    usual = [name for name in _USUAL_HEADS if name in layers]
    weighted = [name for name, layer in layers.items() if list(layer.parameters(recurse=False))]
    return next(iter(usual + weighted[::-1]), "")


def _build(value: Any, sizes: Mapping[str, float], is_outermost: bool = False) -> Any:
    """Return a config value with each "$size" replaced, and each `_target_` section built.

    Only the outermost module has the arguments with usual names filled in.
    """
    if isinstance(value, str) and value.startswith("$"):
        check_choice(f"{_KEY}: a size", value, [f"${name}" for name in sizes])
        return sizes[value[1:]]
    if isinstance(value, list):
        return [_build(item, sizes) for item in value]
    if not (is_outermost or (isinstance(value, Mapping) and "_target_" in value)):
        return value
    layer_class = _layer_class(value)
    named = {name: _build(item, sizes) for name, item in targets.arguments_of(value).items()}
    unnamed = named.pop("_args_", [])
    if is_outermost:
        for name in list(inspect.signature(layer_class).parameters)[len(unnamed) :]:
            if name in _SIZE_OF_ARGUMENT:
                named.setdefault(name, sizes[_SIZE_OF_ARGUMENT[name]])
    elif value.get("_partial_"):
        return partial(layer_class, *unnamed, **named) if unnamed or named else layer_class
    return targets.call(layer_class, _KEY, *unnamed, **named)


def _layer_class(section: Any) -> type[nn.Module]:
    """Import the `nn.Module` subclass that a section's `_target_` names."""
    with warnings.catch_warnings(action="ignore"):  # what its imports warn of is not the user's
        if isinstance(section, Mapping) and str(section.get("_target_")).startswith("braindecode."):
            _ready_braindecode()
        target = targets.resolve(section, _KEY)
    if not (isinstance(target, type) and issubclass(target, nn.Module)):
        raise UserError(f"{_KEY}: {section['_target_']} is not a torch.nn.Module. Name a subclass.")
    return target


def _ready_braindecode() -> None:
    """Make sure that braindecode is installed, and that it can be imported."""
    if not find_spec("braindecode"):
        raise UserError("This model is braindecode's. Run: pip install 'braindecode>=1.8.1,<2'")
    try:
        import_module("torchaudio")
    except OSError:
        # braindecode imports torchaudio, whose compiled part PyPI builds for CUDA, so that it
        # cannot load beside a torch for the CPU. torchaudio works without that part.
        loader: Any = sys.modules.get("torchaudio._extension.utils")
        if loader is None:
            raise
        loader._load_lib = lambda _: False
