"""Reads a RINEX 2, 3 or 4 observation file.

Python only finds the lines; numpy turns their fixed columns into numbers. A damaged line costs that
line, and a damaged epoch line that epoch.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import datetime
from typing import NamedTuple

import numpy as np

from office.rinex.header import SYSTEMS, Header, Layout
from office.rinex.observations import Floats, Observations, merged
from survey.geodesy.gnss_time import from_calendar, leap_seconds
from survey.sky.satellites import COUNTED_NAMES
from toolkit.messages import HyokoError

_FIELD = 16
_EPOCH_2 = re.compile(rb" ([ \d]\d(?: [ \d]\d){4} [ \d]\d\.[ \d]{7}| {25})  ([0-6 ])([ \d]{2}\d)")
_EPOCH_3 = re.compile(rb"> (\d{4}(?: [ \d]\d){4} [ \d]\d\.[ \d]{7}| {27})  ([0-6 ])([ \d]{2}\d)")
_INDEX = {
    spelling.encode(): index
    for index, name in enumerate(COUNTED_NAMES)
    for letter in ((name[0], " ") if name[0] == "G" else (name[0],))
    for spelling in (letter + name[1:], f"{letter}{int(name[1:]):2}")
}
_PLACE_VALUES = np.array([10**power for power in range(12, 2, -1)] + [0, 100, 10, 1], dtype=np.int64)
_IS_NUMERAL = np.isin(np.arange(256), list(b"0123456789 -."))
_DIGIT = np.array([code - 48 if 48 <= code <= 57 else 0 for code in range(256)], dtype=np.uint8)
# Between signals that are tracked equally often, the earlier letter wins.
_PREFERENCE = "CWPYLXSEZDMN"

_START_MOVING, _NEW_SITE, _SLIP_RECORDS = 2, 3, 6


class Stretch(NamedTuple):
    """The observations made under one header."""

    header: Header
    signals: tuple[str, ...]
    observations: Observations


@dataclass
class _Records:
    """The lines of one stretch, not yet converted."""

    header: Header
    types: dict[str, tuple[str, ...]]
    time_s: list[float] = field(default_factory=list)
    satellite: list[int] = field(default_factory=list)
    values: list[bytes] = field(default_factory=list)


def read_observations(name: str, content: bytes) -> list[Stretch]:
    """One stretch, or several where event records name a new marker, antenna or height."""
    lines = content.splitlines()
    end = next((number for number, line in enumerate(lines) if b"END OF HEADER" in line[50:]), None)
    if end is None:
        raise HyokoError("observation.bad_header", name=name, label="END OF HEADER")
    layout = Layout(name)
    layout.read(lines[:end])
    if not layout.types:
        raise HyokoError("observation.bad_header", name=name, label="OBS TYPES")
    stretches = [_convert(records) for records in _gather(layout, lines, end + 1) if records.values]
    return [stretch for stretch in stretches if len(stretch.observations)]


def _gather(layout: Layout, lines: list[bytes], at: int) -> Iterator[_Records]:
    pattern, read_epoch = (_EPOCH_2, _epoch_2) if layout.version == 2 else (_EPOCH_3, _epoch_3)
    records = _Records(layout.header, layout.types)
    moving = False
    while at < len(lines):
        found = pattern.match(lines[at])
        at += 1
        if not found:
            continue
        flag, count = int(found[2].strip() or 0), int(found[3].replace(b" ", b""))
        if _START_MOVING <= flag < _SLIP_RECORDS:
            layout.read(lines[at : at + count])
            at += count
            moving = flag == _START_MOVING or (moving and flag != _NEW_SITE)
            if (layout.header, layout.types) != (records.header, records.types):
                yield records
                records = _Records(layout.header, layout.types)
        elif flag != _SLIP_RECORDS and not moving and (time_s := _time_s(found[1], layout.time_system)):
            at = read_epoch(records, lines, at, count)
            records.time_s += [time_s] * (len(records.values) - len(records.time_s))
    yield records


def _epoch_2(records: _Records, lines: list[bytes], at: int, count: int) -> int:
    height = -(-len(records.types["G"]) // 5)
    first = at + max(count - 1, 0) // 12
    end = first + count * height
    body = lines[first:end]
    # Values are matched to satellites by position alone, so an epoch that lost a line is useless.
    if len(body) < count * height or any(line[18:19] == b"." for line in body):
        return at
    names = b"".join(line[32:68].ljust(36) for line in lines[at - 1 : first])
    for slot in range(count):
        if (index := _INDEX.get(names[3 * slot : 3 * slot + 3])) is not None:
            records.satellite.append(index)
            own = body[slot * height : (slot + 1) * height]
            records.values.append(b"".join([line[:80].ljust(80) for line in own]))
    return end


def _epoch_3(records: _Records, lines: list[bytes], at: int, count: int) -> int:
    for line in lines[at : at + count]:
        if line[:1] == b">":
            break
        at += 1
        if (index := _INDEX.get(line[:3])) is not None:
            records.satellite.append(index)
            records.values.append(line[3:])
    return at


def _time_s(stamp: bytes, time_system: str) -> float | None:
    try:
        *whole, second = stamp.split()
        year, month, day, hour, minute = map(int, whole)
        year += 0 if year > 99 else 2000 if year < 80 else 1900
        time_s = from_calendar(datetime(year, month, day, hour, minute)) + float(second)
    except ValueError:
        return None
    if time_system == "GLO":  # RINEX writes GLONASS time as UTC
        return time_s + leap_seconds(time_s)
    return time_s + 14 if time_system == "BDT" else time_s


def _convert(records: _Records) -> Stretch:
    time_s, satellite = np.array(records.time_s), np.array(records.satellite, dtype=np.uint8)
    system_of = np.array([name[0] for name in COUNTED_NAMES])[satellite]
    code_m, phase_cycles = np.full((2, len(time_s), 2), np.nan)
    lock_flags = np.zeros((len(time_s), 2), dtype=np.uint8)
    signals = []
    for system in SYSTEMS:
        rows, types = np.flatnonzero(system_of == system), records.types.get(system)
        if not len(rows) or not types:
            continue
        text = np.array([records.values[row] for row in rows], dtype=f"S{_FIELD * len(types)}")
        fields = dict(
            zip(types, text.view(np.uint8).reshape(len(rows), -1, _FIELD).swapaxes(0, 1), strict=True)
        )
        for band, digit in enumerate("12"):
            for kind in _of_band(types, "CP", digit):
                code_m[rows, band] = np.where(
                    np.isnan(code_m[rows, band]), _numbers(fields[kind]), code_m[rows, band]
                )
            phases = {kind: _numbers(fields[kind]) for kind in _of_band(types, "L", digit)}
            if chosen := _most_tracked(phases):
                phase_cycles[rows, band] = phases[chosen]
                lock_flags[rows, band] = _DIGIT[fields[chosen][:, 14]]
                signals.append(f"{system} {chosen}")
    everything = Observations(time_s, satellite, code_m, phase_cycles, lock_flags)
    return Stretch(records.header, tuple(signals), merged([everything.rows(np.isfinite(code_m[:, 0]))]))


def _of_band(types: tuple[str, ...], letters: str, digit: str) -> list[str]:
    kinds = [kind for kind in types if kind[0] in letters and kind[1:2] == digit]
    return sorted(kinds, key=lambda kind: _PREFERENCE.find(kind[2:]) % 99)


def _most_tracked(phases: dict[str, Floats]) -> str | None:
    """One signal serves all satellites of a system, so that L2C's quarter cycle cancels between them."""
    counts = {kind: int(np.isfinite(values).sum()) for kind, values in phases.items()}
    return next((kind for kind, count in counts.items() if count > 0.95 * max(counts.values())), None)


def _numbers(fields: np.ndarray) -> Floats:
    """F14.3 columns as numbers. Blank, zero, cut short and garbled all mean missing."""
    text = fields[:, :14]
    values = (_DIGIT[text] @ _PLACE_VALUES) / 1000
    sound = (text[:, 10] == ord(".")) & _IS_NUMERAL[text].all(axis=1) & (values != 0)
    return np.where(sound, np.where((text == ord("-")).any(axis=1), -values, values), np.nan)
