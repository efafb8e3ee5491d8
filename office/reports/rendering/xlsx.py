"""Sheets as a workbook: figures are numbers with their printed digits, and text is never a formula."""

import re
from collections.abc import Sequence
from decimal import Decimal
from pathlib import Path

from openpyxl import Workbook
from openpyxl.styles import Alignment, Border, Font, NamedStyle, PatternFill, Side
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.worksheet import Worksheet

from office.reports.rendering import LANGUAGE
from office.reports.rendering.pdf import Margins
from toolkit.sheets.blocks import Cell, Fields, Marked, Note, Sheet, Table, cell_text
from toolkit.sheets.drawing import VERDICT_COLOURS, rough_width

_FACE, _SIZE = "Yu Gothic", 10
_LEAST_WIDTH, _MOST_WIDTH = 8.0, 48.0  # in digits
_TAB_LENGTH = 28  # Excel allows 31 UTF-16 units


def write_xlsx(path: Path, sheets: Sequence[Sheet], margins: Margins) -> None:
    book = Workbook()
    book.remove(book.worksheets[0])
    book.properties.creator = "Hyoko"
    _add_styles(book)
    for number, sheet in enumerate(sheets, 1):
        name = f"{number} {cell_text(sheet.subject or sheet.title, LANGUAGE)}"
        tab = _Tab(book.create_sheet(re.sub(r"[\[\]:*?/\\'\n]|[^\0-\uffff]", "_", name)[:_TAB_LENGTH]))
        tab.add([sheet.title], "title")
        for line in (margins.job, margins.verdict, margins.footer):
            tab.add([line], "plain")
        for block in sheet.blocks:
            if isinstance(block, Table | Fields | Note):
                tab.add_block(block)
        tab.finish()
    book.save(path)


class _Tab:
    def __init__(self, sheet: Worksheet) -> None:
        self.sheet, self.row = sheet, 0
        self.widths: dict[int, float] = {}

    def add_block(self, block: Table | Fields | Note) -> None:
        self.row += 1
        if isinstance(block, Note):
            self.add([block.words], "plain")
            return
        if block.title:
            self.add([block.title], "plain")
        if isinstance(block, Fields):
            for pair in block.pairs(LANGUAGE):
                self.add(pair, "label", "value")
        else:
            self.add(block.heading_row(LANGUAGE), "label")
            for row in block.rows:
                self.add(row, "value")

    def add(self, cells: Sequence[Cell], *styles: str) -> None:
        self.row += 1
        for index, value in enumerate(cells):
            cell, words = self.sheet.cell(self.row, index + 1), cell_text(value, LANGUAGE)
            cell.style = style = styles[index % len(styles)]
            if isinstance(value, int | Decimal):
                cell.value = value
                cell.number_format = re.sub(r"\d", "0", "0" + "".join(words.partition(".")[1:]))
            elif words:
                cell.value = re.sub(r"_(?=x[0-9A-Fa-f]{4}_)", "_x005F_", words)  # or Excel reads an escape
                cell.data_type = "s"
                if words[0] in "=+-@":
                    cell.quotePrefix = True  # so that it stays text when edited, too
            if isinstance(value, Marked):
                cell.font = Font(name=_FACE, size=_SIZE, bold=True, color=VERDICT_COLOURS[value.verdict][1:])
            if style in ("label", "value"):
                self.widths[index] = max(self.widths.get(index, _LEAST_WIDTH), rough_width(words, 1.9) + 2)

    def finish(self) -> None:
        for index, width in self.widths.items():
            self.sheet.column_dimensions[get_column_letter(index + 1)].width = min(width, _MOST_WIDTH)
        setup = self.sheet.page_setup
        setup.paperSize, setup.orientation, setup.fitToHeight = 9, "landscape", 0  # 9 is A4
        assert self.sheet.sheet_properties.pageSetUpPr
        self.sheet.sheet_properties.pageSetUpPr.fitToPage = True


def _add_styles(book: Workbook) -> None:
    font, line = Font(name=_FACE, size=_SIZE), Side("thin", "888888")
    border, alignment = Border(line, line, line, line), Alignment(vertical="top", wrap_text=True)
    book.add_named_style(NamedStyle("title", Font(name=_FACE, size=14, bold=True)))
    book.add_named_style(NamedStyle("plain", font))
    book.add_named_style(NamedStyle("value", font, None, border, alignment))
    book.add_named_style(NamedStyle("label", font, PatternFill("solid", fgColor="EEEEEE"), border, alignment))
