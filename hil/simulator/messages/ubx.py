"""The periodic UBX messages. Each function makes one frame for each of a run of epochs, all at once."""

import struct
from collections.abc import Callable
from itertools import accumulate
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hil.simulator.messages import glonass, lnav
from hil.simulator.physics.constellation import CHANNELS, NUMBERS, SATELLITES, SYSTEMS
from hil.simulator.physics.signals import Integers
from hil.simulator.tracking import Epochs, Quality
from survey.geodesy.gnss_time import WEEK_S, leap_seconds

# A receiver's built-in geoid is coarse. This one is a constant, and wrong by metres everywhere.
RECEIVER_GEOID_M = 33.0

_WEEK_MS = WEEK_S * 1000
_FIRMWARE_DATE_MS = 2200 * _WEEK_MS  # where the calendar starts before any satellite is heard
_GNSS_IDS = np.array([{"G": 0, "E": 2, "J": 5, "R": 6}[system] for system in SYSTEMS])
_SIGNAL_IDS = np.array([(0, {"G": 3, "E": 6, "J": 5, "R": 2}[system]) for system in SYSTEMS])
_FREQUENCY_IDS = np.where(SYSTEMS == "R", CHANNELS + 7, 0)
_AGE_STEPS_S = (0, 1, 2, 5, 10, 15, 20, 30, 45, 60, 90, 120)
_LOCKED, _SEARCHING = 7, 1

Field = tuple[str, Any]  # a numpy type, and one value or one for each epoch


def frame(kind: int, payload: bytes) -> bytes:
    """One frame; `kind` is class and id, as 0x0215."""
    body = kind.to_bytes(2) + len(payload).to_bytes(2, "little") + payload
    return b"\xb5\x62" + body + bytes((sum(body) & 0xFF, sum(accumulate(body)) & 0xFF))


def shown_ms(epochs: Epochs) -> Integers:
    """The GPS time that the receiver believes."""
    since_ms = epochs.conditions.undated_since_ms
    return epochs.time_ms if since_ms is None else epochs.time_ms - since_ms + _FIRMWARE_DATE_MS + 18_000


def utc_fields(epochs: Epochs) -> Integers:
    """Rows of year, month, day, hour, minute, second and millisecond."""
    time_ms = shown_ms(epochs)
    utc = np.datetime64("1980-01-06", "ms") + (time_ms - 1000 * leap_seconds(time_ms[0] / 1000))
    months, days = utc.astype("M8[M]"), utc.astype("M8[D]")
    month, ms = months.astype(int), (utc - days).astype(int)
    date = 1970 + month // 12, month % 12 + 1, (days - months).astype(int) + 1
    return np.array([*date, ms // 3_600_000, ms // 60_000 % 60, ms // 1000 % 60, ms % 1000])


def raw_measurements(epochs: Epochs, tag_offset_s: float) -> list[bytes]:
    rows, bands = np.nonzero(epochs.tracked)
    satellites = epochs.satellites[rows]
    lock_ms = epochs.lock_ms[:, rows, bands]
    strength = epochs.strength_dbhz[:, rows, bands]
    measurements = _table(
        lock_ms.shape,
        ("f8", epochs.code_m[:, rows, bands]), ("f8", epochs.cycles[:, rows, bands]),
        ("f4", epochs.doppler_hz[:, rows, bands]), ("u1", _GNSS_IDS[satellites]), ("u1", NUMBERS[satellites]),
        ("u1", _SIGNAL_IDS[satellites, bands]), ("u1", _FREQUENCY_IDS[satellites]),
        ("u2", np.minimum(lock_ms, 64_500)), ("u1", strength), ("u1", 5), ("u1", 1 + (strength < 36)),
        ("u1", 6), ("u2", 0b0111),  # code and phase valid, half cycle resolved
    )  # fmt: skip
    week, week_ms = np.divmod(shown_ms(epochs) + round(tag_offset_s * 1000), _WEEK_MS)
    dated = epochs.conditions.undated_since_ms is None
    return _frames(
        0x0215, epochs, ("f8", week_ms / 1000), ("u2", week * dated), ("i1", _leap_s(epochs)),
        ("u1", len(rows)), ("u1", dated), ("u1", 1), ("u2", 0), repeated=measurements,
    )  # fmt: skip


def subframes(epochs: Epochs) -> list[bytes]:
    """RXM-SFRBX for what has ended since the epoch before, from satellites locked all the while."""
    interval_ms, leap_s = epochs.conditions.settings.interval_ms, _leap_s(epochs)
    first_ms, last_ms = int(epochs.time_ms[0]), int(epochs.time_ms[-1])
    lock_ms = epochs.lock_ms[0, :, 0].tolist()
    found = [b""] * len(epochs.time_ms)
    for column in np.flatnonzero(epochs.tracked[:, 0]).tolist():
        index, healthy = int(epochs.satellites[column]), bool(epochs.healthy[column])
        system, number = SATELLITES[index][:2]
        if system == "E":
            continue
        length_s, behind_s = (glonass.STRING_S, leap_s) if system == "R" else (lnav.SUBFRAME_S, 0)
        encode = glonass.string if system == "R" else lnav.subframe
        head = bytes(
            (_GNSS_IDS[index], number, 0, _FREQUENCY_IDS[index], 4 if system == "R" else 10, column, 2, 0)
        )
        after_s = max(first_ms - interval_ms, first_ms - lock_ms[column] + 1000 * length_s) // 1000
        for end_s in range(
            after_s + length_s - (after_s - behind_s) % length_s, last_ms // 1000 + 1, length_s
        ):
            if words := encode(index, end_s - length_s - behind_s, healthy):
                row = -((first_ms - 1000 * end_s) // interval_ms)
                found[row] += frame(0x0213, head + struct.pack(f"<{len(words)}I", *words))
    return found


def _position_velocity_time(epochs: Epochs) -> list[bytes]:
    year, month, day, hour, minute, second, millisecond = utc_fields(epochs)
    quality, dated = epochs.quality, epochs.conditions.undated_since_ms is None
    latitude, longitude, height_mm = np.rint(epochs.position * (1e7, 1e7, 1e3)).T * bool(quality)
    north, east, up = np.rint(epochs.velocity_m_s * 1000).T * bool(quality)
    heading_deg = np.degrees(np.arctan2(east, north)) % 360
    flags = {Quality.NONE: 0, Quality.FLOAT: 0x43, Quality.FIXED: 0x83}.get(quality, 1)
    age = np.searchsorted(_AGE_STEPS_S, epochs.age_s, side="right") * epochs.corrected
    return _frames(
        0x0107, epochs, _week_time(epochs), ("u2", year), ("u1", month), ("u1", day), ("u1", hour),
        ("u1", minute), ("u1", second), ("u1", 0x37 * dated), ("u4", 21 if dated else 0xFFFFFFFF),
        ("i4", millisecond * 1_000_000), ("u1", {Quality.NONE: 0, Quality.BASE: 5}.get(quality, 3)),
        ("u1", flags), ("u1", 0xE0 * dated), ("u1", epochs.used.sum()), ("i4", longitude), ("i4", latitude),
        ("i4", height_mm), ("i4", height_mm - 1000 * RECEIVER_GEOID_M), ("u4", epochs.accuracy_m * 1000),
        ("u4", epochs.accuracy_m * 1400), ("i4", north), ("i4", east), ("i4", -up),
        ("i4", np.hypot(north, east)), ("i4", heading_deg * 1e5), ("u4", 90), ("u4", 18_000_000),
        ("u2", np.rint(epochs.dop[:, 0] * 100)), ("u2", age << 1 | (not quality)), ("u4", 0), ("u8", 0),
    )  # fmt: skip


def _precise_position(epochs: Epochs) -> list[bytes]:
    fine = np.rint(epochs.position * (1e9, 1e9, 1e4)) * bool(epochs.quality)
    coarse = np.rint(fine / (100, 100, 10))
    (latitude, longitude, height), (north, east, up) = coarse.T, (fine - coarse * (100, 100, 10)).T
    return _frames(
        0x0114, epochs, ("u2", 0), ("u1", 0), ("u1", not epochs.quality), _week_time(epochs),
        ("i4", longitude), ("i4", latitude), ("i4", height), ("i4", height - 1000 * RECEIVER_GEOID_M),
        ("i1", east), ("i1", north), ("i1", up), ("i1", up),
        ("u4", epochs.accuracy_m * 1e4), ("u4", epochs.accuracy_m * 1.4e4),
    )  # fmt: skip


def _satellites(epochs: Epochs) -> list[bytes]:
    health = np.where(epochs.healthy, 1, 2)
    flags = np.where(epochs.tracked[:, 0], _LOCKED, _SEARCHING) | epochs.used << 3 | health << 4
    flags |= 0x1900 | epochs.used * epochs.corrected * 0x320040  # orbits known; RTCM code and carrier used
    table = _table(
        epochs.elevation_deg.shape,
        ("u1", _GNSS_IDS[epochs.satellites]), ("u1", NUMBERS[epochs.satellites]),
        ("u1", epochs.strength_dbhz[..., 0]), ("i1", np.rint(epochs.elevation_deg)),
        ("i2", np.rint(epochs.azimuth_deg) % 360), ("i2", 0), ("u4", flags),
    )  # fmt: skip
    return _frames(
        0x0135, epochs, _week_time(epochs), ("u1", 1), ("u1", len(flags)), ("u2", 0), repeated=table
    )


def _signals(epochs: Epochs) -> list[bytes]:
    rows, bands = np.nonzero(epochs.tracked)
    satellites, used = epochs.satellites[rows], epochs.used[rows]
    flags = np.where(epochs.healthy[rows], 1, 2) | used * (0xF8 if epochs.corrected else 0x28)
    table = _table(
        (len(epochs.time_ms), len(rows)),
        ("u1", _GNSS_IDS[satellites]), ("u1", NUMBERS[satellites]), ("u1", _SIGNAL_IDS[satellites, bands]),
        ("u1", _FREQUENCY_IDS[satellites]), ("i2", 0), ("u1", epochs.strength_dbhz[:, rows, bands]),
        ("u1", _LOCKED), ("u1", 4 * epochs.corrected * used), ("u1", 0), ("u2", flags), ("u4", 0),
    )  # fmt: skip
    return _frames(
        0x0143, epochs, _week_time(epochs), ("u1", 0), ("u1", len(rows)), ("u2", 0), repeated=table
    )


def _leap_seconds(epochs: Epochs) -> list[bytes]:
    heard = epochs.conditions.undated_since_ms is None
    return _frames(
        0x0126, epochs, _week_time(epochs), ("u4", 0), ("u1", 2 * heard), ("i1", _leap_s(epochs)), ("u2", 0),
        ("u8", 0), ("u2", 0), ("u1", 0), ("u1", heard),
    )  # fmt: skip


def _radio(epochs: Epochs) -> list[bytes]:
    jammed = bool(epochs.conditions.each("jam"))
    blocks = _table(
        (len(epochs.time_ms), 2),
        ("u1", (0, 1)), ("u1", 3 if jammed else 1), ("u1", 2), ("u1", 1), ("u8", 0),
        ("u2", 240 if jammed else 80), ("u2", 900 if jammed else 5600), ("u1", 230 if jammed else 12),
        ("u1", 0), ("u2", 150), ("u4", 150),
    )  # fmt: skip
    return _frames(0x0A38, epochs, ("u1", 0), ("u1", 2), ("u2", 0), repeated=blocks)


NAVIGATION: dict[str, Callable[[Epochs], list[bytes]]] = {
    "UBX_NAV_PVT": _position_velocity_time,
    "UBX_NAV_HPPOSLLH": _precise_position,
    "UBX_NAV_SAT": _satellites,
    "UBX_NAV_SIG": _signals,
    "UBX_NAV_TIMELS": _leap_seconds,
}
CLOSING: dict[str, Callable[[Epochs], list[bytes]]] = {
    "UBX_NAV_EOE": lambda epochs: _frames(0x0161, epochs, _week_time(epochs)),
    "UBX_MON_RF": _radio,
}


def _week_time(epochs: Epochs) -> Field:
    return "u4", shown_ms(epochs) % _WEEK_MS


def _leap_s(epochs: Epochs) -> int:
    return leap_seconds(int(epochs.time_ms[0]) / 1000)


def _table(shape: tuple[int, ...], *fields: Field) -> NDArray[np.uint8]:
    """Packed little-endian records, as one row of bytes for each epoch."""
    records = np.empty(shape, [(str(number), "<" + kind) for number, (kind, _) in enumerate(fields)])
    for number, (_, values) in enumerate(fields):
        records[str(number)] = values
    return records.view(np.uint8).reshape(shape[0], -1)


def _frames(
    kind: int, epochs: Epochs, *fields: Field, repeated: NDArray[np.uint8] | None = None
) -> list[bytes]:
    parts = [_table(epochs.time_ms.shape, *fields), *([] if repeated is None else [repeated])]
    length = sum(part.shape[1] for part in parts)
    rows = np.empty((len(epochs.time_ms), length + 8), np.uint8)
    rows[:, :6] = 0xB5, 0x62, kind >> 8, kind & 0xFF, length & 0xFF, length >> 8
    np.concatenate(parts, axis=1, out=rows[:, 6:-2])
    body = rows[:, 2:-2]
    rows[:, -2] = body.sum(axis=1, dtype=np.uint8)
    rows[:, -1] = (body * np.arange(length + 4, 0, -1).astype(np.uint8)).sum(axis=1, dtype=np.uint8)
    return rows.view(f"V{length + 8}")[:, 0].tolist()
