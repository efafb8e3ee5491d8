"""GPS, QZSS and GLONASS orbits from RINEX 2, 3 and 4 navigation files."""

import codecs
import gzip
import math
import re
import zlib
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import NamedTuple

from survey.geodesy.gnss_time import WEEK_S, from_calendar, nearest_repeat
from survey.sky.orbits import GlonassOrbit, KeplerOrbit, Orbit
from survey.sky.satellites import COUNTED_NAMES
from toolkit.messages import HyokoError

MAX_NAVIGATION_BYTES = 100_000_000  # unpacked; a day of every system from every station is about 15 MB

_LABEL = b"RINEX VERSION / TYPE"
_FIELD_WIDTH = 19
_RECORD_START = re.compile(r"[A-Z][ \d]\d |[ \d]\d [ \d]\d |>")
_LEGACY_TYPES = ("LNAV", "FDMA")  # RINEX 4 lays the newer messages out differently


class Navigation(NamedTuple):
    orbits: list[Orbit]
    damaged_records: int


def is_rinex(path: Path) -> bool:
    return _LABEL in _single_bytes(_unpacked(path, 4096)[0])


def read_navigation(path: Path) -> Navigation:
    content, cut_short = _unpacked(path, MAX_NAVIGATION_BYTES + 1)
    orbits, damaged = parse_navigation(content, path.name)
    return Navigation(orbits, max(damaged, int(cut_short)))


def parse_navigation(content: bytes, name: str) -> Navigation:
    """Other systems are passed over, and a damaged record costs only itself."""
    if len(content) > MAX_NAVIGATION_BYTES:
        raise HyokoError("files.too_large", name=name, limit_mb=MAX_NAVIGATION_BYTES / 1e6)
    header, _, body = _single_bytes(content).partition(b"END OF HEADER")
    system = _system_of_file(header, name)
    orbits, damaged = [], 0
    for record in _records([line.decode("latin-1") for line in body.splitlines()[1:]], system):
        try:
            orbits.append(_orbit(record))
        except (ValueError, IndexError, OverflowError):
            damaged += 1
    if not orbits:
        raise HyokoError("plan.no_orbits_in_file", name=name)
    return Navigation(orbits, damaged)


def _unpacked(path: Path, limit_bytes: int) -> tuple[bytes, bool]:
    """The content, and whether a packed file broke off."""
    with path.open("rb") as file:
        magic = file.peek(2)[:2]
        if magic in (b"\x1f\x9d", b"PK"):
            raise HyokoError("plan.unpack_first", name=path.name)
        if magic != b"\x1f\x8b":
            return file.read(limit_bytes), False
        content = bytearray()
        try:
            with gzip.GzipFile(fileobj=file) as packed:
                while len(content) < limit_bytes and (piece := packed.read1(65536)):
                    content += piece
        except (EOFError, gzip.BadGzipFile, zlib.error):
            return bytes(content), True
        return bytes(content), False


def _single_bytes(content: bytes) -> bytes:
    """Comments come in any encoding and are never read, so no file is refused for them."""
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return content.decode("utf-16", "replace").encode("ascii", "replace")
    return content.removeprefix(codecs.BOM_UTF8)


def _system_of_file(header: bytes, name: str) -> str:
    """The one system of a RINEX 2 file, whose records do not name theirs; otherwise empty."""
    first = next((line for line in header.splitlines() if _LABEL in line), b"").decode("latin-1")
    found = re.match(r" *([234])(?:\.\d*)? +([NGJ])", first)
    if not found:
        raise HyokoError("plan.not_navigation", name=name)
    return {"N": "G", "G": "R", "J": "J"}[found[2]] if found[1] == "2" else ""


def _records(lines: list[str], system: str) -> Iterator[list[str]]:
    """The wanted records, laid out as in RINEX 3."""
    lines = [line for line in lines if line.strip()]
    starts = [number for number, line in enumerate(lines) if _RECORD_START.match(line)]
    wanted = True
    for start, end in zip(starts, [*starts[1:], len(lines)], strict=False):
        first, *rest = lines[start:end]
        if first[0] == ">":
            words = first.split()
            wanted = len(words) > 3 and words[1] == "EPH" and words[3] in _LEGACY_TYPES
            continue
        if not first[0].isalpha():
            first, rest = (system or "?") + first, [" " + line for line in rest]
        first = first[:3].replace(" ", "0") + first[3:]
        if wanted and first[:3] in COUNTED_NAMES:
            yield [first, *rest]


def _orbit(record: list[str]) -> Orbit:
    satellite = record[0][:3]
    year, month, day, hour, minute, second = (float(word) for word in record[0][3:23].split())
    year += 0 if year > 99 else 2000 if year < 80 else 1900
    moment = datetime(int(year), int(month), int(day), int(hour), int(minute)) + timedelta(seconds=second)
    orbit: Orbit
    if satellite[0] == "R":
        orbit = _glonass(satellite, from_calendar(moment.replace(tzinfo=UTC)), record)
    else:
        orbit = _kepler(satellite, from_calendar(moment), record)
    if not orbit.plausible:
        raise ValueError(satellite)
    return orbit


def _kepler(satellite: str, clock_time_s: float, record: list[str]) -> KeplerOrbit:
    clock_bias_s, clock_drift = _numbers(record[0], 1, 2)
    crs_m, delta_n, mean_anomaly = _numbers(record[1], 1, 2, 3)
    cuc, eccentricity, cus, sqrt_a = _numbers(record[2], 0, 1, 2, 3)
    toe_in_week_s, cic, node, cis = _numbers(record[3], 0, 1, 2, 3)
    inclination, crc_m, perigee, node_rate = _numbers(record[4], 0, 1, 2, 3)
    return KeplerOrbit(
        satellite=satellite,
        # Writers get the week number wrong, or wrap it; the record's own date is safer.
        toe_s=nearest_repeat(toe_in_week_s, WEEK_S, clock_time_s),
        sqrt_a=sqrt_a,
        eccentricity=eccentricity,
        inclination_rad=inclination,
        node_rad=node,
        perigee_rad=perigee,
        mean_anomaly_rad=mean_anomaly,
        node_rate_rad_s=node_rate,
        inclination_rate_rad_s=_numbers(record[5], 0)[0],
        delta_n_rad_s=delta_n,
        cuc_rad=cuc,
        cus_rad=cus,
        crc_m=crc_m,
        crs_m=crs_m,
        cic_rad=cic,
        cis_rad=cis,
        clock_bias_s=clock_bias_s,
        clock_drift=clock_drift,
        health=int(_numbers(record[6], 1)[0]),
    )


def _glonass(satellite: str, time_s: float, record: list[str]) -> GlonassOrbit:
    x, y, z = ([1000 * value_km for value_km in _numbers(line, 0, 1, 2)] for line in record[1:4])
    position_m, velocity_m_s, acceleration_m_s2 = zip(x, y, z, strict=True)
    health = int(_numbers(record[1], 3)[0])
    channel = (int(_numbers(record[2], 3)[0]) + 128) % 256 - 128  # some writers print the byte unsigned
    return GlonassOrbit(
        satellite, time_s, position_m, velocity_m_s, acceleration_m_s2, health,
        clock_bias_s=_numbers(record[0], 1)[0], channel=channel if -7 <= channel <= 13 else None,
    )  # fmt: skip


def _numbers(line: str, *places: int) -> list[float]:
    fields = [line[4 + place * _FIELD_WIDTH :][:_FIELD_WIDTH] for place in places]
    values = [float(field.upper().replace("D", "E")) for field in fields]
    # A field cut before its exponent would read as another number.
    if any(len(field) < _FIELD_WIDTH for field in fields) or not all(map(math.isfinite, values)):
        raise ValueError(line)
    return values
