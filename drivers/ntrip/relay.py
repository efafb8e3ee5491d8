"""Corrections on their way to the receiver, and where they say the base station is."""

from typing import NamedTuple

import numpy as np

from drivers.framer import Framer
from survey.geodesy.coordinates import Geodetic, from_ecef

_STATION_BYTES = 19  # all of message 1005; 1006 adds the antenna height
_XYZ_FIRST_BITS = (34, 74, 114)
_COORDINATE_BITS = 38


class Base(NamedTuple):
    station_id: int
    position: Geodetic


class Relay:
    """Passes every byte on unchanged, but holds an unfinished frame back until it is whole.

    A command to the receiver, written between two pieces, then never lands inside a frame.
    """

    def __init__(self) -> None:
        self.base: Base | None = None
        self._framer = Framer()
        self._pending = b""

    def feed(self, payload: bytes) -> bytes:
        for frame in self._framer.feed(payload):
            if frame.protocol == "rtcm3" and frame.kind in (1005, 1006):
                self.base = _base(frame.payload)
        pending = self._pending + payload
        ready = max(len(pending) - self._framer.held_bytes, 0)
        self._pending = pending[ready:]
        return pending[:ready]

    def flush(self) -> bytes:
        pending, self._pending = self._pending, b""
        return pending


def _base(payload: bytes) -> Base | None:
    if len(payload) < _STATION_BYTES:
        return None
    bits = f"{int.from_bytes(payload[:_STATION_BYTES]):0{8 * _STATION_BYTES}b}"
    fields = (bits[first : first + _COORDINATE_BITS] for first in _XYZ_FIRST_BITS)
    ecef_m = np.array([int(field, 2) - (int(field[0]) << _COORDINATE_BITS) for field in fields]) / 10_000
    if not 6.3e6 < np.linalg.norm(ecef_m) < 6.4e6:  # a base that has no position yet sends zeros
        return None
    return Base(int(bits[12:24], 2), from_ecef(ecef_m))
