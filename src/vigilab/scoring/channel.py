"""One channel of a recording, from its samples to a model's probabilities."""

import numpy as np

from vigilab.corpora.people import subject_named_by
from vigilab.errors import UserError, listed
from vigilab.heart.pace import pace_warnings
from vigilab.networks.saved.card import LOW_RATE_SHARE, STARTER_ORIGIN, ModelCard
from vigilab.scoring.members import each_once
from vigilab.scoring.models import Model
from vigilab.signals import conditioning, quality
from vigilab.signals.channels import names_other_than_eeg, same_channel, site_of
from vigilab.signals.conditioning import Level
from vigilab.signals.inputs import faults_of_kind
from vigilab.signals.kinds import EEG
from vigilab.signals.recording import BEATS_CHANNEL, Mask, Recording, Samples, Values
from vigilab.signals.vote import damage, empty_windows

_TYPICAL_EEG_UV = 25
_WRONG_UNIT_FACTOR = 20
_FURTHER_FOR_OTHER_KINDS = 10
_LEAST_CONTEXT = 40  # windows, for a model that takes a recording of any length
_OTHER_SITES = ("p", "o", "t")  # parietal, occipital and temporal


def model_cautions(card: ModelCard) -> list[str]:
    """Return the warnings about what a model was trained on, which hold whatever it scores."""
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
    if model.members:
        return each_once({name: scoring_cautions(one) for name, one in model.members.items()})
    leaks = [f"subject leak: {leak}" for leak in model.met.inherited_leaks()]
    return model_cautions(model.cards[0]) + leaks


def signal_cautions(card: ModelCard, channel: str, rate: float, place: int = 0) -> list[str]:
    """Return the warnings about a channel or a rate that is unlike that of the model's input."""
    cautions, trained_on = [], card.channels_of(place)
    if BEATS_CHANNEL in (channel, *trained_on):  # beats have neither a lead nor a rate
        return []
    if card.any_eeg:
        is_elsewhere = names_other_than_eeg(channel) or site_of(channel).startswith(_OTHER_SITES)
        if is_elsewhere and card.input_list[place].kind == EEG:
            cautions.append(f"the model is meant for central or frontal EEG, and this is {channel}")
    elif channel and not any(same_channel(channel, trained) for trained in trained_on):
        cautions.append(
            f"the model was trained on the channel {listed(trained_on)}, and this is {channel}"
        )
    trained_rate = card.inputs[place]["source_rate"] if card.inputs else card.source_rate
    trained_rate = min(trained_rate or card.rate, card.rate)
    if rate < LOW_RATE_SHARE * trained_rate:
        cautions.append(
            f"the signal has {rate:g} Hz, and the model was trained at {trained_rate:g} Hz"
        )
    return cautions


def input_level(
    card: ModelCard, signal_level: Level, unit: str, place: int = 0
) -> tuple[Level, list[str]]:
    """Return the centre and scale to apply before `Model.probabilities`, and any warnings.

    `signal_level` is the signal's own centre and spread. A model with a fixed scaling
    (`card.level`) takes the signal unscaled. It gets `Level()`, which changes nothing, unless the
    signal's size shows that its unit is wrong.
    """
    is_eeg = card.input_list[place].kind == EEG
    if card.scaling["method"] == "microvolts":
        level = conditioning.microvolt_level(signal_level, unit)
        if not unit or not is_eeg or level.scale == 1:  # a scale of 1 keeps the microvolts
            return level, []
        return level, [
            "the signal is not of an EEG's size in its stated unit, so the unit is taken as "
            "wrong and the size is not used"
        ]
    if card.level is None:
        return signal_level, []
    expected = _TYPICAL_EEG_UV if card.scaling["method"] == "none" else card.level.scale
    ratio = signal_level.scale / expected
    # A chin at rest is far smaller than an EEG.
    if max(ratio, 1 / ratio) > _WRONG_UNIT_FACTOR * (1 if is_eeg else _FURTHER_FOR_OTHER_KINDS):
        return Level(signal_level.centre, ratio), [
            f"the signal is {ratio:.2g} times the size of the training data, so its unit is "
            "taken as wrong and it is rescaled"
        ]
    if unit != card.unit:
        return Level(), [
            "the unit of this signal or of the training data is unknown; they are taken as equal"
        ]
    return Level(), []


class Channel:
    """One channel of a recording, resampled, cut and scaled as in the model's training.

    `place` says which of the model's inputs it is.

    Attributes
    ----------
    windows
        The model's input, (windows, samples). Each array below is (windows,).
    onsets_s
        When each window begins. The first begins at `offset_s`.
    loose
        The windows that are dropped as a loose electrode's: none under `keep_loose`.
    beatless
        For stress, the windows without a usable heartbeat.
    classless
        The windows that get no class: the loose ones, and unless under `keep_loose` the beatless.
    heart
        For stress, each window's heart rate and RMSSD, by their headings. Otherwise empty.
    empty
        The windows that are mostly flat or missing, or are classless.
    flags
        For each fault, a mask of its windows. `classify` adds "calibration" for the resting ones.
    damage
        0 if sound, 1 if flagged, 2 if empty, 3 if classless. Of several channels, the lowest vote.
    warnings
        What the user should know about this channel. `classify` adds to them.
    """

    def __init__(
        self,
        model: Model,
        recording: Recording,
        name: str,
        offset_s: float,
        keep_loose: bool,
        place: int = 0,
    ) -> None:
        self.model, self.recording, self.name, self.keep_loose = model, recording, name, keep_loose
        self.card = card = model.cards[0]
        self.kind = card.input_list[place].kind
        if recording.duration_s - offset_s < card.window_s - 0.5 / card.rate:
            raise UserError(
                f"{name} is too short: it has {recording.duration_s:g} s, and one window needs "
                f"{card.window_s:g}. Give a longer recording."
            )
        self.warnings = signal_cautions(card, recording.channel, recording.rate, place)
        self.warnings += recording.notes
        person = subject_named_by(name)
        if all(fold_card.met.has_subject(person) for fold_card in model.cards):
            self.warnings.append(
                f"by its name this is {person}, on whom the model was trained or validated, so its "
                "agreement is too good"
            )

        samples = conditioning.resample(recording, card.rate)
        unscaled = conditioning.cut_windows(samples, card.rate, card.window_s, offset_s)
        self.onsets_s = offset_s + card.window_s * np.arange(len(unscaled), dtype=float)

        self.heart: dict[str, Values] = {}
        if card.task == "stress":
            faults, self.heart = self._faults_and_heart()
        else:
            faults = faults_of_kind(quality.find_faults(recording), self.kind)
        self.faults = faults
        loose = quality.loose_windows(faults, self.onsets_s, card.window_s)
        self.warnings += quality.loose_warning(
            faults, loose, not keep_loose, len(card.input_list) > 1
        )
        self.loose = np.zeros_like(loose) if keep_loose else loose
        self.beatless = quality.beatless_windows(faults, self.onsets_s, card.window_s)
        self.warnings += quality.beatless_warning(self.beatless, not keep_loose)
        self.classless = self.loose if keep_loose else self.loose | self.beatless
        self.empty = self.classless | empty_windows(faults, self.onsets_s, card.window_s)
        self.flags = quality.flag_windows(faults, self.onsets_s, card.window_s)
        self.damage = damage(faults, self.onsets_s, card.window_s, self.classless)

        skipped = quality.loose_stretches(faults) if self.loose.any() else ()
        signal_level = conditioning.level_of(samples, card.rate, recording.rate, skipped)
        level, unit_warnings = input_level(card, signal_level, recording.unit, place)
        self.warnings += unit_warnings
        self.windows = level.apply(unscaled)
        self._warn_of_too_little_signal(samples, unscaled)

    def _faults_and_heart(self) -> tuple[quality.Stretches, dict[str, Values]]:
        from vigilab.corpora.stress import waveform_error
        from vigilab.heart.windows import corrected_beats, heart_faults, measures_by_window

        if self.recording.channel == BEATS_CHANNEL and not self.model.takes_beats:
            raise waveform_error(self.model.path, self.name)
        beats = corrected_beats(self.recording)
        faults = heart_faults(self.recording, beats)
        heart = measures_by_window(beats, self.onsets_s, self.card.window_s)
        beatless = quality.beatless_windows(faults, self.onsets_s, self.card.window_s)
        return faults, {key: np.where(beatless, np.nan, heart[key]) for key in heart}

    def classify(self, rest: Recording | None, rest_name: str) -> Samples:
        """Return the model's probabilities, (windows, classes).

        `rest` calibrates a stress model. Without it, the start of this channel does.
        """
        # Leave out loose windows, unless all are. Statistics count them as unscored either way.
        live = np.flatnonzero(~self.loose | self.loose.all())
        windows = self.windows if len(live) == len(self.windows) else self.windows[live]
        reference = None
        if rest is not None:
            resting = Channel(self.model, rest, rest_name, 0, self.keep_loose)
            reference = resting.windows[resting.first_rest()]
            if n_beatless := resting.beatless.sum():
                self.warnings.append(
                    f"{n_beatless} windows of {rest_name} have no usable heartbeat, and are not "
                    "taken as rest"
                )
        elif self.card.calibration_s:
            self.flags["calibration"] = is_rest = self.first_rest()
            reference = self.windows[is_rest]
            which = "" if is_rest[: len(reference)].all() else " with a usable heartbeat"
            self.warnings.append(
                f"the first {self.card.calibration_s:g} s{which} are taken as this person's rest; "
                "--rest names another file"
            )
        n_classes = len(self.card.classes)
        probabilities = np.full((len(self.windows), n_classes), 1 / n_classes, np.float32)
        probabilities[live] = self.model.probabilities(self.voters(), windows, reference)
        # Beatless windows stay in the model's input, so that the others keep their context.
        probabilities[self.beatless & self.classless] = 1 / n_classes
        return probabilities

    def first_rest(self) -> Mask:
        """Return the mask of the first windows with a heartbeat, as many as calibrate the model."""
        card, is_usable = self.card, ~self.loose & ~self.beatless
        size = conditioning.reference_size(card.calibration_s, card.window_s)
        if len(self.windows) < size:
            raise UserError(
                f"{self.name} is shorter than the {card.calibration_s:g} s of rest that the model "
                "needs. Give more."
            )
        if (n_usable := is_usable.sum()) < size:
            raise UserError(
                f"{self.name} has a usable heartbeat in only {n_usable * card.window_s:g} s, "
                f"and the model needs {card.calibration_s:g} s of rest. Check --channel, or give "
                "another recording as --rest."
            )
        return is_usable & (is_usable.cumsum() <= size)

    def _warn_of_too_little_signal(self, samples: Samples, unscaled: Samples) -> None:
        card, n_kept = self.card, int(np.sum(~self.loose))
        if 0 < n_kept < max(card.context if card.pads else _LEAST_CONTEXT, 2):
            self.warnings.append(
                f"it has only {n_kept} window(s), so the answer lacks context and is less reliable"
            )
        if card.task == "stress":
            from vigilab.heart.beats import has_heartbeat

            self.warnings += pace_warnings(self.recording)
            ecg = unscaled[~self.loose].ravel() if 0 < n_kept < len(unscaled) else samples
            if not has_heartbeat(ecg, card.rate):
                self.warnings.append("no heartbeat was found in it, so the answers mean nothing")

    def voters(self) -> list[int]:
        """Choose the folds that answer: any that learnt from this very signal would flatter it."""
        cards, fingerprint = self.model.cards, self.recording.fingerprint
        fresh = [voter for voter, card in enumerate(cards) if not card.met.has_signal(fingerprint)]
        if not fresh:
            self.warnings.append(
                "the model was trained or validated on this recording, so its agreement is too good"
            )
        elif len(fresh) < len(cards):
            self.warnings.append(
                f"this recording was in the run; only the {len(fresh)} fold(s) that never saw it "
                "vote"
            )
        return fresh or list(range(len(cards)))
