"""What a question looks like: a title, text that may scroll, and a list or a line to type on."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from textual.strip import Strip

from edge.tui.lines import (
    BAR,
    BLANK,
    BLUE,
    BOLD,
    PLAIN,
    RED,
    REVERSE,
    Words,
    line,
    padded,
    shortened,
    table,
    wrapped,
)
from toolkit.messages import Message, current_language, message

# Words are wrapped. A function draws its own rows for a width, and so follows the language and the clock.
Block = Words | Callable[[int], Sequence[Strip]]
Rows = Callable[[], Sequence[Sequence[Words]]]

_ANY_WIDTH = 78


@dataclass
class Page:
    title: Words
    body: Sequence[Block]
    keys: Message
    prompt: Words | None = None  # above the line to type on
    rows: Rows | None = None  # the list
    has_headings: bool = False
    chosen: int = 0  # -1 while nothing of the list is
    problem: Message | None = None
    entry_row: int | None = None  # where the last drawing left room for typing
    _top: int = 0
    _room: int = 1
    # A sourcetable has thousands of rows, too many to lay out at every key.
    _laid_out: dict[tuple[str, int], list[Strip]] = field(default_factory=dict)

    def reopen(self) -> None:
        """The list may have changed while another page was up."""
        self._laid_out.clear()

    def count(self) -> int:
        return max(len(self._table(_ANY_WIDTH)) - self.has_headings, 0)

    def move(self, key: str) -> bool:
        """Scroll or choose, if the key is one for that."""
        steps = {"up": -1, "down": 1, "pageup": -self._room, "pagedown": self._room}
        steps |= {} if self.prompt else {"home": -1_000_000, "end": 1_000_000}
        if key not in steps:
            return False
        if self.rows:
            self.chosen = min(max(self.chosen + steps[key], 0), self.count() - 1)
        else:
            self._top = max(self._top + steps[key], 0)
        return True

    def draw(self, width: int, height: int) -> list[Strip]:
        inner = width - 2
        head = [BLANK, line(shortened(self.title, inner), BLUE), line("-" * inner)]
        body = [row for block in self.body for row in _rows_of(block, inner)]
        if self.prompt is None and not self.rows:
            rows = head + self._window(body, height - len(head))
        else:
            prompt = (
                [] if self.prompt is None else [*[BLANK][: len(body)], *wrapped(self.prompt, inner, BOLD)]
            )
            problem = wrapped(self.problem, inner, RED, "! ") if self.problem else []
            rows = (head + body)[: max(height - len(prompt) - len(problem) - 2, 0)] + prompt
            if self.prompt is not None:
                self.entry_row = len(rows)
                rows += [line(">", BOLD), *(problem or [BLANK])]
            rows += self._list(inner, height - len(rows))
        return padded([Strip.join([line(" "), row]) for row in rows], height)

    def _list(self, width: int, height: int) -> list[Strip]:
        rows = list(self._table(width))
        headings = [line(rows.pop(0).text, BOLD)] if self.has_headings else []
        if 0 <= self.chosen < len(rows):
            rows[self.chosen] = line(shortened(f">{rows[self.chosen].text[1:]}", width), BAR)
        room = height - len(headings)
        self._top = max(min(self._top, self.chosen), self.chosen - room + 2, 0)
        return headings + self._window(rows, room)

    def _table(self, width: int) -> list[Strip]:
        if (key := (current_language(), width)) not in self._laid_out:
            self._laid_out[key] = [
                line(f"  {row}") for row in table(self.rows() if self.rows else [], width - 2)
            ]
        return self._laid_out[key]

    def _window(self, rows: list[Strip], height: int) -> list[Strip]:
        self._room = max(height - 1, 1)
        if len(rows) <= height:
            return rows
        self._top = min(self._top, len(rows) - self._room)
        last = self._top + self._room
        place = message("tui.scroll", first=self._top + 1, last=last, count=len(rows))
        return [*rows[self._top : last], line(place, PLAIN + REVERSE)]


def _rows_of(block: Block, width: int) -> Sequence[Strip]:
    return block(width) if callable(block) else wrapped(block, width) or [BLANK]


def emphasised(words: Words) -> Block:
    return lambda width: wrapped(words, width, BOLD)


def warning(words: Words) -> Block:
    return lambda width: wrapped(words, width, RED, "! ")


def tabulated(rows: Rows) -> Block:
    return lambda width: [line(row) for row in table(rows(), width)]


def labelled(rows: Rows) -> Block:
    """A label and its text on each row. The text wraps, so nothing of it is lost."""

    def draw(width: int) -> list[Strip]:
        pairs = rows()
        labels = table([pair[:1] for pair in pairs], width // 2)
        return [
            row
            for label, pair in zip(labels, pairs, strict=True)
            for row in wrapped(pair[1] or "-", width, first=f"{label}  ")
        ]

    return draw
