"""Which signals of a recording one model reads."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

from vigilab.errors import UserError
from vigilab.scoring.models import Model
from vigilab.scoring.several_inputs import read_inputs
from vigilab.signals.channels import ChannelError, Wanted
from vigilab.signals.inputs import Input, check_all_placed, in_places_of
from vigilab.signals.recording import Recording
from vigilab.signals.vote import channel_names, check_like_channels


@dataclass(frozen=True, eq=False)
class Reading:
    """The signals that were read for a model, and warnings of those that it does not use.

    Each of `recordings` comes with the name that asked for it, and has a place among the model's
    inputs in `places`.
    """

    model: Model
    recordings: list[tuple[Wanted, Recording]]
    places: list[int]
    warnings: list[str]


def read_for(
    model: Model,
    read: Callable[..., Recording],
    channel: Wanted,
    channels: str | Sequence[str] | None,
    asked: Sequence[Input] | None,
    name: str,
) -> Reading:
    """Read a model's signals by `read(card=, channel=)`. `asked` holds the user's --inputs."""
    if asked:
        model = model.taking(asked)
        taken = model.cards[0].input_list
        check_all_placed(asked, in_places_of(taken, asked), taken, "--inputs")
    card = model.cards[0]
    read = partial(read, card=card)
    if not card.inputs and not asked:
        recordings, warnings = _read_channels(read, channel, channels)
        return Reading(model, recordings, [0] * len(recordings), warnings)
    if channels is not None:
        raise UserError("--channels is a vote of like channels. For this model, use --inputs.")
    by_place, warnings = read_inputs(read, card, channel, asked, name)
    return Reading(model, [(None, one) for one in by_place.values()], list(by_place), warnings)


def _read_channels(
    read: Callable[..., Recording], channel: Wanted, channels: str | Sequence[str] | None
) -> tuple[list[tuple[Wanted, Recording]], list[str]]:
    """Return each distinct channel with the name that asked for it, and warnings of the others."""
    if channels is None:
        return [(channel, read(channel=channel))], []
    if channel is not None:
        raise UserError("--channel and --channels both name the signal. Give one.")
    distinct: dict[str, tuple[Wanted, Recording]] = {}
    absent, warnings = {}, []
    for name in channel_names(channels, "--channels"):
        try:
            recording = read(channel=name)
        except ChannelError as error:
            absent[name] = error
            continue
        if recording.fingerprint in distinct:
            warnings.append(f"{name} is the same signal as another channel, and does not vote")
        distinct.setdefault(recording.fingerprint, (name, recording))
    if not distinct:
        raise next(iter(absent.values()))
    check_like_channels([recording.channel for _, recording in distinct.values()], "--channels")
    warnings += [f"{name} does not vote: {error}" for name, error in absent.items()]
    return list(distinct.values()), warnings
