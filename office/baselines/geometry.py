"""Where the satellites were when each end received them, and a first position from the code."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from office.baselines.pairing import BASE, GLONASS_SYSTEM, ROVER, Paired
from office.rinex.navigation import reach_s
from office.rinex.observations import Floats
from survey.geodesy.coordinates import from_ecef
from survey.sky.orbits import EARTH_RATE_RAD_S, GlonassOrbit, Orbit, look_angles_deg, positions_m
from survey.sky.satellites import COUNTED_NAMES

LIGHT_M_S = 299_792_458.0
NO_FIT_M = 100.0  # ranges that scatter by more give no position
WAVELENGTHS_M = LIGHT_M_S / np.array([1575.42e6, 1227.60e6])  # of GPS and QZSS
GLONASS_HZ, CHANNEL_STEP_HZ = np.array([1602e6, 1246e6]), np.array([562.5e3, 437.5e3])


@dataclass(frozen=True)
class Sky:
    """NaN where a satellite has no healthy orbit, or was not received."""

    satellites_m: Floats  # (end, epoch, satellite, 3), at transmission
    clock_m: Floats  # (epoch, satellite)
    clock_step_m: Floats  # how far the satellite's clock drifted from the base's epoch to the rover's
    wavelengths_m: Floats  # (epoch, satellite, frequency)
    without_orbit: np.ndarray  # (epoch, satellite): received at both ends, but no orbit reaches it

    def sight(self, end: int, place_m: Floats) -> tuple[Floats, Floats]:
        """The range, allowing for the Earth's turn during the flight, and the unit vector along it."""
        satellites_m = self.satellites_m[end]
        towards_m = satellites_m - place_m
        distance_m = np.linalg.norm(towards_m, axis=-1)
        swept_m2 = satellites_m[..., 0] * place_m[1] - satellites_m[..., 1] * place_m[0]
        return distance_m + EARTH_RATE_RAD_S * swept_m2 / LIGHT_M_S, towards_m / distance_m[..., None]

    def elevation_deg(self, end: int, place_m: Floats) -> Floats:
        return look_angles_deg(from_ecef(place_m), self.satellites_m[end])[0]


def locate_satellites(paired: Paired, orbits: Sequence[Orbit]) -> Sky:
    """Both ends use the same orbit at each epoch, so that its error cancels."""
    shape = paired.code_m.shape[:3]
    satellites_m, clocks_s = np.full((*shape, 3), np.nan), np.full(shape, np.nan)
    wavelengths_m = np.full((*shape[1:], 2), np.nan)
    sent_s = paired.time_s[..., None] - paired.code_m[..., 0] / LIGHT_M_S
    received = np.isfinite(sent_s[BASE] + sent_s[ROVER])
    without_orbit = received.copy()
    for column, index in enumerate(paired.satellites):
        own = [orbit for orbit in orbits if orbit.satellite == COUNTED_NAMES[index]]
        if not own:
            continue
        ages_s = np.abs(paired.time_s[BASE, :, None] - [orbit.toe_s for orbit in own])
        reached = received[:, column] & (ages_s.min(axis=1) <= reach_s(own[0]))
        without_orbit[reached, column] = False
        nearest = ages_s.argmin(axis=1)
        rows = reached & np.array([orbit.healthy for orbit in own])[nearest]
        toe_s, bias_s, drift, *lengths_m = np.array([_signal(orbit) for orbit in own])[nearest[rows]].T
        times_s = sent_s[:, rows, column]
        clocks_s[:, rows, column] = clock_s = bias_s + drift * (times_s - toe_s)
        satellites_m[:, rows, column] = positions_m([own[n] for n in nearest[rows]], times_s - clock_s)
        wavelengths_m[rows, column] = np.transpose(lengths_m)
    clocks_m = clocks_s * LIGHT_M_S
    return Sky(satellites_m, clocks_m[BASE], clocks_m[ROVER] - clocks_m[BASE], wavelengths_m, without_orbit)


def _signal(orbit: Orbit) -> tuple[float, ...]:
    """The reference time, the clock's bias and drift, and the wavelengths of L1 and L2."""
    if not isinstance(orbit, GlonassOrbit):
        return orbit.toe_s, orbit.clock_bias_s, orbit.clock_drift, *WAVELENGTHS_M
    channel = np.nan if orbit.channel is None else orbit.channel
    return orbit.toe_s, orbit.clock_bias_s or 0.0, 0.0, *LIGHT_M_S / (GLONASS_HZ + channel * CHANNEL_STEP_HZ)


def stand_alone_base_m(paired: Paired, sky: Sky, near_m: Floats) -> Floats | None:
    """Where the base's own ranges put it, to some tens of metres."""
    return _fit_ranges(paired, sky, BASE, paired.code_m[BASE, ..., 0] + sky.clock_m, near_m)


def rough_rover_m(paired: Paired, sky: Sky, base_m: Floats) -> Floats | None:
    """Where the differences of the code put the rover, to about a metre."""
    difference_m = paired.code_m[ROVER, ..., 0] - paired.code_m[BASE, ..., 0]
    return _fit_ranges(paired, sky, ROVER, difference_m + sky.sight(BASE, base_m)[0], base_m)


def _fit_ranges(paired: Paired, sky: Sky, end: int, ranges_m: Floats, place_m: Floats) -> Floats | None:
    """One position and two clocks an epoch. Later passes leave out low satellites and gross errors."""
    glonass = paired.system == GLONASS_SYSTEM
    same_clock = (glonass[:, None] == glonass).astype(float)
    used = np.isfinite(ranges_m + sky.clock_m)
    for attempt in range(7):
        computed_m, towards = sky.sight(end, place_m)
        if attempt >= 4:
            used &= towards @ place_m > 0.17 * np.linalg.norm(place_m)
        system = np.where(used[..., None], np.dstack([-towards, ranges_m - computed_m]), 0.0)
        used &= (counts := used @ same_clock) > 1
        rows = (system - same_clock @ system / np.maximum(counts, 1)[..., None])[used]
        step_m, _, rank, _ = np.linalg.lstsq(rows[:, :3], rows[:, 3], rcond=1e-4)
        if rank < 3:
            return None
        place_m = place_m + step_m
        if attempt >= 2:
            errors_m = np.abs(rows[:, 3] - rows[:, :3] @ step_m)
            used[used] = errors_m <= max(8 * np.median(errors_m), 3.0)
    return place_m if np.median(errors_m) < NO_FIT_M else None
