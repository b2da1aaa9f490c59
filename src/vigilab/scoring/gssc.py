"""The Greifswald Sleep Stage Classifier as a model.

GSSC is under the AGPL. Nothing of it is in vigilab: this file calls the package that the user has
installed, and imports it only when a recording is staged.
"""

import importlib.metadata
import importlib.resources
import io
import logging
import multiprocessing
import pickle
import warnings
from collections.abc import Collection
from contextlib import redirect_stdout
from functools import cache
from typing import TYPE_CHECKING, Any

import numpy as np

from vigilab.corpora.people import leaks_of_gssc
from vigilab.errors import UserError
from vigilab.networks.saved.card import ModelCard
from vigilab.scoring.models import GSSC
from vigilab.scoring.peer import RATE, Peer, peer_card
from vigilab.signals.kinds import EEG, EOG
from vigilab.signals.recording import Samples

if TYPE_CHECKING:
    from torch import nn

log = logging.getLogger(__name__)

_VERSION = "0.0.9"
_WINDOWS_AT_ONCE = 32  # a whole night at once takes gigabytes


class Gssc(Peer):
    """GSSC's networks for five stages, from one EEG channel, one EOG channel, or both."""

    readable_kinds = (EEG, EOG)
    takes_surest = True  # as GSSC does by itself

    def make_card(self) -> ModelCard:
        try:
            version = importlib.metadata.version("gssc")
        except importlib.metadata.PackageNotFoundError:
            version = None
        # The allowed classes, and the place where we read its probabilities, are one version's.
        if version != _VERSION:
            raise UserError(
                f"gssc {_VERSION} is not installed. It is the gssc extra, and under the AGPL: "
                f"pip install gssc=={_VERSION}"
            )
        used = " and ".join(f"one {kind.upper()} channel" for kind in self.kinds)
        about = (
            f"GSSC {version}, the Greifswald Sleep Stage Classifier (Hanna and Flöel 2023, "
            f"AGPL-3.0), on {used}. Its authors trained it on experts' labels of nights of the "
            "NSRR."
        )
        return peer_card(GSSC, version, self.kinds, {"method": "recording"}, about)

    def leaks_on(self, corpus_names: Collection[str]) -> list[str]:
        return leaks_of_gssc(corpus_names)

    def stage(self, signals: dict[str, Samples]) -> Samples:
        import mne
        from gssc.infer import EEGInfer

        # GSSC cuts a window together with the sample after it, and else would drop the last one.
        samples = [np.pad(windows.ravel(), (0, 1), "edge") for windows in signals.values()]
        names = {kind: f"the {kind}" for kind in signals}  # MNE refuses a type as a name
        # It should run exactly this set. For a kind that is not in it, "drop" lets it do without.
        options: dict[str, Any] = {}
        for kind in self.readable_kinds:
            options[kind] = [names[kind]] if kind in signals else []
            options[f"{kind}_drop"] = kind not in signals
        # It returns only stages, so the log probabilities are taken from its last network.
        encoder, context = networks()
        outputs = []
        with (
            context.register_forward_hook(lambda _net, _inputs, output: outputs.append(output[0])),
            redirect_stdout(io.StringIO()),
            warnings.catch_warnings(action="ignore"),
            mne.use_log_level("error"),
        ):
            raw = mne.io.RawArray(samples, mne.create_info(list(names.values()), RATE, "eeg"))
            stager = EEGInfer(encoder, context, use_cuda=False, chunk_n=_WINDOWS_AT_ONCE)
            stager.mne_infer(raw, **options)
        (log_probabilities,) = outputs  # (windows, 1, classes), with the classes in our order
        return log_probabilities.squeeze(1).exp().numpy()


def open_gssc() -> Gssc:
    """Return GSSC for one EEG channel, and tell the user of its licence."""
    model = Gssc()
    # Each worker of --jobs opens the model again, and would repeat the warning.
    if not multiprocessing.current_process().name.startswith("LokyProcess"):
        log.warning(
            "gssc is under the GNU Affero General Public License (AGPL-3.0), unlike vigilab; read "
            "its terms before you pass on software that uses it, or offer it as a service"
        )
    return model


@cache
def networks() -> "tuple[nn.Module, nn.Module]":
    """Return GSSC's network for each window, and the one for their context."""
    folder = importlib.resources.files("gssc.nets")
    return load_network(folder / "sig_net_v1.pt"), load_network(folder / "gru_net_v1.pt")


def load_network(path: Any) -> "nn.Module":
    """Open one of GSSC's pickled modules, and refuse it if it names any but the listed classes."""
    import torch
    from gssc import networks as theirs
    from torch import nn

    numpy_scalar = np.int64(0).__reduce__()[0]  # the files have its name of NumPy 1
    allowed: list[Any] = [
        *(theirs.ResBlock, theirs.ResBottleneck, theirs.ResDecision, theirs.ResMixer),
        *(theirs.ResSignal, theirs.ResSleep, theirs.SleepGRU),
        *(nn.AvgPool1d, nn.Conv1d, nn.Dropout, nn.GroupNorm, nn.GRU, nn.Identity, nn.LeakyReLU),
        *(nn.Linear, nn.LogSoftmax, nn.ModuleDict, nn.Sequential),
        *(np.dtype, np.dtypes.Int64DType, (numpy_scalar, "numpy.core.multiarray.scalar")),
    ]
    try:
        with torch.serialization.safe_globals(allowed):
            return torch.load(path, map_location="cpu", weights_only=True)
    except (pickle.UnpicklingError, EOFError, OSError, RuntimeError):
        raise UserError(
            f"{path} is damaged, or holds more than GSSC's network. Restore it: pip install "
            f"--force-reinstall --no-deps gssc=={_VERSION}"
        ) from None
