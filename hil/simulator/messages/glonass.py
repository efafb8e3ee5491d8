"""The GLONASS navigation message, strings 1 to 5, cut from the true orbits."""

from datetime import datetime, timedelta
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from hil.simulator.physics.constellation import SATELLITES, clock, position_m
from survey.geodesy.gnss_time import DAY_S, leap_seconds, to_calendar

STRING_S = 2
UPLOAD_S = 1800

_MOSCOW_S = 3 * 3600
_POSITION_KM, _VELOCITY_KM_S, _TAU_S, _GAMMA = 2.0**-11, 2.0**-20, 2.0**-30, 2.0**-40
# Data bits 9 to 85 take the places of a Hamming code that are not powers of two.
_PLACES = [place for place in range(3, 85) if place & (place - 1)]
_HAMMING = tuple(
    sum(1 << bit for bit, place in enumerate(_PLACES) if place >> check & 1) for check in range(7)
)


class State(NamedTuple):
    """Rounded as the message rounds it. The made-up orbits feel neither Sun nor Moon."""

    utc_s: int
    position_km: list[float]
    velocity_km_s: list[float]
    tau_s: float
    gamma: float


@lru_cache(maxsize=128)
def state(index: int, upload: int) -> State:
    """The ephemeris for the middle of the half hour of UTC with this number."""
    utc_s = upload * UPLOAD_S + UPLOAD_S // 2
    time_s, orbit = utc_s + leap_seconds(utc_s), SATELLITES[index].orbit
    before_km, at_km, after_km = position_m(orbit, time_s + np.array([-0.5, 0, 0.5]))[0].T / 1000
    offset_s, rate = clock(orbit, time_s)
    return State(
        utc_s,
        (np.round(at_km / _POSITION_KM) * _POSITION_KM).tolist(),
        (np.round((after_km - before_km) / _VELOCITY_KM_S) * _VELOCITY_KM_S).tolist(),
        round(-float(offset_s) / _TAU_S) * _TAU_S,
        round(float(rate) / _GAMMA) * _GAMMA,
    )


def string(index: int, utc_s: int, healthy: bool = True) -> tuple[int, ...] | None:
    """The four words of the string that starts at this time, or None for an almanac string."""
    number = utc_s % 30 // STRING_S + 1
    if number > 5:
        return None
    moscow_s = (utc_s + _MOSCOW_S) % DAY_S
    data = _data(index, utc_s // UPLOAD_S, number, healthy)
    if number == 1:
        data |= (moscow_s // 3600 << 7 | moscow_s // 60 % 60 << 1 | moscow_s // 30 % 2) << 56
    bits = with_hamming(data) << 11
    frame = (moscow_s // 150 + 1) << 16 | moscow_s // 30 % 5 + 1
    return bits >> 64, bits >> 32 & 0xFFFFFFFF, bits & 0xFFFFFFFF, frame


@lru_cache(maxsize=256)
def with_hamming(data: int) -> int:
    """The 85 bits of a string from its 77 bits of data."""
    checks = sum(((data & mask).bit_count() & 1) << check for check, mask in enumerate(_HAMMING))
    return data << 8 | ((data.bit_count() + checks.bit_count()) & 1) << 7 | checks


@lru_cache(maxsize=512)
def _data(index: int, upload: int, number: int, healthy: bool) -> int:
    now = state(index, upload)
    moscow = to_calendar(now.utc_s) + timedelta(seconds=_MOSCOW_S)
    cycle, year = divmod(moscow.year - 1992, 4)
    day = (moscow - datetime(moscow.year - year, 1, 1)).days + 1
    quarter_hour = moscow.hour * 4 + moscow.minute // 15
    fields = {
        1: [(0, 2), (1, 2), (0, 12)],
        2: [(0 if healthy else 4, 3), (1, 1), (quarter_hour, 7), (0, 5)],
        3: [(1, 1), _signed(now.gamma / _GAMMA, 11), (0, 1), (3, 2), (0 if healthy else 1, 1)],
        4: [_signed(now.tau_s / _TAU_S, 22), (0, 32), (day, 11), (SATELLITES[index].number, 5), (1, 2)],
        5: [(day, 11), (0, 33), (cycle % 32, 5), (0, 22), (0 if healthy else 1, 1)],
    }[number]
    if number <= 3:
        velocity, position = now.velocity_km_s[number - 1], now.position_km[number - 1]
        fields += [_signed(velocity / _VELOCITY_KM_S, 24), (0, 5), _signed(position / _POSITION_KM, 27)]
    data = number
    for value, width in fields:
        data = data << width | value
    return data


def _signed(value: float, width: int) -> tuple[int, int]:
    """GLONASS sends a sign bit and a magnitude."""
    return (value < 0) << width - 1 | abs(round(value)), width
