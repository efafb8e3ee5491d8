"""The true orbits and clocks of a made-up constellation, valid at any date.

Each orbit is a Kepler ellipse with the first-order effects of the Earth's flattening. The
navigation messages are cut from these orbits; nothing here uses the product's orbit code, so
that a mistake there shows up against the simulator.
"""

import math
import random
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from survey.geodesy.coordinates import SEMI_MAJOR_M

Floats = NDArray[np.float64]

LIGHT_M_S = 299_792_458.0
EARTH_RAD_S = 7.2921151467e-5
GM_M3_S2 = 3.986005e14
REFERENCE_S = 1_419_724_800  # January 2025; counting from here keeps angles precise

_J2 = 1.0826257e-3
_CLOCK_RAD_S = math.tau / (1000 * 86_400)
_WITHOUT_L2C = (2, 13, 16, 19, 20, 21, 22)
_GLONASS_CHANNELS = (1, -4, 5, 6, -2, -7, 0, -1, 4, -3, 3, 2)  # shared by opposite satellites


class Orbit(NamedTuple):
    """Angles are radians at `REFERENCE_S`; the node is Earth-fixed. Fields may be arrays."""

    axis_m: float
    eccentricity: float
    inclination: float
    node: float
    perigee: float
    anomaly: float
    anomaly_rate: float
    node_rate: float
    radius_cos_m: float
    latitude_sin: float
    inclination_cos: float
    node_sin: float
    clock_swing_s: float
    clock_phase: float


class Satellite(NamedTuple):
    system: str
    number: int
    orbit: Orbit
    channel: int = 0
    civil_l2: bool = True
    group_delay_s: float = 0.0

    @property
    def name(self) -> str:
        return f"{self.system}{self.number:02}"

    @property
    def frequencies_hz(self) -> tuple[float, float]:
        if self.system == "R":
            return 1602e6 + self.channel * 562_500, 1246e6 + self.channel * 437_500
        return 1575.42e6, 1207.14e6 if self.system == "E" else 1227.6e6


def position_m(orbit: Orbit, time_s: Floats | float, less_s: Floats | float = 0.0) -> tuple[Floats, Floats]:
    """Earth-fixed X, Y, Z (first axis) at `time_s - less_s`, and the clock's relativistic term.

    The small `less_s` is kept apart because GPS seconds as a float resolve only 0.2 µs.
    """
    since_s = time_s - REFERENCE_S
    mean = orbit.anomaly + orbit.anomaly_rate * since_s % math.tau - orbit.anomaly_rate * less_s
    node = orbit.node + orbit.node_rate * since_s % math.tau - orbit.node_rate * less_s
    e = orbit.eccentricity
    eccentric = mean + e * np.sin(mean)
    for _ in range(2):
        eccentric -= (eccentric - e * np.sin(eccentric) - mean) / (1 - e * np.cos(eccentric))
    sin_e, cos_e = np.sin(eccentric), np.cos(eccentric)
    latitude = np.arctan2(np.sqrt(1 - e * e) * sin_e, cos_e - e) + orbit.perigee
    sin_2u, cos_2u = np.sin(2 * latitude), np.cos(2 * latitude)
    radius_m = orbit.axis_m * (1 - e * cos_e) + orbit.radius_cos_m * cos_2u
    latitude += orbit.latitude_sin * sin_2u
    node += orbit.node_sin * sin_2u
    inclination = orbit.inclination + orbit.inclination_cos * cos_2u
    along_m, across_m = radius_m * np.cos(latitude), radius_m * np.sin(latitude)
    flat_m, sin_n, cos_n = across_m * np.cos(inclination), np.sin(node), np.cos(node)
    xyz_m = along_m * cos_n - flat_m * sin_n, along_m * sin_n + flat_m * cos_n, across_m * np.sin(inclination)
    return np.array(xyz_m), -2 * np.sqrt(GM_M3_S2 * orbit.axis_m) * e * sin_e / LIGHT_M_S**2


def clock(orbit: Orbit, time_s: Floats | float) -> tuple[Floats, Floats]:
    """How far the satellite's clock is ahead, in seconds, and its rate."""
    phase = orbit.clock_phase + _CLOCK_RAD_S * np.asarray(time_s - REFERENCE_S)
    return orbit.clock_swing_s * np.sin(phase), orbit.clock_swing_s * _CLOCK_RAD_S * np.cos(phase)


@cache
def orbits_of(indexes: tuple[int, ...]) -> Orbit:
    """These satellites' orbits as one `Orbit` of arrays."""
    return Orbit(*np.array([SATELLITES[index].orbit for index in indexes]).reshape(-1, len(Orbit._fields)).T)


def _orbit(
    chance: random.Random, axis_m: float, e: float, tilt_deg: float, node_deg: float, along_deg: float
) -> Orbit:
    tilt = math.radians(tilt_deg)
    cos_i, sin_i = math.cos(tilt), math.sin(tilt)
    motion = math.sqrt(GM_M3_S2 / axis_m**3)
    bulge = _J2 * (SEMI_MAJOR_M / axis_m) ** 2
    perigee = chance.uniform(-math.pi, math.pi)
    return Orbit(
        axis_m=axis_m,
        eccentricity=e,
        inclination=tilt,
        node=math.radians(node_deg),
        perigee=perigee,
        anomaly=math.radians(along_deg) - perigee,
        anomaly_rate=motion * (1 + 0.75 * bulge * (3 * cos_i**2 - 1) + 0.75 * bulge * (5 * cos_i**2 - 1)),
        node_rate=-1.5 * motion * bulge * cos_i - EARTH_RAD_S,
        radius_cos_m=0.25 * bulge * axis_m * sin_i**2,
        latitude_sin=-0.125 * bulge * (7 * cos_i**2 - 1),
        inclination_cos=0.75 * bulge * sin_i * cos_i,
        node_sin=0.0,  # the GPS message has no such term
        clock_swing_s=chance.uniform(0.5e-4, 4e-4),
        clock_phase=chance.uniform(0, math.tau),
    )


def _gps(chance: random.Random, number: int) -> Satellite:
    plane, slot = number % 6, (number - 1) // 6
    along_deg = 72 * slot + 48 * plane + chance.uniform(-4, 4)
    orbit = _orbit(
        chance, 26_560e3, chance.uniform(0.001, 0.015), chance.uniform(54, 56), 60 * plane, along_deg
    )
    return Satellite("G", number, orbit, 0, number not in _WITHOUT_L2C, chance.randint(-25, 12) * 2.0**-31)


def _qzss(chance: random.Random, number: int, along_deg: float | None) -> Satellite:
    """A figure of eight with its apogee over Japan, or a geostationary satellite."""
    if along_deg is None:
        orbit = _orbit(chance, 42_165e3, 0.0002, 0.05, 127, 0)
    else:
        orbit = _orbit(chance, 42_165e3, 0.075, 41, 137 - along_deg, 0)
        orbit = orbit._replace(perigee=-math.pi / 2, anomaly=math.radians(along_deg + 90))
    # Station keeping: the ground track never drifts.
    return Satellite("J", number, orbit._replace(anomaly_rate=-orbit.node_rate), 0, True, 2 * 2.0**-31)


def _glonass(chance: random.Random, number: int) -> Satellite:
    """Receivers integrate a GLONASS orbit, so it must obey the equations of motion in full."""
    plane, slot = divmod(number - 1, 8)
    orbit = _orbit(chance, 25_508e3, 0.0, 64.8, 25 + 120 * plane, 15 * plane - 45 * slot)
    bulge, cos_i = _J2 * (SEMI_MAJOR_M / orbit.axis_m) ** 2, math.cos(orbit.inclination)
    orbit = orbit._replace(
        axis_m=orbit.axis_m * (1 - 0.75 * bulge * (3 * cos_i**2 - 1)), node_sin=0.75 * bulge * cos_i
    )
    return Satellite("R", number, orbit, _GLONASS_CHANNELS[4 * plane + slot % 4])


def _galileo(chance: random.Random, number: int) -> Satellite:
    plane, slot = divmod(number - 1, 8)
    return Satellite(
        "E", number, _orbit(chance, 29_600e3, 0.0003, 56, 80 + 120 * plane, 15 * plane + 45 * slot)
    )


def _constellation() -> tuple[Satellite, ...]:
    chance = random.Random(2024)
    return (
        *(_gps(chance, number) for number in range(1, 31)),
        *(_qzss(chance, number, along) for number, along in ((2, 0), (3, 120), (4, 240), (7, None))),
        *(_glonass(chance, number) for number in range(1, 25)),
        *(_galileo(chance, number) for number in range(1, 25)),
    )


SATELLITES = _constellation()
NAMES = np.array([satellite.name for satellite in SATELLITES])
SYSTEMS = np.array([satellite.system for satellite in SATELLITES])
NUMBERS = np.array([satellite.number for satellite in SATELLITES])
CHANNELS = np.array([satellite.channel for satellite in SATELLITES])
CIVIL_L2 = np.array([satellite.civil_l2 for satellite in SATELLITES])
GROUP_DELAYS_S = np.array([satellite.group_delay_s for satellite in SATELLITES])
WAVELENGTHS_M = LIGHT_M_S / np.array([satellite.frequencies_hz for satellite in SATELLITES])
