"""The beginning of a text file, which tells its format however large the file is."""

import codecs
from dataclasses import dataclass
from pathlib import Path

from vigilab.errors import UserError
from vigilab.tables.text import wide_or_marked_encoding

_HEAD_BYTES = 2**16


@dataclass(frozen=True)
class Head:
    path: Path
    encoding: str
    lines: list[str]

    @classmethod
    def read(cls, path: Path) -> "Head":
        try:
            with path.open("rb") as file:
                raw = file.read(_HEAD_BYTES)
        except OSError as error:
            raise UserError(
                f"{path} cannot be opened ({error.strerror}). Check the path."
            ) from None
        # A power cut leaves NULs at the end, which would pass for UTF-16.
        encoding = wide_or_marked_encoding(raw.rstrip(b"\0")) or "utf-8"
        try:
            codecs.getincrementaldecoder(encoding)().decode(raw)
        except UnicodeDecodeError:
            encoding = "cp1252" if encoding == "utf-8" else encoding
        text = raw.decode(encoding, "replace").rstrip("\0\x1a").replace("\ufeff", "")
        lines = text.replace("\r\n", "\n").replace("\r", "\n").split("\n")
        return cls(path, encoding, lines[:-1] if len(raw) == _HEAD_BYTES else lines)

    @property
    def is_text(self) -> bool:
        return bool(self.lines) and not any("\0" in line for line in self.lines[:20])

    def says(self, words: str) -> bool:
        """Whether one of the first lines holds these lower-case words."""
        return any(words in " ".join(line.lower().split()) for line in self.lines[:10])
