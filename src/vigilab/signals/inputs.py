"""Several signals as one network's inputs: which they are, and where each is masked.

The windows of several inputs are one array, (windows, inputs, samples). A masked window is NaN
throughout, so that the mask travels with the samples, and no code can mistake it for a signal.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations, product

import numpy as np
from numpy.typing import NDArray

from vigilab.errors import UserError, listed
from vigilab.signals.channels import kind_of, same_channel
from vigilab.signals.conditioning import Level
from vigilab.signals.kinds import EEG, EOG, KINDS
from vigilab.signals.quality import Stretches, loose_stretches, loose_windows, share_covered
from vigilab.signals.quality import is_envelope as is_envelope
from vigilab.signals.recording import Mask, Samples, Values
from vigilab.signals.vote import DROPPED, voting

Damage = NDArray[np.int64]
"""Each window's grade, as `vote.damage` gives it."""

_LEAST_FAULT_S = {"flat": 10, "clipped": 60}
_LOOKS_LOOSE = "looks_loose"  # no fault by itself
_MOST_INPUTS_FOR_ALL_SUBSETS = 3


@dataclass(frozen=True)
class Input:
    """One input of a network, as the user named it: by its kind, or as a channel."""

    name: str
    kind: str

    @classmethod
    def named(cls, name: str) -> "Input":
        if name.lower() in KINDS:
            return cls(name.lower(), name.lower())
        return cls(name, kind_of(name))

    @property
    def is_any_of_its_kind(self) -> bool:
        return self.name == self.kind

    def is_same(self, other: "Input") -> bool:
        """Say whether both name one channel, in whatever spelling, or one kind."""
        return self.kind == other.kind and same_channel(self.name, other.name)


def inputs_named(names: object, key: str) -> list[Input | None]:
    """Read a list of inputs, or 'eeg,eog'. A null keeps the place of an input that is left out."""
    parts = list(names) if isinstance(names, list | tuple) else str(names).split(",")
    texts = [None if part is None else str(part).strip() for part in parts]
    if not any(texts) or "" in texts or any(isinstance(part, list | dict) for part in parts):
        raise UserError(
            f"{key}={names} is not valid. Name kinds or channels, as in [eeg,eog,Chin]."
        )
    inputs = [Input.named(text) if text else None for text in texts]
    if twice := [one.name for one in inputs if one and inputs.count(one) > 1]:
        raise UserError(f"{key} names {twice[0]} twice. For two of a kind, name both channels.")
    return inputs


def in_places_of(wanted: Sequence[Input], given: Sequence[Input]) -> list[Input | None]:
    """Return for each of a model's `wanted` inputs the `given` one of its name, or else its kind.

    A given input that has no place is not in the result.
    """
    placed = [next((one for one in given if one.is_same(place)), None) for place in wanted]
    for one in (one for one in given if one not in placed):
        free = [i for i, place in enumerate(wanted) if place.kind == one.kind and not placed[i]]
        if free:
            placed[free[0]] = one
    return placed


def check_all_placed(
    given: Sequence[Input], placed: Sequence[Input | None], wanted: Sequence[Input], key: str
) -> None:
    """Refuse a given input for which the model has no place."""
    if unplaced := [one.name for one in given if one not in placed]:
        raise UserError(
            f"{key} names {unplaced[0]}, and the model takes only "
            f"{listed(one.name for one in wanted)}. Leave it out."
        )


def faults_of_kind(faults: Stretches, kind: str) -> Stretches:
    """Return the faults that count in a kind of signal.

    A sound EMG looks like a loose EEG. An eye movement or a muscle's burst may reach the
    amplifier's limit, and a relaxed chin its resolution, so only lasting faults count in those.
    """
    if kind == EEG:
        return faults
    lasting = {
        name: [span for span in faults[name] if span[1] - span[0] >= least_s]
        for name, least_s in _LEAST_FAULT_S.items()
    }
    return {"missing": faults["missing"], _LOOKS_LOOSE: loose_stretches(faults), **lasting}


def reconciled(
    damages: Damage,
    kinds: Sequence[str],
    faults: Sequence[Stretches | None],
    onsets_s: Values,
    window_s: float,
) -> Damage:
    """Raise the damages (inputs, windows) where the other inputs show that one cannot be trusted.

    `faults` is None for an absent input. An EOG that looks loose is as damaged as an EEG that is
    loose at the same time. An EMG tells too little to stand in for a faulty EEG and EOG.
    """
    damages = damages.copy()
    present = {place: of_input for place, of_input in enumerate(faults) if of_input is not None}
    eegs, eogs = ([place for place in present if kinds[place] == kind] for kind in (EEG, EOG))
    for eeg, eog in product(eegs, eogs):
        both = share_covered(present[eog][_LOOKS_LOOSE], onsets_s, window_s) > 0.5
        both &= loose_windows(present[eeg], onsets_s, window_s)
        damages[eog, both] = np.maximum(damages[eog], damages[eeg])[both]
    if staging := eegs + eogs:
        others = [place for place in present if place not in staging]
        damages[others] = np.maximum(damages[others], damages[staging].min(axis=0))
    return damages


def keepers_of(fingerprints: Mapping[int, str], is_as_trained: Callable[[int], bool]) -> set[int]:
    """Return one place for each distinct signal: the one that was trained on it, else the first."""
    ranked = sorted(fingerprints, key=is_as_trained, reverse=True)
    return set({fingerprints[place]: place for place in reversed(ranked)}.values())


def with_cure_for_inputs(error: Exception) -> str:
    """Reword an error about a channel, so that it names the keys for inputs."""
    return str(error).replace("data.channel (or --channel)", "data.inputs (or --inputs)")


def usable(damages: Sequence[Damage]) -> Mask:
    """Return which inputs are read in each window, as a mask (inputs, windows).

    A flagged input is masked, unless every input is flagged and its fault is the mildest.
    """
    return voting(damages) & (np.array(damages) < DROPPED)


def stacked(windows: Sequence[Samples | None], is_usable: Mask) -> Samples:
    """Join each input's (windows, samples) as (windows, inputs, samples), masked where unusable.

    An absent input is None, and must be unusable throughout.
    """
    n_samples = next(part.shape[1] for part in windows if part is not None)
    joined = np.full((is_usable.shape[1], len(windows), n_samples), np.nan, np.float32)
    for place, (part, rows) in enumerate(zip(windows, is_usable, strict=True)):
        if part is not None:
            np.copyto(joined[:, place], part, where=rows[:, None])
    return joined


@dataclass(frozen=True)
class Levels(Level):
    """A level for each input. `apply` takes (..., inputs, samples)."""

    each: tuple[Level, ...] = ()

    def apply(self, samples: Samples) -> Samples:
        centres = np.array([[level.centre] for level in self.each], np.float32)
        scales = np.array([[level.scale] for level in self.each], np.float32)
        return np.asarray((samples - centres) / scales, np.float32)


def smaller_subsets(n_inputs: int) -> list[tuple[int, ...]]:
    """Return the places of each subset that a report tests, without the whole set.

    Many inputs have too many subsets, so each is then tested alone, and left out alone.
    """
    sizes = range(1, n_inputs) if n_inputs <= _MOST_INPUTS_FOR_ALL_SUBSETS else (1, n_inputs - 1)
    return [subset for size in sizes for subset in combinations(range(n_inputs), size)]
