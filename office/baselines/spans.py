"""Solves one span, the whole or a half, and judges whether it may be called fixed."""

import math
from dataclasses import replace

import numpy as np

from office.baselines.arcs import number_arcs, without_whole_slips
from office.baselines.carrier import CarrierFit, Differences
from office.baselines.integers import resolve
from office.baselines.strategy import Expectation
from office.baselines.types import Solution, Triple
from office.rinex.observations import Floats
from survey.geodesy.coordinates import from_ecef
from survey.sky.satellites import COUNTED_NAMES
from toolkit.messages import Message, message

LEAST_SATELLITES = 5
LEAST_KEPT_SHARE = 0.5
MOST_RMS_M = {1: 0.03, 2: 0.05}  # by frequencies: of L1, and of the ionosphere-free combination
MOST_SIGMA_M = 0.045
CODE_VARIANCE_M2 = 9.0  # nominal, for a vector that no carrier phase supports


def fit_carrier(differences: Differences, expected: Expectation) -> CarrierFit | None:
    """None where no two satellites were tracked together for long enough."""
    misfit_m = without_whole_slips(differences.time_s, differences.misfit_m, differences.system)
    differences = replace(differences, misfit_m=misfit_m)
    arcs = number_arcs(differences.time_s, misfit_m, differences.system)
    if (arcs < 0).all():
        return None
    fit = CarrierFit(differences, arcs, expected)
    cleaned = fit.arcs_without_outliers()
    return fit if cleaned is None or (cleaned < 0).all() else CarrierFit(differences, cleaned, expected)


def solve_span(
    differences: Differences,
    expected: Expectation,
    satellites: tuple[int, ...],
    base_m: Floats,
    rover_m: Floats,
) -> Solution:
    """`rover_m` is the position at which the differences were computed."""
    offered = int(np.isfinite(differences.misfit_m).sum())
    axes = from_ecef(base_m).neu_axes()
    fit = fit_carrier(differences, expected)
    if fit is None:
        x, y, z = map(triple, np.eye(3) * CODE_VARIANCE_M2)
        return Solution(
            start_s=float(differences.time_s[0]),
            end_s=float(differences.time_s[-1]),
            problem=message("baseline.no_carrier"),
            vector_m=triple(rover_m - base_m),
            neu_m=triple(axes @ (rover_m - base_m)),
            covariance_m2=(x, y, z),
            observations_rejected=offered,
        )
    integers = resolve(fit)
    estimate = fit.estimate(integers.by_arc)
    used, rms_m = len(fit.arc) * fit.frequencies, fit.double_difference_rms_m(estimate)
    problem = _problem(fit, bool(integers.by_arc), used / offered, rms_m, estimate.covariance_m2)
    if expected.too_long_for_l1:
        problem = message("baseline.one_frequency")
    if problem and integers.by_arc:
        estimate = fit.estimate({})
    vector_m = rover_m + estimate.shift_m - base_m
    x, y, z = map(triple, estimate.covariance_m2)
    start_s, end_s = differences.time_s[fit.epoch[[0, -1]]].tolist()
    return Solution(
        start_s=start_s,
        end_s=end_s,
        fixed=problem is None,
        problem=problem,
        vector_m=triple(vector_m),
        neu_m=triple(axes @ vector_m),
        covariance_m2=(x, y, z),
        ratio=float(integers.ratio),
        fixed_share=0.0 if problem else integers.share,
        rms_m=rms_m,
        epochs=len(np.unique(fit.epoch)),
        satellites=tuple(COUNTED_NAMES[satellites[column]] for column in np.unique(fit.column)),
        observations_used=used,
        observations_rejected=offered - used,
    )


def triple(values: Floats) -> Triple:
    x, y, z = values.tolist()
    return x, y, z


def _problem(
    fit: CarrierFit, resolved: bool, kept_share: float, rms_m: float, covariance_m2: Floats
) -> Message | None:
    if len(np.unique(fit.column)) < LEAST_SATELLITES:
        return message("baseline.few_satellites", least=LEAST_SATELLITES)
    if kept_share < LEAST_KEPT_SHARE:
        return message("baseline.broken_carrier", percent=round(100 * (1 - kept_share)))
    if not resolved:
        return message("baseline.ambiguous")
    if rms_m > MOST_RMS_M[fit.frequencies]:
        return message("baseline.large_residuals", rms_mm=round(rms_m * 1000))
    if (sigma_m := math.sqrt(np.trace(covariance_m2))) > MOST_SIGMA_M:
        return message("baseline.weak_geometry", sigma_mm=round(sigma_m * 1000))
    return None
