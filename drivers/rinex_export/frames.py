"""Which frames of each receiver family hold observations or orbits, and the time of an observation."""

import math
import struct
from binascii import crc_hqx
from collections.abc import Iterable, Iterator

from drivers.framer import Frame, Framer, Protocol
from survey.geodesy.gnss_time import DAY_S, WEEK_S, leap_seconds, nearest_repeat
from survey.sky.epochs import is_dated

# In order of trust: RTCM3 in a rover's log may be the base's data, so it is used only when alone.
RAW_PROTOCOLS: tuple[Protocol, ...] = ("ubx", "sbf", "unicore", "rtcm3")

UBX_RAWX, UBX_SFRBX = 0x0215, 0x0213
SBF_MEAS_EPOCH, SBF_END_OF_MEAS = 4027, 5922
UNICORE_OBSVM = 12

_ORBIT_KINDS: dict[str, set[int]] = {
    "ubx": {UBX_SFRBX},
    "sbf": {4002, 4004, 4017, 4020, 4022, 4023, 4026, 4047, 4066, 4081, 4093, 4095, 5891, 5893, 5894},
    "unicore": {106, 107, 108, 109, 110, 112},
    "rtcm3": {1019, 1020, 1041, 1042, 1044, 1045, 1046},
}
_RTCM_GLONASS = {*range(1009, 1013), *range(1081, 1088)}
_RTCM_OBSERVATIONS = {*range(1001, 1005), *_RTCM_GLONASS, *(k for k in range(1071, 1138) if 1 <= k % 10 <= 7)}
_BEIDOU_BEHIND_S = 14
_MOSCOW_AHEAD_S = 3 * 3600
_UNICORE_TIME_UNKNOWN = 201


def frames_of(chunks: Iterable[bytes]) -> Iterator[Frame]:
    framer = Framer()
    for chunk in chunks:
        yield from framer.feed(chunk)
    yield from framer.flush()


def is_orbit(frame: Frame) -> bool:
    return frame.kind in _ORBIT_KINDS.get(frame.protocol, ())


def sbf_block(identifier: bytes, body: bytes) -> bytes:
    body += bytes(-len(body) % 4)
    covered = identifier + struct.pack("<H", len(body) + 8) + body
    return b"$@" + struct.pack("<H", crc_hqx(covered, 0)) + covered


class EpochClock:
    """Times of observation frames. RTCM3 has no week: it is taken to lie within half a week of `near_s`."""

    def __init__(self, near_s: float | None) -> None:
        self._near_s = near_s or float(WEEK_S)  # undated, and clear of negative times
        self._has_day = False

    def time_s(self, frame: Frame) -> float | None:
        """None for any other frame, and for an epoch that is empty or not yet dated."""
        data, kind = frame.data, frame.kind
        if frame.protocol == "ubx" and kind == UBX_RAWX and len(data) >= 56:
            return _dated(*struct.unpack_from("<dH", data, 6))
        if frame.protocol == "sbf" and kind == SBF_MEAS_EPOCH and len(data) >= 40:
            week_ms, week = struct.unpack_from("<IH", data, 8)
            return _dated(week_ms / 1000, week)
        if frame.protocol == "unicore" and kind == UNICORE_OBSVM and len(data) >= 72:
            status, week, week_ms = struct.unpack_from("<BHI", data, 9)
            return None if status == _UNICORE_TIME_UNKNOWN else _dated(week_ms / 1000, week)
        if frame.protocol == "rtcm3" and kind in _RTCM_OBSERVATIONS and len(data) >= 14:
            return self._rtcm_time_s(int(kind), int.from_bytes(data[6:10]))
        return None

    def _rtcm_time_s(self, kind: int, bits: int) -> float | None:
        if kind in _RTCM_GLONASS:
            if not self._has_day:  # its time of day means nothing until another system has given the day
                return None
            day_ms = (bits >> 5 if kind < 1071 else bits >> 2) & (2**27 - 1)
            leap_s = leap_seconds(self._near_s if is_dated(self._near_s) else math.inf)
            return round(nearest_repeat(day_ms / 1000 - _MOSCOW_AHEAD_S + leap_s, DAY_S, self._near_s), 3)
        week_s = (bits >> 2) / 1000 + (_BEIDOU_BEHIND_S if kind // 10 == 112 else 0)
        self._near_s = round(nearest_repeat(week_s, WEEK_S, self._near_s), 3)
        self._has_day = True
        return self._near_s


def _dated(week_s: float, week: int) -> float | None:
    return week * WEEK_S + week_s if 0 < week < 10_000 and 0 <= week_s <= WEEK_S else None
