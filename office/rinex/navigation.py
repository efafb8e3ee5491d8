"""The GPS and QZSS orbits of a navigation file."""

from collections.abc import Iterable
from dataclasses import dataclass

from drivers.rinex_nav import parse_navigation
from survey.orbits import KeplerOrbit
from toolkit.messages import HyokoError

ORBIT_REACH_S = 2 * 3600.0 + 60  # a broadcast orbit is fitted over four hours


@dataclass(frozen=True)
class Navigation:
    name: str
    orbits: tuple[KeplerOrbit, ...]

    @property
    def start_s(self) -> float:
        return min(orbit.toe_s for orbit in self.orbits) - ORBIT_REACH_S

    @property
    def end_s(self) -> float:
        return max(orbit.toe_s for orbit in self.orbits) + ORBIT_REACH_S


def navigation_of(name: str, content: bytes) -> Navigation | None:
    """None for a file with no orbit of GPS or QZSS, as an archive holds one for each system."""
    try:
        orbits = parse_navigation(content, name).orbits
    except HyokoError:
        return None
    kepler = tuple(orbit for orbit in orbits if isinstance(orbit, KeplerOrbit))
    return Navigation(name, kepler) if kepler else None


def orbits_between(navigation: Iterable[Navigation], start_s: float, end_s: float) -> list[KeplerOrbit]:
    """Those that reach the span, each once, whatever the order of the files. Bad health wins a tie."""
    near = {
        orbit
        for file in navigation
        for orbit in file.orbits
        if start_s - ORBIT_REACH_S <= orbit.toe_s <= end_s + ORBIT_REACH_S
    }
    ranked = sorted(near, key=lambda orbit: (orbit.satellite, orbit.toe_s, not orbit.healthy, repr(orbit)))
    return list({(orbit.satellite, orbit.toe_s): orbit for orbit in ranked}.values())
