"""The one widget that everything is drawn on. Only the rows that changed go down the line."""

from collections.abc import Sequence

from rich.segment import Segment
from textual.geometry import Region
from textual.strip import Strip
from textual.widget import Widget

from edge.tui.lines import BLANK, fit, padded
from edge.tui.terminal import NARROW_STAND_INS


class Sheet(Widget):
    ALLOW_SELECT = False

    def __init__(self) -> None:
        super().__init__()
        self.rows: list[Strip] = []

    def show(self, rows: Sequence[Strip], width: int, *, narrow_only: bool) -> None:
        old = padded(self.rows, len(rows))
        self.rows = [fit(_narrowed(row) if narrow_only else row, width) for row in rows]
        if changed := [Region(0, y, width, 1) for y, row in enumerate(self.rows) if row != old[y]]:
            self.refresh(*changed)

    def render_line(self, y: int) -> Strip:
        return fit(self.rows[y] if y < len(self.rows) else BLANK, self.size.width)


def _narrowed(row: Strip) -> Strip:
    return Strip([Segment(part.text.translate(NARROW_STAND_INS), part.style) for part in row])
