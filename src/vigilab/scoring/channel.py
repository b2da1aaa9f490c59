"""One channel of a recording, from its samples to a model's probabilities."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from vigilab.corpora.people import subject_named_by
from vigilab.errors import UserError, listed
from vigilab.networks.saved.card import STARTER_ORIGIN, ModelCard
from vigilab.scoring.models import Model
from vigilab.signals.channels import names_other_than_eeg, same_channel, site_of
from vigilab.signals.conditioning import (
    Level,
    cut_windows,
    microvolt_level,
    reference_size,
    resample,
    robust_level,
)
from vigilab.signals.quality import (
    Stretches,
    find_faults,
    flag_windows,
    loose_stretches,
    loose_warning,
    loose_windows,
)
from vigilab.signals.recording import Recording, Samples
from vigilab.signals.vote import Mask, damage, empty_windows

_TYPICAL_EEG_UV = 25
_WRONG_UNIT_FACTOR = 20
_LEAST_CONTEXT = 40


@dataclass(frozen=True, eq=False)
class Channel:
    recording: Recording
    windows: Samples
    onsets_s: NDArray[np.float64]
    probabilities: Samples
    flags: dict[str, Mask]
    empty: Mask
    loose: Mask
    damage: NDArray[np.int64]
    warnings: list[str]


def model_cautions(card: ModelCard) -> list[str]:
    """What holds of a model whatever it scores."""
    if card.origin == STARTER_ORIGIN:
        return [
            "the starter model learnt from Sleep-EDF's band powers and UCDDB's wake and N3 "
            "(experts' labels, ODC-By), with synthetic spindles, montages and microvolts, and has "
            "been tested on only one whole night of real signal; check it against an expert"
        ]
    if "simulated" in card.origin or "stand-in" in card.origin:
        return [
            f"the model was trained on {card.origin} data ({card.data}); do not rely on it for "
            "real recordings"
        ]
    return []


def scoring_cautions(model: Model) -> list[str]:
    """Return the warnings that go with every recording that this model scores."""
    leaks = [f"subject leak: {leak}" for leak in model.met.inherited_leaks()]
    return model_cautions(model.cards[0]) + leaks


def signal_cautions(card: ModelCard, channel: str, rate: float) -> list[str]:
    found = []
    if card.any_eeg:
        if names_other_than_eeg(channel) or site_of(channel).startswith(("p", "o", "t")):
            found.append(f"the model is meant for central or frontal EEG, and this is {channel}")
    elif channel and not any(same_channel(channel, own) for own in card.channels):
        found.append(
            f"the model was trained on the channel {listed(card.channels)}, and this is {channel}"
        )
    if rate < 0.75 * card.rate:
        found.append(f"the signal has {rate:g} Hz, and the model was trained at {card.rate:g} Hz")
    return found


def input_level(card: ModelCard, own: Level, unit: str, warnings: list[str]) -> Level:
    """What brings a signal of this size and unit to the scale that `Model.probabilities` takes."""
    if card.scaling["method"] == "microvolts":
        level = microvolt_level(own, unit)
        if unit and level.scale != 1:
            warnings.append(
                "the signal is not of an EEG's size in its stated unit, so the unit is taken as "
                "wrong and the size is not used"
            )
        return level
    if card.level is None:
        return own
    expected = _TYPICAL_EEG_UV if card.scaling["method"] == "none" else card.level.scale
    ratio = own.scale / expected
    if max(ratio, 1 / ratio) > _WRONG_UNIT_FACTOR:
        warnings.append(
            f"the signal is {ratio:.2g} times the size of the training data, so its unit is "
            "taken as wrong and it is rescaled"
        )
        return Level(own.centre, ratio)
    if unit != card.unit:
        warnings.append(
            "the unit of this signal or of the training data is unknown; they are taken as equal"
        )
    return Level()


def score_channel(
    model: Model,
    recording: Recording,
    name: str,
    offset_s: float,
    rest: tuple[Recording, str] | None,
    keep_loose: bool,
) -> Channel:
    """`rest` is the recording that calibrates a stress model, and its name."""
    card = model.cards[0]
    warnings = [*signal_cautions(card, recording.channel, recording.rate), *recording.notes]
    faults = find_faults(recording)
    person = subject_named_by(name)
    if all(card.met.has_subject(person) for card in model.cards):
        warnings.append(
            f"by its name this is {person}, on whom the model was trained or validated, so its "
            "agreement is too good"
        )
    windows, loose = _windows(recording, faults, card, name, warnings, offset_s, keep_loose)
    onsets_s = offset_s + card.window_s * np.arange(len(windows), dtype=float)
    flags = flag_windows(faults, onsets_s, card.window_s)
    # With nothing else to go by, the model still answers; no statistic counts those answers.
    live = np.flatnonzero(~loose | loose.all())

    reference = None
    if rest is not None:
        own, lost = _windows(rest[0], find_faults(rest[0]), card, rest[1], [], 0, keep_loose)
        reference = _reference(own[~lost], card, rest[1])
    elif card.calibration_s:
        reference = _reference(windows[live], card, name)
        flags["calibration"] = np.isin(np.arange(len(windows)), live[: len(reference)])
        warnings.append(
            f"the first {card.calibration_s:g} s are taken as this person's rest; --rest names "
            "another file"
        )

    probabilities = np.full((len(windows), len(card.classes)), 1 / len(card.classes), np.float32)
    given = windows if len(live) == len(windows) else windows[live]
    probabilities[live] = model.probabilities(_voters(model, recording, warnings), given, reference)
    empty = loose | empty_windows(faults, onsets_s, card.window_s)
    harm = damage(faults, onsets_s, card.window_s, loose)
    return Channel(recording, windows, onsets_s, probabilities, flags, empty, loose, harm, warnings)


def _windows(
    recording: Recording,
    faults: Stretches,
    card: ModelCard,
    name: str,
    warnings: list[str],
    offset_s: float,
    keep_loose: bool,
) -> tuple[Samples, NDArray[np.bool_]]:
    """Resampled, cut and scaled as in training; and which are dropped as a loose electrode's."""
    if recording.duration_s - offset_s < card.window_s - 0.5 / card.rate:
        raise UserError(
            f"{name} is too short: it has {recording.duration_s:g} s, and one window needs "
            f"{card.window_s:g}. Give a longer recording."
        )
    samples = resample(recording, card.rate)
    unscaled = cut_windows(samples, card.rate, card.window_s, offset_s)
    onsets_s = offset_s + card.window_s * np.arange(len(unscaled), dtype=float)
    loose = loose_windows(faults, onsets_s, card.window_s)
    warnings += loose_warning(faults, loose, not keep_loose)
    loose &= not keep_loose
    level = robust_level(samples, card.rate, loose_stretches(faults) if loose.any() else ())
    level = input_level(card, level, recording.unit, warnings)
    if 0 < (count := int(np.sum(~loose))) < max(card.context if card.pads else _LEAST_CONTEXT, 2):
        warnings.append(
            f"it has only {count} window(s), so the answer lacks context and is less reliable"
        )
    if card.task == "stress":
        from vigilab.heart.beats import has_heartbeat

        if not has_heartbeat(
            unscaled[~loose].ravel() if 0 < count < len(loose) else samples, card.rate
        ):
            warnings.append("no heartbeat was found in it, so the answers mean nothing")
    return level.apply(unscaled), loose


def _reference(windows: Samples, card: ModelCard, name: str) -> Samples:
    size = reference_size(card.calibration_s, card.window_s)
    if len(windows) < size:
        raise UserError(
            f"{name} is shorter than the {card.calibration_s:g} s of rest that the model "
            "needs. Give more."
        )
    return windows[:size]


def _voters(model: Model, recording: Recording, warnings: list[str]) -> list[int]:
    """Folds that learnt from this very signal would flatter it, so the others answer."""
    everyone = list(range(len(model.cards)))
    fresh = [
        voter for voter in everyone if not model.cards[voter].met.has_signal(recording.fingerprint)
    ]
    if not fresh:
        warnings.append(
            "the model was trained or validated on this recording, so its agreement is too good"
        )
    elif fresh != everyone:
        warnings.append(
            f"this recording was in the run; only the {len(fresh)} fold(s) that never saw it vote"
        )
    return fresh or everyone
