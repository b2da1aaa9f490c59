"""The files of a corpus, in the user's copy or on a server."""

import os
from collections import defaultdict
from collections.abc import Callable, Iterable
from pathlib import Path, PurePosixPath
from typing import ClassVar

from vigilab.corpora.base import files_under
from vigilab.corpora.download.fetching import (
    fetch,
    kept_checksum_list,
    listed_checksums,
    parse_checksums,
)
from vigilab.errors import UserError
from vigilab.tables.text import read_text


class Files:
    """The files of a corpus, by their paths below `root`."""

    origin: ClassVar[str]

    def __init__(self, root: Path, paths: Iterable[PurePosixPath]) -> None:
        self.root, self.paths = root, list(paths)
        self._by_name, self._known = defaultdict(list), set(self.paths)
        for path in self.paths:
            self._by_name[path.name.lower()].append(path)

    def near(self, signal: PurePosixPath, names: Iterable[str]) -> PurePosixPath | None:
        """The first of these that lies beside the signal, or elsewhere if no name comes twice."""
        is_unique = len(self._by_name[signal.name.lower()]) == 1
        for name in names:
            if signal.with_name(name) in self._known:
                return signal.with_name(name)
            if is_unique and len(found := self._by_name.get(name.lower(), [])) == 1:
                return found[0]
        return None

    def get(self, paths: list[PurePosixPath]) -> None:
        """Make sure that these are on this machine."""


class Local(Files):
    """Paths begin with the root's own name, which may say which part of a corpus it is."""

    origin = "user-supplied"  # nothing shows that a copy is the corpus's own

    def __init__(self, root: Path) -> None:
        self.given, whole = root, Path(os.path.normpath(root.absolute()))
        paths = (path.relative_to(whole.parent).as_posix() for path in files_under(whole))
        super().__init__(whole.parent, map(PurePosixPath, paths))

    def __str__(self) -> str:
        return f"data.root={self.given}"


class Remote(Files):
    """`unlisted` names the files of a server that may have no list of checksums."""

    origin = "real"

    def __init__(
        self,
        url: str,
        folder: Path,
        own_list: str | None,
        unlisted: "Callable[[Remote], Iterable[str]] | None",
    ) -> None:
        self.url, self.root = url, folder
        self._is_optional = unlisted is not None
        self._is_kept = own_list is None and kept_checksum_list(url, folder).exists()
        if own_list is None:
            self.checksums = listed_checksums(url, folder, self._is_optional)
        elif checksums := parse_checksums(read_text(Path(own_list).expanduser())):
            self.checksums = checksums
        else:
            raise UserError(
                f"data.checksums={own_list} lists no file. Give lines of a SHA-256 and a path."
            )
        names = unlisted(self) if unlisted and (own_list or not self.checksums) else self.checksums
        super().__init__(folder, map(PurePosixPath, names))

    def get(self, paths: list[PurePosixPath]) -> None:
        is_whole = all((self.root / path).exists() for path in paths)
        if self._is_kept and not is_whole:  # the server may have put its list right since
            self.checksums = listed_checksums(self.url, self.root, self._is_optional, anew=True)
            self._is_kept = False
        fetch(self.url, list(map(str, paths)), self.root, self.checksums)

    def __str__(self) -> str:
        return f"data.url={self.url}"
