"""The files of a published corpus: in the user's copy, on a server, or known in advance."""

import os
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path, PurePosixPath
from typing import TYPE_CHECKING

from vigilab.corpora.base import files_under
from vigilab.corpora.download import fetching

if TYPE_CHECKING:
    from vigilab.corpora.published.base import Published

LocalPaths = dict[PurePosixPath, Path]


class Files:
    """The files of a corpus, by their `paths` below `root`. `str` gives the key that names them."""

    origin = "real"

    def __init__(self, root: Path, paths: Iterable[str], setting: str) -> None:
        self.root, self._setting = root, setting
        self.paths = [PurePosixPath(path) for path in paths]
        self._by_name = defaultdict(list)
        for path in self.paths:
            self._by_name[path.name.lower()].append(path)
        self._path_set = set(self.paths)

    def __str__(self) -> str:
        return self._setting

    def near(self, signal: PurePosixPath, names: Iterable[str]) -> PurePosixPath | None:
        """Return the first of `names` that belongs to the signal, or None.

        A file belongs to the signal if it lies beside it, or if neither name comes twice.
        """
        is_unique = len(self._by_name[signal.name.lower()]) == 1
        for name in names:
            if signal.with_name(name) in self._path_set:
                return signal.with_name(name)
            namesakes = self._by_name[name.lower()]
            if is_unique and len(namesakes) == 1:
                return namesakes[0]
        return None

    def get(self, paths: list[PurePosixPath]) -> LocalPaths:
        """Map each path to its file on this machine, downloading it if need be."""
        return {path: self.root / path for path in paths}


class Local(Files):
    """The user's copy. Paths begin with its folder's name, which may say which part it is."""

    origin = "user-supplied"  # nothing shows that a copy is the corpus's own

    def __init__(self, root: Path) -> None:
        top = Path(os.path.normpath(root.absolute()))
        paths = [path.relative_to(top.parent).as_posix() for path in files_under(top)]
        super().__init__(top.parent, paths, f"data.root={root}")


class Remote(Files):
    """The files that the corpus's server lists, which are downloaded into `folder`."""

    def __init__(self, corpus: "Published", folder: Path) -> None:
        self.url, self.root = str(corpus.url), folder
        self._is_optional = not corpus.has_checksum_list
        if corpus.checksums is None:
            self._is_list_old = fetching.kept_checksum_list(self.url, folder).exists()
            self.checksums = fetching.listed_checksums(self.url, folder, self._is_optional)
        else:
            self._is_list_old = False
            self.checksums = fetching.read_checksum_file(corpus.checksums)
        is_unlisted = self._is_optional and (corpus.checksums or not self.checksums)
        paths = corpus.unlisted_files(self) if is_unlisted else self.checksums
        super().__init__(folder, paths, f"data.url={self.url}")

    def get(self, paths: list[PurePosixPath]) -> LocalPaths:
        if self._is_list_old and not all((self.root / path).exists() for path in paths):
            # The server may have corrected its list since it was kept.
            self.checksums = fetching.listed_checksums(
                self.url, self.root, self._is_optional, anew=True
            )
            self._is_list_old = False
        fetching.fetch(self.url, list(map(str, paths)), self.root, self.checksums)
        return super().get(paths)

    def read_index(self, path: str) -> str:
        """Download a file in which the server names its records, and return the text."""
        self.get([PurePosixPath(path)])
        return (self.root / path).read_text("latin-1")


class Catalogue(Files):
    """The files of a corpus whose `paths` on the server are all known in advance.

    In `data.root` they are found by name, in any folder, and `get` leaves out those that are
    missing. Without `data.root` they are downloaded into the cache's `downloads/<folder>`, and the
    server is asked nothing once they are all there.
    """

    def __init__(
        self, corpus: "Published", paths: Iterable[str], cache_dir: Path, folder: str
    ) -> None:
        super().__init__(cache_dir / "downloads" / folder, paths, f"data.root={corpus.root}")
        self.corpus, self.cache_dir = corpus, cache_dir

    def get(self, paths: list[PurePosixPath]) -> LocalPaths:
        if self.corpus.root is None:
            return self.download(paths)
        by_name = {path.name: path for path in files_under(self.corpus.existing_root())}
        return {path: by_name[path.name] for path in paths if path.name in by_name}

    def download(self, paths: list[PurePosixPath]) -> LocalPaths:
        """Map each path to its file in the cache, downloading those that are not there yet."""
        checksum_file = self.corpus.checksums
        checksums = fetching.read_checksum_file(checksum_file) if checksum_file else None
        fetching.fetch(str(self.corpus.url), list(map(str, paths)), self.root, checksums)
        return super().get(paths)
