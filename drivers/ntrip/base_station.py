"""Where a correction stream says its base station is."""

from typing import NamedTuple

import numpy as np

from drivers.framer import Framer
from survey.coordinates import Geodetic, from_ecef

_STATION_BYTES = 19  # all of message 1005; 1006 adds the antenna height
_XYZ_FIRST_BITS = (34, 74, 114)
_COORDINATE_BITS = 38


class Base(NamedTuple):
    station_id: int
    position: Geodetic


class BaseWatcher:
    def __init__(self) -> None:
        self._framer = Framer()

    def feed(self, payload: bytes) -> Base | None:
        """The last base that these bytes complete."""
        frames = [f for f in self._framer.feed(payload) if f.protocol == "rtcm3" and f.kind in (1005, 1006)]
        return _base(frames[-1].payload) if frames else None


def _base(payload: bytes) -> Base | None:
    if len(payload) < _STATION_BYTES:
        return None
    bits = f"{int.from_bytes(payload[:_STATION_BYTES]):0{8 * _STATION_BYTES}b}"
    fields = (bits[first : first + _COORDINATE_BITS] for first in _XYZ_FIRST_BITS)
    ecef_m = np.array([int(field, 2) - (int(field[0]) << _COORDINATE_BITS) for field in fields]) / 10_000
    if not 6.3e6 < np.linalg.norm(ecef_m) < 6.4e6:  # a base that has no position yet sends zeros
        return None
    return Base(int(bits[12:24], 2), from_ecef(ecef_m))
