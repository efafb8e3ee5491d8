"""Tables for PDF. Text is wrapped here and handed over as plain lines, so it is never read as markup."""

from collections.abc import Sequence
from decimal import Decimal
from functools import partial
from typing import Any

from reportlab.pdfbase.pdfmetrics import stringWidth
from reportlab.platypus import LongTable

from office.reports.rendering import LANGUAGE
from office.reports.rendering.font import showable
from office.reports.rendering.typesetting import Measure, column_widths, wrapped
from toolkit.sheets.blocks import Cell, Fields, Marked, Table, cell_text
from toolkit.sheets.drawing import GREY, INK, VERDICT_COLOURS

WIDTH = 510.0  # A4 less a binding margin and a narrow one

_PAD = 3.0
_SIZES = (7.5, 7.0, 6.5, 6.0, 5.5, 5.0)
_SHADE, _FAIL_SHADE = "#eeeeee", "#fbe3e3"
_UNBROKEN_EM = 8.6  # a longitude or a verdict is never wrapped


def words_of(cell: Cell) -> str:
    return showable(cell_text(cell, LANGUAGE))


def table(block: Table, font: str) -> LongTable:
    """The headings repeat on every page. The type shrinks only if the figures would not fit."""
    headings = [words_of(heading) for heading in block.heading_row(LANGUAGE)]
    rows = block.rows or [["-"] * len(headings)]
    em = partial(stringWidth, fontName=font, fontSize=1)
    columns = zip(headings, zip(*rows, strict=True), strict=True)
    needs_em = [_needs_em(heading, cells, em) for heading, cells in columns]
    room = WIDTH - (2 * _PAD + 0.1) * len(headings)
    size = next((s for s in _SIZES if s * sum(least for least, _ in needs_em) <= room), _SIZES[-1])
    least, wanted = (
        [size * need + 2 * _PAD + 0.1 for need in needs] for needs in zip(*needs_em, strict=True)
    )
    style: list[tuple[Any, ...]] = [
        ("BACKGROUND", (0, 0), (-1, 0), _SHADE),
        ("ALIGN", (0, 0), (-1, 0), "CENTER"),
    ]
    for y, row in enumerate(rows, 1):
        style += [
            ("ALIGN", (x, y), (x, y), "RIGHT") for x, c in enumerate(row) if isinstance(c, int | Decimal)
        ]
        if any(isinstance(cell, Marked) and cell.verdict == "fail" for cell in row):
            style.append(("BACKGROUND", (0, y), (-1, y), _FAIL_SHADE))
    widths = column_widths(least, wanted, WIDTH)
    return _grid([headings, *rows], widths, font, size, style + _ruled(2), repeatRows=1)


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
    return _grid(lines, widths, font, size, [*style, *_ruled(6 if block.roomy else 2)])


def paragraph(cell: Cell, font: str, size: float, centred: bool = False) -> LongTable:
    return _grid([[cell]], [WIDTH], font, size, [("ALIGN", (0, 0), (0, 0), "CENTER" if centred else "LEFT")])


def _needs_em(heading: str, cells: Sequence[Cell], em: Measure) -> tuple[float, float]:
    """The least width of a column, and the width at which nothing is wrapped."""
    widest = [max(map(em, words_of(cell).split("\n"))) for cell in cells]
    unbroken = [
        width if isinstance(cell, int | Decimal | Marked) else min(width, _UNBROKEN_EM)
        for cell, width in zip(cells, widest, strict=True)
    ]
    return max(min(max(map(em, heading.split(" "))), 5.0), *unbroken), max(em(heading), *widest)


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
    **options: Any,
) -> LongTable:
    measure = partial(stringWidth, fontName=font, fontSize=size)
    lines = [
        [_fitted(cell, width - 2 * _PAD, measure) for cell, width in zip(row, widths, strict=True)]
        for row in rows
    ]
    whole = (0, 0), (-1, -1)
    usual = [
        ("FONT", *whole, font, size, size * 1.25),
        ("TEXTCOLOR", *whole, INK),
        ("VALIGN", *whole, "MIDDLE"),
        *((side, *whole, _PAD) for side in ("LEFTPADDING", "RIGHTPADDING")),
        *((side, *whole, 1) for side in ("TOPPADDING", "BOTTOMPADDING")),
    ]
    coloured = [
        ("TEXTCOLOR", (x, y), (x, y), VERDICT_COLOURS[cell.verdict])
        for y, row in enumerate(rows)
        for x, cell in enumerate(row)
        if isinstance(cell, Marked)
    ]
    # A row is cut across two pages only when it is too tall for one.
    tall = any(cell.count("\n") > 40 for row in lines for cell in row)
    return LongTable(lines, list(widths), style=[*usual, *style, *coloured], splitInRow=int(tall), **options)


def _fitted(cell: Cell, width: float, measure: Measure) -> str:
    return "\n".join(wrapped(words_of(cell), width, measure))
