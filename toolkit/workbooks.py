"""The cells of an XLSX workbook, as text."""

import io
import warnings
from collections.abc import Iterator
from datetime import date, time, timedelta
from itertools import islice

from toolkit.messages import HyokoError

MAX_EXPANDED_BYTES = 100_000_000
MAX_SHEET_ROWS = 200_000
MAX_COLUMNS = 100
DATE_CELL = "\x00date "  # no text can begin so: both readers refuse NUL

Lines = Iterator[tuple[int, list[str]]]

_OLD_EXCEL = b"\xd0\xcf\x11\xe0"  # also an XLSX with a password


def is_workbook(content: bytes) -> bool:
    return content.startswith((b"PK\x03\x04", _OLD_EXCEL))


def sheets_of(content: bytes, name: str) -> list[tuple[str, Lines]]:
    """Each visible sheet's title and rows. Formulas give the value that Excel last computed."""
    import zipfile

    import openpyxl

    try:
        expanded_bytes = sum(entry.file_size for entry in zipfile.ZipFile(io.BytesIO(content)).infolist())
        if expanded_bytes > MAX_EXPANDED_BYTES:
            raise HyokoError("files.too_large", name=name, limit_mb=MAX_EXPANDED_BYTES / 1e6)
        sheets: list[tuple[str, Lines]] = []
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions that we do not read
            for sheet in openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True):
                if sheet.sheet_state == "visible":
                    sheet.reset_dimensions()  # some writers state a wrong size
                    rows = islice(sheet.iter_rows(values_only=True), MAX_SHEET_ROWS)
                    cells = [[_as_text(value) for value in row[:MAX_COLUMNS]] for row in rows]
                    sheets.append((sheet.title, enumerate(_same_width(cells), 1)))
        return sheets
    except HyokoError:
        raise
    except Exception as error:  # openpyxl lets zip, XML, key and type errors through
        raise HyokoError("files.workbook", name=name) from error


def _same_width(rows: list[list[str]]) -> list[list[str]]:
    width = max(map(len, rows), default=0)
    return [row + [""] * (width - len(row)) if row else row for row in rows]


def _as_text(value: object) -> str:
    if isinstance(value, date | time | timedelta):
        return f"{DATE_CELL}{value}"
    if isinstance(value, float):
        return f"{value:.15g}"
    return "" if value is None else str(value)
