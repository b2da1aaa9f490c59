"""A scored recording: its rows, its statistics, and its agreement with an expert."""

from dataclasses import dataclass, field
from functools import cached_property
from itertools import compress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from vigilab.evaluation.doubt import doubt_of
from vigilab.labels.account import Account
from vigilab.labels.hypnogram import Hypnogram
from vigilab.labels.intervals import Labels
from vigilab.labels.lights import Lights
from vigilab.labels.stages import NO_STAGE
from vigilab.networks.saved.card import ModelCard
from vigilab.scoring.members import name_of_vote
from vigilab.scoring.models import Model
from vigilab.signals.loose import KINDS as LOOSE_FLAGS
from vigilab.signals.quality import NO_HEARTBEAT
from vigilab.signals.recording import Recording, Samples, format_start
from vigilab.system.files import seconds_cell

if TYPE_CHECKING:
    import pandas as pd

FORMAT_VERSION = 1


@dataclass(frozen=True, eq=False, repr=False)
class Scored:
    """A recording that `score` has classified.

    Every array has one entry for each complete window.

    Parameters
    ----------
    name
        The file's path, or "the recording" for an array or a Raw.
    model
        The model that scored it.
    recording
        The signal as it was read: the first channel, if several voted.
    windows
        The model's input, (windows, samples). Each window is of the first channel that voted in it.
    onsets_s
        When each window begins, in seconds from the start.
    probabilities
        The model's answer, (windows, classes).
    flags
        A mask for each fault, for low_confidence, and perhaps for calibration.
    empty
        The windows that are mostly flat, missing or loose. Statistics count them as unscored.
    labels
        The expert's class indices, -1 where there is none.
    warnings
        What the user should know before trusting the result.
    loose
        The windows that are given no class: a loose electrode's, and those without a heartbeat.
    account
        What became of the rows of the expert's file.
    votes
        For each channel, the windows in which it voted.
    lights
        What bounds the time in bed, to which the sleep statistics keep.
    members
        If several models voted, each one's own scoring by its name. `recording` and `windows` are
        then the first member's.
    heart
        For stress, each window's `heart_rate_bpm` and `rmssd_ms`, with NaN where not measured.

    Examples
    --------
    >>> from vigilab.scoring import score
    >>> scored = score("night.edf")
    >>> len(scored.predicted)
    72
    >>> list(scored.to_frame())
    ['onset_s', 'predicted', 'p_W', 'p_N1', 'p_N2', 'p_N3', 'p_REM', 'flags', 'doubt']
    """

    name: str
    model: Model
    recording: Recording
    windows: Samples
    onsets_s: NDArray[np.float64]
    probabilities: Samples
    flags: dict[str, NDArray[np.bool_]]
    empty: NDArray[np.bool_]
    labels: Labels | None
    warnings: list[str]
    loose: NDArray[np.bool_] | bool = False
    account: Account | None = None
    votes: dict[str, NDArray[np.bool_]] = field(default_factory=dict)
    lights: Lights | None = None
    members: "dict[str, Scored]" = field(default_factory=dict)
    heart: dict[str, NDArray[np.float64]] = field(default_factory=dict)

    @property
    def card(self) -> ModelCard:
        """The card of the model, or of its first voter."""
        return self.model.cards[0]

    @property
    def predicted(self) -> list[str]:
        """Each window's class, with "?" for a loose electrode's or one without a heartbeat."""
        names = [*self.card.classes, NO_STAGE]
        return [names[i] for i in np.where(self.loose, -1, self.probabilities.argmax(axis=1))]

    @property
    def doubt(self) -> NDArray[np.float64]:
        """Each window's doubt, from 0 to 1. It is higher where an error is likelier."""
        # Under keep_loose, these windows are flagged and are not empty.
        loose_masks = [
            mask for flag, mask in self.flags.items() if flag in (*LOOSE_FLAGS, NO_HEARTBEAT)
        ]
        return doubt_of(self.probabilities, np.any([self.empty, *loose_masks], axis=0))

    @property
    def labeller(self) -> str:
        """Who wrote the labels: "expert", "other program", "reviewer" or "partial review"."""
        return self.account.labeller if self.account else "expert"

    @property
    def expert(self) -> list[str] | None:
        """Each window's label, with "?" where there is none; None without a file of labels."""
        names = [*self.card.classes, NO_STAGE]
        return None if self.labels is None else [names[label] for label in self.labels]

    @property
    def usable(self) -> list[str]:
        """Each window's predicted class, with "?" for the empty windows."""
        return np.where(self.empty, NO_STAGE, self.predicted).tolist()

    @property
    def members_differ(self) -> NDArray[np.bool_]:
        """The mask of the windows to which two members of a vote give different classes."""
        if not self.members:
            return np.zeros(len(self.onsets_s), bool)
        return windows_that_differ(*(member.usable for member in self.members.values()))

    def columns(self) -> dict[str, list[Any]]:
        """Return the columns of the CSV file, by their headings."""
        onsets = list(map(seconds_cell, self.onsets_s.tolist()))
        columns: dict[str, list[Any]] = {"onset_s": onsets, "predicted": self.predicted}
        for name, probabilities in zip(self.card.classes, self.probabilities.T, strict=True):
            columns[f"p_{name}"] = probabilities.astype(float).round(7).tolist()
        columns["flags"] = [
            ";".join(name for name, mask in self.flags.items() if mask[window])
            for window in range(len(onsets))
        ]
        if self.expert:
            columns["label"] = self.expert
        for name, member in self.members.items():
            columns[f"predicted_{name}"] = member.predicted
        # These come last, so that every released column keeps its place.
        columns["doubt"] = self.doubt.round(7).tolist()
        for key, values in self.heart.items():
            columns[key] = values.round(2).tolist()
        return columns

    def to_frame(self) -> "pd.DataFrame":
        """Return the CSV file's content as a table.

        Returns
        -------
        pandas.DataFrame
            A row for each window: `onset_s`, `predicted`, a `p_<class>` for each class, `flags`,
            `label` if there are labels, a `predicted_<member>` for each member of a vote,
            `doubt`, and for stress `heart_rate_bpm` and `rmssd_ms`.
        """
        import pandas as pd

        return pd.DataFrame(self.columns())

    def statistics_of(self, names: list[str]) -> dict[str, Any]:
        """Compute the statistics of any scoring of these windows, such as the expert's.

        Parameters
        ----------
        names
            A class for each window, or "?".

        Returns
        -------
        dict
            The sleep statistics of the time in bed, or for stress the minutes and its share.
        """
        card = self.card
        if card.task == "sleep":
            if self.lights:
                names = list(compress(names, self.lights.in_bed(self.onsets_s, card.window_s)))
            return Hypnogram(tuple(names), card.window_s, tuple(card.classes)).statistics()
        kept = [name for name in compress(names, self._judged) if name != NO_STAGE]
        return {
            "minutes": {name: kept.count(name) * card.window_s / 60 for name in card.classes},
            "share_of_stress": kept.count("stress") / len(kept) if kept else None,
        }

    @property
    def _judged(self) -> NDArray[np.bool_]:
        """The mask of the windows that were not taken for calibration."""
        return ~self.flags.get("calibration", np.zeros(len(self.onsets_s), bool))

    @cached_property
    def statistics(self) -> dict[str, Any]:
        """The statistics of the model's scoring: see `statistics_of`."""
        return self.statistics_of(self.usable)

    @cached_property
    def agreement(self) -> dict[str, Any] | None:
        """The metrics that a run reports, over the windows that the expert scored, or None."""
        if self.labels is None:
            return None
        compared = (self.labels >= 0) & self._judged & ~np.asarray(self.loose)
        if not compared.any():
            return None
        from vigilab.evaluation.metrics import figures_of

        return figures_of(self.to_frame()[compared])

    def summary(self) -> dict[str, Any]:
        """Return the content of the JSON file.

        Returns
        -------
        dict
            The file, channels and model, and the statistics, agreement and warnings. A vote also
            has `members`, with each one's classes, statistics and agreement.
        """
        card, path = self.card, Path(self.name)
        summary = {
            "format_version": FORMAT_VERSION,
            "file": str(path.resolve()) if path.exists() else self.name,
            "channel": self.recording.channel,
            "windows_by_channel": {name: int(mask.sum()) for name, mask in self.votes.items()},
            "source_rate": self.recording.rate,
            "start": self.recording.start and format_start(self.recording.start),
            "labels": self.account and self.account.as_json(),
            "model": describe_model(self.model),
            "windows": len(self.onsets_s),
            "window_s": card.window_s,
            "flagged_windows": {name: int(mask.sum()) for name, mask in self.flags.items()},
            "time_in_bed": self.lights and self.lights.as_json(),
            "statistics": self.statistics,
            "expert_statistics": self.expert and self.statistics_of(self.expert),
            "agreement": self.agreement,
            "warnings": self.warnings,
        }
        if self.members:
            summary["windows_where_members_differ"] = int(self.members_differ.sum())
            summary["members"] = {
                name: {
                    "channels": list(member.votes),
                    "statistics": member.statistics,
                    "agreement": member.agreement,
                    "predicted": member.predicted,
                }
                for name, member in self.members.items()
            }
        return summary


def windows_that_differ(*scorings: list[str]) -> NDArray[np.bool_]:
    """Return the mask of the windows to which scorings give different classes. "?" is no class."""
    return np.array([len(set(names) - {NO_STAGE}) > 1 for names in zip(*scorings, strict=True)])


def describe_model(model: Model) -> dict[str, Any]:
    """Return `model` of a night's JSON file. A vote's entry joins its members', and holds them."""
    card = model.cards[0]
    texts = {"name": card.name, "data": card.data, "origin": card.origin, "about": card.about}
    if not model.members:
        return {"path": str(model.path), **texts}
    members = {name: describe_model(member) for name, member in model.members.items()}
    joined = {
        key: "; ".join(dict.fromkeys(member[key] for member in members.values()))
        for key in ("data", "origin")
    }
    about = "The mean of its members' probabilities."
    name = name_of_vote(list(members))
    return {"path": str(model.path), "name": name, **joined, "about": about, "members": members}
