"""The files of a published corpus: in the user's copy, on a server, or known in advance."""

import os
from collections import defaultdict
from collections.abc import Callable, Iterable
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
    """The files that a server lists, which are downloaded into `folder`.

    `checksum_file` takes the place of the server's list of checksums. `unlisted` names the files
    of a server that may have no such list.
    """

    def __init__(
        self,
        url: str,
        folder: Path,
        checksum_file: str | None,
        unlisted: "Callable[[Remote], Iterable[str]] | None",
    ) -> None:
        self.url, self.root = url, folder
        self._is_optional = unlisted is not None
        if checksum_file is None:
            self._is_list_old = fetching.kept_checksum_list(url, folder).exists()
            self.checksums = fetching.listed_checksums(url, folder, self._is_optional)
        else:
            self._is_list_old = False
            self.checksums = fetching.read_checksum_file(checksum_file)
        is_listed = checksum_file is None and self.checksums
        paths = unlisted(self) if unlisted and not is_listed else self.checksums
        super().__init__(folder, paths, f"data.url={url}")

    def get(self, paths: list[PurePosixPath]) -> LocalPaths:
        if self._is_list_old and not all((self.root / path).exists() for path in paths):
            # The server may have corrected its list since it was kept.
            self.checksums = fetching.listed_checksums(
                self.url, self.root, self._is_optional, anew=True
            )
            self._is_list_old = False
        fetching.fetch(self.url, list(map(str, paths)), self.root, self.checksums)
        return super().get(paths)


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
