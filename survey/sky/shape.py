"""How well the satellites in use are spread over the sky. Arrays are shaped (time, satellite)."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from survey.geodesy.coordinates import Vector
from survey.profile import PracticeLimits


class Shape(NamedTuple):
    pdop: Vector
    empty_sector_deg: Vector
    lopsided: NDArray[np.bool_]
    only_high: NDArray[np.bool_]  # PDOP can be good, yet a baseline cannot tell height from wet delay


def sky_shape(
    elevation_deg: ArrayLike, azimuth_deg: ArrayLike, used: NDArray[np.bool_], limits: PracticeLimits
) -> Shape:
    dilutions = pdop(elevation_deg, azimuth_deg, used).round(6)
    sectors_deg = empty_sector_deg(azimuth_deg, used)
    lopsided = (dilutions > limits.pdop) | (sectors_deg > limits.empty_sector_deg)
    only_high = np.where(used, elevation_deg, 90.0).min(axis=-1) > limits.lowest_deg
    return Shape(dilutions, sectors_deg, lopsided, only_high)


def pdop(elevation_deg: ArrayLike, azimuth_deg: ArrayLike, used: NDArray[np.bool_]) -> Vector:
    """Position dilution; infinite where there is no solution."""
    elevation, azimuth = (
        np.radians(np.where(used, angle_deg, 0.0), dtype=float) for angle_deg in (elevation_deg, azimuth_deg)
    )
    level = np.cos(elevation)
    design = np.stack([level * np.cos(azimuth), level * np.sin(azimuth), np.sin(elevation), used], axis=-1)
    design *= used[..., None]
    # The small diagonal keeps a degenerate sky invertible; it then shows as a huge dilution.
    cofactor = np.linalg.inv(design.swapaxes(-1, -2) @ design + 1e-10 * np.eye(4))
    dilution = np.sqrt(np.abs(cofactor[..., 0, 0] + cofactor[..., 1, 1] + cofactor[..., 2, 2]))
    return np.where(dilution < 1e4, dilution, np.inf)


def empty_sector_deg(azimuth_deg: ArrayLike, used: NDArray[np.bool_]) -> Vector:
    """The widest stretch of horizon with no satellite over it."""
    first_deg = np.where(used, azimuth_deg, 360.0).min(axis=-1, keepdims=True)
    around_deg = np.sort(np.where(used, azimuth_deg, first_deg), axis=-1)
    return np.diff(around_deg, axis=-1, append=first_deg + 360.0).max(axis=-1)
