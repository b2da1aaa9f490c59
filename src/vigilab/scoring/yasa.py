"""YASA's pretrained classifier as a model, so that it can be tested on equal terms."""

import importlib.metadata
import warnings
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from vigilab.errors import UserError
from vigilab.labels.stages import STAGES
from vigilab.networks.saved.card import ModelCard
from vigilab.scoring.models import YASA, Model
from vigilab.signals.recording import Samples
from vigilab.system.version import __version__

_RATE = 100


class Yasa(Model):
    """YASA's classifier of five stages from one EEG channel, as the only voter."""

    def __init__(self) -> None:
        try:
            version = importlib.metadata.version("yasa")
        except importlib.metadata.PackageNotFoundError:
            raise UserError(
                "yasa is not installed. It is the peers extra: pip install yasa==0.8.1"
            ) from None
        about = (
            f"YASA {version}'s classifier for one EEG channel (Vallat and Walker 2021, "
            "BSD-3-Clause), without EOG, EMG, age or sex, which would help it. Its authors trained "
            "it on experts' labels of the central EEG of about 3,000 nights of the NSRR."
        )
        card = ModelCard(
            vigilab_version=__version__,
            name=YASA,
            architecture={"yasa": version},
            task="sleep",
            classes=list(STAGES[5]),
            rate=_RATE,
            window_s=30,
            context=10,  # the five minutes that it asks for
            hop=10,
            scaling={"method": "none", "centre": 0.0, "scale": 1.0},
            channels=["C4-M1", "C3-M2"],
            unit="uV",
            data="NSRR cohorts",
            origin="real",
            any_eeg=True,
            about=about,
        )
        self.path, self.cards = Path(YASA), [card]

    def probabilities(
        self, voters: Sequence[int], windows: Samples, reference: Samples | None
    ) -> Samples:
        import mne
        import yasa

        # YASA warns of its pickles' versions, and like us of flat windows and short signals.
        with warnings.catch_warnings(action="ignore"), mne.use_log_level("error"):
            info = mne.create_info(["EEG"], _RATE, "eeg")
            raw = mne.io.RawArray(windows.reshape(1, -1).astype(float) * 1e-6, info)
            answer = yasa.SleepStaging(raw, "EEG").predict().proba
        return answer[["WAKE", *STAGES[5][1:]]].to_numpy(np.float32)
