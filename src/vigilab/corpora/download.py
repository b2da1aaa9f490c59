"""Fetching files from PhysioNet or a mirror of it."""

import hashlib
import logging
import time
from collections.abc import Sequence
from pathlib import Path

import pooch
import requests
from filelock import FileLock
from rich.progress import BarColumn, DownloadColumn, Progress, TextColumn, TransferSpeedColumn

from vigilab.console import messages
from vigilab.errors import UserError
from vigilab.files import identity, write_text

log = logging.getLogger(__name__)

ATTEMPTS = 4
FIRST_PAUSE_S = 1.0
_TIMEOUTS_S = (5, 60)


def fetch(url: str, names: Sequence[str], folder: Path) -> list[Path]:
    """Make sure that `folder` has the named files, checked against the server's SHA256SUMS.txt.

    A file gets its name only once its checksum holds, so one that exists is whole, and a
    complete folder needs no network.
    """
    url = url.rstrip("/")
    folder.mkdir(parents=True, exist_ok=True)
    with FileLock(folder / ".lock"):
        if absent := [name for name in names if not (folder / name).exists()]:
            checksums = _checksums(url)
            log.info("Downloading %d files from %s to %s", len(absent), url, folder)
            for number, name in enumerate(absent, 1):
                if name not in checksums:
                    raise UserError(f"{url}/SHA256SUMS.txt does not list {name}. Check data.url.")
                log.info("  %d/%d %s", number, len(absent), name)
                _download(f"{url}/{name}", checksums[name], folder / name)
    return [folder / name for name in names]


def _checksums(url: str) -> dict[str, str]:
    for attempt in range(ATTEMPTS):
        try:
            response = requests.get(f"{url}/SHA256SUMS.txt", timeout=_TIMEOUTS_S)
            response.raise_for_status()
            break
        except (requests.ConnectionError, requests.Timeout):
            raise UserError(
                f"Cannot reach {url}: this machine seems to be offline. Download the corpus "
                "elsewhere, and point at the copy with data.root=<folder>."
            ) from None
        except requests.RequestException as error:
            _pause_or_fail(f"{url}/SHA256SUMS.txt", error, attempt)
    pairs = (line.split(maxsplit=1) for line in response.text.splitlines())
    return {pair[1].strip().lstrip("*"): pair[0] for pair in pairs if len(pair) == 2}


def _download(url: str, sha256: str, target: Path) -> None:
    pooch.get_logger().setLevel(logging.WARNING)
    for attempt in range(ATTEMPTS):
        try:
            pooch.retrieve(url, f"sha256:{sha256}", target.name, target.parent, downloader=_stream)
            return
        except (requests.RequestException, ValueError) as error:
            _pause_or_fail(url, error, attempt)


def _stream(url: str, scratch: str, _: object) -> None:
    """A pooch downloader that draws its progress on our console."""
    columns = (TextColumn(" "), BarColumn(), DownloadColumn(), TransferSpeedColumn())
    with (
        requests.get(url, stream=True, timeout=_TIMEOUTS_S) as response,
        Progress(
            *columns, console=messages, transient=True, disable=not messages.is_terminal
        ) as bar,
        Path(scratch).open("wb") as file,
    ):
        response.raise_for_status()
        task = bar.add_task("", total=int(response.headers.get("content-length", 0)) or None)
        for chunk in response.iter_content(2**18):
            bar.advance(task, file.write(chunk))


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
