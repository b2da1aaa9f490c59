"""Text files as people save them, in any usual encoding."""

import codecs
import re
from pathlib import Path

from vigilab.errors import UserError

MAX_TEXT_BYTES = 64 * 2**20

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def is_comment(text: str) -> bool:
    """Return whether the text starts a comment.

    A spreadsheet's #N/A or #VALUE! does not: passing over it would lose a row.
    """
    return text.startswith("#") and not re.fullmatch(r"#(N/A|[A-Z/0]+[!?])", text)


def cannot_open(path: Path, error: OSError) -> UserError:
    """Return the error to raise for a file that cannot be opened."""
    return UserError(f"{path} cannot be opened ({error.strerror}). Check the path.")


def read_bytes(path: Path) -> bytes:
    """Return the content of a file of labels or a manifest. Refuse one that is far too large."""
    try:
        if path.stat().st_size > MAX_TEXT_BYTES:
            raise UserError(
                f"{path} is over {MAX_TEXT_BYTES // 2**20} MB, too large for labels or a "
                "manifest. Check that it is the right file."
            )
        return path.read_bytes()
    except OSError as error:
        raise cannot_open(path, error) from None


def read_text(path: Path) -> str:
    """Return the file's text, with plain line ends."""
    raw = read_bytes(path)
    text = decode_as(raw, detect_encoding(raw))
    if "\0" in text:
        raise UserError(f"{path} is not a text file. Save it as plain text or CSV.")
    return re.sub(r"\r+\n|\r", "\n", text)


def is_unicode(path: Path) -> bool:
    """Return whether the file can be read without guessing a code page."""
    return detect_encoding(read_bytes(path)) != "cp1252"


def decode(raw: bytes) -> str:
    """Decode a field of a binary file as UTF-8, or else as the Western code page. Never fails."""
    return raw.decode(_narrow_encoding(raw), "replace")


def decode_as(raw: bytes, encoding: str) -> str:
    """Decode a text file, dropping its byte-order marks and the padding at its end."""
    return raw.decode(encoding, "replace").rstrip("\0\x1a").replace("\ufeff", "")


def detect_encoding(raw: bytes, is_head: bool = False) -> str:
    """Return a text file's encoding. With `is_head`, `raw` is only the start of a recording."""
    # A power cut leaves NULs at the end of a recording, which would pass for UTF-16.
    start = (raw.rstrip(b"\0") if is_head else raw)[:400]
    for mark, encoding in _BYTE_ORDER_MARKS:
        if start.startswith(mark):
            return encoding
    if start.count(0) > len(start) / 4:
        return "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    return _narrow_encoding(raw, is_head)


def _narrow_encoding(raw: bytes, is_head: bool = False) -> str:
    """Return UTF-8 if it fits, or else the Western code page. A head may end inside a character."""
    try:
        codecs.getincrementaldecoder("utf-8")().decode(raw, final=not is_head)
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8"
