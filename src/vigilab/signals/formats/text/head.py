"""The beginning of a text file, which tells its format however large the file is."""

from dataclasses import dataclass
from pathlib import Path

from vigilab.tables.text import cannot_open, decode_as, detect_encoding

_HEAD_BYTES = 2**16
# Hebrew and Arabic locales write these beside a minus sign.
DIRECTION_MARKS = "\u200e\u200f\u061c"


@dataclass(frozen=True)
class Head:
    """The whole lines in the first 64 kB of a file, and its encoding."""

    path: Path
    encoding: str
    lines: list[str]

    @classmethod
    def read(cls, path: Path) -> "Head":
        """Read the beginning of a file, be it text or not."""
        try:
            with path.open("rb") as file:
                raw = file.read(_HEAD_BYTES)
        except OSError as error:
            raise cannot_open(path, error) from None
        encoding = detect_encoding(raw, is_head=True)
        text = decode_as(raw, encoding).translate(dict.fromkeys(map(ord, DIRECTION_MARKS)))
        lines = text.replace("\r\n", "\n").replace("\r", "\n").split("\n")
        return cls(path, encoding, lines[:-1] if len(raw) == _HEAD_BYTES else lines)

    @property
    def is_text(self) -> bool:
        return bool(self.lines) and not any("\0" in line for line in self.lines[:20])

    def says(self, phrases: tuple[str, ...]) -> bool:
        """Return whether each of these lower-case phrases is in one of the first lines."""
        text = "\n".join(" ".join(line.lower().split()) for line in self.lines[:10])
        return all(phrase in text for phrase in phrases)
