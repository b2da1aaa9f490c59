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
from vigilab.scoring.channel import Channel, score_channel, scoring_cautions
from vigilab.scoring.inputs import as_recording, events_in
from vigilab.scoring.lights import Given, find_lights
from vigilab.scoring.models import Model, as_model
from vigilab.scoring.scored import Scored
from vigilab.signals.channels import ChannelError, Wanted
from vigilab.signals.recording import Recording
from vigilab.signals.vote import Mask, channel_names, vote, voting

LOW_CONFIDENCE = 0.5
LOW_CONFIDENCE_OF_TWO = 0.6
_NOTABLE_SLEEP_MIN = 5
_LABEL_SETTINGS = ("time_column", "scorer", "times", "decimal", "skip_rows", "codes", "column")


def score(
    model: Any = None,
    source: Any = None,
    *,
    rate: float | None = None,
    unit: str = "uV",
    channel: Wanted = None,
    channels: str | Sequence[str] | None = None,
    lights_off: Given = None,
    lights_on: Given = None,
    hypnogram: Path | str | None = None,
    stage_codes: StageCodes = None,
    stage_column: str | int | None = None,
    label_s: float = 30,
    rest: Any = None,
    keep_loose: bool = False,
    **label_settings: Any,
) -> Scored:
    """Classify every complete window of a recording: `score(source)`, or `score(model, source)`.

    Parameters
    ----------
    model
        A fold's model folder, a run folder, an ONNX file, "yasa", or what `open_model` or
        `load_model` made of one. By default "starter".
    source
        A path, an `mne.io.Raw`, or a one-dimensional array with its `rate` and `unit`.
        A text file without times needs `rate` too.
    channel
        By default the one that the model was trained on, or else the only EEG or ECG.
    channels
        Several, which vote. A channel is left out where it is flagged and another is not.
    lights_off, lights_on
        A clock time such as "22:45", or seconds from the start. By default the file's markers.
    hypnogram
        A file of expert labels to compare with; the next three say how to read it, as do
        `time_column`, `scorer`, `times`, `decimal` and `skip_rows` (see `LabelSettings`).
    rest
        For a calibrated stress model, a recording of the same person at rest. By default the
        start of `source` is taken as rest.
    keep_loose
        Classify also the windows that look like a loose electrode's.
    """
    if source is None:
        model, source = None, model
    if source is None or isinstance(source, Model):
        raise UserError("There is nothing to score. Give a recording, as in score('night.edf').")
    if isinstance(model, np.ndarray):
        raise UserError("The second argument is the recording. Give an array's rate as rate=.")
    for key in label_settings.keys() - {*_LABEL_SETTINGS}:
        raise UserError(f"score has no option {key}. {suggest(key, [*_LABEL_SETTINGS, 'channel'])}")
    model = as_model(model or STARTER)
    card, name = model.cards[0], _name_of(source)
    if rest is not None and not card.calibration_s:
        raise UserError(
            f"{model.path} was trained without calibration, so it cannot use --rest. "
            "Leave that out."
        )
    if card.task != "sleep" and (lights_off, lights_on) != (None, None):
        raise UserError("--lights-off and --lights-on are for sleep. Leave them out.")
    warnings, read = scoring_cautions(model), partial(as_recording, card=card, rate=rate, unit=unit)
    recordings = _recordings(partial(read, source), channel, channels, warnings)
    first = recordings[0][1]
    expert = None
    if hypnogram is not None:
        settings = {"codes": stage_codes, "label_s": label_s, "column": stage_column}
        expert = _expert(Path(hypnogram).expanduser(), first, card, name, settings | label_settings)
    offset_s = expert.grid_offset_s(card.window_s) if expert and card.task == "sleep" else 0.0
    answers = []
    for wanted, recording in recordings:
        resting = None if rest is None else (read(rest, channel=wanted), _name_of(rest))
        answers.append(score_channel(model, recording, name, offset_s, resting, keep_loose))
    scored = _voted(name, model, answers, warnings)
    if expert:
        warnings += expert.notes
        labels = expert.to_windows(card.classes, len(scored.onsets_s), card.window_s, offset_s)
        scored = replace(scored, labels=labels, account=expert.account)
    if card.task != "sleep":
        return scored
    events: dict[str, Any] = {Path(name).name: events_in(source)}
    if expert:
        events[Path(str(hypnogram)).name] = expert.events
    return _in_bed(scored, (lights_off, lights_on), events)


def _name_of(source: Any) -> str:
    return str(source) if isinstance(source, str | Path) else "the recording"


def _recordings(
    read: Callable[..., Recording],
    channel: Wanted,
    channels: str | Sequence[str] | None,
    warnings: list[str],
) -> list[tuple[Wanted, Recording]]:
    """Each channel that was asked for and is there, once."""
    if channels is None:
        return [(channel, read(channel=channel))]
    if channel is not None:
        raise UserError("--channel and --channels both name the signal. Give one.")
    found: dict[str, tuple[Wanted, Recording]] = {}
    absent = {}
    for name in channel_names(channels, "--channels"):
        try:
            recording = read(channel=name)
        except ChannelError as error:
            absent[name] = error
            continue
        if found.setdefault(recording.fingerprint, (name, recording))[0] != name:
            warnings.append(f"{name} is the same signal as another channel, and does not vote")
    if not found:
        raise next(iter(absent.values()))
    warnings += [f"{name} does not vote: {error}" for name, error in absent.items()]
    return list(found.values())


def _voted(name: str, model: Model, answers: list[Channel], warnings: list[str]) -> Scored:
    """A window keeps the flags of the channels that vote in it."""
    card, length = model.cards[0], min(len(answer.onsets_s) for answer in answers)
    votes = voting([answer.damage[:length] for answer in answers])

    def among_voters(masks: list[Mask]) -> Mask:
        return np.logical_or.reduce([mask[:length] for mask in masks] & votes)

    probabilities = vote([answer.probabilities[:length] for answer in answers], votes)
    kinds = dict.fromkeys(kind for answer in answers for kind in answer.flags)
    flags = {
        kind: among_voters([a.flags.get(kind, np.zeros(length, bool)) for a in answers])
        for kind in kinds
    }
    loose = among_voters([answer.loose for answer in answers])
    least = LOW_CONFIDENCE if len(card.classes) > 2 else LOW_CONFIDENCE_OF_TWO
    flags["low_confidence"] = (probabilities.max(axis=1) < least) & ~loose
    for answer, own in zip(answers, votes, strict=True):
        left_out = [f"it is left out of {np.sum(~own)} of {length} windows"] * (not own.all())
        lead = f"{answer.recording.channel}: " * (len(answers) > 1)
        warnings += [lead + text for text in (*answer.warnings, *left_out)]
    warnings += [
        f"{flags[fault].sum()} of {length} windows are {fault}, in part or whole"
        for fault in ("missing", "flat", "clipped")
        if flags[fault].any()
    ]
    if card.task == "sleep" and loose.any():
        warnings.append(
            "the lost windows count as time in bed, so sleep time and efficiency may be too low, "
            "and the latencies too long"
        )
    windows = answers[0].windows[:length]
    for index, answer in enumerate(answers[1:], 1):
        windows = np.where(
            (votes.argmax(axis=0) == index)[:, None], answer.windows[:length], windows
        )
    return Scored(
        name,
        model,
        answers[0].recording,
        windows,
        answers[0].onsets_s[:length],
        probabilities,
        flags,
        among_voters([answer.empty for answer in answers]),
        None,
        warnings,
        loose,
        votes={a.recording.channel: own for a, own in zip(answers, votes, strict=True)},
    )


def _in_bed(scored: Scored, given: tuple[Given, Given], events: dict[str, Any]) -> Scored:
    window_s, timeline = scored.card.window_s, scored.recording.timeline
    try:
        lights = find_lights(given, events, timeline, scored.onsets_s, window_s, scored.warnings)
    except UserError as error:
        raise UserError(f"{scored.name}: {error}") from None
    outside = np.array(scored.usable)[~lights.in_bed(scored.onsets_s, window_s)]
    if (
        minutes := np.sum(~np.isin(outside, ("W", NO_STAGE))) * window_s / 60
    ) >= _NOTABLE_SLEEP_MIN:
        scored.warnings.append(
            f"{minutes:g} min of sleep lie outside the time in bed, and are not counted; "
            "--lights-off start --lights-on end counts the whole recording"
        )
    return replace(scored, lights=lights)


def _expert(
    path: Path, recording: Recording, card: ModelCard, name: str, settings: dict[str, Any]
) -> Intervals:
    if card.task == "stress":
        from vigilab.labels.states import read_states

        own: dict[str, Any] = {key: settings.get(key) for key in ("times", "decimal")}
        return read_states(path, recording.timeline, Path(name).stem, **own)
    from vigilab.labels.read import read_stages

    stages = read_stages(path, recording.timeline, **settings)
    return stages.renamed(classes_of_stages(stages.names, len(card.classes), path))
