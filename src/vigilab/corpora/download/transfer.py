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
AS_STORED = {"Accept-Encoding": "identity"}
_SPARE_BYTES = 50e6


class StoppedError(Exception):
    """The user has interrupted the download."""


def size_text(n_bytes: float) -> str:
    return f"{n_bytes / 1e9:,.1f} GB" if n_bytes >= 1e9 else f"{n_bytes / 1e6:.1f} MB"


def check_space(folder: Path, n_bytes: float) -> None:
    if (free := shutil.disk_usage(folder).free) < n_bytes + _SPARE_BYTES:
        raise UserError(
            f"The download needs {size_text(n_bytes)}, and {folder} has {size_text(free)} free. "
            "Free some space, set cache_dir to a larger disk, or name fewer in data.subjects."
        )


@dataclass
class Download:
    """
    Attributes
    ----------
    sha256
        Without it, the file is held to its length, and to the MD5 that S3 gives as its ETag.
    report
        Told how many bytes of the file are here.
    has_advanced
        Whether the last attempt added to what an earlier one had left.
    """

    url: str
    sha256: str | None
    target: Path
    part: Path
    report: Callable[[int], None]
    stop: threading.Event
    has_advanced: bool = False
    is_checked: bool = False

    @property
    def held(self) -> int:
        return self.part.stat().st_size if self.part.exists() else 0

    def attempt(self) -> None:
        """Raises a `RequestException` if it fails, and a `ValueError` if the content is wrong."""
        self.has_advanced = False
        tag = self._receive()
        kind, expected = ("sha256", self.sha256) if self.sha256 else ("md5", tag)
        if expected:
            with self.part.open("rb") as file:
                found = hashlib.file_digest(file, kind).hexdigest()
            if found != expected.lower():
                self.has_advanced = False
                self.part.unlink()
                raise ValueError("its checksum is wrong")
        self.is_checked = bool(expected)
        self.target.parent.mkdir(parents=True, exist_ok=True)
        self.part.replace(self.target)

    def _receive(self) -> str | None:
        # The last byte again, so that a part that is already whole is answered like any other.
        start = max(self.held - 1, 0)
        headers = AS_STORED | ({"Range": f"bytes={start}-"} if start else {})
        with requests.get(self.url, headers=headers, stream=True, timeout=TIMEOUTS_S) as response:
            answered = response.headers.get("content-range", "")
            is_rest = response.status_code == 206 and answered.startswith(f"bytes {start}-")
            if response.status_code in (206, 416) and not is_rest:
                self.part.unlink(missing_ok=True)
                raise requests.RequestException("the server's file has changed")
            response.raise_for_status()
            start *= is_rest
            length = stated_length(response)
            check_space(self.part.parent, length or 0)
            response.raw.enforce_content_length = False  # or the last bytes before a cut are lost
            with self.part.open("ab") as file:
                file.truncate(start)
                done = start
                for chunk in response.iter_content(2**18):
                    if self.stop.is_set():
                        raise StoppedError
                    done += file.write(chunk)
                    self.has_advanced = is_rest and done > start + 1
                    self.report(done)
            if length is not None and done < start + length:
                raise requests.RequestException("the transfer was cut")
            tag = re.fullmatch(r'"([0-9a-f]{32})"', response.headers.get("etag", ""))
            return tag[1] if tag else None


def stated_length(response: requests.Response) -> int | None:
    length = response.headers.get("content-length", "")
    is_packed = response.headers.get("content-encoding", "identity") != "identity"
    return int(length) if length.isdecimal() and not is_packed else None
