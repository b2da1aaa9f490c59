"""Subject ids across corpora. In a pool they carry their corpus: `hmc:SN001`."""

import re
from collections.abc import Iterable

# Corpora that are parts or views of one study number their people alike.
_ONE_STUDY = re.compile(r"^(sleepedf|boas)_\w+:")


def pooled_id(corpus: str, own: str) -> str:
    return f"{corpus}:{own}"


def corpus_of(pooled: str) -> str:
    return pooled.partition(":")[0]


class People:
    """Whom some ids name. An id without a corpus may be any corpus's."""

    def __init__(self, ids: Iterable[str]) -> None:
        self._whole = {_ONE_STUDY.sub(r"\1:", name) for name in ids}
        self._bare = {name.partition(":")[2] for name in self._whole}

    def __contains__(self, name: str) -> bool:
        forms = {_ONE_STUDY.sub(r"\1:", name), name.partition(":")[2]}
        return name in self._bare or not self._whole.isdisjoint(forms)
