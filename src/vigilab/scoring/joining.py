"""Joining answers into one scored recording: those of channels, and those of a vote's members."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from vigilab.scoring.channel import Channel
from vigilab.scoring.members import Vote, each_once
from vigilab.scoring.scored import Scored
from vigilab.signals.recording import Samples
from vigilab.signals.vote import Mask, vote, voting

LOW_CONFIDENCE = 0.5
LOW_CONFIDENCE_OF_TWO = 0.6


def join_channels(channels: list[Channel], answers: list[Samples], warnings: list[str]) -> Scored:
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
    loose = among_voters([channel.classless for channel in channels])
    flags["low_confidence"] = _is_unsure(probabilities) & ~loose

    windows, votes_by_name = first.windows[:length], {}
    heart = {key: values[:length] for key, values in first.heart.items()}
    for index, channel in enumerate(channels):
        votes_by_name[channel.recording.channel] = votes[index]
        if index > 0:
            is_first_voter = votes.argmax(axis=0) == index
            windows = np.where(is_first_voter[:, None], channel.windows[:length], windows)
            for key, values in channel.heart.items():
                heart[key] = np.where(is_first_voter, values[:length], heart[key])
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
        heart=heart,
    )


def join_members(members: dict[str, Scored]) -> Scored:
    """Join the members' scorings of the same windows by the mean of their probabilities.

    A member whose signal is empty in a window is left out there, unless every member's is. A
    window keeps the flags of the members that vote in it.
    """
    scorings = list(members.values())
    first = scorings[0]
    votes = voting([one.empty.astype(np.int64) + one.loose for one in scorings])

    def among_voters(masks: Iterable[Mask | bool]) -> Mask:
        return np.any([mask & is_voting for mask, is_voting in zip(masks, votes, strict=True)], 0)

    probabilities = vote([one.probabilities for one in scorings], votes)
    loose = among_voters(one.loose for one in scorings)
    flags = {
        flag: among_voters(one.flags.get(flag, False) for one in scorings)
        for flag in dict.fromkeys(flag for one in scorings for flag in one.flags)
    }
    flags["low_confidence"] = _is_unsure(probabilities) & ~loose

    warnings = {name: list(one.warnings) for name, one in members.items()}
    by_channel: dict[str, Mask] = {}
    for (name, one), is_voting in zip(members.items(), votes, strict=True):
        for channel, mask in one.votes.items():
            by_channel[channel] = by_channel.get(channel, False) | (mask & is_voting)
        if n_left_out := np.sum(~is_voting):
            warnings[name].append(f"it is left out of {n_left_out} of {len(is_voting)} windows")
    return replace(
        first,
        model=Vote({name: one.model for name, one in members.items()}),
        probabilities=probabilities,
        flags=flags,
        empty=among_voters(one.empty for one in scorings),
        warnings=each_once(warnings),
        loose=loose,
        votes=by_channel,
        members=members,
    )


def _is_unsure(probabilities: Samples) -> Mask:
    least = LOW_CONFIDENCE if probabilities.shape[1] > 2 else LOW_CONFIDENCE_OF_TWO
    return probabilities.max(axis=1) < least
