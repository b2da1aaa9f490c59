"""Finding a model's inputs in a recording, and the model's one answer to all of them."""

from collections.abc import Callable, Sequence

import numpy as np

from vigilab.errors import UserError
from vigilab.networks.saved.card import ModelCard
from vigilab.scoring.channel import Channel
from vigilab.signals.channels import ChannelError, OfKind, Wanted, same_channel
from vigilab.signals.inputs import (
    Input,
    in_places_of,
    is_envelope,
    keepers_of,
    reconciled,
    stacked,
    usable,
    with_cure_for_inputs,
)
from vigilab.signals.kinds import EEG, OTHER
from vigilab.signals.recording import Recording, Samples
from vigilab.signals.vote import DROPPED


def wanted_for(card: ModelCard, place: int, asked: Input | None) -> Wanted:
    """Return what to read for one input: the user's channel, else the model's, else its kind."""
    if asked and not asked.is_any_of_its_kind:
        return asked.name
    own_input, names = card.input_list[place], card.channels_of(place)
    if own_input.kind == OTHER:
        return [*names, own_input.name]
    return OfKind(own_input.kind, names)


def why_unlike(card: ModelCard, place: int, channel: str, rate: float) -> str | None:
    """Return why a signal cannot be read as one input, if only one of the two is an envelope."""
    trained_rate = card.inputs[place]["source_rate"] if card.inputs else card.rate
    if is_envelope(rate) == is_envelope(trained_rate):
        return None
    return (
        f"'{channel}' has {rate:g} Hz, and the model learnt that input at {trained_rate:g} Hz. An "
        "envelope cannot stand in for a waveform, nor a waveform for an envelope"
    )


def read_inputs(
    read: Callable[..., Recording],
    card: ModelCard,
    channel: Wanted,
    asked: Sequence[Input] | None,
    name: str,
) -> tuple[dict[int, Recording], list[str]]:
    """Return each of the model's inputs that the recording has, by its place, and the warnings.

    `asked` limits the inputs to those, and may name their channels. `channel` names the EEG.
    `name` is the recording's, for an error.
    """
    places = card.input_list if asked is None else in_places_of(card.input_list, asked)
    eeg_place = next((i for i, one in enumerate(places) if one and one.kind == EEG), None)
    if channel is not None and eeg_place is None:
        raise UserError("--channel names the EEG, which is not among the inputs. Use --inputs.")
    recordings: dict[int, Recording] = {}
    reasons: dict[str, str] = {}
    for place, one in enumerate(places):
        if one is None:
            continue
        is_named = channel is not None and place == eeg_place
        wanted = channel if is_named else wanted_for(card, place, None if asked is None else one)
        try:
            recording = read(channel=wanted)
        except ChannelError as error:
            if is_named:
                raise
            if asked is not None and not one.is_any_of_its_kind:
                raise ChannelError(with_cure_for_inputs(error)) from None
            reasons[one.name] = with_cure_for_inputs(error)
            continue
        if why := why_unlike(card, place, recording.channel, recording.rate):
            reasons[one.name] = why
        else:
            recordings[place] = recording

    def is_as_trained(place: int) -> bool:
        return any(same_channel(recordings[place].channel, n) for n in card.channels_of(place))

    fingerprints = {place: recording.fingerprint for place, recording in recordings.items()}
    for place in sorted(recordings.keys() - keepers_of(fingerprints, is_as_trained)):
        why = f"'{recordings.pop(place).channel}' is the same signal as another input"
        reasons[card.input_list[place].name] = why
    if not recordings:
        why = "; ".join(reason.removeprefix(f"{name} ") for reason in reasons.values())
        raise ChannelError(
            f"{name} has none of the model's inputs: {why}. Name its channels with --inputs."
        )
    return recordings, [f"the input {one} is masked: {why}" for one, why in reasons.items()]


def joint_answer(channels: dict[int, Channel]) -> Samples:
    """Return the probabilities (windows, classes) of a recording's inputs, given by place.

    Each channel's damage and flags are brought in line with where it is read.
    """
    first = next(iter(channels.values()))
    length = min(len(channel.windows) for channel in channels.values())
    places = [channels.get(place) for place in range(len(first.card.input_list))]
    damages = reconciled(
        np.array([c.damage[:length] if c else np.full(length, DROPPED) for c in places]),
        [one.kind for one in first.card.input_list],
        [channel.faults if channel else None for channel in places],
        first.onsets_s[:length],
        first.card.window_s,
    )
    if not first.model.takes_any_subset and 0 in channels:  # no input stands in for the first
        damages = np.maximum(damages, damages[0])
    is_usable = usable(list(damages))
    lacks_one = np.asarray(is_usable.any(axis=0) & ~is_usable[list(channels)].all(axis=0))
    for place, channel in channels.items():
        channel.damage = damages[place]
        channel.flags["input_masked"] = lacks_one
    windows = stacked([c.windows[:length] if c else None for c in places], is_usable)
    live, n_classes = is_usable.any(axis=0), len(first.card.classes)
    probabilities = np.full((length, n_classes), 1 / n_classes, np.float32)
    if live.any():
        probabilities[live] = first.model.probabilities(first.voters(), windows[live], None)
    return probabilities
