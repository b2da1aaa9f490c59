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
    people = one_id_each(
        recordings, lambda a, b: _share_ids(parts[a][0], parts[b][0]), whole.warnings
    )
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


def _share_ids(one: Corpus, other: Corpus) -> bool:
    """Two folders may well number other people alike. A corpus's ids are its own."""
    if isinstance(one, Folder) and isinstance(other, Folder):
        return one.existing_root().resolve() == other.existing_root().resolve()
    return True
