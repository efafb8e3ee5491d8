"""The checks that belong to one baseline (Art. 19(3), 23 and 24(2)1)."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np
from msgspec.structs import replace

from office.baselines.request import Setting
from office.baselines.types import Baseline, EndRecord, Triple
from survey.checks import Check, Verdict, passes_if
from survey.profile import NetworkLimits
from toolkit.messages import message

CONTRADICTION = 3  # times the limit for a repeated baseline; no weather explains so much
ORBITLESS_SHARE = 0.1


def judged(
    baseline: Baseline, setting: Setting, orbitless_share: float, glonass_orbitless_share: float
) -> Baseline:
    """The baseline with its checks. Fixes that contradict each other cannot all be right."""
    limits = setting.profile.network
    fixed_m = [span.vector_m for span in (baseline.whole, *baseline.halves) if span.fixed and span.vector_m]
    checks = [
        _comparison("baseline.halves_agree", baseline, *two, limits) for two in combinations(fixed_m, 2)
    ]
    if baseline.fixed and any((check.value or 0) > CONTRADICTION * (check.limit or 0) for check in checks):
        withdrawn = replace(baseline.whole, fixed=False, problem=message("baseline.contradiction"))
        baseline = replace(baseline, whole=withdrawn)
    subject = f"{baseline.base.name}-{baseline.rover.name}"
    all_checks = (
        *_solution_checks(baseline, limits),
        *_input_checks(baseline, setting, orbitless_share),
        *_glonass_checks(baseline, glonass_orbitless_share),
    )
    return replace(baseline, checks=tuple(replace(check, subject=subject) for check in all_checks))


def _solution_checks(baseline: Baseline, limits: NetworkLimits) -> Iterator[Check]:
    first, second = baseline.halves
    yield Check("baseline.fix", "19(3)", passes_if(baseline.fixed), detail=baseline.whole.problem)
    failures = [
        message(key, problem=half.problem)
        for key, half in (("baseline.first_half", first), ("baseline.second_half", second))
        if not half.fixed
    ]
    detail = failures[0] if failures else None
    yield Check("baseline.halves_fix", "24(2)1", passes_if(not failures), 2 - len(failures), 2, "", detail)
    if first.vector_m and second.vector_m and not failures:
        yield _comparison("baseline.halves_agree", baseline, first.vector_m, second.vector_m, limits)
    else:
        yield Check("baseline.halves_agree", "24(2)1", "unknown", advisory=True)
    if baseline.filter_vector_m:
        check = _comparison(
            "baseline.filter_agrees", baseline, baseline.vector_m, baseline.filter_vector_m, limits
        )
        yield replace(check, article="23(1)")


def _comparison(
    rule: str, baseline: Baseline, one_m: Triple, other_m: Triple, limits: NetworkLimits
) -> Check:
    """Shows the component that is nearest its limit."""
    neu_mm = 1000 * baseline.base.position().neu_axes() @ np.subtract(other_m, one_m)
    limits_mm = np.array([limits.repeat_horizontal_mm] * 2 + [limits.repeat_up_mm])
    worst = np.argmax(np.abs(neu_mm) / limits_mm)
    value_mm, limit_mm = round(abs(float(neu_mm[worst])), 1), float(limits_mm[worst])
    north, east, up = (round(mm) for mm in neu_mm.tolist())
    detail = message("baseline.difference", north_mm=north, east_mm=east, up_mm=up)
    verdict: Verdict = "pass" if value_mm <= limit_mm else "warn"
    return Check(rule, "24(2)1", verdict, value_mm, limit_mm, "mm", detail, advisory=True)


def _input_checks(baseline: Baseline, setting: Setting, orbitless_share: float) -> Iterator[Check]:
    under_m = setting.profile.static.single_frequency_under_m
    used, needed = baseline.strategy.frequencies, 1 if baseline.slope_distance_m < under_m else 2
    detail = message("baseline.needs_two", limit_km=under_m / 1000) if used < needed else None
    yield Check("baseline.frequencies", "23(3)5", passes_if(used >= needed), used, needed, "", detail)
    yield from map(_calibration_check, (baseline.base, baseline.rover))
    if orbitless_share > ORBITLESS_SHARE:
        detail = message("baseline.orbits_missing", percent=round(100 * orbitless_share))
        yield Check("baseline.orbits", "23(3)2", "warn", detail=detail)


def _glonass_checks(baseline: Baseline, orbitless_share: float) -> Iterator[Check]:
    if baseline.strategy.glonass:
        yield Check("baseline.glonass", "19(2)1", "pass", detail=message("baseline.glonass_used"))
    if orbitless_share > ORBITLESS_SHARE:
        detail = message("baseline.glonass_orbits_missing", percent=round(100 * orbitless_share))
        yield Check("baseline.orbits", "23(3)2", "warn", detail=detail)


def _calibration_check(end: EndRecord) -> Check:
    if end.calibration is None:
        detail = message("pcv.uncalibrated", name=end.name, antenna=end.antenna)
    elif end.calibration != end.antenna:
        detail = message("pcv.other_radome", name=end.name, antenna=end.antenna, used=end.calibration)
    else:
        detail = message("pcv.applied", name=end.name, antenna=end.antenna, source=end.calibration_source)
    return Check(
        "baseline.pcv", "23(3)3", "pass" if end.calibration == end.antenna else "warn", detail=detail
    )
