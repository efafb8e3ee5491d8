"""Text as rows of terminal cells. Nothing here reads markup, so what people typed stays text."""

import re
from collections.abc import Iterable, Sequence

from rich.cells import cell_len, chop_cells, set_cell_size
from rich.segment import Segment
from rich.style import Style
from textual.strip import Strip

from survey.checks import Check, Verdict, check_rows
from toolkit.messages import Message, printable

Words = Message | str

# Dark on white reads best in sunlight. Bold and reverse carry the emphasis where there is no colour.
PLAIN = Style.parse("color(16) on color(231)")
BOLD = PLAIN + Style(bold=True)
REVERSE = Style(reverse=True)
BAR = BOLD + REVERSE
GREEN, AMBER, RED, BLUE = (BOLD + Style.parse(f"color({number})") for number in (28, 130, 160, 19))
VERDICT_STYLES: dict[Verdict, Style] = {"pass": GREEN, "warn": AMBER, "fail": RED + REVERSE, "unknown": PLAIN}
BLANK = Strip([])

# Japanese may break anywhere but before its punctuation; other text breaks at spaces.
_UNBREAKABLE = re.compile(r"(?:[!-\u2e7f]+|[（「]?.)[、。）」？]*")


def said(words: Words) -> str:
    return re.sub(r"[\t\n\u2028\u2029]", " ", printable(words if isinstance(words, str) else words.text()))


def line(words: Words, style: Style = PLAIN) -> Strip:
    return Strip([Segment(said(words), style)])


def fit(row: Strip, width: int, style: Style = PLAIN) -> Strip:
    return row.adjust_cell_length(max(width, 0), style)


def shortened(words: Words, width: int) -> str:
    """Exactly this wide. A cut is marked, so that half a name never passes for a whole one."""
    whole, width = said(words), max(width, 1)
    return set_cell_size(whole, width) if cell_len(whole) <= width else set_cell_size(whole, width - 1) + "~"


def spread(left: Words, right: Words, width: int, style: Style = PLAIN) -> Strip:
    return line(shortened(left, width - cell_len(said(right)) - 1) + " " + said(right), style)


def wrapped(words: Words, width: int, style: Style = PLAIN, first: str = "") -> list[Strip]:
    """`first` begins the first row, and the others are indented as far."""
    room, rows = max(width - cell_len(first), 2), [""]
    for piece in (part for token in _UNBREAKABLE.findall(said(words)) for part in chop_cells(token, room)):
        if cell_len(rows[-1] + piece) <= room:
            rows[-1] += piece
        else:
            rows.append(piece.lstrip())
    indent = " " * cell_len(first)
    return [line((indent if number else first) + row, style) for number, row in enumerate(rows) if row]


def beside(*columns: tuple[Sequence[Strip], int]) -> list[Strip]:
    """Blocks of rows, each with its width, side by side."""
    height = max(len(rows) for rows, _ in columns)
    return [
        Strip.join(fit(rows[y] if y < len(rows) else BLANK, width) for rows, width in columns)
        for y in range(height)
    ]


def padded(rows: Sequence[Strip], height: int) -> list[Strip]:
    return [*rows, *[BLANK] * height][: max(height, 0)]


def table(rows: Iterable[Sequence[Words]], width: int) -> list[str]:
    """Aligned columns. Where they do not fit, the widest gives way."""
    cells = [[said(cell) for cell in row] for row in rows]
    widths = [min(max(map(cell_len, column)), width) for column in zip(*cells, strict=True)]
    gap = "  " if sum(widths) + 2 * len(widths) <= width else " "
    while widths and sum(widths) + len(gap) * (len(widths) - 1) > width and max(widths) > 1:
        widths[widths.index(max(widths))] -= 1
    return [gap.join(map(shortened, row, widths)) for row in cells]


def progress_bar(share: float, width: int) -> Strip:
    """Rounded down: it is full only when the work is."""
    inner = max(width - 2, 1)
    done = int(inner * min(max(share, 0.0), 1.0))
    return Strip.join([line("["), line("#" * done, BLUE + REVERSE), line("-" * (inner - done) + "]")])


def check_lines(checks: Sequence[Check], width: int, *, details: bool = True) -> list[Strip]:
    """A row for each check. A narrow table keeps only the verdict, the article and the rule."""
    cells = check_rows(checks)
    if width < 56:
        shown = [[row[0], check.article, row[2]] for check, row in zip(checks, cells, strict=True)]
    else:
        shown = [row[:4] for row in cells]
    rows = []
    for check, row, words in zip(checks, cells, table(shown, width), strict=True):
        rows.append(Strip.join([line(row[0], VERDICT_STYLES[check.verdict]), line(words[len(row[0]) :])]))
        rows += wrapped(row[4], width, first="    ") if details else []
    return rows


def worst_first(checks: Iterable[Check]) -> list[Check]:
    order = ("fail", "warn", "unknown", "pass")
    return sorted(
        checks, key=lambda c: 4 if c.advisory and c.verdict == "unknown" else order.index(c.verdict)
    )
