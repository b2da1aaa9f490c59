"""The recordings of a pool's corpora under one set of names, with each person once."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from itertools import combinations

from vigilab.config.pool import with_members_keys
from vigilab.corpora.base import Corpus, Listing
from vigilab.corpora.folder.corpus import Folder
from vigilab.corpora.people import corpus_of, pooled_id
from vigilab.data.labelled import LabelledRecording
from vigilab.errors import listed

Part = tuple[Corpus, Listing, list[LabelledRecording]]


def pooled(parts: Mapping[str, Part]) -> tuple[Listing, list[LabelledRecording]]:
    origins = list(dict.fromkeys(listing.origin for _, listing, _ in parts.values()))
    origin = " and ".join(filter(None, [", ".join(origins[:-1]), origins[-1]]))
    whole = Listing([], origin, listed(f"{n} ({own.origin})" for n, (_, own, _) in parts.items()))
    recordings = []
    for name, (_, listing, own) in parts.items():
        whole.warnings += [
            f"{name}: {with_members_keys(warning, name)}" for warning in listing.warnings
        ]
        whole.excluded |= {pooled_id(name, key): why for key, why in listing.excluded.items()}
        recordings += [
            replace(
                r, name=pooled_id(name, r.name), subject=pooled_id(name, r.subject), corpus=name
            )
            for r in own
        ]
    people = _people(recordings, {name: part[0] for name, part in parts.items()}, whole.warnings)
    kept, holders = [], dict[str, LabelledRecording]()
    for recording in recordings:
        firsts = (holders.setdefault(signal.fingerprint, recording) for signal in recording.signals)
        if twins := [first for first in firsts if first.corpus != recording.corpus]:
            whole.excluded[recording.name] = f"{twins[0].corpus} holds the same signal"
        else:
            subject = people[recording.subject]
            views = tuple(replace(v, corpus=recording.corpus) for v in recording.views)
            kept.append(replace(recording, subject=subject, views=views))
    return whole, kept


def _people(
    recordings: list[LabelledRecording], corpora: Mapping[str, Corpus], warnings: list[str]
) -> dict[str, str]:
    """Each id's first in the pool, of those that are one person by their id or by a signal."""
    order = {subject: i for i, subject in enumerate(dict.fromkeys(r.subject for r in recordings))}
    firsts = {subject: subject for subject in order}

    def first(subject: str) -> str:
        while firsts[subject] != subject:
            subject = firsts[subject]
        return subject

    def join(one: str, other: str) -> None:
        earlier, later = sorted((first(one), first(other)), key=order.__getitem__)
        firsts[later] = earlier

    holders: dict[str, str] = {}
    for recording in recordings:
        for signal in recording.signals:
            holder = holders.setdefault(signal.fingerprint, recording.subject)
            if corpus_of(holder) != recording.corpus:
                join(holder, recording.subject)
    namesakes = defaultdict(list)
    for subject in order:
        namesakes[subject.partition(":")[2]].append(subject)
    doubtful = []
    for own in namesakes.values():
        for one, other in combinations(own, 2):
            if _share_ids(corpora[corpus_of(one)], corpora[corpus_of(other)]):
                join(one, other)
            elif first(one) != first(other):
                doubtful.append(f"{one} and {other}")
    people = {subject: first(subject) for subject in order}
    if merged := [f"{subject} is {own}" for subject, own in people.items() if subject != own]:
        warnings.append(
            f"{len(merged)} people are in two corpora, and count once: {listed(merged, 3)}"
        )
    if doubtful:
        warnings.append(
            f"{listed(doubtful, 3)} are taken as different people. If they are not, put both "
            "folders under one root, or the figures will be too good"
        )
    return people


def _share_ids(one: Corpus, other: Corpus) -> bool:
    """Two folders may well number other people alike. A corpus's ids are its own."""
    if isinstance(one, Folder) and isinstance(other, Folder):
        return one.existing_root().resolve() == other.existing_root().resolve()
    return True
