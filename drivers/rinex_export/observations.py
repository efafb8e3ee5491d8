"""Reading back the observation file that RTKLIB wrote, epoch by epoch, to count it and to mark slips."""

from collections import deque
from collections.abc import Iterator
from datetime import datetime
from itertools import islice
from typing import NamedTuple

from drivers.rinex_export.grid import SAME_EPOCH_S
from survey.geodesy.gnss_time import from_calendar

_FIELD = 16  # a value of 14 columns, the loss-of-lock flag, the signal strength
_FIELDS_A_LINE = 5  # in RINEX 2
_NAMES_A_LINE = 12


class Epoch(NamedTuple):
    time_s: float
    heading: list[str]
    records: dict[str, list[str]]  # each satellite's lines

    def text(self) -> str:
        return "".join(self.heading) + "".join(line for lines in self.records.values() for line in lines)


def label_of(line: str) -> str:
    return line[60:].strip()


def read_header(lines: Iterator[str]) -> list[str]:
    header = []
    for line in lines:
        header.append(line)
        if label_of(line) == "END OF HEADER":
            break
    return header


class Body:
    """The epochs that follow a header."""

    def __init__(self, header: list[str], lines: Iterator[str]) -> None:
        self._lines = lines
        self._is_old = float(header[0][:9]) < 3
        self._types: dict[str, list[str]] = {}  # by system letter; in RINEX 2, one list under " "
        system = " "
        for line in header:
            if label_of(line) in ("SYS / # / OBS TYPES", "# / TYPES OF OBSERV"):
                system = line[0].strip() or system
                self._types.setdefault(system, []).extend(line[6:60].split())

    def epochs(self, slips: list[tuple[float, list[str]]]) -> Iterator[Epoch]:
        """Each slip is marked on the signals of its carrier, where they next appear."""
        coming = deque(sorted(slips))
        owed: dict[str, set[int]] = {}
        for epoch in self._parsed():
            while coming and coming[0][0] <= epoch.time_s + SAME_EPOCH_S:
                for carrier in coming.popleft()[1]:
                    owed.setdefault(carrier[:3], set()).update(self._fields(carrier))
            for name in owed.keys() & epoch.records.keys():
                owed[name] = {field for field in owed[name] if not self._mark(epoch.records[name], field)}
            yield epoch

    def _fields(self, carrier: str) -> set[int]:
        types = self._types.get(" " if self._is_old else carrier[:1], [])
        return {index for index, name in enumerate(types) if name[:2] == carrier[3:]}

    def _mark(self, lines: list[str], field: int) -> bool:
        row, place = divmod(field, _FIELDS_A_LINE) if self._is_old else (0, field)
        flag = (0 if self._is_old else 3) + place * _FIELD + 14
        line = lines[row].rstrip("\n").ljust(flag + 1)
        if line[flag - 14 : flag].isspace():
            return False
        lines[row] = f"{line[:flag]}{int(line[flag].strip() or 0) | 1}{line[flag + 1 :]}\n"
        return True

    def _parsed(self) -> Iterator[Epoch]:
        for first in self._lines:
            flag_and_count = first[28:32] if self._is_old else first[31:35]
            count = int(flag_and_count[1:])
            if flag_and_count[0] not in "01":  # an event of RTKLIB's own, with that many header lines
                self._take(count)
            elif self._is_old:
                yield self._old_epoch(first, count)
            else:
                yield Epoch(time_of(first[2:29]), [first], {line[:3]: [line] for line in self._take(count)})

    def _old_epoch(self, first: str, count: int) -> Epoch:
        heading = [first, *self._take(max(count - 1, 0) // _NAMES_A_LINE)]
        names = "".join(line[32:68].rstrip() for line in heading)
        rows = -(-len(self._types[" "]) // _FIELDS_A_LINE)
        records = {names[at : at + 3]: self._take(rows) for at in range(0, 3 * count, 3)}
        return Epoch(time_of(first[:26]), heading, records)

    def _take(self, count: int) -> list[str]:
        return list(islice(self._lines, count))


def time_of(fields: str) -> float:
    """GPS seconds from `y m d h m s`, with a year of two or four digits."""
    *whole, seconds = fields.split()
    year, month, day, hour, minute = map(int, whole)
    year += 0 if year > 99 else 2000 if year < 80 else 1900
    return from_calendar(datetime(year, month, day, hour, minute)) + float(seconds)
