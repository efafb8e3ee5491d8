"""The made-up stations and marks, and their true coordinates."""

from typing import NamedTuple

from hil.simulator.physics.site import Antenna, Site
from hil.simulator.world.grid import correction
from survey.geodesy.geoid import geoid_at
from survey.points.reading import Point

ZONE = 9
ROVER_ANTENNA = Antenna("SIM_ROVER", ((0.001, -0.002, 0.058), (-0.001, 0.001, 0.051)), (0.006, 0.004))
STATION_ANTENNA = Antenna("SIM_STATION", ((0.001, 0.0, 0.091), (0.0, -0.001, 0.118)), (0.013, 0.008))


class Place(NamedTuple):
    """The 成果 of a point: 元期 latitude and longitude, and 標高."""

    name: str
    latitude_deg: float
    longitude_deg: float
    height_m: float
    antenna_height_m: float
    antenna: Antenna = ROVER_ANTENNA

    @property
    def point(self) -> Point:
        return Point(self.name, self.latitude_deg, self.longitude_deg, self.height_m)

    @property
    def ganki(self) -> Site:
        """Where a receiver finds the mark on corrections that are given in 元期."""
        return self._site(0, 0, 0)

    @property
    def konki(self) -> Site:
        """Where the mark really is: the site for static sessions, and for corrections in 今期."""
        return self._site(*correction(self.latitude_deg, self.longitude_deg).tolist())

    def _site(self, north_arc_s: float, east_arc_s: float, up_m: float) -> Site:
        above_ellipsoid_m = geoid_at(self.latitude_deg, self.longitude_deg).ellipsoid_height_m(self.height_m)
        mark = self.latitude_deg + north_arc_s / 3600, self.longitude_deg + east_arc_s / 3600
        return Site(*mark, above_ellipsoid_m + up_m, self.antenna_height_m, self.antenna)


STATIONS = (
    Place("SIM1", 36.08, 140.00, 24.318, 0.0, STATION_ANTENNA),
    Place("SIM2", 36.09, 140.24, 31.742, 0.0, STATION_ANTENNA),
    Place("SIM3", 36.33, 140.11, 52.906, 0.0, STATION_ANTENNA),
)
MARKS = (
    Place("BM1", 36.135, 140.065, 28.437, 1.502),
    Place("BM2", 36.140, 140.155, 96.251, 1.385),
    Place("BM3", 36.225, 140.105, 612.874, 1.618),
)
RTK_MARK = Place("K1", 36.1372, 140.0714, 26.593, 2.0)
CHECK_POINT = Place("CP1", 36.1361, 140.0688, 27.105, 2.0)
