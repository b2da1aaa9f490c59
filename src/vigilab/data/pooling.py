"""The recordings of a pool's corpora under one set of names, with each person once."""

from collections.abc import Mapping
from dataclasses import replace

from vigilab.config.pool import with_members_keys
from vigilab.corpora.base import Corpus, Listing
from vigilab.corpora.folder.corpus import Folder
from vigilab.corpora.people import one_id_each, pooled_id
from vigilab.data.labelled import LabelledRecording
from vigilab.errors import listed

Part = tuple[Corpus, Listing, list[LabelledRecording]]
"""One corpus of a pool, with its listing and its usable recordings."""


def pooled(parts: Mapping[str, Part]) -> tuple[Listing, list[LabelledRecording]]:
    """Return the listing and recordings of a pool, given those of its corpora by name.

    Each name and id gains its corpus as a prefix, and each person gets one id. A recording whose
    signal an earlier corpus holds too is left out.
    """
    origins = {name: listing.origin for name, (_, listing, _) in parts.items()}
    description = listed(f"{name} ({origin})" for name, origin in origins.items())
    whole = Listing([], _joined_by_and(list(dict.fromkeys(origins.values()))), description)
    recordings = []
    for name, (_, listing, corpus_recordings) in parts.items():
        whole.warnings += [f"{name}: {with_members_keys(text, name)}" for text in listing.warnings]
        whole.excluded |= {pooled_id(name, key): why for key, why in listing.excluded.items()}
        recordings += [_in_corpus(recording, name) for recording in corpus_recordings]
    people = one_id_each(
        recordings, lambda a, b: _share_ids(parts[a][0], parts[b][0]), whole.warnings
    )
    kept = []
    first_holders: dict[str, LabelledRecording] = {}
    for recording in recordings:
        holders = [first_holders.setdefault(signal, recording) for signal in recording.fingerprints]
        if twins := [holder for holder in holders if holder.corpus != recording.corpus]:
            whole.excluded[recording.name] = f"{twins[0].corpus} holds the same signal"
        else:
            kept.append(replace(recording, subject=people[recording.subject]))
    return whole, kept


def _joined_by_and(words: list[str]) -> str:
    """Join words as in "a, b and c"."""
    head, last = ", ".join(words[:-1]), words[-1]
    return f"{head} and {last}" if head and last else head or last


def _in_corpus(recording: LabelledRecording, corpus: str) -> LabelledRecording:
    """Return the recording under the name and subject id that it has in a pool."""
    name, subject = pooled_id(corpus, recording.name), pooled_id(corpus, recording.subject)
    views = tuple(replace(view, corpus=corpus) for view in recording.views)
    return replace(recording, name=name, subject=subject, corpus=corpus, views=views)


def _share_ids(first: Corpus, second: Corpus) -> bool:
    """Return whether the same id in both corpora means the same person.

    Two folders may well number different people alike. A published corpus's ids are unique to it.
    """
    if isinstance(first, Folder) and isinstance(second, Folder):
        return first.existing_root().resolve() == second.existing_root().resolve()
    return True
