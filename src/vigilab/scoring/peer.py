"""What other people's stagers share as models: their card, their inputs, and masked windows."""

from abc import abstractmethod
from collections.abc import Sequence
from itertools import combinations
from pathlib import Path
from typing import Any, Self

import numpy as np

from vigilab.labels.stages import STAGES
from vigilab.networks.saved.card import ModelCard
from vigilab.scoring.models import Model
from vigilab.signals.inputs import Input
from vigilab.signals.kinds import EEG, EMG, EOG
from vigilab.signals.recording import Samples
from vigilab.system.version import __version__

# Both peers filter away what is above 30 Hz, so this rate loses nothing that they read.
RATE = 100
CLASSES = STAGES[5]
_CHANNELS = {EEG: ["C4-M1", "C3-M2"], EOG: ["E1-M2", "LOC-M2"], EMG: []}
_USUAL_RATES = {EEG: RATE, EOG: 50, EMG: RATE}  # a signal far slower than this gets a warning
_WEIGHT_OF_NEIGHBOURS = 0.25  # little enough that the window is flagged as of low confidence


def peer_card(
    name: str, version: str, kinds: Sequence[str], scaling: dict[str, Any], about: str
) -> ModelCard:
    """Return the card of a peer that reads these kinds of signal."""
    architecture: dict[str, Any] = {name: version}
    inputs = None
    if list(kinds) != [EEG]:
        architecture["inputs"] = list(kinds)  # other inputs make another model, with its digest
        inputs = [
            {"name": k, "kind": k, "channels": _CHANNELS[k], "source_rate": _USUAL_RATES[k]}
            for k in kinds
        ]
    return ModelCard(
        vigilab_version=__version__,
        name=name,
        architecture=architecture,
        task="sleep",
        classes=list(CLASSES),
        rate=RATE,
        window_s=30,
        context=10,  # five minutes; a shorter recording gets a warning
        hop=10,
        scaling=scaling,
        channels=_CHANNELS[kinds[0]],
        unit="uV",
        data="NSRR cohorts",
        origin="real",
        any_eeg=True,
        about=about,
        inputs=inputs,
    )


class Peer(Model):
    """A pretrained stager from another package, as the only voter.

    A peer cannot be told of a masked window. So each set of its inputs is run on the windows that
    have the whole set, joined end to end, and each window takes the answer of one such set.

    Attributes
    ----------
    readable_kinds
        The kinds of signal that it can read, one channel of each.
    takes_surest
        Whether a window takes the most confident set's answer. If not, it takes the largest set's.
    kinds
        The kinds that it does read, in the order of its inputs.
    """

    readable_kinds: tuple[str, ...]
    takes_surest: bool

    def __init__(self, kinds: Sequence[str] = (EEG,)) -> None:
        self.kinds = tuple(kinds)
        self.cards = [self.make_card()]
        self.path = Path(self.cards[0].name)

    @abstractmethod
    def make_card(self) -> ModelCard:
        """Return the card for `kinds`, or refuse if the package is not installed."""

    @abstractmethod
    def stage(self, signals: dict[str, Samples]) -> Samples:
        """Return the package's probabilities, given each kind's unmasked (windows, samples)."""

    def taking(self, inputs: Sequence[Input]) -> Self:
        asked = {one.kind for one in inputs}
        kinds = [kind for kind in self.readable_kinds if kind in asked]
        # If none fits, the caller's refusal then lists all that would.
        return type(self)(kinds or self.readable_kinds)

    def probabilities(
        self, voters: Sequence[int], windows: Samples, reference: Samples | None
    ) -> Samples:
        by_input = windows.reshape(len(windows), len(self.kinds), -1).swapaxes(0, 1)
        signals = dict(zip(self.kinds, by_input, strict=True))
        is_there = {kind: ~np.isnan(signal[:, 0]) for kind, signal in signals.items()}
        rows_by_set = {
            kinds: np.logical_and.reduce([is_there[kind] for kind in kinds])
            for kinds in self._sets()
        }
        # A peer scales by the windows that it is given, so it is misled by a small part of a night.
        least = max(rows.sum() for rows in rows_by_set.values()) / 2
        is_scarce = {kinds: rows.sum() < least for kinds, rows in rows_by_set.items()}

        chosen = np.zeros((len(windows), len(CLASSES)), np.float32)
        for kinds in sorted(rows_by_set, key=is_scarce.__getitem__):
            rows = rows_by_set[kinds]
            may_replace = self.takes_surest and not is_scarce[kinds]
            open_rows = rows if may_replace else rows & ~chosen.any(axis=1)
            if open_rows.any():
                answer = np.zeros_like(chosen)
                answer[rows] = self.stage({kind: signals[kind][rows] for kind in kinds})
                is_surer = open_rows & (answer.max(axis=1) > chosen.max(axis=1))  # never if NaN
                chosen[is_surer] = answer[is_surer]
        return _with_gaps_filled(chosen)

    def _sets(self) -> list[tuple[str, ...]]:
        """Return each set of inputs that the peer can answer from, the largest first."""
        sizes = range(len(self.kinds), 0, -1)
        sets = [kinds for size in sizes for kinds in combinations(self.kinds, size)]
        return [kinds for kinds in sets if self.takes_any_subset or EEG in kinds]


def _with_gaps_filled(probabilities: Samples) -> Samples:
    """Give each row of zeros a nearly even answer, which leans to the answered rows around it."""
    is_answered = probabilities.sum(axis=1) > 0
    even = np.full_like(probabilities, 1 / len(CLASSES))
    if not is_answered.any():
        return even
    rows, answered = np.arange(len(probabilities)), np.flatnonzero(is_answered)
    around = np.column_stack([np.interp(rows, answered, p) for p in probabilities[answered].T])
    leaning = even + _WEIGHT_OF_NEIGHBOURS * (around.astype(np.float32) - even)
    return np.where(is_answered[:, None], probabilities, leaning)
