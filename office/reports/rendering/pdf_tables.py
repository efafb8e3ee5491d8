"""Tables for PDF. Text is wrapped here and handed over as plain lines, so it is never read as markup."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from functools import cache, partial
from typing import Any

from reportlab.lib.colors import HexColor
from reportlab.pdfbase.pdfmetrics import stringWidth
from reportlab.platypus import LongTable

from office.reports.rendering import LANGUAGE
from office.reports.rendering.font import showable
from office.reports.rendering.typesetting import Measure, column_widths, heading_lines, wrapped
from toolkit.sheets.blocks import Cell, Fields, Marked, Table, cell_text
from toolkit.sheets.drawing import GREY, INK, VERDICT_COLOURS

WIDTH = 510.0  # A4 less a binding margin and a narrow one

_PAD, _TIGHT, _ROOMY = 3.0, 1.5, 6.0  # beside a cell's text, and above and below it
_SIZES = (7.5, 7.0, 6.5, 6.0, 5.5, 5.0)
_MOST_LINES = 40  # in one row, so that it fits a page
_SHADE, _FAIL_SHADE = "#eeeeee", "#fbe3e3"
_UNBROKEN_EM = 8.6  # a longitude or a date and time is never wrapped

colour = cache(HexColor)  # ReportLab would parse the name again for every cell and shape


def words_of(cell: Cell) -> str:
    return showable(cell_text(cell, LANGUAGE))


def table(block: Table, font: str) -> LongTable:
    """The headings repeat on every page."""
    headings = [words_of(heading) for heading in block.heading_row(LANGUAGE)]
    rows = block.rows or [["-"] * len(headings)]
    size, widths = _size_and_widths(headings, rows, font)
    measure = partial(stringWidth, fontName=font, fontSize=size)
    headings = [heading_lines(h, w - 2 * _PAD, measure) for h, w in zip(headings, widths, strict=True)]
    style: list[tuple[Any, ...]] = [
        ("BACKGROUND", (0, 0), (-1, 0), _SHADE),
        ("ALIGN", (0, 0), (-1, 0), "CENTER"),
    ]
    for x, column in enumerate(zip(*rows, strict=True)):
        if all(isinstance(cell, int | Decimal | None) for cell in column):
            style.append(("ALIGN", (x, 1), (x, -1), "RIGHT"))
    return _grid([headings, *rows], widths, font, size, style + _ruled(_TIGHT), headed=True)


def fields(block: Fields, font: str) -> LongTable:
    lines, size = block.lines(LANGUAGE), 9.0 if block.roomy else _SIZES[0]
    measure = partial(stringWidth, fontName=font, fontSize=size)
    wanted = [
        max(measure(words_of(c)) for c in column) + 2 * _PAD + 0.1 for column in zip(*lines, strict=True)
    ]
    labels = [max(width, 108.0 if block.roomy else 0.0) for width in wanted[::2]]
    room = WIDTH - sum(labels)
    values = [max(width, 0.6 * room / block.across) for width in wanted[1::2]]
    values = column_widths([0.0] * block.across, values, room)
    widths = [width for pair in zip(labels, values, strict=True) for width in pair]
    style = [("BACKGROUND", (x, 0), (x, -1), _SHADE) for x in range(0, len(widths), 2)]
    return _grid(lines, widths, font, size, [*style, *_ruled(_ROOMY if block.roomy else _TIGHT)])


def paragraph(cell: Cell, font: str, size: float, centred: bool = False) -> LongTable:
    return _grid([[cell]], [WIDTH], font, size, [("ALIGN", (0, 0), (0, 0), "CENTER" if centred else "LEFT")])


def _size_and_widths(
    headings: Sequence[str], rows: Sequence[Sequence[Cell]], font: str
) -> tuple[float, list[float]]:
    """Short of room, the headings are wrapped first, then the text, and last the type shrinks."""
    em = partial(stringWidth, fontName=font, fontSize=1)
    columns = zip(headings, zip(*rows, strict=True), strict=True)
    least, wanted, ample = zip(*(_needs_em(heading, cells, em) for heading, cells in columns), strict=True)
    padding = 2 * _PAD + 0.1
    room = WIDTH - padding * len(headings)
    size = next((size for size in _SIZES if size * sum(least) <= room), _SIZES[-1])
    fitting = ample if size * sum(ample) <= room else wanted
    return size, [size * width + padding for width in column_widths(least, fitting, room / size)]


def _needs_em(heading: str, cells: Sequence[Cell], em: Measure) -> tuple[float, float, float]:
    """A column's least width, the width at which no cell is wrapped, and that for its heading too."""
    widest = [max(map(em, words_of(cell).split("\n"))) for cell in cells]
    unbroken = [
        width if isinstance(cell, int | Decimal) else min(width, _UNBROKEN_EM)
        for cell, width in zip(cells, widest, strict=True)
    ]
    word = max(map(em, heading.split(" ")))
    return max(min(word, 6.0), *unbroken), max(word, *widest), max(em(heading), *widest)


def _ruled(padding: float) -> list[tuple[Any, ...]]:
    return [
        ("GRID", (0, 0), (-1, -1), 0.4, GREY),
        ("TOPPADDING", (0, 0), (-1, -1), padding - 0.7),
        ("BOTTOMPADDING", (0, 0), (-1, -1), padding + 0.7),
    ]


def _grid(
    rows: Sequence[Sequence[Cell]],
    widths: Sequence[float],
    font: str,
    size: float,
    style: Sequence[tuple[Any, ...]],
    headed: bool = False,
) -> LongTable:
    measure = partial(stringWidth, fontName=font, fontSize=size)
    parts = [(row, part) for row in rows for part in _in_parts(row, widths, measure)]
    whole = (0, 0), (-1, -1)
    usual = [
        ("FONT", *whole, font, size, size * 1.25),
        ("TEXTCOLOR", *whole, colour(INK)),
        ("VALIGN", *whole, "MIDDLE"),
        *((side, *whole, _PAD) for side in ("LEFTPADDING", "RIGHTPADDING")),
        *((side, *whole, 1) for side in ("TOPPADDING", "BOTTOMPADDING")),
    ]
    coloured: list[tuple[Any, ...]] = []
    for y, (row, _) in enumerate(parts):
        for x, cell in enumerate(row):
            if isinstance(cell, Marked):
                coloured.append(("TEXTCOLOR", (x, y), (x, y), VERDICT_COLOURS[cell.verdict]))
                if headed and cell.verdict == "fail":
                    coloured.append(("BACKGROUND", (0, y), (-1, y), _FAIL_SHADE))
    lines = [part for _, part in parts]
    return LongTable(lines, list(widths), style=[*usual, *style, *coloured], repeatRows=int(headed))


def _in_parts(row: Sequence[Cell], widths: Sequence[float], measure: Measure) -> Iterator[list[str]]:
    """A very tall row becomes several. ReportLab's own splitting inside a row can loop for ever."""
    cells = [
        wrapped(words_of(cell), width - 2 * _PAD, measure) for cell, width in zip(row, widths, strict=True)
    ]
    for start in range(0, max(map(len, cells)), _MOST_LINES):
        yield ["\n".join(lines[start : start + _MOST_LINES]) for lines in cells]
