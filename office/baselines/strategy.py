"""How a baseline is modelled. The rule sees its length, height difference and signals, never an answer."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from office.baselines.pairing import SYSTEMS
from office.baselines.types import Strategy
from survey.profile import Profile
from survey.sky.satellite_count import enough_for_static

SHORT_SKY_SHARE = 0.05  # of the epochs; a briefer shortage of GPS and QZSS does not call for GLONASS
SAME_AIR_M = 0.001  # a wet zenith delay expected to differ by less is left to the standard atmosphere


@dataclass(frozen=True)
class Expectation:
    """Standard deviations at the zenith of what the model leaves over. Tuples are by channel."""

    too_long_for_l1: bool  # the ionosphere can then mimic a wrong set of integers
    wet_m: float  # lasts all session
    wet_change_m: float
    noise_m: tuple[float, ...]  # the least that is assumed, however quiet the residuals
    remainder_m: tuple[float, ...]  # lasts a whole arc
    lasting_share: tuple[float, ...]  # of the scatter seen, which is added to the remainder


def choose_strategy(
    length_m: float, rise_m: float, usable: Sequence[np.ndarray], system: np.ndarray, profile: Profile
) -> Strategy:
    """`usable` tells, for L1 and then for L1 with L2, which (epoch, satellite) both ends can use."""
    limits = profile.satellites
    # A short line does better on L1 from all satellites than on two frequencies from a few.
    spare = int(length_m >= profile.static.single_frequency_under_m)
    single, dual = (_counts(cells, system) for cells in usable)
    on_one, on_two = (
        enough_for_static(own + spare, glonass, limits).sum() for own, glonass in (single, dual)
    )
    two_frequencies = on_two > on_one / 2
    own, glonass = dual if two_frequencies else single
    helped = (own < limits.gps_qzss) & (glonass >= limits.each_with_glonass)
    return Strategy(
        frequencies=2 if two_frequencies else 1,
        ionosphere="estimated" if two_frequencies else "cancelled",
        troposphere="estimated" if _wet_difference_m(length_m, rise_m) >= SAME_AIR_M else "standard",
        glonass=bool(helped.mean() > SHORT_SKY_SHARE),
    )


def falls_short(usable: np.ndarray, system: np.ndarray, profile: Profile) -> bool:
    """Whether GPS and QZSS alone miss the satellite count for more than a moment."""
    return bool(np.mean(_counts(usable, system)[0] < profile.satellites.gps_qzss) > SHORT_SKY_SHARE)


def _counts(usable: np.ndarray, system: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """GPS with QZSS, and GLONASS, at each epoch. A satellite alone in its system cannot be differenced."""
    counts = np.array([usable[:, system == one].sum(axis=1) for one in SYSTEMS])
    gps, qzss, glonass = np.where(counts > 1, counts, 0)
    return gps + qzss, glonass


def expectation(strategy: Strategy, length_m: float, rise_m: float, single_under_m: float) -> Expectation:
    wet_m = wet_change_m = 1e-5
    if strategy.troposphere == "estimated":
        wet_m = _wet_difference_m(length_m, rise_m)
        wet_change_m = math.hypot(0.001 * math.sqrt(length_m / 1000), 2e-5 * rise_m)
    ppm_m = length_m * 1e-6
    noise_m, remainder_m = math.hypot(0.0015, 0.2 * ppm_m), math.hypot(0.002, 0.8 * ppm_m)
    if strategy.frequencies == 1:
        return Expectation(
            length_m >= single_under_m, wet_m, wet_change_m, (noise_m,), (remainder_m,), (0.5,)
        )
    # The ionosphere-free channel triples the noise, and keeps only the orbits' share of the length.
    free_remainder_m = math.hypot(0.002, 0.05 * ppm_m)
    return Expectation(
        False, wet_m, wet_change_m, (0.004, noise_m), (free_remainder_m, remainder_m), (0.25, 2.0)
    )


def _wet_difference_m(length_m: float, rise_m: float) -> float:
    """Weather differs with the root of the distance, and humid air by 0.1 mm for each metre of height."""
    return math.hypot(0.002 * math.sqrt(length_m / 1000), 1e-4 * rise_m)
