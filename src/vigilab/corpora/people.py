"""Subject ids across corpora. In a pool they carry their corpus: `hmc:SN001`."""

import re
from collections.abc import Iterable

# These name one person, whatever a pool calls their corpus.
_OF_A_KNOWN_CORPUS = re.compile(
    r"S[CT]\d\d|ucddb\d{3}|slp\d\d|SN\d{3}|tr\d\d-\d{4}|(pid|shhs|mesa|isruc-I+)-\d+|drive\d\d"
    r"|(brux|ins|narco|nfle|plm|rbd|sdb)\d+|[0-9a-f]{8}-[0-9a-f-]{27}|sim\d\d(s\d+)?"
)
_FILE_NAMES = {
    r"(S[CT])[47](\d\d)\d[A-Z]": r"\1\2",
    r"(ucddb\d{3})": r"\1",
    r"(slp\d\d)": r"\1",
    r"shhs[12]-(\d+)": r"shhs-\1",
    r"mesa-sleep-(\d+)": r"mesa-\1",
}


def pooled_id(corpus: str, own: str) -> str:
    return f"{corpus}:{own}"


def corpus_of(pooled: str) -> str:
    return pooled.partition(":")[0]


def named_by_file(name: str) -> str:
    """The subject of a known corpus whom a file's name gives away; else ''."""
    last = re.split(r"[:/\\]", name)[-1]
    matches = ((re.match(pattern, last), own) for pattern, own in _FILE_NAMES.items())
    return next((match.expand(own) for match, own in matches if match), "")


class People:
    """Whom some ids name. An id without a corpus may be any corpus's."""

    def __init__(self, ids: Iterable[str]) -> None:
        self._whole = set(ids)
        self._bare = {name.partition(":")[2] for name in self._whole} - {""}

    def __contains__(self, name: str) -> bool:
        bare = name.partition(":")[2]
        is_known = bare in self._bare and bool(_OF_A_KNOWN_CORPUS.fullmatch(bare))
        return is_known or name in self._bare or not self._whole.isdisjoint({name, bare})
