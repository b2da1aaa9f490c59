"""Atomic writes, versioned JSON, and CSV in which text stays text."""

import csv
import hashlib
import io
import json
import math
import os
import shutil
import uuid
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from vigilab.errors import UserError

# A spreadsheet runs a cell that starts with one of these. The quote escapes itself.
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "'")


@contextmanager
def atomic(path: Path, *, durable: bool = True) -> Iterator[Path]:
    """Yield a scratch path, for a file or a folder, that becomes `path` only on success.

    `durable=False` skips the flush to disk, for data that can be made again.
    """
    path.parent.mkdir(parents=True, exist_ok=True)
    scratch = path.with_name(f".{uuid.uuid4().hex}.part{path.suffix}")
    try:
        yield scratch
        if scratch.is_dir():
            shutil.rmtree(path, ignore_errors=True)
        elif durable:
            with scratch.open("r+b") as file:
                os.fsync(file.fileno())
        scratch.replace(path)
    finally:
        if scratch.is_dir():
            shutil.rmtree(scratch, ignore_errors=True)
        else:
            scratch.unlink(missing_ok=True)


def write_bytes(path: Path, content: bytes) -> None:
    """Write a file atomically."""
    with atomic(path) as scratch:
        scratch.write_bytes(content)


def write_text(path: Path, text: str) -> None:
    """Write a file atomically, in UTF-8."""
    write_bytes(path, text.encode("utf-8", "backslashreplace"))


def write_json(path: Path, content: Any) -> None:
    """Write strict JSON: a number that is not defined becomes null."""
    write_bytes(path, json_bytes(content))


def json_bytes(content: Any) -> bytes:
    """Return what `write_json` writes."""
    return (json.dumps(as_strict_json(content), indent=2, allow_nan=False) + "\n").encode()


def as_strict_json(value: Any) -> Any:
    """Return `value` with arrays as lists, and with NaN and infinities as None."""
    if isinstance(value, dict):
        return {key: as_strict_json(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [as_strict_json(item) for item in value]
    if hasattr(value, "tolist"):
        return as_strict_json(value.tolist())
    return None if isinstance(value, float) and not math.isfinite(value) else value


def read_json(path: Path, newest_version: int | None = None) -> Any:
    """Read JSON, refusing a `format_version` newer than the caller knows."""
    try:
        content = json.loads(path.read_bytes())
    except (OSError, ValueError) as error:
        raise UserError(
            f"{path} cannot be read ({error}). Check the path, or restore it."
        ) from None
    if newest_version is not None:
        version = content.get("format_version") if isinstance(content, dict) else None
        if not isinstance(version, int):
            raise UserError(f"{path} has no format_version: give a file that vigilab wrote.")
        if version > newest_version:
            raise UserError(
                f"{path} has format version {version}, and this release reads up to "
                f"{newest_version}. Upgrade vigilab."
            )
    return content


def write_csv(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Write a CSV file atomically, with NaN as an empty cell and no text that runs as a formula."""
    write_bytes(path, csv_bytes(header, rows))


def csv_bytes(header: Sequence[str], rows: Iterable[Sequence[object]]) -> bytes:
    """Return what `write_csv` writes."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(_as_cell, header))
    writer.writerows(map(_as_cell, row) for row in rows)
    return text.getvalue().encode("utf-8", "backslashreplace")


def _as_cell(value: object) -> object:
    if isinstance(value, str) and value.startswith(_FORMULA_STARTS):
        return f"'{value}"
    return "" if isinstance(value, float) and math.isnan(value) else value


def seconds_cell(seconds: float) -> int | float:
    """Return a time for a CSV file: whole seconds without a point, others to the microsecond."""
    return int(seconds) if seconds % 1 == 0 else round(seconds, 6)


def from_cell(text: str) -> str:
    """Undo the escaping of `write_csv`."""
    return text.removeprefix("'")


def digest(*parts: object) -> str:
    """Return a short, stable hash of plain values."""
    return hashlib.sha256(json.dumps(parts, sort_keys=True, default=str).encode()).hexdigest()[:20]


def identity(path: Path) -> str:
    """Return a key that changes whenever the file may have, without reading the file."""
    status = path.stat()
    return digest(path.resolve(), status.st_size, status.st_mtime_ns, status.st_ctime_ns)
