"""One file over HTTP: resumed where it was cut, and named only once it is known to be whole."""

import hashlib
import re
import shutil
import threading
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import requests

from vigilab.errors import UserError

TIMEOUTS_S = (10, 60)
_AS_STORED = {"Accept-Encoding": "identity"}
_SPARE_BYTES = 50e6


class StoppedError(Exception):
    """The user has interrupted the download, or another of its files has failed."""


def size_text(n_bytes: float) -> str:
    """Return a size such as "1.5 GB"."""
    return f"{n_bytes / 1e9:,.1f} GB" if n_bytes >= 1e9 else f"{n_bytes / 1e6:.1f} MB"


def check_space(folder: Path, n_bytes: float) -> None:
    """Raise `UserError` unless the folder's disk has room for `n_bytes`, and some to spare."""
    if (free := shutil.disk_usage(folder).free) < n_bytes + _SPARE_BYTES:
        raise UserError(
            f"The download needs {size_text(n_bytes)}, and {folder} has {size_text(free)} free. "
            "Free some space, set cache_dir to a larger disk, or name fewer in data.subjects."
        )


@dataclass
class Download:
    """The download of one file, into `part` and from there to `target`.

    Attributes
    ----------
    sha256
        The file's checksum. Without one, the file is checked by its length, and by the MD5 that S3
        gives as its ETag.
    report
        Called with each change of `arrived`.
    stop
        Set to interrupt the download.
    arrived
        The bytes of the file that were here when the last chunk was written.
    has_advanced
        Whether the last attempt added to what an earlier one had left.
    is_checked
        Whether the finished file was compared with a checksum.
    """

    sha256: str | None
    target: Path
    part: Path
    report: Callable[[int], None]
    stop: threading.Event
    arrived: int = 0
    has_advanced: bool = False
    is_checked: bool = False

    @property
    def held(self) -> int:
        """The number of bytes in the partial file."""
        return self.part.stat().st_size if self.part.exists() else 0

    def attempt(self, url: str, timeouts_s: tuple[int, int]) -> None:
        """Fetch what is missing of the file from `url`, check it, and move it to `target`.

        Raises a `RequestException` if the transfer fails, and a `ValueError` if the content is
        wrong.
        """
        self.has_advanced = False
        md5 = self._receive(url, timeouts_s)
        algorithm, expected = ("sha256", self.sha256) if self.sha256 else ("md5", md5)
        if expected:
            with self.part.open("rb") as file:
                actual = hashlib.file_digest(file, algorithm).hexdigest()
            if actual != expected.lower():
                self.has_advanced = False
                self.part.unlink()
                raise ValueError("its checksum is wrong")
        self.is_checked = bool(expected)
        self.target.parent.mkdir(parents=True, exist_ok=True)
        self.part.replace(self.target)

    def _receive(self, url: str, timeouts_s: tuple[int, int]) -> str | None:
        """Complete the partial file, and return its MD5 if the server gives one."""
        # Ask for the last byte again, so that a part that is already whole is no special case.
        start = max(self.held - 1, 0)
        headers = _AS_STORED | ({"Range": f"bytes={start}-"} if start else {})
        with requests.get(url, headers=headers, stream=True, timeout=timeouts_s) as response:
            content_range = response.headers.get("content-range", "")
            is_resumed = response.status_code == 206 and content_range.startswith(f"bytes {start}-")
            if response.status_code in (206, 416) and not is_resumed:
                self.part.unlink(missing_ok=True)
                raise requests.RequestException("the server's file has changed")
            response.raise_for_status()
            if not is_resumed:
                start = 0  # the server ignores Range, and sends the whole file
            length = _stated_length(response)
            check_space(self.part.parent, length or 0)
            response.raw.enforce_content_length = False  # or the last bytes before a cut are lost
            with self.part.open("ab") as file:
                file.truncate(start)
                done = start
                for chunk in response.iter_content(2**18):
                    if self.stop.is_set():
                        raise StoppedError
                    done += file.write(chunk)
                    self.has_advanced = is_resumed and done > start + 1
                    self.report(done - self.arrived)
                    self.arrived = done
            if length is not None and done < start + length:
                raise requests.RequestException("the transfer was cut")
            tag = re.fullmatch(r'"([0-9a-f]{32})"', response.headers.get("etag", ""))
            return tag[1] if tag else None


def size_at(url: str, timeouts_s: tuple[int, int]) -> int | None:
    """Ask the server for a file's size in bytes. Return None if it does not say."""
    try:
        response = requests.head(url, headers=_AS_STORED, timeout=timeouts_s, allow_redirects=True)
    except requests.RequestException:
        return None
    return _stated_length(response) if response.ok else None


def _stated_length(response: requests.Response) -> int | None:
    """Return the length of the response's body, or None if it is not given or is compressed."""
    length = response.headers.get("content-length", "")
    is_packed = response.headers.get("content-encoding", "identity") != "identity"
    return int(length) if length.isdecimal() and not is_packed else None
