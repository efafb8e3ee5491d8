"""The NMEA 4.11 sentences of a ZED-F9P. Each function gives the bytes for each of a run of epochs."""

import math
from collections.abc import Callable, Iterator
from functools import lru_cache, reduce
from operator import xor

import numpy as np

from hil.simulator.messages.ubx import RECEIVER_GEOID_M, utc_fields
from hil.simulator.physics.constellation import NUMBERS, SYSTEMS
from hil.simulator.tracking import Epochs, Quality

# Talker, system id, and the signal ids of L1 and L2.
_SYSTEMS = {"G": ("GP", 1, 1, 6), "R": ("GL", 2, 1, 3), "E": ("GA", 3, 7, 2), "J": ("GQ", 5, 1, 6)}
_IDS = NUMBERS + 64 * (SYSTEMS == "R")
_QUALITIES = {
    Quality.NONE: (0, "N"),
    Quality.SINGLE: (1, "A"),
    Quality.FLOAT: (5, "F"),
    Quality.FIXED: (4, "R"),
    Quality.BASE: (7, "M"),
}
_KNOTS_PER_M_S = 3600 / 1852


@lru_cache(maxsize=512)
def sentence(body: str) -> bytes:
    data = body.encode()
    return b"$%s*%02X\r\n" % (data, reduce(xor, data))


def _fix_data(epochs: Epochs) -> Iterator[bytes]:
    places = 3 if epochs.conditions.settings["NMEA_HIGHPREC"] else 1
    head = f"{_QUALITIES[epochs.quality][0]},{min(epochs.used.sum(), 12):02}"
    figures = np.column_stack([epochs.dop[:, 1], epochs.position[:, 2], epochs.age_s]).tolist()
    for (time, _), place, (hdop, height_m, age_s) in zip(
        _times(epochs), _places(epochs), figures, strict=True
    ):
        heights = f"{height_m - RECEIVER_GEOID_M:.{places}f},M,{RECEIVER_GEOID_M:.{places}f},M"
        corrections = f"{age_s:.1f},0000" if epochs.corrected else ","
        yield sentence(
            f"GNGGA,{time},{place},{head},{hdop:.2f},{heights if epochs.quality else ',,,'},{corrections}"
        )


def _minimum_data(epochs: Epochs) -> Iterator[bytes]:
    status, mode = "A" if epochs.quality else "V", _QUALITIES[epochs.quality][1]
    for (time, date), place, speed_m_s in zip(_times(epochs), _places(epochs), _speeds(epochs), strict=True):
        yield sentence(f"GNRMC,{time},{status},{place},{speed_m_s * _KNOTS_PER_M_S:.3f},,{date},,,{mode},V")


def _course(epochs: Epochs) -> Iterator[bytes]:
    for speed_m_s in _speeds(epochs):
        yield sentence(
            f"GNVTG,,T,,M,{speed_m_s * _KNOTS_PER_M_S:.3f},N,{speed_m_s * 3.6:.3f},K,{_mode(epochs)}"
        )


def _position(epochs: Epochs) -> Iterator[bytes]:
    for (time, _), place in zip(_times(epochs), _places(epochs), strict=True):
        yield sentence(f"GNGLL,{place},{time},{'A' if epochs.quality else 'V'},{_mode(epochs)}")


def _errors(epochs: Epochs) -> Iterator[bytes]:
    flat_m, up_m = epochs.accuracy_m / math.sqrt(2), epochs.accuracy_m * 1.4
    for time, _ in _times(epochs):
        yield sentence(f"GNGST,{time},12,,,,{flat_m:.3f},{flat_m:.3f},{up_m:.3f}")


def _satellites_used(epochs: Epochs) -> Iterator[bytes]:
    used, lists = epochs.satellites[epochs.used], []
    for system, (_, system_id, _, _) in _SYSTEMS.items():
        ids = [f"{number:02}" for number in _IDS[used[SYSTEMS[used] == system]]]
        lists.append((",".join([*ids, *[""] * 12][:12]), system_id))
    for pdop, hdop, vdop in epochs.dop.tolist():
        mode, dops = 3 if epochs.quality else 1, f"{pdop:.2f},{hdop:.2f},{vdop:.2f}"
        yield b"".join(sentence(f"GNGSA,A,{mode},{ids},{dops},{system_id}") for ids, system_id in lists)


def _satellites_in_view(epochs: Epochs) -> Iterator[bytes]:
    groups = []
    for system, (talker, _, first, second) in _SYSTEMS.items():
        ours = SYSTEMS[epochs.satellites] == system
        listed = (ours & epochs.tracked[:, 0], ours & epochs.tracked[:, 1], ours & ~epochs.tracked[:, 0])
        for chosen, band, signal_id in zip(listed, (0, 1, 0), (first, second, 0), strict=True):
            angles = np.rint(epochs.elevation_deg[:, chosen]), np.rint(epochs.azimuth_deg[:, chosen]) % 360
            columns = _IDS[epochs.satellites[chosen]], *angles, epochs.strength_dbhz[:, chosen, band]
            table = np.stack(np.broadcast_arrays(*columns), axis=-1).astype(np.int16)
            groups.append([_view(talker, signal_id, row.tobytes()) for row in table])
    return map(b"".join, zip(*groups, strict=True))


@lru_cache(maxsize=64)
def _view(talker: str, signal_id: int, table: bytes) -> bytes:
    rows = np.frombuffer(table, np.int16).reshape(-1, 4).tolist()
    items = [f"{number:02},{up:02},{around:03},{strength or ''}" for number, up, around, strength in rows]
    pages = [",".join(items[start : start + 4]) for start in range(0, len(items), 4)]
    return b"".join(
        sentence(f"{talker}GSV,{len(pages)},{number},{len(items):02},{page},{signal_id}")
        for number, page in enumerate(pages, 1)
    )


SENTENCES: dict[str, Callable[[Epochs], Iterator[bytes]]] = {
    "NMEA_ID_RMC": _minimum_data,
    "NMEA_ID_VTG": _course,
    "NMEA_ID_GGA": _fix_data,
    "NMEA_ID_GSA": _satellites_used,
    "NMEA_ID_GSV": _satellites_in_view,
    "NMEA_ID_GLL": _position,
    "NMEA_ID_GST": _errors,
}


def _mode(epochs: Epochs) -> str:
    return "D" if epochs.corrected else _QUALITIES[epochs.quality][1]


def _speeds(epochs: Epochs) -> list[float]:
    return np.hypot(epochs.velocity_m_s[:, 0], epochs.velocity_m_s[:, 1]).tolist()


def _times(epochs: Epochs) -> list[tuple[str, str]]:
    if epochs.conditions.undated_since_ms is not None:
        return [("", "")] * len(epochs.time_ms)
    return [
        (f"{hour:02}{minute:02}{second:02}.{millisecond // 10:02}", f"{day:02}{month:02}{year % 100:02}")
        for year, month, day, hour, minute, second, millisecond in utc_fields(epochs).T.tolist()
    ]


def _places(epochs: Epochs) -> list[str]:
    if not epochs.quality:
        return [",,,"] * len(epochs.time_ms)
    places = 7 if epochs.conditions.settings["NMEA_HIGHPREC"] else 5
    steps = np.rint(epochs.position[:, :2] * 60 * 10**places).astype(int).tolist()

    def angle(count: int, digits: int, sides: str) -> str:
        minutes, fraction = divmod(abs(count), 10**places)
        return f"{minutes // 60:0{digits}}{minutes % 60:02}.{fraction:0{places}},{sides[count < 0]}"

    return [f"{angle(north, 2, 'NS')},{angle(east, 3, 'EW')}" for north, east in steps]
