"""The cells of an Excel file, as the text that a CSV export would hold."""

import datetime
import io
import warnings
import zipfile
from pathlib import Path

from vigilab.errors import UserError
from vigilab.tables.text import MAX_TEXT_BYTES, read_bytes

_MOST_COLUMNS = 200
_XLS = b"\xd0\xcf\x11\xe0"  # how such a file begins

Sheet = list[list[str]]


def sheets_of(path: Path) -> list[Sheet]:
    """Return each visible sheet's rows."""
    content = read_bytes(path)
    try:
        return _xls_sheets(content) if content.startswith(_XLS) else _xlsx_sheets(content)
    except Exception as error:  # both libraries pass on whatever their parsers raise
        raise UserError(
            f"{path} cannot be read as a workbook ({error}). Save it as .xlsx or CSV."
        ) from None


def is_workbook(path: Path) -> bool:
    """Return whether the file is an Excel workbook."""
    if path.suffix.lower() != ".xls":
        return path.suffix.lower() in (".xlsx", ".xlsm")
    # Lab software often gives a text table this suffix, so that Excel opens it.
    try:
        with path.open("rb") as file:
            return file.read(4).startswith((_XLS, b"PK"))
    except OSError:
        return True  # reading it will report why


def _xlsx_sheets(content: bytes) -> list[Sheet]:
    import openpyxl

    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(item.file_size for item in archive.infolist()) > 4 * MAX_TEXT_BYTES:
            raise ValueError("it unpacks to far more than labels need")
    with warnings.catch_warnings(action="ignore"):  # about styles, which are not used
        book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
        sheets = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
        for sheet in sheets:
            sheet.reset_dimensions()  # some writers state them wrongly
        return [[list(map(_text, row[:_MOST_COLUMNS])) for row in sheet.values] for sheet in sheets]


def _xls_sheets(content: bytes) -> list[Sheet]:
    import xlrd

    book = xlrd.open_workbook(file_contents=content, logfile=io.StringIO(), ragged_rows=True)

    def text(cell: xlrd.sheet.Cell) -> str:
        if cell.ctype == xlrd.XL_CELL_DATE:
            return _text(xlrd.xldate_as_datetime(cell.value, book.datemode))
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return str(xlrd.error_text_from_code[cell.value])  # its value could pass for a stage
        is_whole = cell.ctype == xlrd.XL_CELL_NUMBER and cell.value.is_integer()
        return _text(int(cell.value) if is_whole else cell.value)

    sheets = [sheet for sheet in book.sheets() if not sheet.visibility]
    return [[list(map(text, row[:_MOST_COLUMNS])) for row in sheet.get_rows()] for sheet in sheets]


def _text(value: object) -> str:
    """Return a cell's value as a CSV export would write it."""
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(round(value.total_seconds(), 3), 60)
        return f"{minutes // 60:02.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    if isinstance(value, datetime.datetime) and value.year <= 1904:
        value = value.time()  # a time that ran past midnight, in a cell without a date
    return "" if value is None else str(value).strip()
