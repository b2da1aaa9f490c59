"""Scoring one recording."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from vigilab.errors import UserError, suggest
from vigilab.labels.intervals import Intervals
from vigilab.labels.stages import NO_STAGE, StageCodes, classes_of_stages
from vigilab.networks.saved.card import STARTER, ModelCard
from vigilab.scoring.channel import Channel, scoring_cautions
from vigilab.scoring.doubts import age_warnings, eeg_warnings, several_nights_warnings
from vigilab.scoring.folders import also_for_a_folder
from vigilab.scoring.inputs import as_recording, events_in
from vigilab.scoring.lights import UserTime, find_lights
from vigilab.scoring.models import AUTO, Model, as_model
from vigilab.scoring.scored import Scored
from vigilab.scoring.several_inputs import joint_answer, read_inputs
from vigilab.signals.channels import ChannelError, Wanted
from vigilab.signals.inputs import check_all_placed, in_places_of, inputs_named
from vigilab.signals.kinds import EEG
from vigilab.signals.recording import Recording, Samples
from vigilab.signals.vote import Mask, channel_names, vote, voting

UNNAMED = "the recording"
LOW_CONFIDENCE = 0.5
LOW_CONFIDENCE_OF_TWO = 0.6
_NOTABLE_SLEEP_MIN = 5
_LABEL_SETTINGS = ("time_column", "scorer", "times", "decimal", "skip_rows", "codes", "column")


@also_for_a_folder
def score(
    model: Any = None,
    source: Any = None,
    *,
    rate: float | None = None,
    unit: str = "uV",
    channel: Wanted = None,
    channels: str | Sequence[str] | None = None,
    inputs: str | Sequence[str] | None = None,
    lights_off: UserTime = None,
    lights_on: UserTime = None,
    hypnogram: Path | str | None = None,
    stage_codes: StageCodes = None,
    stage_column: str | int | None = None,
    label_s: float = 30,
    rest: Any = None,
    keep_loose: bool = False,
    device: str = AUTO,
    **label_settings: Any,
) -> Scored:
    """Classify every complete window of a recording: `score(source)`, or `score(model, source)`.

    Parameters
    ----------
    model
        A fold's model folder, a run folder, an ONNX file, "yasa", what `open_model` or
        `load_model` made of one, or a module of `build`. By default "starter".
    source
        A path, an `mne.io.Raw`, a one-dimensional array, or a folder. A file in a folder that
        cannot be scored is left out with a logged warning; if none can, that is an error.
    rate
        The sampling rate in Hz of an array, or of a text file without times.
    unit
        The unit of an array.
    channel
        By default the one that the model was trained on, or else the only EEG or ECG.
    channels
        Several channels, which vote. A channel is left out where it is flagged and another is not.
    inputs
        The signals to read at once, each a kind ("eeg", "eog", "emg") or a channel's name. By
        default, a model reads all of its inputs that the recording has.
    lights_off, lights_on
        A clock time such as "22:45", or seconds from the start. By default the file's markers.
    hypnogram
        A file of expert labels to compare with.
    stage_codes
        What the numbers in `hypnogram` mean, and any words that are not known.
    stage_column
        The column of `hypnogram` that holds the stages: a heading, or a number from 1.
    label_s
        The length in seconds of a label for which `hypnogram` gives none.
    rest
        For a calibrated stress model, a recording of the same person at rest. By default the
        start of `source` is taken as rest.
    keep_loose
        Classify also the windows that look like a loose electrode's.
    device
        "auto", "cpu", "cuda", "cuda:N" or "mps", as for `open_model`.
    **label_settings
        More on how to read `hypnogram`: `time_column`, `scorer`, `times`, `decimal` and
        `skip_rows` (see `LabelSettings`).

    Returns
    -------
    Scored
        Each window's class and probabilities, the statistics, and the warnings. For a folder, a
        list with one for each recording.

    Examples
    --------
    >>> import vigilab
    >>> scored = vigilab.score("night.edf", hypnogram="night.txt")
    >>> scored.probabilities.shape
    (72, 5)
    >>> scored.statistics["time_in_bed_min"]
    36.0
    >>> "kappa" in scored.agreement
    True
    """
    if source is None or isinstance(source, Model):
        raise UserError("There is nothing to score. Give a recording, as in score('night.edf').")
    if isinstance(model, np.ndarray):
        raise UserError("The second argument is the recording. Give an array's rate as rate=.")
    if unknown := [key for key in label_settings if key not in _LABEL_SETTINGS]:
        hint = suggest(unknown[0], [*_LABEL_SETTINGS, "channel"])
        raise UserError(f"score has no option {unknown[0]}. {hint}")
    model = as_model(model or STARTER, device)
    asked = None if inputs is None else [one for one in inputs_named(inputs, "--inputs") if one]
    if asked:
        model = model.taking(asked)
        taken = model.cards[0].input_list
        check_all_placed(asked, in_places_of(taken, asked), taken, "--inputs")
    card, name = model.cards[0], _name_of(source)
    if rest is not None and not card.calibration_s:
        raise UserError(
            f"{model.path} was trained without calibration, so it cannot use --rest. "
            "Leave that out."
        )
    if card.task != "sleep" and (lights_off, lights_on) != (None, None):
        raise UserError("--lights-off and --lights-on are for sleep. Leave them out.")

    read = partial(as_recording, card=card, rate=rate, unit=unit)
    recordings: list[tuple[Wanted, Recording]]
    if card.inputs or asked:
        if channels is not None:
            raise UserError("--channels is a vote of like channels. For this model, use --inputs.")
        by_place, unused = read_inputs(partial(read, source), card, channel, asked)
        recordings, places = [(None, recording) for recording in by_place.values()], list(by_place)
    else:
        recordings, unused = _read_channels(partial(read, source), channel, channels)
        places = [0] * len(recordings)
    expert = None
    if hypnogram is not None:
        settings = {"codes": stage_codes, "label_s": label_s, "column": stage_column}
        path, first = Path(hypnogram).expanduser(), recordings[0][1]
        expert = _read_labels(path, first, card, name, settings | label_settings)
    offset_s = expert.grid_offset_s(card.window_s) if expert and card.task == "sleep" else 0.0

    voters = [
        Channel(model, recording, name, offset_s, keep_loose, place)
        for place, (_, recording) in zip(places, recordings, strict=True)
    ]
    if len(card.input_list) > 1:
        answers = [joint_answer(dict(zip(places, voters, strict=True)))] * len(voters)
    else:
        rests = [None if rest is None else read(rest, channel=wanted) for wanted, _ in recordings]
        answers = [v.classify(r, _name_of(rest)) for v, r in zip(voters, rests, strict=True)]
    scored = _voted(voters, answers, scoring_cautions(model) + unused)

    if expert:
        scored.warnings.extend(expert.notes)
        grid = (len(scored.onsets_s), card.window_s, offset_s)
        labels, account = expert.windows_and_account(card.classes, *grid)
        scored = replace(scored, labels=labels, account=account)
    if card.task != "sleep":
        return scored
    events: dict[str, Any] = {Path(name).name: events_in(source)}
    if expert:
        events[Path(str(hypnogram)).name] = expert.events
    scored = _with_lights(scored, (lights_off, lights_on), events)
    scored.warnings.extend(_doubts(scored, source, voters))
    return scored


def _doubts(scored: Scored, source: Any, channels: list[Channel]) -> list[str]:
    """Return warnings that this is not one night of an adult's EEG, or not that of its labels."""
    card, onsets_s = scored.card, scored.onsets_s
    eegs = [channel for channel in channels if channel.kind == EEG]
    warnings = [text for channel in eegs for text in eeg_warnings(source, channel.recording)]
    if eegs and not warnings and scored.labels is not None:
        from vigilab.scoring.label_check import label_warnings

        first = eegs[0]
        warnings += label_warnings(
            first.recording, first.faults, scored.labels, card.classes, onsets_s, card.window_s
        )
    if card.any_eeg:  # the built-in models; whom a user's model learnt from is not known
        warnings += age_warnings(source)
    assert scored.lights is not None
    stages = np.where(scored.lights.in_bed(onsets_s, card.window_s), scored.usable, NO_STAGE)
    return warnings + several_nights_warnings(stages.tolist(), onsets_s, card.window_s)


def _name_of(source: Any) -> str:
    return str(source) if isinstance(source, str | Path) else UNNAMED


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
    warnings += [f"{name} does not vote: {error}" for name, error in absent.items()]
    return list(distinct.values()), warnings


def _voted(channels: list[Channel], answers: list[Samples], warnings: list[str]) -> Scored:
    """Join the channels' answers, each (windows, classes), into one scored recording.

    A window keeps the flags of the channels that vote in it. `warnings` is added to.
    """
    first, length = channels[0], min(len(answer) for answer in answers)
    votes = voting([channel.damage[:length] for channel in channels])  # (channels, windows)

    def among_voters(masks: list[Mask]) -> Mask:
        return np.logical_or.reduce([mask[:length] for mask in masks] & votes)

    probabilities = vote([answer[:length] for answer in answers], votes)
    flags = {}
    for flag in dict.fromkeys(flag for channel in channels for flag in channel.flags):
        flags[flag] = among_voters([c.flags.get(flag, np.zeros(length, bool)) for c in channels])
    loose = among_voters([channel.loose for channel in channels])
    least = LOW_CONFIDENCE if len(first.card.classes) > 2 else LOW_CONFIDENCE_OF_TWO
    flags["low_confidence"] = (probabilities.max(axis=1) < least) & ~loose

    windows, votes_by_name = first.windows[:length], {}
    for index, channel in enumerate(channels):
        votes_by_name[channel.recording.channel] = votes[index]
        if index > 0:
            is_first_voter = votes.argmax(axis=0) == index
            windows = np.where(is_first_voter[:, None], channel.windows[:length], windows)
        lead = f"{channel.recording.channel}: " if len(channels) > 1 else ""
        warnings += [lead + warning for warning in channel.warnings]
        if n_left_out := np.sum(~votes[index]):
            warnings.append(f"{lead}it is left out of {n_left_out} of {length} windows")
    for fault in ("missing", "flat", "clipped"):
        if n_faulty := flags[fault].sum():
            warnings.append(f"{n_faulty} of {length} windows are {fault}, in part or whole")
    if first.card.task == "sleep" and loose.any():
        warnings.append(
            "the lost windows count as time in bed, so sleep time and efficiency may be too low, "
            "and the latencies too long"
        )
    return Scored(
        name=first.name,
        model=first.model,
        recording=first.recording,
        windows=windows,
        onsets_s=first.onsets_s[:length],
        probabilities=probabilities,
        flags=flags,
        empty=among_voters([channel.empty for channel in channels]),
        labels=None,
        warnings=warnings,
        loose=loose,
        votes=votes_by_name,
    )


def _with_lights(
    scored: Scored, stated: tuple[UserTime, UserTime], events: dict[str, Any]
) -> Scored:
    """Bound the time in bed, and warn of sleep outside it."""
    window_s, timeline = scored.card.window_s, scored.recording.timeline
    try:
        lights = find_lights(stated, events, timeline, scored.onsets_s, window_s, scored.warnings)
    except UserError as error:
        raise UserError(f"{scored.name}: {error}") from None
    outside = np.array(scored.usable)[~lights.in_bed(scored.onsets_s, window_s)]
    minutes = np.sum(~np.isin(outside, ("W", NO_STAGE))) * window_s / 60
    if minutes >= _NOTABLE_SLEEP_MIN:
        scored.warnings.append(
            f"{round(minutes, 1):g} min of sleep lie outside the time in bed, and are not counted; "
            "--lights-off start --lights-on end counts the whole recording"
        )
    return replace(scored, lights=lights)


def _read_labels(
    path: Path, recording: Recording, card: ModelCard, name: str, settings: dict[str, Any]
) -> Intervals:
    """Read an expert's file, with its labels named as the model's classes."""
    if card.task == "stress":
        from vigilab.labels.states import read_states

        notation: dict[str, Any] = {key: settings.get(key) for key in ("times", "decimal")}
        return read_states(path, recording.timeline, Path(name).stem, **notation)
    from vigilab.labels.read import read_stages

    stages = read_stages(path, recording.timeline, **settings)
    return stages.renamed(classes_of_stages(stages.names, len(card.classes), path))
