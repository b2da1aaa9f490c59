"""Who is who, and whom a model has met. Every decision about a leak is made here.

A model has met those on whom it was trained or validated. A leak is any way in which test data
shape a model, and a pool is several corpora used as one.

Two recordings are of one person if they have the same subject id, if their file names give the
same subject of a known corpus away, or if they hold the very same signal. In a pool, an id carries
its corpus: `hmc:SN001`.
"""

import re
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import Protocol

from vigilab.errors import listed

SCALING_LEAK = "model.scaling=all takes its mean and spread from the test subjects too"
_INHERITED = "the model comes from a run in which "
_CORPORA_OF_YASA = ("mesa", "shhs")
_CORPORA_OF_GSSC = ("shhs",)  # docs/peers.md says how far this is confirmed
# The forms of known corpora's subject ids. Each names one person, under any corpus's name.
_ID_OF_A_KNOWN_CORPUS = re.compile(
    r"S[CT]\d\d|ucddb\d{3}|slp\d\d|SN\d{3}|tr\d\d-\d{4}|(pid|shhs|mesa|isruc-I+)-\d+|drive\d\d"
    r"|(brux|ins|narco|nfle|plm|rbd|sdb)\d+|[0-9a-f]{8}-[0-9a-f-]{27}|sim\d\d(s\d+)?"
)
_SUBJECT_BY_FILE_NAME = {
    r"(S[CT])[47](\d\d)\d[A-Z]": r"\1\2",
    r"(ucddb\d{3})": r"\1",
    r"(slp\d\d)": r"\1",
    r"shhs[12]-(\d+)": r"shhs-\1",
    r"mesa-sleep-(\d+)": r"mesa-\1",
}


class Identified(Protocol):
    """What tells whose a recording is. A fingerprint is the hash of one channel's samples."""

    @property
    def name(self) -> str: ...
    @property
    def subject(self) -> str: ...
    @property
    def fingerprints(self) -> list[str]: ...


def pooled_id(corpus: str, name: str) -> str:
    """Return the id that a subject or a recording has in a pool."""
    return f"{corpus}:{name}"


def corpus_of(pooled: str) -> str:
    """Return the corpus of a pooled id."""
    return pooled.partition(":")[0]


def _without_corpus(pooled: str) -> str:
    return pooled.partition(":")[2]


def subject_named_by(file_name: str) -> str:
    """Return the subject of a known corpus whom a file's name gives away, or else ''."""
    last_part = re.split(r"[:/\\]", file_name)[-1]
    for pattern, subject in _SUBJECT_BY_FILE_NAME.items():
        if match := re.match(pattern, last_part):
            return match.expand(subject)
    return ""


@dataclass(frozen=True)
class Met:
    """The people and signals that shaped a model's weights, and the leaks of its runs.

    `a | b` is all that either has met, and `a - b` is what only `a` has.
    """

    training_subjects: frozenset[str] = frozenset()
    validation_subjects: frozenset[str] = frozenset()
    fingerprints: frozenset[str] = frozenset()
    leaks: frozenset[str] = frozenset()

    @classmethod
    def of(
        cls,
        recordings: Iterable[Identified],
        train: Iterable[str],
        val: Iterable[str] = (),
        leaks: Iterable[str] = (),
    ) -> "Met":
        """Return what a model meets when it learns from these recordings of these subjects."""
        fingerprints = (value for recording in recordings for value in recording.fingerprints)
        return cls(frozenset(train), frozenset(val), frozenset(fingerprints), frozenset(leaks))

    def __or__(self, other: "Met") -> "Met":
        return Met(*(mine | theirs for mine, theirs in zip(self._sets, other._sets, strict=True)))

    def __sub__(self, other: "Met") -> "Met":
        return Met(*(mine - theirs for mine, theirs in zip(self._sets, other._sets, strict=True)))

    @property
    def _sets(self) -> tuple[frozenset[str], ...]:
        return self.training_subjects, self.validation_subjects, self.fingerprints, self.leaks

    @cached_property
    def _ids(self) -> tuple[frozenset[str], set[str]]:
        """The subjects' ids as they are, and the pooled ones among them without their corpus."""
        ids = self.training_subjects | self.validation_subjects
        return ids, set(map(_without_corpus, ids)) - {""}

    def has_subject(self, subject: str) -> bool:
        """Say whether the model has met the subject with this id.

        `SN001` matches `hmc:SN001`, whichever of the two was met. Ids under different corpus
        names, such as `a:SN001` and `b:SN001`, match only if they have the form of a known
        corpus's ids. So `a:1` does not match `b:1`.
        """
        ids, unpooled_ids = self._ids
        unpooled = _without_corpus(subject)
        if subject in ids or subject in unpooled_ids or unpooled in ids:
            return True
        return unpooled in unpooled_ids and bool(_ID_OF_A_KNOWN_CORPUS.fullmatch(unpooled))

    def has_signal(self, fingerprint: str) -> bool:
        return fingerprint in self.fingerprints

    def subjects_among(self, recordings: Iterable[Identified]) -> set[str]:
        """Return the recordings' subjects who were met: by id, by a file's name or by a signal."""
        return {
            recording.subject
            for recording in recordings
            if self.has_subject(recording.subject)
            or self.has_subject(subject_named_by(recording.name))
            or any(map(self.has_signal, recording.fingerprints))
        }

    def inherited_leaks(self) -> list[str]:
        """Return the leaks as any later result that rests on this model must repeat them."""
        return sorted({_INHERITED + leak.removeprefix(_INHERITED) for leak in self.leaks})


def twins_among(recordings: Iterable[Identified]) -> list[list[str]]:
    """Return each group of subjects who hold the very same signal."""
    holders = defaultdict(set)
    for recording in recordings:
        for fingerprint in recording.fingerprints:
            holders[fingerprint].add(recording.subject)
    groups = (tuple(sorted(subjects)) for subjects in holders.values() if len(subjects) > 1)
    return list(map(list, dict.fromkeys(groups)))


def hidden_leaks(
    recordings: Iterable[Identified], fitted: Collection[str], test: Collection[str], scaling: str
) -> list[str]:
    """Return the leaks that ids do not show: a signal on both sides, or scaling by test data."""
    tested, only_fitted = set(test), set(fitted) - set(test)  # fitted: trained or validated on
    leaks = [
        f"subjects {' and '.join(twins)} hold the same signal, in both training and test"
        for twins in twins_among(recordings)
        if tested.intersection(twins) and only_fitted.intersection(twins)
    ]
    if scaling == "all" and tested:
        leaks.append(SCALING_LEAK)
    return leaks


def leaks_of_yasa(corpus_names: Collection[str]) -> list[str]:
    """Return the leaks of testing YASA on these corpora. Its training subjects are not listed."""
    return _leaks_of_peer("YASA", _CORPORA_OF_YASA, corpus_names)


def leaks_of_gssc(corpus_names: Collection[str]) -> list[str]:
    """Return the leaks of testing GSSC on these corpora. Its training subjects are not listed."""
    return _leaks_of_peer("GSSC", _CORPORA_OF_GSSC, corpus_names)


def _leaks_of_peer(peer: str, trained_on: Sequence[str], tested_on: Collection[str]) -> list[str]:
    return [
        f"{peer} was trained on nights of {name}, and they cannot be told apart"
        for name in trained_on
        if name in tested_on
    ]


def one_id_each(
    recordings: Sequence[Identified], share_ids: Callable[[str, str], bool], warnings: list[str]
) -> dict[str, str]:
    """Map each subject id of a pool to one id for that person: the first that the pool has.

    `a:7` and `b:7` are one person if `share_ids("a", "b")` is true. So are any two ids of different
    corpora that hold the same signal. Merged and doubtful pairs are reported in `warnings`.
    """
    subjects = list(dict.fromkeys(recording.subject for recording in recordings))
    position = {subject: index for index, subject in enumerate(subjects)}
    earlier_id: dict[str, str] = {}

    def first_id(subject: str) -> str:
        while subject in earlier_id:
            subject = earlier_id[subject]
        return subject

    def join(one: str, other: str) -> None:
        earlier, later = sorted((first_id(one), first_id(other)), key=position.__getitem__)
        if earlier != later:
            earlier_id[later] = earlier

    first_holders: dict[str, str] = {}
    for recording in recordings:
        for fingerprint in recording.fingerprints:
            holder = first_holders.setdefault(fingerprint, recording.subject)
            if corpus_of(holder) != corpus_of(recording.subject):
                join(holder, recording.subject)
    namesakes = defaultdict(list)
    for subject in subjects:
        namesakes[_without_corpus(subject)].append(subject)
    doubtful = []
    for one, other in (pair for group in namesakes.values() for pair in combinations(group, 2)):
        if share_ids(corpus_of(one), corpus_of(other)):
            join(one, other)
        elif first_id(one) != first_id(other):
            doubtful.append(f"{one} and {other}")
    if merged := [f"{name} is {first_id(name)}" for name in subjects if name in earlier_id]:
        examples = listed(merged, 3)
        warnings.append(f"{len(merged)} people are in two corpora, and count once: {examples}")
    if doubtful:
        warnings.append(
            f"{listed(doubtful, 3)} are taken as different people. If they are not, put both "
            "folders under one root, or the results will be too good"
        )
    return {subject: first_id(subject) for subject in subjects}
