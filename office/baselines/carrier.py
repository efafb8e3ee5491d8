"""One least-squares fit to all the carrier phases of a span.

The observations are differences between the ends, less the model. A clock for each epoch and system
is eliminated, which is the same as double differencing. Two frequencies become two channels with
independent noise: one free of the ionosphere, and one that carries all of it and so weighs less the
more active it is. Each arc has a bias in each channel: its integers, and a small remainder for the
errors that do not average out along it. The unknowns are, in order, the rover's shift, the wet zenith
delay at half-hourly nodes, the remainders and the ambiguities.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from office.baselines.arcs import without_lone_satellites
from office.baselines.geometry import WAVELENGTHS_M
from office.baselines.pairing import GLONASS_SYSTEM, SYSTEMS
from office.baselines.strategy import Expectation
from office.rinex.observations import Floats

NODE_S = 1800.0
WEATHER_MEMORY_S = 7200.0
BLOCK_S = 900.0  # residuals are summed over this long to learn how far they are correlated
LEAST_MEMORY_S = 120.0
OUTLIER_SIGMAS = 5.0
MOST_REWEIGHINGS = 4
STILL_FALLING = 0.9  # of the last variance

_GAMMA = (WAVELENGTHS_M[1] / WAVELENGTHS_M[0]) ** 2
CHANNELS = {
    1: np.array([[1.0]]),
    2: np.array([[_GAMMA, -1.0], [1.0, _GAMMA]]) / [[_GAMMA - 1], [_GAMMA + 1]],
}


@dataclass(frozen=True)
class Differences:
    """Rover minus base, shaped (epoch, satellite, ...)."""

    time_s: Floats
    system: np.ndarray  # of each satellite
    misfit_m: Floats  # observed minus computed, for each frequency; NaN if unusable
    towards: Floats  # unit vectors from the rover
    sine: Floats  # of the elevation
    wet_mapping: Floats

    def epochs(self, span: slice) -> "Differences":
        arrays = (self.misfit_m, self.towards, self.sine, self.wet_mapping)
        return Differences(self.time_s[span], self.system, *(array[span] for array in arrays))


@dataclass(frozen=True)
class Estimate:
    shift_m: Floats
    covariance_m2: Floats
    residuals_m: Floats  # (observation, channel), scaled to the zenith


class CarrierFit:
    """The normal equations, weighted by the scatter that the data shows."""

    def __init__(self, differences: Differences, arcs: NDArray[np.int64], expected: Expectation) -> None:
        self.frequencies = differences.misfit_m.shape[2]
        self.epoch, self.column = np.nonzero(arcs >= 0)
        _, firsts, self.arc = np.unique(arcs[self.epoch, self.column], return_index=True, return_inverse=True)
        self.arc_sizes = np.bincount(self.arc)
        # Receivers of different makes delay each GLONASS channel differently, which spoils its integers.
        self.fixable = differences.system[self.column[firsts]] != GLONASS_SYSTEM
        self._arcs, self._differences, self._expected = arcs, differences, expected
        self._time_s = differences.time_s[self.epoch]
        self.span_s = float(np.ptp(self._time_s))
        self._sine = differences.sine[self.epoch, self.column]
        new_clock = np.diff(self.epoch * len(SYSTEMS) + differences.system[self.column], prepend=-1) > 0
        self._clock = np.cumsum(new_clock) - 1
        self.arc_groups = _connected(self.arc, self._clock)
        self._nodes_s = np.linspace(self._time_s[0], self._time_s[-1], 2 + int(self.span_s // NODE_S))
        self._design = self._without_clocks(self._design_matrix())
        self._observed_m = self._without_clocks(self._near_zero_m(firsts) @ CHANNELS[self.frequencies].T)
        self._gram = self._design.T @ self._design
        self._learn_weights()

    def estimate(self, integers: dict[int, Floats]) -> Estimate:
        """The solution with the ambiguities of these arcs held; the rest stay real numbers."""
        held = {
            **{int(group): np.zeros(self.frequencies) for group in self._groups_without(integers)},
            **integers,
        }
        values = np.zeros(len(self._right))
        indexes = self._ambiguity_indexes(np.array(list(held))).ravel()
        values[indexes] = np.concatenate(list(held.values()))
        free = np.setdiff1d(np.arange(len(values)), indexes)
        right = np.column_stack([(self._right - self._normal @ values)[free], np.eye(len(free), 3)])
        solved = np.linalg.solve(self._normal[np.ix_(free, free)], right)
        values[free] = solved[:, 0]
        fitted_m = self._design @ np.column_stack([expand @ values for expand in self._expansions])
        covariance_m2 = solved[:3, 1:]
        return Estimate(values[:3], (covariance_m2 + covariance_m2.T) / 2, self._observed_m - fitted_m)

    def ambiguity_equations(self) -> tuple[Floats, Floats]:
        """Normal equations in cycles of the fixable arcs, singular until one arc of each group is held."""
        unknowns = np.arange(len(self._right))
        held = self._ambiguity_indexes(np.unique(self.arc_groups[~self.fixable]))
        free = np.setdiff1d(unknowns, held)
        kept = np.isin(free, self._ambiguity_indexes(np.flatnonzero(self.fixable)))
        return eliminate(self._normal[np.ix_(free, free)], self._right[free], kept)

    def arcs_without_outliers(self) -> NDArray[np.int64] | None:
        """None if there are no outliers."""
        sizes_m = np.abs(self.estimate({}).residuals_m)
        limits_m = np.maximum(OUTLIER_SIGMAS * np.sqrt(np.mean(sizes_m**2, axis=0)), 0.005)
        wild = (sizes_m > limits_m).any(axis=1)
        arcs = self._arcs.copy()
        arcs[self.epoch[wild], self.column[wild]] = -1
        return without_lone_satellites(arcs, self._differences.system) if wild.any() else None

    def double_difference_rms_m(self, estimate: Estimate) -> float:
        """Of the first channel: L1, or the ionosphere-free combination."""
        squares_m2 = np.sum((estimate.residuals_m[:, 0] / self._sine) ** 2)
        return float(np.sqrt(2 * squares_m2 / (len(self.arc) - self._clock[-1] - 1)))

    def _groups_without(self, integers: dict[int, Floats]) -> np.ndarray:
        return np.setdiff1d(self.arc_groups, self.arc_groups[list(integers)])

    def _ambiguity_indexes(self, arcs: np.ndarray) -> np.ndarray:
        return self._ambiguities_at + arcs[:, None] * self.frequencies + np.arange(self.frequencies)

    def _design_matrix(self) -> Floats:
        cells = self.epoch, self.column
        hats = np.maximum(1 - np.abs(self._time_s[:, None] - self._nodes_s) / np.diff(self._nodes_s)[0], 0)
        wet = hats * self._differences.wet_mapping[cells][:, None]
        return np.hstack([-self._differences.towards[cells], wet, np.eye(len(self.arc_sizes))[self.arc]])

    def _near_zero_m(self, firsts: np.ndarray) -> Floats:
        """The misfits less clocks and whole cycles, so that rounding errors stay far below a millimetre."""
        wavelengths_m = WAVELENGTHS_M[: self.frequencies]
        cycles = self._differences.misfit_m[self.epoch, self.column] / wavelengths_m
        whole = np.zeros((len(firsts), self.frequencies))
        for arc in np.argsort(firsts):
            company = np.flatnonzero(self._clock == self._clock[firsts[arc]])
            earlier = company[firsts[self.arc[company]] < firsts[arc]]
            clock = cycles[earlier[0]] - whole[self.arc[earlier[0]]] if len(earlier) else 0.0
            whole[arc] = np.rint(cycles[firsts[arc]] - clock)
        return (cycles - whole[self.arc]) * wavelengths_m

    def _without_clocks(self, rows: Floats) -> Floats:
        """Rows less their weighted mean at each epoch, and scaled to equal weight."""
        weight, starts = self._sine[:, None] ** 2, np.flatnonzero(np.diff(self._clock, prepend=-1))
        means = np.add.reduceat(rows * weight, starts) / np.add.reduceat(weight, starts)
        return (rows - means[self._clock]) * self._sine[:, None]

    def _learn_weights(self) -> None:
        """The first weights assume a quiet ionosphere. An active one then drags the position, which makes
        the channel that is free of it look noisy too. So they are learnt again while that noise falls.
        """
        self._weigh(*self._scatter(None))
        last_m2 = np.inf
        for _ in range(MOST_REWEIGHINGS):
            variances_m2, remainders_m = self._scatter(self.estimate({}).residuals_m)
            if variances_m2[0] > STILL_FALLING * last_m2:
                break
            self._weigh(variances_m2, remainders_m)
            last_m2 = variances_m2[0]

    def _weigh(self, variances_m2: Floats, remainders_m: Floats) -> None:
        shared, arcs = 3 + len(self._nodes_s), len(self.arc_sizes)
        self._ambiguities_at = shared + arcs * self.frequencies
        size = self._ambiguities_at + arcs * self.frequencies
        self._normal, self._right, self._expansions = np.zeros((size, size)), np.zeros(size), []
        self._normal[:3, :3] = np.eye(3) / 100.0**2
        self._normal[3:shared, 3:shared] = np.linalg.inv(self._wet_covariance_m2())
        slant = np.sqrt(self.arc_sizes / np.bincount(self.arc, self._sine**2))
        for channel, mix in enumerate(CHANNELS[self.frequencies] * WAVELENGTHS_M[: self.frequencies]):
            remainders = shared + channel * arcs + np.arange(arcs)
            expand = np.zeros((shared + arcs, size))  # from the unknowns to the columns of the design
            expand[np.arange(shared + arcs), np.r_[:shared, remainders]] = 1
            expand[shared:, self._ambiguities_at :] = np.kron(np.eye(arcs), mix)
            self._normal += expand.T @ self._gram @ expand / variances_m2[channel]
            self._normal[remainders, remainders] += (remainders_m[channel] * slant) ** -2
            self._right += expand.T @ (self._design.T @ self._observed_m[:, channel]) / variances_m2[channel]
            self._expansions.append(expand)

    def _scatter(self, residuals_m: Floats | None) -> tuple[Floats, Floats]:
        """For each channel: the variance that white noise as harmful would have, and the remainders' size."""
        interval_s = np.median(np.diff(self._differences.time_s))
        least_m2 = np.array(self._expected.noise_m) ** 2 * max(LEAST_MEMORY_S / interval_s, 1)
        remainders_m = np.array(self._expected.remainder_m)
        if residuals_m is None:
            return least_m2, remainders_m
        blocks = self.arc + len(self.arc_sizes) * ((self._time_s - self._time_s[0]) // BLOCK_S).astype(int)
        redundancy = len(self.arc) - self._clock[-1] - 1
        seen_m2 = (
            np.array([np.sum(np.bincount(blocks, channel) ** 2) for channel in residuals_m.T]) / redundancy
        )
        rms_m = np.sqrt(np.sum(residuals_m**2, axis=0) / redundancy)
        return np.maximum(seen_m2, least_m2), np.hypot(remainders_m, rms_m * self._expected.lasting_share)

    def _wet_covariance_m2(self) -> Floats:
        memory = np.exp(-np.abs(self._nodes_s[:, None] - self._nodes_s) / WEATHER_MEMORY_S)
        return self._expected.wet_m**2 + self._expected.wet_change_m**2 * memory


def eliminate(normal: Floats, right: Floats, kept: NDArray[np.bool_]) -> tuple[Floats, Floats]:
    """The normal equations of the kept unknowns, the others being left free."""
    coupling = normal[np.ix_(~kept, kept)]
    gain = np.linalg.solve(normal[np.ix_(~kept, ~kept)], coupling).T
    return normal[np.ix_(kept, kept)] - gain @ coupling, right[kept] - gain @ right[~kept]


def _connected(arc: np.ndarray, clock: np.ndarray) -> np.ndarray:
    """For each arc, the lowest-numbered arc that a chain of shared epochs ties it to."""
    groups = np.arange(arc.max() + 1)
    together = np.diff(clock) == 0
    for link in np.unique(arc[:-1][together] * len(groups) + arc[1:][together]):
        low, high = sorted(groups[list(divmod(link, len(groups)))])
        groups[groups == high] = low
    return groups
