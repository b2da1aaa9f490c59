"""Text files as people save them, in any usual encoding."""

import codecs
import re
from pathlib import Path

from vigilab.errors import UserError

MAX_TEXT_BYTES = 64 * 2**20

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def is_comment(text: str) -> bool:
    """A spreadsheet's #N/A or #VALUE! is none: passing over it would lose a row."""
    return text.startswith("#") and not re.fullmatch(r"#(N/A|[A-Z/0]+[!?])", text)


def decode(raw: bytes) -> str:
    """UTF-8, or else the Western code page, which never fails."""
    try:
        return raw.decode("utf-8")
    except UnicodeDecodeError:
        return raw.decode("cp1252", "replace")


def read_bytes(path: Path) -> bytes:
    try:
        if path.stat().st_size > MAX_TEXT_BYTES:
            raise UserError(
                f"{path} is over {MAX_TEXT_BYTES // 2**20} MB, too large for labels or a "
                "manifest. Check that it is the right file."
            )
        return path.read_bytes()
    except OSError as error:
        raise UserError(f"{path} cannot be opened ({error.strerror}). Check the path.") from None


def wide_or_marked_encoding(raw: bytes) -> str | None:
    encoding = next((name for mark, name in _MARKS if raw.startswith(mark)), None)
    if encoding is None and raw[:400].count(0) > len(raw[:400]) / 4:
        encoding = "utf-16-le" if raw[1:400:2].count(0) > raw[:400:2].count(0) else "utf-16-be"
    return encoding


def is_unicode(path: Path) -> bool:
    """False if reading it means guessing a code page."""
    raw = read_bytes(path)
    return bool(wide_or_marked_encoding(raw)) or decode(raw).encode() == raw


def read_text(path: Path) -> str:
    """The file's text, with plain line ends."""
    raw = read_bytes(path)
    encoding = wide_or_marked_encoding(raw)
    text = (raw.decode(encoding, "replace") if encoding else decode(raw)).rstrip("\0\x1a")
    if "\0" in text:
        raise UserError(f"{path} is not a text file. Save it as plain text or CSV.")
    return re.sub(r"\r+\n|\r", "\n", text.replace("\ufeff", ""))
