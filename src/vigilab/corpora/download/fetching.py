"""Fetching files from PhysioNet, OpenNeuro or a mirror."""

import hashlib
import logging
import re
import threading
import time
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

from vigilab.corpora.download.transfer import (
    AS_STORED,
    TIMEOUTS_S,
    Download,
    check_space,
    size_text,
    stated_length,
)
from vigilab.errors import UserError, listed
from vigilab.system.console import messages
from vigilab.system.files import digest, identity, write_text
from vigilab.tables.text import read_text

log = logging.getLogger(__name__)

ATTEMPTS = 4
FIRST_PAUSE_S = 1.0
_FILES_AT_ONCE = 4
_MOST_SIZES_ASKED = 400
_LIST = "SHA256SUMS.txt"


def fetch(
    url: str, names: Sequence[str], folder: Path, checksums: Mapping[str, str] | None = None
) -> list[Path]:
    """Make sure that `folder` has the named files, checked against the server's SHA256SUMS.txt.

    A file gets its name only once its checksum holds, so one that exists is whole, and a
    complete folder needs no network. `checksums` takes the list's place, and may lack files.
    """
    url = url.rstrip("/")
    folder.mkdir(parents=True, exist_ok=True)
    with FileLock(folder / ".lock"):
        if absent := [name for name in dict.fromkeys(names) if not (folder / name).exists()]:
            if checksums is None:
                checksums = parse_checksums(_text(f"{url}/{_LIST}") or "")
                for name in (name for name in absent if name not in checksums):
                    raise UserError(f"{url}/{_LIST} does not list {name}. Check data.url.")
            _download_all(url, absent, checksums, folder)
    return [folder / name for name in names]


def kept_checksum_list(url: str, folder: Path) -> Path:
    return folder / ".lists" / digest(url.rstrip("/"))


def listed_checksums(
    url: str, folder: Path, is_optional: bool, anew: bool = False
) -> dict[str, str]:
    """The server's list, which is kept, so that a whole download can be listed offline."""
    url = url.rstrip("/")
    if (kept := kept_checksum_list(url, folder)).exists() and not anew:
        return parse_checksums(kept.read_text("utf-8"))
    text = _text(f"{url}/{_LIST}", is_optional) or ""
    if not (found := parse_checksums(text)) and not is_optional:
        raise UserError(f"{url}/{_LIST} lists no file. Check data.url.")
    write_text(kept, text)
    return found


def read_checksum_file(name: str) -> dict[str, str]:
    """Map each path in the user's `data.checksums` to its SHA-256."""
    if checksums := parse_checksums(read_text(Path(name).expanduser())):
        return checksums
    raise UserError(f"data.checksums={name} lists no file. Give lines of a SHA-256 and a path.")


def parse_checksums(text: str) -> dict[str, str]:
    """A checksum, perhaps a size, and a path on each line. No path leads out of the folder."""
    rows = re.findall(r"(?m)^([0-9a-fA-F]{64})\s+(?:\d+\t)?\*?(?:\./)?(.+?)\s*$", text)
    return {
        name: checksum
        for checksum, name in rows
        if ".." not in PurePosixPath(name).parts and not re.search(r"^/|[\\:]", name)
    }


def _text(url: str, is_optional: bool = False) -> str | None:
    for attempt in range(ATTEMPTS):
        try:
            response = requests.get(url, timeout=TIMEOUTS_S)
            if is_optional and response.status_code in (403, 404):
                break
            response.raise_for_status()
            return response.text
        except requests.RequestException as error:
            is_silent = isinstance(error, requests.ConnectionError | requests.Timeout)
            if is_silent and attempt == ATTEMPTS - 1:
                raise UserError(
                    f"Cannot reach {url.rpartition('/')[0]}: this machine seems to be offline. "
                    "Download the corpus elsewhere, and point at the copy with data.root=<folder>."
                ) from None
            _pause_or_fail(url, error, attempt)
    return None


def _download_all(url: str, names: list[str], checksums: Mapping[str, str], folder: Path) -> None:
    stop, arrived = threading.Event(), dict.fromkeys(names, 0)
    columns = (BarColumn(), DownloadColumn(), TransferSpeedColumn(), TimeRemainingColumn())
    bar = Progress(*columns, console=messages, transient=True, disable=not messages.is_terminal)
    task = bar.add_task("", total=None)

    def report(name: str, n_bytes: int) -> None:
        bar.advance(task, n_bytes - arrived[name])
        arrived[name] = n_bytes

    (parts := folder / ".parts").mkdir(exist_ok=True)
    transfers = {
        name: Download(
            f"{url}/{name}",
            checksums.get(name),
            folder / name,
            parts / digest(name),
            partial(report, name),
            stop,
        )
        for name in names
    }
    total = _total_size(url, names)
    size = f", about {size_text(total)}," if total else " of a size that the server does not tell"
    log.info("Downloading %d files%s from %s to %s", len(names), size, url, folder)
    check_space(folder, total - sum(transfer.held for transfer in transfers.values()))
    bar.update(task, total=total or None)
    with bar, ThreadPoolExecutor(_FILES_AT_ONCE) as pool:
        futures = {pool.submit(_download, transfer): name for name, transfer in transfers.items()}
        try:
            for number, future in enumerate(as_completed(futures), 1):
                future.result()
                done = size_text(sum(arrived.values())) + f" of {size_text(total)}" * bool(total)
                log.info("  %d/%d %s (%s)", number, len(names), futures[future], done)
        except KeyboardInterrupt:
            stop.set()
            raise
        finally:
            pool.shutdown(cancel_futures=True)
    if unchecked := [name for name, transfer in transfers.items() if not transfer.is_checked]:
        log.warning(
            "%s gives no checksum for %s; only lengths are checked", url, listed(unchecked, 3)
        )


def _total_size(url: str, names: list[str]) -> float:
    """From a sample, where there are thousands. 0 if the server does not say."""

    def size_of(name: str) -> int | None:
        try:
            response = requests.head(
                f"{url}/{name}", headers=AS_STORED, timeout=TIMEOUTS_S, allow_redirects=True
            )
        except requests.RequestException:
            return None
        return stated_length(response) if response.ok else None

    kinds: dict[str, list[str]] = {}
    for name in names:
        kinds.setdefault(PurePosixPath(name).suffix, []).append(name)
    total = 0.0
    with ThreadPoolExecutor(2 * _FILES_AT_ONCE) as pool:
        for own in kinds.values():
            sample = own[:: len(own) * len(kinds) // _MOST_SIZES_ASKED + 1]
            if size_of(sample[0]) is not None:
                sizes = [size for size in pool.map(size_of, sample) if size is not None]
                total += sum(sizes) / max(len(sizes), 1) * len(own)
    return total


def _download(transfer: Download) -> None:
    """An attempt that got further costs none, so a long file survives any number of cuts."""
    failures = 0
    while not transfer.stop.is_set():
        try:
            return transfer.attempt()
        except (requests.RequestException, ValueError) as error:
            _pause_or_fail(transfer.url, error, 0 if transfer.has_advanced else failures)
            failures = 0 if transfer.has_advanced else failures + 1
    return None


def _pause_or_fail(url: str, error: Exception, attempt: int) -> None:
    response = getattr(error, "response", None)
    if response is not None:
        reason = f"the server answered {response.status_code}"
    elif isinstance(error, requests.RequestException):
        reason = "the transfer failed"
    else:
        reason = "its checksum is wrong"
    if attempt == ATTEMPTS - 1 or (response is not None and response.status_code in (403, 404)):
        raise UserError(
            f"Could not download {url}: {reason}. Run the command again to go on with the files "
            "that remain, or point at a copy with data.root=<folder>."
        ) from None
    log.warning("%s: %s; trying again", url, reason)
    time.sleep(FIRST_PAUSE_S * 2**attempt)


def sha1_of(path: Path, cache_dir: Path) -> str:
    """The file's SHA-1, remembered until the file changes."""
    memo = cache_dir / "checksums" / identity(path)
    if not memo.exists():
        with path.open("rb") as file:
            write_text(memo, hashlib.file_digest(file, "sha1").hexdigest())
    return memo.read_text()
