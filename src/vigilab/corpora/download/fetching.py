"""Fetching files from PhysioNet, OpenNeuro or a mirror."""

import hashlib
import logging
import re
import threading
from collections import defaultdict
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from functools import partial
from pathlib import Path, PurePosixPath

import requests
from filelock import FileLock
from rich.progress import (
    BarColumn,
    DownloadColumn,
    Progress,
    TimeRemainingColumn,
    TransferSpeedColumn,
)

from vigilab.corpora.download.hosts import Host, Retrying, hosts_of
from vigilab.corpora.download.transfer import Download, check_space, size_at, size_text
from vigilab.errors import UserError, listed
from vigilab.system.console import messages
from vigilab.system.files import digest, identity, write_text
from vigilab.tables.text import read_text

log = logging.getLogger(__name__)

ATTEMPTS = 8  # the pauses between them add up to 95 s
FIRST_PAUSE_S = 1.0
_FILES_AT_ONCE = 4
_MOST_SIZES_ASKED = 400
_LIST = "SHA256SUMS.txt"
_NOT_THERE = (403, 404)


def fetch(
    url: str, names: Sequence[str], folder: Path, checksums: Mapping[str, str] | None = None
) -> list[Path]:
    """Make sure that `folder` has the named files, checked against the server's SHA256SUMS.txt.

    A file gets its name only once its checksum holds, so one that exists is whole, and a
    complete folder needs no network. `checksums` takes the list's place, and may lack files.
    PhysioNet's files come from its mirror, as far as that has them.
    """
    url = url.rstrip("/")
    folder.mkdir(parents=True, exist_ok=True)
    with FileLock(folder / ".lock"):
        if absent := [name for name in dict.fromkeys(names) if not (folder / name).exists()]:
            if checksums is None:
                checksums = parse_checksums(_checksum_text(url))
                if unlisted := [name for name in absent if name not in checksums]:
                    raise UserError(f"{url}/{_LIST} does not list {unlisted[0]}. Check data.url.")
            _download_all(url, absent, checksums, folder)
    return [folder / name for name in names]


def kept_checksum_list(url: str, folder: Path) -> Path:
    """Return where the copy of this server's list of checksums is kept."""
    return folder / ".lists" / digest(url.rstrip("/"))


def listed_checksums(
    url: str, folder: Path, is_optional: bool, anew: bool = False
) -> dict[str, str]:
    """Map each path in the server's SHA256SUMS.txt to its checksum.

    The list is kept in `folder`, so that a whole download can be listed offline; `anew` fetches it
    again. With `is_optional`, a server without a list gives an empty mapping.
    """
    url = url.rstrip("/")
    kept = kept_checksum_list(url, folder)
    if kept.exists() and not anew:
        return parse_checksums(kept.read_text("utf-8"))
    text = _checksum_text(url, is_optional)
    checksums = parse_checksums(text)
    if not checksums and not is_optional:
        raise UserError(f"{url}/{_LIST} lists no file. Check data.url.")
    write_text(kept, text)
    return checksums


def read_checksum_file(name: str) -> dict[str, str]:
    """Map each path in the user's `data.checksums` to its SHA-256."""
    if checksums := parse_checksums(read_text(Path(name).expanduser())):
        return checksums
    raise UserError(f"data.checksums={name} lists no file. Give lines of a SHA-256 and a path.")


def parse_checksums(text: str) -> dict[str, str]:
    """Map paths to checksums, from lines of a SHA-256, perhaps a size, and a path.

    A path that would lead out of the folder is dropped.
    """
    rows = re.findall(r"(?m)^([0-9a-fA-F]{64})\s+(?:\d+\t)?\*?(?:\./)?(.+?)\s*$", text)
    return {
        name: checksum
        for checksum, name in rows
        if ".." not in PurePosixPath(name).parts and not re.search(r"^/|[\\:]", name)
    }


def _checksum_text(url: str, is_optional: bool = False) -> str:
    """Fetch the server's SHA256SUMS.txt, or "" if it `is_optional` and is not there."""

    def text_at(host: Host) -> str:
        response = requests.get(f"{host.url}/{_LIST}", timeout=host.timeouts_s)
        if is_optional and response.status_code in _NOT_THERE:
            return ""
        response.raise_for_status()
        return response.text

    # The mirror comes last here, so that its files are held to the publisher's own list.
    hosts = hosts_of(url)[::-1]
    return Retrying(hosts, ATTEMPTS, FIRST_PAUSE_S, threading.Event()).get(_LIST, text_at)


def _download_all(url: str, names: list[str], checksums: Mapping[str, str], folder: Path) -> None:
    """Check that there is room, and then download several files at once under a progress bar."""
    hosts = hosts_of(url)
    retrying = Retrying(hosts, ATTEMPTS, FIRST_PAUSE_S, threading.Event())
    total = _total_size(hosts, names)
    columns = (BarColumn(), DownloadColumn(), TransferSpeedColumn(), TimeRemainingColumn())
    bar = Progress(*columns, console=messages, transient=True, disable=not messages.is_terminal)
    report = partial(bar.advance, bar.add_task("", total=total or None))
    stop = threading.Event()
    (folder / ".parts").mkdir(exist_ok=True)
    downloads = {}
    for name in names:
        target, part = folder / name, folder / ".parts" / digest(name)
        downloads[name] = Download(checksums.get(name), target, part, report, stop)

    size = f", about {size_text(total)}," if total else " of a size that the server does not tell"
    sources = " or else ".join(host.url for host in hosts)
    log.info("Downloading %d files%s from %s to %s", len(names), size, sources, folder)
    check_space(folder, total - sum(download.held for download in downloads.values()))
    of_total = f" of {size_text(total)}" if total else ""
    with bar, ThreadPoolExecutor(_FILES_AT_ONCE) as pool:
        futures = {pool.submit(_complete, retrying, name, downloads[name]): name for name in names}
        try:
            for number, future in enumerate(as_completed(futures), 1):
                future.result()
                done = size_text(sum(download.arrived for download in downloads.values()))
                log.info("  %d/%d %s (%s%s)", number, len(names), futures[future], done, of_total)
        except KeyboardInterrupt:
            stop.set()
            raise
        finally:
            retrying.stop.set()  # after a failure, only the running transfers may finish
            pool.shutdown(cancel_futures=True)
    if unchecked := listed((name for name in names if not downloads[name].is_checked), 3):
        log.warning("%s gives no checksum for %s; only lengths are checked", url, unchecked)


def _complete(retrying: Retrying, name: str, download: Download) -> None:
    """Download one file, from whichever host gives it."""
    retrying.get(
        name,
        lambda host: download.attempt(f"{host.url}/{name}", host.timeouts_s),
        lambda: download.has_advanced,
    )


def _total_size(hosts: list[Host], names: list[str]) -> float:
    """Return the files' size in bytes, from the first host that tells it, or else 0."""
    for host in hosts:
        if total := _size_on(host, names):
            host.has_answered = True
            return total
    return 0


def _size_on(host: Host, names: list[str]) -> float:
    """Return the files' size in bytes, or 0 if the host does not say.

    Where there are thousands, the size is estimated from a sample of each suffix.
    """
    by_suffix = defaultdict(list)
    for name in names:
        by_suffix[PurePosixPath(name).suffix].append(f"{host.url}/{name}")
    size_of = partial(size_at, timeouts_s=host.timeouts_s)
    total = 0.0
    with ThreadPoolExecutor(2 * _FILES_AT_ONCE) as pool:
        first_sizes = list(pool.map(size_of, (urls[0] for urls in by_suffix.values())))
        if host.is_mirror and None in first_sizes:
            return 0  # rather than a total that leaves out a whole kind of file
        for urls, first_size in zip(by_suffix.values(), first_sizes, strict=True):
            sample = urls[:: len(urls) * len(by_suffix) // _MOST_SIZES_ASKED + 1]
            if first_size is not None:
                sizes = [size for size in pool.map(size_of, sample) if size is not None]
                total += sum(sizes) / max(len(sizes), 1) * len(urls)
    return total


def sha1_of(path: Path, cache_dir: Path) -> str:
    """Return the file's SHA-1, which is remembered in the cache until the file changes."""
    memo = cache_dir / "checksums" / identity(path)
    if not memo.exists():
        with path.open("rb") as file:
            write_text(memo, hashlib.file_digest(file, "sha1").hexdigest())
    return memo.read_text()
