"""A label file, read once for all the formats that look at it."""

import re
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import fromstring

from vigilab.errors import UserError
from vigilab.tables.headed import is_workbook, splittings
from vigilab.tables.text import MAX_TEXT_BYTES, read_text


@dataclass(frozen=True)
class LabelFile:
    path: Path

    @property
    def suffix(self) -> str:
        return self.path.suffix.lower()

    @cached_property
    def head(self) -> bytes:
        try:
            with self.path.open("rb") as file:
                return file.read(4096)
        except OSError as error:
            raise UserError(
                f"{self.path} cannot be opened ({error.strerror}). Check the path."
            ) from None

    @cached_property
    def text(self) -> str:
        """Empty if the file is binary, or far too large. A workbook's cells are joined by tabs."""
        if is_workbook(self.path):
            return "\n".join("\t".join(cells) for _, cells in next(splittings(self.path), []))
        if not self.head or self.path.stat().st_size > MAX_TEXT_BYTES:
            return ""
        try:
            return read_text(self.path)
        except UserError:
            return ""

    @cached_property
    def lines(self) -> list[tuple[int, str]]:
        """The lines that are not blank, with their numbers."""
        lines = enumerate(self.text.split("\n"), 1)
        return [(number, line.strip()) for number, line in lines if line.strip()]

    @cached_property
    def xml(self) -> Element | None:
        """With tags in lower case, and without namespaces."""
        if not (self.suffix in (".xml", ".rml") or re.match(r"\s*<[?!\w][^\n]*>", self.text)):
            return None
        try:
            # Decoded by us: the declared encoding is often not the one that an editor saved.
            root = fromstring(re.sub(r"^\s*<\?xml[^>]*\?>", "", self.text).strip())
        except (ParseError, DefusedXmlException) as error:
            raise UserError(
                f"{self.path} is not plain, well-formed XML ({error}). Export it again."
            ) from None
        for element in root.iter():
            element.tag = element.tag.rpartition("}")[2].lower()
        return root

    def find_all(self, pattern: str) -> list[Element]:
        return [] if self.xml is None else self.xml.findall(pattern)


def text_of(element: Element, tag: str = ".") -> str:
    return (element.findtext(tag) or "").strip()
