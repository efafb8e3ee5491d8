"""A sheet as one HTML file that needs nothing else, and prints on A4."""

from collections.abc import Sequence
from decimal import Decimal
from html import escape

from toolkit.messages import Message
from toolkit.sheets.blocks import Block, Cell, Fields, Figure, Marked, Note, Sheet, Table, cell_text
from toolkit.sheets.drawing import VERDICT_COLOURS, to_svg

_STYLE = """
@page { size: A4; margin: 8mm 12mm }
body { font: 7pt/1.15 sans-serif; max-width: 186mm; margin: auto; color: #1a1a1a; background: white }
@media screen { body { padding: 3mm; font-size: 9pt } }
h1 { font-size: 13pt; margin: 0 0 3pt; overflow-wrap: anywhere }
h2 { font-size: 8pt; margin: 4pt 0 1pt }
p, footer { margin: 3pt 0; overflow-wrap: anywhere }
.prominent { font-size: 10pt }
table { border-collapse: collapse; width: 100%; margin-top: 3pt }
th, td { border: 0.5pt solid #888; padding: 0 3pt; text-align: left }
th { background: #eee; font-weight: normal }
th + td { min-width: 20mm }
.number { text-align: right }
.number, .short { white-space: nowrap }
.long { overflow-wrap: anywhere }
.figure { display: flex; flex-wrap: wrap; justify-content: space-between; break-inside: avoid }
.figure div { max-width: 100% }
svg { display: block; max-width: 100%; height: auto }
@media print { svg { max-height: 80mm } .figure + .figure svg { max-height: 46mm } }
""" + "".join(
    f".{name} {{ color: {colour}; font-weight: bold }}\n" for name, colour in VERDICT_COLOURS.items()
)
_POLICY = "default-src 'none'; style-src 'unsafe-inline'"
_SHORT = 20  # characters that are not worth wrapping


def to_html(sheet: Sheet, footer: Message, language: str) -> str:
    title = escape(f"{cell_text(sheet.title, language)} {cell_text(sheet.subject, language)}")
    body = "\n".join(_block(block, language) for block in sheet.blocks)
    return (
        f'<!doctype html>\n<html lang="{language}"><head><meta charset="utf-8">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">\n'
        f"<title>{title}</title><style>{_STYLE}</style></head>\n"
        f"<body><h1>{title}</h1>\n{body}\n{_element('footer', footer, language)}</body></html>\n"
    )


def _block(block: Block, language: str) -> str:
    if isinstance(block, Note):
        return _element("p", block.words, language, "prominent" if block.prominent else "")
    if isinstance(block, Figure):
        parts = (
            f"<div>{_element('h2', d.title, language)}{to_svg(d, language)}</div>" for d in block.drawings
        )
        return f'<div class="figure">{"".join(parts)}</div>'
    assert isinstance(block, Table | Fields), "photographs are for PDF alone"
    if isinstance(block, Fields):
        rows = [_row(line, ("th", "td"), language) for line in block.lines(language)]
    else:
        rows = [_row(block.heading_row(language), ("th",), language)]
        rows += [_row(row, ("td",), language) for row in block.rows]
    return f"{_element('h2', block.title, language) if block.title else ''}<table>{''.join(rows)}</table>"


def _row(cells: Sequence[Cell], tags: Sequence[str], language: str) -> str:
    parts = []
    for index, cell in enumerate(cells):
        kind = "short" if len(cell_text(cell, language)) <= _SHORT else "long"
        if isinstance(cell, int | Decimal) and len(tags) == 1:
            kind = "number"
        parts.append(_element(tags[index % len(tags)], cell, language, kind))
    return f"<tr>{''.join(parts)}</tr>\n"


def _element(tag: str, cell: Cell, language: str, kind: str = "") -> str:
    classes = f"{kind} {cell.verdict if isinstance(cell, Marked) else ''}".strip()
    attribute = f' class="{classes}"' if classes else ""
    return f"<{tag}{attribute}>{escape(cell_text(cell, language))}</{tag}>"
