"""A scored recording: its rows, its statistics, and its agreement with an expert."""

from dataclasses import dataclass, field
from functools import cached_property
from itertools import compress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from vigilab.labels.account import Account
from vigilab.labels.hypnogram import Hypnogram
from vigilab.labels.intervals import Labels
from vigilab.labels.stages import NO_STAGE
from vigilab.networks.saved.card import ModelCard
from vigilab.scoring.lights import Lights
from vigilab.scoring.models import Model
from vigilab.signals.recording import Recording, Samples, format_start

if TYPE_CHECKING:
    import pandas as pd

FORMAT_VERSION = 1


@dataclass(frozen=True, eq=False, repr=False)
class Scored:
    """Every array has one entry for each complete window.

    Attributes
    ----------
    flags
        A mask for each fault, for low_confidence, and perhaps for calibration.
    empty
        The windows that are mostly flat, missing or loose. Statistics count them as unscored.
    labels
        The expert's class indices, -1 where there is none.
    loose
        The windows of a loose electrode, which are given no class.
    account
        What became of the rows of the expert's file.
    votes
        For each channel, the windows in which it voted. `recording` is the first channel, and
        `windows` are of the first that voted in each.
    lights
        What bounds the time in bed, to which the sleep statistics keep.
    """

    name: str
    model: Model
    recording: Recording
    windows: Samples
    onsets_s: NDArray[np.float64]
    probabilities: Samples
    flags: dict[str, NDArray[np.bool_]]
    empty: NDArray[np.bool_]
    labels: Labels | None
    warnings: list[str]
    loose: NDArray[np.bool_] | bool = False
    account: Account | None = None
    votes: dict[str, NDArray[np.bool_]] = field(default_factory=dict)
    lights: Lights | None = None

    @property
    def card(self) -> ModelCard:
        return self.model.cards[0]

    @property
    def predicted(self) -> list[str]:
        names = [*self.card.classes, NO_STAGE]
        return [names[i] for i in np.where(self.loose, -1, self.probabilities.argmax(axis=1))]

    @property
    def labeller(self) -> str:
        """Who wrote the labels that it is compared with."""
        return "other program" if self.account and self.account.by_program else "expert"

    @property
    def expert(self) -> list[str] | None:
        names = [*self.card.classes, NO_STAGE]
        return None if self.labels is None else [names[label] for label in self.labels]

    @property
    def usable(self) -> list[str]:
        """The predictions, with "?" for empty windows."""
        return [
            NO_STAGE if empty else name
            for name, empty in zip(self.predicted, self.empty, strict=True)
        ]

    def columns(self) -> dict[str, list[Any]]:
        """The content of the CSV file."""
        rounded = self.probabilities.astype(float).round(7)
        flags = [
            ";".join(name for name, mask in self.flags.items() if mask[i])
            for i in range(len(rounded))
        ]
        return {
            "onset_s": [
                int(onset) if onset % 1 == 0 else round(onset, 6)
                for onset in self.onsets_s.tolist()
            ],
            "predicted": self.predicted,
            **{
                f"p_{name}": rounded[:, index].tolist()
                for index, name in enumerate(self.card.classes)
            },
            "flags": flags,
            **({"label": self.expert} if self.expert else {}),
        }

    def to_frame(self) -> "pd.DataFrame":
        import pandas as pd

        return pd.DataFrame(self.columns())

    def statistics_of(self, names: list[str]) -> dict[str, Any]:
        card = self.card
        if card.task == "sleep":
            if self.lights:
                names = list(compress(names, self.lights.in_bed(self.onsets_s, card.window_s)))
            return Hypnogram(tuple(names), card.window_s, tuple(card.classes)).statistics()
        kept = [
            name
            for name, judged in zip(names, self._judged, strict=True)
            if judged and name != NO_STAGE
        ]
        return {
            "minutes": {name: kept.count(name) * card.window_s / 60 for name in card.classes},
            "share_of_stress": kept.count("stress") / len(kept) if kept else None,
        }

    @property
    def _judged(self) -> NDArray[np.bool_]:
        return ~self.flags.get("calibration", np.zeros(len(self.onsets_s), bool))

    @cached_property
    def statistics(self) -> dict[str, Any]:
        return self.statistics_of(self.usable)

    @cached_property
    def agreement(self) -> dict[str, Any] | None:
        """The figures of a run, over the windows that the expert scored."""
        if (
            self.labels is None
            or not (compared := (self.labels >= 0) & self._judged & ~np.asarray(self.loose)).any()
        ):
            return None
        from vigilab.evaluation.metrics import figures_of

        return figures_of(self.to_frame()[compared])

    def summary(self) -> dict[str, Any]:
        """The content of the JSON file."""
        card, path = self.card, Path(self.name)
        return {
            "format_version": FORMAT_VERSION,
            "file": str(path.resolve()) if path.exists() else self.name,
            "channel": self.recording.channel,
            "windows_by_channel": {name: int(mask.sum()) for name, mask in self.votes.items()},
            "source_rate": self.recording.rate,
            "start": self.recording.start and format_start(self.recording.start),
            "labels": self.account and self.account.as_json(),
            "model": {
                "path": str(self.model.path),
                "name": card.name,
                "data": card.data,
                "origin": card.origin,
                "about": card.about,
            },
            "windows": len(self.onsets_s),
            "window_s": card.window_s,
            "flagged_windows": {name: int(mask.sum()) for name, mask in self.flags.items()},
            "time_in_bed": self.lights and self.lights.as_json(),
            "statistics": self.statistics,
            "expert_statistics": self.expert and self.statistics_of(self.expert),
            "agreement": self.agreement,
            "warnings": self.warnings,
        }
