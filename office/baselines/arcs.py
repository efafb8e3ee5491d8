"""Splits each satellite's carrier into arcs, over which its integer stays the same.

The marks stand still and are known to a metre, so any slip shows as a jump in what the model leaves
over. Receivers' own flags are not needed: some miss slips, and some report slips that never happened.
"""

import numpy as np
from numpy.typing import NDArray

from office.baselines.geometry import WAVELENGTHS_M
from office.baselines.pairing import GLONASS_SYSTEM
from office.rinex.observations import Floats

JUMP_M = np.array([0.06, 0.08])  # L1, L2: a third of a cycle, so that a slip of half a cycle shows
WHOLE_WITHIN_CYCLES = 0.15
LONGEST_GAP_S = 180.0
SHORTEST_ARC_S = 240.0
MOST_ARCS = 400


def without_whole_slips(time_s: Floats, misfit_m: Floats, system: np.ndarray) -> Floats:
    """Takes out the jumps that are whole cycles on every frequency, so that their arcs carry on.

    Under trees there would otherwise be too many short arcs for any set of integers to stand out.
    """
    wavelengths_m = WAVELENGTHS_M[: misfit_m.shape[2]]
    cycles = (misfit_m - _clock_m(misfit_m)[:, None]) / wavelengths_m
    slips = np.zeros_like(cycles)
    for column in np.flatnonzero(system != GLONASS_SYSTEM):
        rows = np.flatnonzero(np.isfinite(misfit_m[:, column, 0]))
        steps = np.diff(cycles[rows, column], axis=0)
        whole = (np.abs(steps - np.rint(steps)) < WHOLE_WITHIN_CYCLES).all(axis=1)
        whole &= np.diff(time_s[rows]) <= LONGEST_GAP_S
        slips[rows[1:][whole], column] = np.rint(steps[whole])
    return misfit_m - np.cumsum(slips, axis=0) * wavelengths_m


def number_arcs(time_s: Floats, misfit_m: Floats, system: np.ndarray) -> NDArray[np.int64]:
    """An arc number for each (epoch, satellite) of the misfits, or -1 for what is of no use."""
    level_m = misfit_m - _clock_m(misfit_m)[:, None]
    arcs = np.full(misfit_m.shape[:2], -1)
    durations_s: list[float] = []
    for column in range(misfit_m.shape[1]):
        rows = np.flatnonzero(np.isfinite(misfit_m[:, column, 0]))
        if not len(rows):
            continue
        jumps = (np.abs(np.diff(level_m[rows, column], axis=0)) > JUMP_M[: misfit_m.shape[2]]).any(axis=1)
        for arc in np.split(rows, 1 + np.flatnonzero(jumps | (np.diff(time_s[rows]) > LONGEST_GAP_S))):
            if time_s[arc[-1]] - time_s[arc[0]] >= SHORTEST_ARC_S:
                arcs[arc, column] = len(durations_s)
                durations_s.append(time_s[arc[-1]] - time_s[arc[0]])
    arcs[np.isin(arcs, np.argsort(durations_s, kind="stable")[:-MOST_ARCS])] = -1
    return without_lone_satellites(arcs, system)


def without_lone_satellites(arcs: NDArray[np.int64], system: np.ndarray) -> NDArray[np.int64]:
    """A satellite with no other of its system to be differenced against says nothing."""
    company = (arcs >= 0).astype(int) @ (system[:, None] == system)
    return np.where(company > 1, arcs, -1)


def _clock_m(misfit_m: Floats) -> Floats:
    """The receivers' clock difference, followed by the median step of all satellites."""
    received = np.isfinite(misfit_m[..., 0]).any(axis=1)
    steps_m = np.sort(np.diff(misfit_m[received], axis=0), axis=1)  # NaN sorts last
    middle = np.isfinite(steps_m).sum(axis=1, keepdims=True) // 2
    median_m = np.nan_to_num(np.take_along_axis(steps_m, middle, axis=1)[:, 0])
    clock_m = np.zeros((len(misfit_m), misfit_m.shape[2]))
    clock_m[np.flatnonzero(received)[1:]] = np.cumsum(median_m, axis=0)
    return clock_m
