"""Which recordings of several runs' data are the same, under whatever names they have there."""

import re
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import combinations
from typing import Any

Row = Mapping[str, Any]
"""A recording's row in dataset.json."""
Place = tuple[int, str]
"""The index of a dataset, and the name that a recording or a subject has in it."""
_Clue = Callable[[Row], Iterable[Hashable]]


@dataclass
class Sameness:
    """Groups of places that mean one thing."""

    _earlier: dict[Place, Place] = field(default_factory=dict)

    def first(self, place: Place) -> Place:
        """Return the first place of the group that holds `place`."""
        while place in self._earlier:
            place = self._earlier[place]
        return place

    def join(self, one: Place, other: Place) -> None:
        """Make one group of the groups of both places."""
        earlier, later = sorted((self.first(one), self.first(other)))
        if earlier != later:
            self._earlier[later] = earlier


class Matches:
    """The recordings and the people that several datasets share.

    Recordings are of one person if any of the datasets gives them one subject.
    """

    def __init__(self, datasets: Sequence[Sequence[Row]]) -> None:
        self.recordings, self.people = Sameness(), Sameness()
        self.assumed: list[tuple[str, str]] = []
        """The names of the recordings that were matched under two names without a fingerprint."""
        self.other_signals: list[str] = []
        """The names that two datasets give to different signals of one channel."""
        for one, other in combinations(range(len(datasets)), 2):
            for left, right in _pairs(datasets[one], datasets[other]):
                names = left["recording"], right["recording"]
                self.recordings.join((one, names[0]), (other, names[1]))
                self.people.join((one, left["subject"]), (other, right["subject"]))
                if _signals_differ(left, right):
                    self.other_signals.append(names[0])
                elif names[0] != names[1] and not _signals(left) & _signals(right):
                    self.assumed.append(names)


def _signals(row: Row) -> set[str]:
    return set(row.get("fingerprints", ()))  # earlier releases stored none


def _name(row: Row) -> list[str]:
    return [row["recording"]]


def _file_name(row: Row) -> list[str]:
    """Return the name without a pool's corpus, and without folders."""
    return re.split("[:/]", row["recording"])[-1:]


def _outline(row: Row) -> list[Hashable]:
    return [(row.get("start"), row.get("duration_s"), *row["class_counts"].items())]


def _signals_differ(one: Row, other: Row) -> bool:
    """Return whether both rows have fingerprints of one channel, and share none."""
    if not _signals(one) or not _signals(other) or one["channel"] != other["channel"]:
        return False
    return not _signals(one) & _signals(other)


def _pairs(left: Sequence[Row], right: Sequence[Row]) -> Iterator[tuple[Row, Row]]:
    """Pair the rows of two datasets, by the surest clue first."""
    paired_left, paired_right = set(), set()
    for clue in (_signals, _name, _file_name, _outline):
        candidates = _by_clue(right, clue)
        for value, one in _by_clue(left, clue).items():
            other = candidates.get(value)
            if not other or one["recording"] in paired_left or other["recording"] in paired_right:
                continue
            # A filtered copy keeps its name, so only the weaker clues yield to the signals.
            if clue is _name or not _signals_differ(one, other):
                paired_left.add(one["recording"])
                paired_right.add(other["recording"])
                yield one, other


def _by_clue(rows: Sequence[Row], clue: _Clue) -> dict[Hashable, Row]:
    """Map each value of a clue to its row, leaving out the values that several rows have."""
    holders = defaultdict(list)
    for row in rows:
        for value in clue(row):
            holders[value].append(row)
    return {value: group[0] for value, group in holders.items() if len(group) == 1}
