"""The cells of an .xlsx file, as the text that a CSV export would hold."""

import datetime
import io
import warnings
import zipfile
from pathlib import Path

from vigilab.errors import UserError
from vigilab.signals.text import MAX_TEXT_BYTES, read_bytes

_MOST_COLUMNS = 200


def sheets_of(path: Path) -> list[list[list[str]]]:
    """Each visible sheet's rows."""
    import openpyxl

    content = io.BytesIO(read_bytes(path))
    try:
        with zipfile.ZipFile(content) as archive:
            if sum(item.file_size for item in archive.infolist()) > 4 * MAX_TEXT_BYTES:
                raise ValueError("it unpacks to far more than labels need")
        with warnings.catch_warnings(action="ignore"):  # about styles, which are not used
            book = openpyxl.load_workbook(content, read_only=True, data_only=True)
            sheets = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
            for sheet in sheets:
                sheet.reset_dimensions()  # some writers state them wrongly
            return [
                [list(map(_text, row[:_MOST_COLUMNS])) for row in sheet.values] for sheet in sheets
            ]
    except Exception as error:  # openpyxl passes on whatever its parsers raise
        raise UserError(
            f"{path} cannot be read as a workbook ({error}). Save it as .xlsx or CSV."
        ) from None


def _text(value: object) -> str:
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(round(value.total_seconds(), 3), 60)
        return f"{minutes // 60:02.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    if isinstance(value, datetime.datetime) and value.year <= 1904:
        value = value.time()  # a time that ran past midnight, in a cell without a date
    return "" if value is None else str(value).strip()
