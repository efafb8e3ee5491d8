"""The GPS and QZSS navigation message (LNAV), cut from the true orbits."""

import math
from functools import lru_cache

from hil.simulator.physics.constellation import (
    EARTH_RAD_S,
    GM_M3_S2,
    REFERENCE_S,
    SATELLITES,
    Orbit,
    clock,
)
from survey.geodesy.gnss_time import WEEK_S, leap_seconds

SUBFRAME_S = 6
UPLOAD_S = {"G": 7200, "J": 3600}
IONOSPHERE_ALPHA = (12 * 2.0**-30, 2 * 2.0**-27, -1 * 2.0**-24, -1 * 2.0**-24)
IONOSPHERE_BETA = (46 * 2.0**11, 5 * 2.0**14, -2 * 2.0**16, -7 * 2.0**16)

# Each field is its name, bits and unit; a field without a value is zero. Angles go as semicircles.
Layout = tuple[tuple[str, int, float], ...]
_ANGLE, _RATE = math.pi * 2**-31, math.pi * 2**-43
_EPHEMERIS: tuple[Layout, ...] = (
    (
        ("week", 10, 1), ("l2_code", 2, 1), ("accuracy", 4, 1), ("health", 6, 1), ("", 2 + 1 + 87, 1),
        ("tgd", 8, 2**-31), ("issue", 8, 1), ("toe", 16, 16), ("af2", 8, 2**-55), ("af1", 16, 2**-43),
        ("af0", 22, 2**-31), ("", 2, 1),
    ),
    (
        ("issue", 8, 1), ("crs", 16, 2**-5), ("delta_n", 16, _RATE), ("m0", 32, _ANGLE), ("cuc", 16, 2**-29),
        ("e", 32, 2**-33), ("cus", 16, 2**-29), ("sqrt_a", 32, 2**-19), ("toe", 16, 16), ("", 8, 1),
    ),
    (
        ("cic", 16, 2**-29), ("omega0", 32, _ANGLE), ("cis", 16, 2**-29), ("i0", 32, _ANGLE),
        ("crc", 16, 2**-5), ("omega", 32, _ANGLE), ("omega_dot", 24, _RATE), ("issue", 8, 1),
        ("i_dot", 14, _RATE), ("", 2, 1),
    ),
)  # fmt: skip
_PAGE_HEAD: Layout = (("data_id", 2, 1), ("page_id", 6, 1))
_ALMANAC: Layout = (
    *_PAGE_HEAD, ("e", 16, 2**-21), ("toe", 8, 4096), ("delta_i", 16, math.pi * 2**-19),
    ("omega_dot", 16, math.pi * 2**-38), ("health", 8, 1), ("sqrt_a", 24, 2**-11),
    ("omega0", 24, math.pi * 2**-23), ("omega", 24, math.pi * 2**-23), ("m0", 24, math.pi * 2**-23),
    ("af0_high", 8, 1), ("af1", 11, 2**-38), ("af0_low", 3, 1), ("", 2, 1),
)  # fmt: skip
_ALMANAC_WEEK: Layout = (*_PAGE_HEAD, ("toe", 8, 4096), ("week", 8, 1), ("", 168, 1))
_IONOSPHERE_AND_UTC: Layout = (
    *_PAGE_HEAD, *((f"alpha{n}", 8, 2.0**power) for n, power in enumerate((-30, -27, -24, -24))),
    *((f"beta{n}", 8, 2.0**power) for n, power in enumerate((11, 14, 16, 16))), ("", 56, 1),
    ("toe", 8, 4096), ("week", 8, 1), ("leap", 8, 1), ("week", 8, 1), ("leap_day", 8, 1), ("leap", 8, 1),
    ("", 16, 1),
)  # fmt: skip
_EMPTY_PAGE: Layout = (*_PAGE_HEAD, ("", 184, 1))
_SUBFRAME_4_IDS = (
    57,
    25,
    26,
    27,
    28,
    57,
    29,
    30,
    0,
    0,
    57,
    62,
    52,
    53,
    54,
    57,
    55,
    56,
    58,
    59,
    57,
    60,
    61,
    62,
    63,
)
# The data bits in each parity bit, and whether the previous word's D29 (1) or D30 (0) joins them.
_PARITY = ((0xEC7CD2, 1), (0x763E69, 0), (0xBB1F34, 1), (0x5D8F9A, 0), (0xAEC7CD, 0), (0x2DEA27, 1))


def ephemeris(index: int, time_s: int) -> dict[str, float]:
    """The set that a satellite sends at this time, rounded as the message rounds it."""
    satellite = SATELLITES[index]
    upload_s = UPLOAD_S[satellite.system]
    upload = time_s // upload_s + 1
    values = _elements(satellite.orbit, upload * upload_s)
    values |= {"issue": upload % 239, "tgd": satellite.group_delay_s, "week": time_s // WEEK_S}
    values["l2_code"] = 2 if satellite.system == "J" else 1
    fields = (field for layout in _EPHEMERIS for field in layout)
    return {name: round(values.get(name, 0) / unit) * unit for name, _, unit in fields if name}


def subframe(index: int, time_s: int, healthy: bool = True) -> tuple[int, ...]:
    """The ten words that start at this time, as a u-blox reports them."""
    number = time_s // SUBFRAME_S % 5 + 1
    system = SATELLITES[index].system
    if number <= 3:
        body = _ephemeris_words(index, time_s - time_s % UPLOAD_S[system], number, healthy)
    else:
        toa_s = time_s - time_s % WEEK_S % (21 * 4096)
        body = _page_words(system, number, time_s % WEEK_S // 30 % 25, toa_s)
    return _head_words(time_s) + body


def with_parity(data: list[int]) -> tuple[int, ...]:
    """Words of 24 bits made 30. A u-blox undoes the inversion that follows a word ending in 1."""
    words, before = [], 0
    for bits in data:
        parity = _parity(bits, before)
        words.append(bits << 6 | (parity ^ 0x3F if before & 1 else parity))
        before = parity & 3
    return tuple(words)


def _parity(bits: int, before: int) -> int:
    parity = 0
    for mask, shift in _PARITY:
        parity = parity << 1 | ((bits & mask).bit_count() ^ before >> shift) & 1
    return parity


def _closed(data: list[int]) -> tuple[int, ...]:
    """Words whose last two data bits are chosen to end the parity in 00, so the next start afresh."""
    before = 0
    for bits in data[:-1]:
        before = _parity(bits, before) & 3
    last = next(data[-1] | spare for spare in range(4) if not _parity(data[-1] | spare, before) & 3)
    return with_parity([*data[:-1], last])


@lru_cache(maxsize=64)
def _head_words(time_s: int) -> tuple[int, ...]:
    count = (time_s + SUBFRAME_S) % WEEK_S // SUBFRAME_S
    return _closed([0x8B0000, count << 7 | (time_s // SUBFRAME_S % 5 + 1) << 2])


@lru_cache(maxsize=512)
def _ephemeris_words(index: int, time_s: int, number: int, healthy: bool) -> tuple[int, ...]:
    return _packed(_EPHEMERIS[number - 1], ephemeris(index, time_s) | {"health": 0 if healthy else 63})


@lru_cache(maxsize=256)
def _page_words(system: str, number: int, page: int, toa_s: int) -> tuple[int, ...]:
    page_id = _SUBFRAME_4_IDS[page] if number == 4 else page + 1 if page < 24 else 51
    if system == "J" and page_id != 56:
        return _packed(_EMPTY_PAGE, {"data_id": 3})
    values: dict[str, float] = {"data_id": 1 if system == "G" else 3, "page_id": page_id}
    values |= {"toe": toa_s % WEEK_S, "week": toa_s // WEEK_S, "leap": leap_seconds(toa_s), "leap_day": 7}
    if page_id == 56:
        values |= {f"alpha{n}": value for n, value in enumerate(IONOSPHERE_ALPHA)}
        values |= {f"beta{n}": value for n, value in enumerate(IONOSPHERE_BETA)}
        return _packed(_IONOSPHERE_AND_UTC, values)
    if 1 <= page_id <= 30:
        values |= _elements(SATELLITES[page_id - 1].orbit, toa_s)
        values["af0_high"], values["af0_low"] = divmod(round(values["af0"] * 2**20), 8)
        return _packed(_ALMANAC, values | {"delta_i": values["i0"] - 0.3 * math.pi})
    return _packed(_ALMANAC_WEEK if page_id == 51 else _EMPTY_PAGE, values)


def _packed(layout: Layout, values: dict[str, float]) -> tuple[int, ...]:
    bits = 0
    for name, width, unit in layout:
        bits = bits << width | round(values.get(name, 0) / unit) % (1 << width)
    return _closed([bits >> shift & 0xFFFFFF for shift in range(168, -1, -24)])


def _elements(orbit: Orbit, toe_s: int) -> dict[str, float]:
    since_s = toe_s - REFERENCE_S
    offset_s, rate = clock(orbit, toe_s)
    node = orbit.node + orbit.node_rate * since_s + EARTH_RAD_S * (toe_s % WEEK_S)
    return {
        "toe": toe_s % WEEK_S,
        "af0": float(offset_s),
        "af1": float(rate),
        "sqrt_a": math.sqrt(orbit.axis_m),
        "e": orbit.eccentricity,
        "i0": orbit.inclination,
        "omega": orbit.perigee,
        "omega0": math.remainder(node, math.tau),
        "omega_dot": orbit.node_rate + EARTH_RAD_S,
        "m0": math.remainder(orbit.anomaly + orbit.anomaly_rate * since_s, math.tau),
        "delta_n": orbit.anomaly_rate - math.sqrt(GM_M3_S2 / orbit.axis_m**3),
        "crc": orbit.radius_cos_m,
        "cus": orbit.latitude_sin,
        "cic": orbit.inclination_cos,
    }
