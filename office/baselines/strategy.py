"""How a baseline is modelled. The rule sees its length, height difference and signals, never an answer."""

import math
from dataclasses import dataclass

from office.baselines.types import Strategy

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


def choose_strategy(length_m: float, rise_m: float, two_frequencies: bool) -> Strategy:
    return Strategy(
        frequencies=2 if two_frequencies else 1,
        ionosphere="estimated" if two_frequencies else "cancelled",
        troposphere="estimated" if _wet_difference_m(length_m, rise_m) >= SAME_AIR_M else "standard",
    )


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
