"""YASA's pretrained classifiers as a model, so that they can be tested on equal terms."""

import importlib.metadata
import logging
import warnings
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from typing import Self

import numpy as np

from vigilab.corpora.people import leaks_of_yasa
from vigilab.errors import UserError
from vigilab.networks.saved.card import ModelCard
from vigilab.scoring.models import YASA
from vigilab.scoring.peer import CLASSES, RATE, Peer, peer_card
from vigilab.signals.inputs import Input
from vigilab.signals.kinds import EEG, EMG, EOG
from vigilab.signals.recording import Samples


class Yasa(Peer):
    """YASA's classifier of five stages from one EEG channel, with or without an EOG and an EMG."""

    readable_kinds = (EEG, EOG, EMG)
    takes_any_subset = False  # each of its classifiers needs the EEG
    takes_surest = False

    def make_card(self) -> ModelCard:
        try:
            version = importlib.metadata.version("yasa")
        except importlib.metadata.PackageNotFoundError:
            raise UserError(
                "yasa is not installed. It is the peers extra: pip install yasa==0.8.1"
            ) from None
        used = "".join(f" and one {kind.upper()}" for kind in self.kinds[1:])
        unused = "".join(f"{k.upper()}, " for k in self.readable_kinds if k not in self.kinds)
        about = (
            f"YASA {version}'s classifier for one EEG channel{used} (Vallat and Walker 2021, "
            f"BSD-3-Clause), without {unused}age or sex, which would help it. Its authors trained "
            "it on experts' labels of the central EEG of about 3,000 nights of the NSRR."
        )
        microvolts = {"method": "none", "centre": 0.0, "scale": 1.0}
        return peer_card(YASA, version, self.kinds, microvolts, about)

    def taking(self, inputs: Sequence[Input]) -> Self:
        if not any(one.kind == EEG for one in inputs):
            raise UserError("yasa cannot score without an EEG. Add eeg to the inputs.")
        return super().taking(inputs)

    def leaks_on(self, corpus_names: Collection[str]) -> list[str]:
        return leaks_of_yasa(corpus_names)

    def probabilities(
        self, voters: Sequence[int], windows: Samples, reference: Samples | None
    ) -> Samples:
        if windows.ndim == 3 and np.isnan(windows[:, 0]).all() and not np.isnan(windows).all():
            raise UserError(
                "yasa cannot score without an EEG, and this recording's is absent or faulty "
                "throughout. Name another channel as the EEG, or use gssc, which needs only an EOG."
            )
        return super().probabilities(voters, windows, reference)

    def stage(self, signals: dict[str, Samples]) -> Samples:
        import mne
        import yasa

        volts = np.array([windows.ravel() for windows in signals.values()], float) * 1e-6
        names = {f"{kind}_name": kind for kind in signals}
        # YASA warns of its pickles' versions, and like us of flat windows and short signals.
        with warnings.catch_warnings(action="ignore"), mne.use_log_level("error"), _log_muted():
            raw = mne.io.RawArray(volts, mne.create_info(list(signals), RATE, "eeg"))
            answer = yasa.SleepStaging(raw, **names).predict().proba
        return answer[["WAKE", *CLASSES[1:]]].to_numpy(np.float32)


@contextmanager
def _log_muted() -> Iterator[None]:
    log = logging.getLogger("yasa")
    was_disabled, log.disabled = log.disabled, True
    try:
        yield
    finally:
        log.disabled = was_disabled
