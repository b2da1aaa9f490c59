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
from vigilab.errors import UserError, check_choice, check_number
from vigilab.networks.base import Network, Shape

_KEY = "model.network.module"
_USUAL_NAMES = {
    "n_channels": ("n_chans", "n_channels", "in_channels", "in_chans", "num_channels"),
    "n_classes": ("n_outputs", "n_classes", "num_classes"),
    "n_samples": ("n_times", "n_samples", "input_length"),
    "rate": ("sfreq", "sampling_rate", "sample_rate"),
}
_USUAL_HEADS = ("final_layer", "classifier", "head", "fc")


class Adapter(Network):
    """
    Parameters
    ----------
    module
        Its class under `_target_`, and its arguments. Those with usual names, such as `n_chans`,
        `n_outputs`, `n_times` and `sfreq`, are filled in. Any other can be given "$n_channels",
        "$n_classes", "$n_samples" or "$rate". An argument may be a layer with a `_target_` of its
        own, or with `_partial_: true` its class; `_args_` are those without a name.
    context
        Above 1, that many windows are joined in time, and it must give (batch, classes, windows).
    resize
        Stretch each window to this many samples, for a module of fixed size.
    clip
        The largest size of an input sample.
    copies
        Give the channel this many times, for a module that fails on one.
    head
        The layer that gives the classes, which transfer replaces. By default the last.
    """

    def __init__(
        self,
        shape: Shape,
        module: Mapping[str, Any],
        context: int = 1,
        resize: int | None = None,
        clip: float | None = None,
        copies: int = 1,
        head: str | None = None,
    ) -> None:
        super().__init__(shape)
        check_number("model.network.context", context, 1, whole=True)
        self.context, self.clip, self.n_samples = context, clip, resize or shape.n_samples
        rate = resize / shape.window_s if resize else shape.rate
        sizes = {
            "n_channels": copies,
            "n_classes": shape.n_classes,
            "n_samples": self.n_samples,
            "rate": rate,
        }
        self.copies = copies
        try:
            self.module = _built(module, sizes, fills=True)
            self._check_its_answer()
        except (RuntimeError, LookupError, AttributeError, AssertionError) as error:
            raise UserError(
                f"{_KEY} fails on (batch, {copies}, {self.n_samples}): {error}. Check its sizes. "
                "Some need model.network.resize=<samples>, or model.network.copies=2."
            ) from None
        weighted = [
            name for name, layer in self.module.named_modules() if [*layer.parameters(False)]
        ]
        names = dict(self.module.named_modules())
        head = head or next(
            (name for name in _USUAL_HEADS if name in names), "".join(weighted[-1:])
        )
        check_choice("model.network.head", head, names)
        self.other_class_layers = (f"module.{head}".rstrip("."),)

    @torch.no_grad()
    def _check_its_answer(self) -> None:
        """This also gives lazy layers their sizes."""
        n_classes = self.shape.n_classes
        length = 1 if self.context == 1 else 2 + (n_classes == 2)  # so that the two axes differ
        found = self.eval()._answer(torch.zeros(2, length, self.shape.n_samples)).shape
        self.train()
        expected = (2, n_classes, length)[: 2 + (length > 1)]
        if tuple(size for size in found if size > 1) != expected:
            raise UserError(
                f"{_KEY} gives {tuple(found)} for two sequences of {length} window(s), and must "
                f"give {expected}. Use '$n_classes' as its number of outputs."
            )

    @property
    def hop(self) -> int:
        return max(self.context // 2, 1)

    def _answer(self, windows: Tensor) -> Tensor:
        if self.n_samples != self.shape.n_samples:
            windows = functional.interpolate(windows, self.n_samples, mode="linear")
        if self.clip:
            windows = windows.clamp(-self.clip, self.clip)
        signals = (windows.flatten(1) if self.context > 1 else windows.flatten(0, 1))[:, None]
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Using padding='same' with even kernel")
            return self.module(signals.repeat(1, self.copies, 1))

    def _logits(self, windows: Tensor) -> Tensor:
        (batch, length), answer = windows.shape[:2], self._answer(windows)
        if self.context == 1:
            return answer.reshape(batch, length, -1)
        return answer.reshape(batch, -1, length).transpose(1, 2)

    def encode(self, windows: Tensor) -> Tensor:
        return self._logits(windows[:, None])[:, 0]

    def features(self, windows: Tensor, reference: Tensor | None = None) -> Tensor:
        """Its logits are all that can be seen of the module, so they are what is calibrated."""
        logits = self._logits(windows)
        return logits if reference is None else logits - self.baseline(self._logits(reference))

    def classify(self, features: Tensor) -> Tensor:
        return features


def _built(value: Any, sizes: Mapping[str, float], fills: bool = False) -> Any:
    if isinstance(value, str) and value.startswith("$"):
        check_choice(f"{_KEY}: a size", value, [f"${name}" for name in sizes])
        return sizes[value[1:]]
    if isinstance(value, list):
        return [_built(item, sizes) for item in value]
    if not (fills or (isinstance(value, Mapping) and "_target_" in value)):
        return value
    kind = _layer_class(value)
    arguments = {name: _built(item, sizes) for name, item in targets.arguments_of(value).items()}
    unnamed = arguments.pop("_args_", [])
    if value.get("_partial_") and not fills:
        return partial(kind, *unnamed, **arguments) if unnamed or arguments else kind
    open_names = list(inspect.signature(kind).parameters)[len(unnamed) :] if fills else []
    usual = {n: sizes[size] for size, own in _USUAL_NAMES.items() for n in own if n in open_names}
    return targets.call(kind, _KEY, *unnamed, **(usual | arguments))


def _layer_class(section: Any) -> type[nn.Module]:
    with warnings.catch_warnings(action="ignore"):  # what its imports warn of is not the user's
        if isinstance(section, Mapping) and str(section.get("_target_")).startswith("braindecode."):
            _ready_braindecode()
        kind = targets.resolve(section, _KEY)
    if not (isinstance(kind, type) and issubclass(kind, nn.Module)):
        raise UserError(f"{_KEY}: {section['_target_']} is not a torch.nn.Module. Name a subclass.")
    return kind


def _ready_braindecode() -> None:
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
