"""Which RTK points a check-point observation speaks for (Art. 20(5)).

A check tests the corrections of its day and its area. So it speaks for the job's points of the same
day in Japan, on the same corrections, within REACH_M. A failed check stands until a later one passes:
it condemns every point so far, and the points observed while it stood stay condemned.
"""

from collections.abc import Mapping
from typing import Literal

import msgspec

from survey.checks import Check, Verdict, overall
from survey.geodesy.coordinates import Geodetic
from survey.geodesy.gnss_time import to_jst
from survey.profile import RtkLimits
from survey.rtk.checks import check_point_comparison
from survey.rtk.result import RtkResult
from toolkit.messages import message

REACH_M = 10_000.0  # the manual says only "around the work area"


class Coverage(msgspec.Struct, frozen=True):
    state: Literal["covered", "failed", "unchecked"]
    by: str | None = None  # the key of the deciding check

    def check(self) -> Check:
        verdicts: dict[str, Verdict] = {"covered": "pass", "failed": "fail", "unchecked": "unknown"}
        return Check("points.coverage", "20(5)", verdicts[self.state], detail=message(f"points.{self.state}"))


def coverage(results: Mapping[str, RtkResult], limits: RtkLimits) -> dict[str, Coverage]:
    """For the results of one job, by any key. A check point is covered by its own comparison."""
    verdicts = {
        key: overall(check_point_comparison(result.check_difference, limits))
        for key, result in results.items()
        if result.check_difference
    }
    passed = {key: verdict == "pass" for key, verdict in verdicts.items() if verdict != "unknown"}
    in_order = sorted(passed, key=lambda key: results[key].time_s or 0.0)
    covered = {}
    for key, result in results.items():
        near = [other for other in in_order if _speaks_for(results[other], result)]
        if result.known:
            near = [key] if key in passed else []
        before = [other for other in near if (results[other].time_s or 0.0) <= (result.time_s or 0.0)]
        # The last check before the point, and the day's last word.
        deciding = before[-1:] + near[-1:]
        if failures := [other for other in deciding if not passed[other]]:
            covered[key] = Coverage("failed", failures[0])
        else:
            covered[key] = Coverage("covered", deciding[0]) if deciding else Coverage("unchecked")
    return covered


def _speaks_for(check: RtkResult, point: RtkResult) -> bool:
    if check.time_s is None or point.time_s is None or check.mark is None or point.mark is None:
        return False
    here, there = (Geodetic(mark.latitude_deg, mark.longitude_deg, 0.0) for mark in (check.mark, point.mark))
    return (
        to_jst(check.time_s).date() == to_jst(point.time_s).date()
        and (check.corrections, check.datum or "ganki") == (point.corrections, point.datum or "ganki")
        and here.horizontal_distance_m(there) <= REACH_M
    )
