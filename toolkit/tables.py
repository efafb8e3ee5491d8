"""Tables as people save them (CSV, tabs, semicolons, XLSX), and as Japanese Excel wants them."""

import csv
import io
import re
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from decimal import Decimal
from itertools import chain, islice
from pathlib import Path

from toolkit.messages import HyokoError
from toolkit.textfile import decode_text, parse_number, plain, read_bytes, tidy_name
from toolkit.workbooks import DATE_CELL, Lines, is_workbook, sheets_of

MAX_ROWS = 100_000
MAX_TITLE_ROWS = 50

Columns = Mapping[str, Sequence[str]]

_SEPARATORS = (",", "\t", ";", "|", "，", "、", " ")
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n", "＝", "＋", "－", "＠")
_BRACKETS = re.compile(r"[(\[【〔][^)\]】〕]*[)\]】〕]")
_OTHER_UNIT = re.compile(r"(?:[(\[_ ])(mm|cm|km|ft|feet|rad|gon)(?:\^?2|²)?[)\]]?$")
_DECIMAL_COMMA = re.compile(r"[-+]?([0-9.]+,([0-9]{1,2}|[0-9]{4,})|(0|[0-9.]{4,}),[0-9]{3})([eE][-+]?\d+)?")
_TOTALS = ("total", "totals", "sum", "average", "合計", "総計", "小計", "計", "平均", "以上")
_UNIT_CELL = re.compile(r"[(\[]?(m|m\^?2|m²|deg|度|°|度分秒|dms|-+|:?-+:?|)[)\]]?")


@dataclass(frozen=True)
class Row:
    """One row's cells, by the caller's own column keys."""

    file: str
    line: int
    cells: Mapping[str, str]
    headings: Mapping[str, str]  # as the file spells them
    decimal_mark: str | None = None

    def text(self, key: str) -> str:
        """The cell as a name; empty where the table has no such column."""
        cell = self.cells.get(key, "").strip()
        if cell.startswith(DATE_CELL):
            raise HyokoError("files.date_cell", column=self.headings[key], typed=cell.removeprefix(DATE_CELL))
        defused = cell.startswith("'") and cell[1:].startswith(_FORMULA_STARTS)
        return tidy_name(cell[1:] if defused else cell)

    def required(self, key: str) -> str:
        if words := self.text(key):
            return words
        raise HyokoError("files.empty_cell", column=self.headings.get(key, key))

    def number(self, key: str) -> float:
        """The cell as a number; a unit of metres may follow it."""
        return parse_number(self.required(key).removesuffix("m"), self.decimal_mark)


@contextmanager
def at_line(file: str, line: int) -> Iterator[None]:
    """Say where in the file an error arose."""
    try:
        yield
    except HyokoError as error:
        raise HyokoError("files.at_line", name=file, line=line, problem=error.message) from None


def read_table(path: Path, columns: Columns, *layouts: Collection[str]) -> list[Row]:
    """The rows under the first heading row that has every column of one of the layouts.

    `columns` gives each key the headings it goes by. Other columns are ignored.
    """
    return parse_table(read_bytes(path), path.name, columns, *layouts)


def parse_table(content: bytes, name: str, columns: Columns, *layouts: Collection[str]) -> list[Row]:
    keys = {_heading_key(heading): key for key, headings in columns.items() for heading in (key, *headings)}

    def is_heading(cells: Sequence[str]) -> bool:
        found = {keys.get(_heading_key(cell)) for cell in cells}
        return any(found.issuperset(layout) for layout in layouts)

    if is_workbook(content):
        sheets = sheets_of(content, name)
        tables = {
            title: table for title, lines in sheets if (table := _from_heading(lines, is_heading, name))
        }
        if len(tables) > 1:
            raise HyokoError("files.several_sheets", name=name, sheets=list(tables))
        table = next(iter(tables.values()), [])
    else:
        words = decode_text(content, name)
        splits = (_from_heading(split_lines(words, mark, name), is_heading, name) for mark in _SEPARATORS)
        table = next(filter(None, splits), [])
    if not table:
        wanted = " / ".join(", ".join(layout) for layout in layouts)
        raise HyokoError("files.no_heading", name=name, headings=wanted)
    return _rows(table, keys, name)


def split_lines(words: str, separator: str, name: str) -> Lines:
    """Each record of delimited text, with the number of the line on which it ends."""
    reader = csv.reader(io.StringIO(words), delimiter=separator, skipinitialspace=True)
    try:
        for cells in reader:
            yield reader.line_num, cells
    except csv.Error:
        raise HyokoError("files.open_quote", name=name, line=reader.line_num) from None


def csv_bytes(rows: Iterable[Sequence[object]]) -> bytes:
    """CSV that Japanese Excel opens by double click. Text is never taken for a formula."""
    out = io.StringIO()
    csv.writer(out).writerows([_csv_cell(cell) for cell in row] for row in rows)
    return out.getvalue().encode("utf-8-sig", "replace")


def shift_jis_bytes(words: str) -> tuple[bytes, list[str]]:
    """The text in Shift-JIS, and the characters that have no form there and became 〓."""
    missing = [c for c in dict.fromkeys(words) if not c.encode("cp932", "ignore")]
    return words.translate(dict.fromkeys(map(ord, missing), "〓")).encode("cp932"), missing


def _csv_cell(cell: object) -> object:
    if isinstance(cell, Decimal):
        return f"{cell:f}"
    return f"'{cell}" if isinstance(cell, str) and cell.lstrip(" ").startswith(_FORMULA_STARTS) else cell


def _heading_key(heading: str) -> str:
    words = _OTHER_UNIT.sub("", plain(heading[:100]).casefold())
    return re.sub(r"[\W_]", "", _BRACKETS.sub("", words))


def _from_heading(
    lines: Lines, is_heading: Callable[[Sequence[str]], bool], name: str
) -> list[tuple[int, list[str]]]:
    filled = ((line, cells) for line, cells in lines if any(map(plain, cells)))
    heading = next((entry for entry in islice(filled, MAX_TITLE_ROWS + 1) if is_heading(entry[1])), None)
    if heading is None:
        return []
    table = list(chain([heading], islice(filled, MAX_ROWS + 1)))
    if len(table) > MAX_ROWS + 1:
        raise HyokoError("files.too_many_rows", name=name, limit=MAX_ROWS)
    return table


def _rows(table: list[tuple[int, list[str]]], keys: Mapping[str, str], name: str) -> list[Row]:
    (heading_line, heading), *body = table
    with at_line(name, heading_line):
        places = _places(heading, keys)
    headings = {key: heading[place].strip() for key, place in places.items()}
    body = [(line, cells) for line, cells in body if cells != heading and not _is_remark(cells)]
    if not body:
        raise HyokoError("files.no_rows", name=name)
    for line, cells in body:
        if any(map(plain, cells[len(heading) :])):  # a comma inside a value has shifted the columns
            raise HyokoError(
                "files.extra_cells", name=name, line=line, cells=len(cells), columns=len(heading)
            )
    picked = [(line, {k: cells[at] for k, at in places.items() if at < len(cells)}) for line, cells in body]
    mark = _decimal_mark(cell for _, cells in picked for cell in cells.values())
    return [Row(name, line, cells, headings, mark) for line, cells in picked]


def _places(heading: Sequence[str], keys: Mapping[str, str]) -> dict[str, int]:
    places: dict[str, int] = {}
    for place, cell in enumerate(heading):
        key = keys.get(_heading_key(cell))
        if key is None:
            continue
        if key in places:
            raise HyokoError("files.same_column", first=heading[places[key]], second=cell)
        if _OTHER_UNIT.search(plain(cell).casefold()):
            raise HyokoError("files.other_unit", column=cell)
        places[key] = place
    return places


def _is_remark(cells: Sequence[str]) -> bool:
    """A comment, a total or a row of units. With figures beside it, #1 is a point's name."""
    words = [plain(cell) for cell in cells]
    if words[0].casefold() in _TOTALS:
        return True
    if words[0].startswith(("#", "※", "//", "```")):
        return not any(re.match(r"[-+]?[0-9]", cell) for cell in words[1:])
    return all(_UNIT_CELL.fullmatch(cell) for cell in words)


def _decimal_mark(cells: Iterable[str]) -> str | None:
    """A comma, where some figure can only be read with a decimal comma."""
    return "," if any("," in cell and _DECIMAL_COMMA.fullmatch(plain(cell)) for cell in cells) else None
