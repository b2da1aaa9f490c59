"""Numbers as people and spreadsheets write them."""

import math
import re

_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([,.])\d{3}(?:\1\d{3})*")
DECIMAL_MARKS = {"point": ".", "comma": ","}


def parse_number(text: str, decimal: str) -> float | None:
    if len(text) > 40:
        return None
    bare = re.sub(r"[\s'\N{RIGHT SINGLE QUOTATION MARK}]|s(ec)?$", "", text).replace(
        "\N{MINUS SIGN}", "-"
    )
    if "," in bare and "." in bare:
        decimal = max(",.", key=bare.rfind)
    grouping = "," if decimal == "." else "."
    if grouping in bare and not _GROUPED.fullmatch(bare.partition(decimal)[0]):
        return None
    try:
        number = float(bare.replace(grouping, "").replace(decimal, "."))
    except ValueError:
        return None
    return number if math.isfinite(number) else None
