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
    """A label file, with its content in each form that a reader may want.

    Each form (`head`, `text`, `lines`, `xml`) is read when first used, and then kept.

    Parameters
    ----------
    path
        Where the file is.

    Examples
    --------
    >>> from pathlib import Path
    >>> from vigilab.labels.file import LabelFile
    >>> file = LabelFile(Path("night.txt"))
    >>> file.suffix, len(file.lines), file.xml
    ('.txt', 72, None)
    """

    path: Path

    @property
    def suffix(self) -> str:
        """The suffix in lower case, with its dot."""
        return self.path.suffix.lower()

    @cached_property
    def head(self) -> bytes:
        """The first 4,096 bytes."""
        try:
            with self.path.open("rb") as file:
                return file.read(4096)
        except OSError as error:
            message = f"{self.path} cannot be opened ({error.strerror}). Check the path."
            raise UserError(message) from None

    @cached_property
    def text(self) -> str:
        """The decoded text, which is empty if the file is binary or far too large.

        A workbook gives its first sheet, with the cells joined by tabs.
        """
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
        """The number (from 1) and the stripped text of each line that is not blank."""
        lines = enumerate(self.text.split("\n"), 1)
        return [(number, line.strip()) for number, line in lines if line.strip()]

    @cached_property
    def xml(self) -> Element | None:
        """The root element, or None if the file is not XML.

        All tags are in lower case and without namespaces.
        """
        if not (self.suffix in (".xml", ".rml") or re.match(r"\s*<[?!\w][^\n]*>", self.text)):
            return None
        try:
            # Decoded by us: the declared encoding is often not the one that an editor saved.
            root = fromstring(re.sub(r"^\s*<\?xml[^>]*\?>", "", self.text).strip())
        except (ParseError, DefusedXmlException) as error:
            message = f"{self.path} is not plain, well-formed XML ({error}). Export it again."
            raise UserError(message) from None
        for element in root.iter():
            element.tag = element.tag.rpartition("}")[2].lower()
        return root

    def find_all(self, pattern: str) -> list[Element]:
        """Return the XML elements that match a pattern.

        Parameters
        ----------
        pattern
            An ElementTree path in lower case, such as ".//events/event".

        Returns
        -------
        list of Element
            The matches in the file's order; none if the file is not XML.
        """
        return [] if self.xml is None else self.xml.findall(pattern)


def text_of(element: Element, tag: str = ".") -> str:
    """Return the stripped text of an XML element, or of its child `tag`; "" if there is none."""
    return (element.findtext(tag) or "").strip()
