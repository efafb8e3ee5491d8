"""Between published coordinates (元期, 標高) and those that baselines are solved in (今期)."""

from collections.abc import Sequence
from pathlib import Path

from office.jobs.job import Job, JobPoint
from office.process.result import PointResult
from survey.geodesy.geoid import geoid_at
from survey.geodesy.plane import could_be_in_zone, propose_zone, to_plane, zone_name
from survey.geodesy.semidyna import Ganki, Konki, pick_grid
from toolkit.messages import HyokoError


class Frame:
    """For the year of `time_s`. With the datum `ellipsoid`, coordinates stand as they are."""

    def __init__(self, job: Job, grid_paths: Sequence[Path], time_s: float) -> None:
        self._time_s = time_s
        self.grid = None
        if job.datum == "jgd2024":
            for point in job.with_role("known"):
                published(point)  # a job abroad is told so before it is asked for a grid
            self.grid = pick_grid(grid_paths, time_s)

    def known(self, point: JobPoint) -> PointResult:
        """Art. 23(3)6 and 7: 標高 + geoid, and then the correction."""
        if self.grid is None:
            place = point.place()
            assert place
            return PointResult(name=point.name, role=point.role, konki=Konki.of(place))
        result = published(point)
        assert result.ganki
        try:
            result.konki = self.grid.to_konki(result.ganki, self._time_s)
        except HyokoError as error:
            raise HyokoError("process.at_point", point=point.name, problem=error.message) from None
        return result

    def add_height(self, result: PointResult, konki: Konki) -> None:
        """Art. 25(1)3: back to 元期, and then the geoid."""
        result.konki = konki
        if self.grid:
            try:
                result.ganki = ganki = self.grid.to_ganki(konki, self._time_s)
                result.geoid = geoid_at(ganki.latitude_deg, ganki.longitude_deg)
                result.height_m = result.geoid.height_m(ganki.ellipsoid_height_m)
            except HyokoError as error:
                result.problem = error.message


def published(point: JobPoint) -> PointResult:
    place = point.place()
    if place is None or point.height_m is None:
        raise HyokoError("job.needs_coordinates", point=point.name)
    try:
        geoid = geoid_at(place.latitude_deg, place.longitude_deg)
    except HyokoError as error:
        raise HyokoError("process.abroad", point=point.name, problem=error.message) from None
    ganki = Ganki(place.latitude_deg, place.longitude_deg, geoid.ellipsoid_height_m(point.height_m))
    return PointResult(name=point.name, role=point.role, ganki=ganki, geoid=geoid, height_m=point.height_m)


def add_plane_coordinates(points: Sequence[PointResult], zone: int | None) -> int | None:
    """All in one zone, which is returned: the job's, or the one proposed for its first new point."""
    placed = [
        (point, point.ganki) for point in sorted(points, key=lambda p: p.role == "known") if point.ganki
    ]
    if not placed:
        return zone
    first = placed[0][1].latitude_deg, placed[0][1].longitude_deg
    if zone and not could_be_in_zone(*first, zone):
        raise HyokoError("process.wrong_zone", zone=zone_name(zone), point=placed[0][0].name)
    if zone := zone or propose_zone(*first):
        for point, ganki in placed:
            point.plane = to_plane(ganki.latitude_deg, ganki.longitude_deg, zone)
    return zone
