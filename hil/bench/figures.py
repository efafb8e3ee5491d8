"""Measured figures, their targets, and the table that shows them."""

import math
from typing import Any

import msgspec

from toolkit.messages import HyokoError, Message, message, text


class Goal(msgspec.Struct, frozen=True):
    limit: float
    at_least: bool = False

    def met_by(self, value: float) -> bool:
        return value >= self.limit if self.at_least else value <= self.limit


def at_least(limit: float) -> Goal:
    return Goal(limit, at_least=True)


def at_most(limit: float) -> Goal:
    return Goal(limit)


class Reference(msgspec.Struct, frozen=True):
    """What a figure is set against, in the figure's own unit."""

    name: Message
    value: float
    is_peer: bool = True


def peer(name: str, value: float) -> Reference:
    return Reference(message("bench.peer", name=name), value)


def baseline(name: Message, value: float) -> Reference:
    return Reference(name, value, is_peer=False)


class Figure(msgspec.Struct, frozen=True):
    """The goals apply to the ratio where there is a reference, and otherwise to the figure itself."""

    work: Message
    ours: float
    unit: str
    against: Reference | None = None
    must: Goal | None = None
    aim: Goal | None = None

    @property
    def ratio(self) -> float | None:
        """How many times more a peer needs than Hyoko, or Hyoko than a baseline."""
        if self.against is None:
            return None
        return self.against.value / self.ours if self.against.is_peer else self.ours / self.against.value

    @property
    def falls_short(self) -> bool:
        return self.must is not None and not self.meets(self.must)

    def meets(self, goal: Goal) -> bool:
        return goal.met_by(self.ours if self.ratio is None else self.ratio)

    def to_json(self) -> dict[str, Any]:
        def judged(goal: Goal | None) -> dict[str, Any] | None:
            if goal is None:
                return None
            return {"at_least" if goal.at_least else "at_most": goal.limit, "met": self.meets(goal)}

        return {
            "code": self.work.key.removeprefix("bench."),
            "work": self.work.text(),
            "ours": self.ours,
            "unit": self.unit,
            "against": self.against and {"name": self.against.name.text(), "value": self.against.value},
            "ratio": self.ratio,
            "must_reach": judged(self.must),
            "aim": judged(self.aim),
        }


def require_count(what: Message, counted: int, expected: int) -> None:
    """A figure means nothing unless the whole work was done."""
    if counted != expected:
        raise HyokoError("bench.work_not_done", what=what, counted=counted, expected=expected)


def table_rows(figures: list[Figure]) -> list[list[str]]:
    """With the headings first."""
    return [text("bench.headings").split("|"), *map(_cells, figures)]


def markdown(figures: list[Figure]) -> str:
    headings, *rows = table_rows(figures)
    return "\n".join(f"| {' | '.join(cells)} |" for cells in [headings, ["---"] * len(headings), *rows])


def _cells(figure: Figure) -> list[str]:
    against, ratio = figure.against, figure.ratio
    return [
        figure.work.text(),
        _amount(figure.ours, figure.unit),
        f"{against.name.text()}: {_amount(against.value, figure.unit)}" if against else "",
        "" if ratio is None else f"{_number(ratio)}x",
        _goal(figure, figure.must),
        _goal(figure, figure.aim),
    ]


def _goal(figure: Figure, goal: Goal | None) -> str:
    if goal is None:
        return ""
    amount = f"{goal.limit:g}x" if figure.against else f"{goal.limit:g} {figure.unit}".strip()
    limit = f"{'≥' if goal.at_least else '≤'} {amount}"
    return text("bench.met", limit=limit) if figure.meets(goal) else text("bench.missed", limit=limit)


def _amount(value: float, unit: str) -> str:
    return f"{_number(value)} {unit}".strip()


def _number(value: float) -> str:
    """Three significant digits, and never an exponent."""
    if isinstance(value, int) or not value:
        return f"{value:.0f}"
    return f"{value:.{max(2 - math.floor(math.log10(abs(value))), 0)}f}"
