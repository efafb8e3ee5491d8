"""A made-up but ordinary day's troposphere and ionosphere, the same for every receiver."""

import math

import numpy as np

from hil.simulator.physics.constellation import Floats
from survey.geodesy.coordinates import Geodetic
from survey.geodesy.gnss_time import DAY_S

_EARTH_M = 6_371e3
_SHELL_M = 350e3
# Continued fractions of the Niell mapping function, rounded for mid latitudes.
_DRY = (1.24e-3, 2.93e-3, 63.2e-3)
_DRY_PER_KM = (2.53e-5, 5.49e-3, 1.14e-3)
_WET = (5.7e-4, 1.5e-3, 4.55e-2)


def troposphere_m(place: Geodetic, time_s: Floats, elevation: Floats) -> Floats:
    """The slant delay. Water vapour thins faster with height than dry air, and drifts across the land."""
    height_m = min(max(place.ellipsoid_height_m, -500.0), 20_000.0)
    latitude, longitude = math.radians(place.latitude_deg), math.radians(place.longitude_deg)
    pressure_hpa = 1013.25 * (1 - 2.2557e-5 * height_m) ** 5.2568
    dry_m = 0.0022768 * pressure_hpa / (1 - 0.00266 * math.cos(2 * latitude) - 2.8e-7 * height_m)
    weather = np.sin(math.tau * (time_s / (11 * 3600) - _EARTH_M * (longitude + latitude) / 900e3))
    wet_m = 0.13 * math.exp(-height_m / 2200) * (1 + 0.12 * weather)
    sine = np.sin(elevation)
    dry_mapping = _mapping(sine, *_DRY) + (1 / sine - _mapping(sine, *_DRY_PER_KM)) * height_m / 1000
    return dry_m * dry_mapping + wet_m * _mapping(sine, *_WET)


def ionosphere_m(place: Geodetic, time_s: Floats, elevation: Floats, azimuth: Floats) -> Floats:
    """The slant delay of GPS L1 code: a thin shell, densest at 14:00 and southward, with a moving wave."""
    sin_zenith = _EARTH_M / (_EARTH_M + _SHELL_M) * np.cos(elevation)
    reach = math.pi / 2 - elevation - np.arcsin(sin_zenith)
    latitude = math.radians(place.latitude_deg) + reach * np.cos(azimuth)
    squeeze = max(math.cos(math.radians(place.latitude_deg)), 0.2)
    longitude = math.radians(place.longitude_deg) + reach * np.sin(azimuth) / squeeze
    daylight = np.cos(math.tau * (time_s % DAY_S / DAY_S - 14 / 24) + longitude)
    wave = np.sin(math.tau * (time_s % DAY_S / 2400 + _EARTH_M * latitude / 300e3))
    vertical_m = (2.8 + 1.5 * daylight) * np.exp(1.0 - 1.6 * np.abs(latitude)) + 0.03 * wave
    return vertical_m / np.sqrt(1 - sin_zenith**2)


def _mapping(sine: Floats, a: float, b: float, c: float) -> Floats:
    return (1 + a / (1 + b / (1 + c))) / (sine + a / (sine + b / (sine + c)))
