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
from vigilab.scoring.folders import also_for_a_folder
from vigilab.scoring.inputs import as_recording, events_in
from vigilab.scoring.joining import LOW_CONFIDENCE as LOW_CONFIDENCE
from vigilab.scoring.joining import LOW_CONFIDENCE_OF_TWO as LOW_CONFIDENCE_OF_TWO
from vigilab.scoring.joining import join_channels, join_members
from vigilab.scoring.lights import UserTime, find_lights
from vigilab.scoring.members import errors_of, idle_warnings, inputs_by_member
from vigilab.scoring.models import AUTO, Model, as_model
from vigilab.scoring.reading import Reading, read_for
from vigilab.scoring.scored import Scored
from vigilab.scoring.several_inputs import joint_answer
from vigilab.scoring.suitability import age_warnings, eeg_warnings, several_nights_warnings
from vigilab.signals.channels import Wanted
from vigilab.signals.inputs import Input, inputs_named
from vigilab.signals.kinds import EEG
from vigilab.signals.recording import Recording, Samples

UNNAMED = "the recording"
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
        A fold's model folder, a run folder, an ONNX file, "yasa", "gssc", what `open_model` or
        `load_model` made of one, or a module of `build`. By default "starter". Several vote,
        given as a list or as "starter,yasa"; `Scored.members` then has each one's scoring.
    source
        A path, an `mne.io.Raw`, a one-dimensional array, or a folder. A file in a folder that
        cannot be scored is left out with a logged warning; if none can, that is an error. A
        folder's nights take the labels beside them, and `manifest=` may give each one's lights.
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
        default, a model reads all of its inputs that the recording has. In a vote, each member
        takes those that it can.
    lights_off, lights_on
        A clock time such as "22:45", or seconds from the start. By default the file's markers.
    hypnogram
        A file of expert labels to compare with.
    stage_codes
        What the numbers in `hypnogram` mean, and any words that are not known. For a stress
        model, what its conditions mean, as in "math:stress,sitting:rest".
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
    model = as_model(STARTER if model is None or model == "" else model, device)
    card, name = model.cards[0], _name_of(source)
    if rest is not None and not any(voter.calibration_s for voter in model.cards):
        raise UserError(
            f"{model.path} was trained without calibration, so it cannot use --rest. "
            "Leave that out."
        )
    if card.task != "sleep" and (lights_off, lights_on) != (None, None):
        raise UserError("--lights-off and --lights-on are for sleep. Leave them out.")

    read = partial(as_recording, rate=rate, unit=unit)
    readings = {}
    for member, (voter, asked) in _voters_and_inputs(model, inputs).items():
        with errors_of(member):
            readings[member] = read_for(
                voter, partial(read, source), channel, channels, asked, name
            )
    expert = None
    if hypnogram is not None:
        settings = {"codes": stage_codes, "label_s": label_s, "column": stage_column}
        path, first = Path(hypnogram).expanduser(), next(iter(readings.values())).recordings[0][1]
        expert = _read_labels(path, first, card, name, settings | label_settings)
    offset_s = expert.grid_offset_s(card.window_s) if expert and card.task == "sleep" else 0.0

    signals, answers = {}, {}
    for member, reading in readings.items():
        with errors_of(member):
            signals[member] = [
                Channel(reading.model, recording, name, offset_s, keep_loose, place)
                for place, (_, recording) in zip(reading.places, reading.recordings, strict=True)
            ]
            answers[member] = _answers(reading, signals[member], rest, read)
    # At another rate, a last window that is only just complete may be missing.
    length = min(len(answer) for of_member in answers.values() for answer in of_member)
    scorings = {
        member: join_channels(
            signals[member],
            [answer[:length] for answer in answers[member]],
            scoring_cautions(reading.model) + reading.warnings,
        )
        for member, reading in readings.items()
    }
    scored = join_members(scorings) if model.members else scorings[""]
    scored.warnings.extend(idle_warnings(model, scorings, "--inputs"))

    if expert:
        scored.warnings.extend(expert.notes)
        grid = (len(scored.onsets_s), card.window_s, offset_s)
        labels, account = expert.windows_and_account(card.classes, *grid)
        scored = _with_members(scored, labels=labels, account=account)
    if card.task != "sleep":
        return scored
    events: dict[str, Any] = {Path(name).name: events_in(source)}
    if expert:
        events[Path(str(hypnogram)).name] = expert.events
    scored = _with_lights(scored, (lights_off, lights_on), events)
    distinct = {one.recording.fingerprint: one for ones in signals.values() for one in ones}
    scored.warnings.extend(_suitability_warnings(scored, source, list(distinct.values())))
    return scored


def _voters_and_inputs(
    model: Model, inputs: str | Sequence[str] | None
) -> dict[str, tuple[Model, list[Input] | None]]:
    """Return each member that votes, with its share of --inputs. A lone model has the name ''."""
    asked = None if inputs is None else [one for one in inputs_named(inputs, "--inputs") if one]
    if not model.members:
        return {"": (model, asked)}
    if asked is None:
        return {name: (member, None) for name, member in model.members.items()}
    shares = inputs_by_member(model, asked, "--inputs")
    return {name: (model.members[name], share) for name, share in shares.items() if share}


def _answers(
    reading: Reading, channels: list[Channel], rest: Any, read: Callable[..., Recording]
) -> list[Samples]:
    """Return one model's probabilities for each of its channels. Several inputs share theirs."""
    card = reading.model.cards[0]
    if len(card.input_list) > 1:
        return [joint_answer(dict(zip(reading.places, channels, strict=True)))] * len(channels)
    uses_rest = rest is not None and card.calibration_s
    return [
        channel.classify(read(rest, card, wanted) if uses_rest else None, _name_of(rest))
        for channel, (wanted, _) in zip(channels, reading.recordings, strict=True)
    ]


def _with_members(scored: Scored, **changes: Any) -> Scored:
    """Return a copy in which the recording, and each member's scoring of it, has these values."""
    members = {name: replace(member, **changes) for name, member in scored.members.items()}
    return replace(scored, members=members, **changes)


def _suitability_warnings(scored: Scored, source: Any, channels: list[Channel]) -> list[str]:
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
    # Only the built-in models take any EEG. Whom a user's model learnt from is not known.
    if any(voter.any_eeg for voter in scored.model.cards):
        warnings += age_warnings(source)
    assert scored.lights is not None
    stages = np.where(scored.lights.in_bed(onsets_s, card.window_s), scored.usable, NO_STAGE)
    return warnings + several_nights_warnings(stages.tolist(), onsets_s, card.window_s)


def _name_of(source: Any) -> str:
    return str(source) if isinstance(source, str | Path) else UNNAMED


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
    return _with_members(scored, lights=lights)


def _read_labels(
    path: Path, recording: Recording, card: ModelCard, name: str, settings: dict[str, Any]
) -> Intervals:
    """Read an expert's file, with its labels named as the model's classes."""
    if card.task == "stress":
        from vigilab.labels.states import read_states

        notation: dict[str, Any] = {key: settings.get(key) for key in ("times", "decimal", "codes")}
        return read_states(path, recording.timeline, Path(name).stem, **notation)
    from vigilab.labels.read import read_stages

    stages = read_stages(path, recording.timeline, **settings)
    return stages.renamed(classes_of_stages(stages.names, len(card.classes), path))
