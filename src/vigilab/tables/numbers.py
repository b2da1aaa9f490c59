"""Numbers as people, spreadsheets and recorders write them."""

import math
import re
import unicodedata

DECIMAL_MARKS = {"point": ".", "comma": ","}
MISSING = ("", "nan", "NaN", "NAN", "NA", "N/A", "n/a", "#N/A", "null", "NULL", "None", "-")

_PADDING_OR_UNIT = re.compile(r"[\s'\N{RIGHT SINGLE QUOTATION MARK}]|s(ec)?$")
_GROUPED_INTEGER = re.compile(r"[+-]?[1-9]\d{0,2}([,.])\d{3}(?:\1\d{3})*")
_GROUPED_SAMPLE = re.compile(r"[+-]?\d{1,3}(?:([.,' ])\d{3})(?:\1\d{3})*(?:(?!\1)[.,]\d+)?")
_SAMPLE = re.compile(r"[+-]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eE][+-]?\d+)?", re.ASCII)
_INFINITY_OR_ERROR = re.compile(r"[+-]?inf(inity)?|#[A-Z/0]+[!?]", re.IGNORECASE)


def parse_number(text: str, decimal: str) -> float | None:
    """Return the finite number that a person wrote, such as '1,234.5' or '30 s', or else None.

    `decimal` is the decimal mark, "." or ",". If the text holds both, its last one counts instead.
    """
    if len(text) > 40:
        return None
    digits = _PADDING_OR_UNIT.sub("", text).replace("\N{MINUS SIGN}", "-")
    if "," in digits and "." in digits:
        decimal = max(",.", key=digits.rfind)
    grouping = "," if decimal == "." else "."
    if grouping in digits and not _GROUPED_INTEGER.fullmatch(digits.partition(decimal)[0]):
        return None
    try:
        number = float(digits.replace(grouping, "").replace(decimal, "."))
    except ValueError:
        return None
    return number if math.isfinite(number) else None


def parse_sample(cell: str) -> float:
    """Return the number in a cell of a signal, or else NaN.

    A lone point or comma is the decimal mark. Unlike in `parse_number`, '1 2' and '30 s' are not
    numbers, since the cells that are numbers tell a signal's rows from its headings.
    """
    text = unicodedata.normalize("NFKC", unquote(cell)).replace("\N{MINUS SIGN}", "-")
    if not _SAMPLE.fullmatch(text) and (grouped := _GROUPED_SAMPLE.fullmatch(text)):
        text = text.replace(grouped[1], "")
    return float(text.replace(",", ".")) if _SAMPLE.fullmatch(text) else math.nan


def unquote(cell: str) -> str:
    """Return the cell without the spaces and quotation marks around it."""
    return cell.strip().strip("'\"").strip()


def is_number(cell: str) -> bool:
    """Return whether `parse_sample` finds a number in the cell."""
    return not math.isnan(parse_sample(cell))


def is_value(cell: str) -> bool:
    """Return whether the cell holds a number, or what programs write in place of one."""
    return is_number(cell) or cell in MISSING or bool(_INFINITY_OR_ERROR.fullmatch(cell))


def is_grouped(cells: list[str]) -> bool:
    """Return whether '1,234' or '1.234' is a whole number in this column.

    The evidence is many small whole numbers: a column of fractions would have few.
    """
    small = [cell for cell in cells if re.fullmatch(r"-?\d{1,3}", cell)]
    large = [cell for cell in cells if re.fullmatch(r"-?[1-9]\d{0,2}[.,]\d{3}", cell)]
    return bool(large) and len(set(small)) > 10 and len(small) + len(large) == len(cells)
