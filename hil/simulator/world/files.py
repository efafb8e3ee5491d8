"""The made-up world's station data, known points, antenna calibrations and correction grid, as files."""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hil.simulator.physics.site import Antenna
from hil.simulator.world.grid import grid_file
from hil.simulator.world.places import CHECK_POINT, MARKS, ROVER_ANTENNA, STATION_ANTENNA, STATIONS, ZONE
from hil.simulator.world.rinex import MADE_UP, labelled, navigation_text, observation_text
from survey.geodesy.gnss_time import to_calendar
from survey.geodesy.semidyna import fiscal_year
from survey.points.reading import Point
from survey.points.writing import points_csv


class OfficeFiles(NamedTuple):
    observations: list[Path]  # in the order of STATIONS
    navigation: Path
    antennas: Path
    grid: Path
    known_points: Path
    new_points: Path  # planned positions, without heights
    check_points: Path


def write_office_files(folder: Path, start_s: float, end_s: float, seed: int = 0) -> OfficeFiles:
    """Station files are named by their first hour, so another day or hour can share the folder."""

    def write(name: str, content: str | bytes) -> Path:
        (folder / name).write_bytes(content.encode("ascii") if isinstance(content, str) else content)
        return folder / name

    folder.mkdir(parents=True, exist_ok=True)
    start, year = to_calendar(start_s), fiscal_year(start_s)
    stem = f"{start:%j}{chr(ord('a') + start.hour)}.{start:%y}"
    planned = [Point(mark.name, mark.latitude_deg, mark.longitude_deg) for mark in MARKS]
    return OfficeFiles(
        [
            write(f"{s.name.lower()}{stem}o", observation_text(s.name, s.konki, start_s, end_s, seed=seed))
            for s in STATIONS
        ],
        write(f"simn{stem}p", navigation_text(start_s, end_s)),
        write("made-up-antennas.atx", antex_text((STATION_ANTENNA, ROVER_ANTENNA, Antenna()))),
        write(f"made-up-SemiDyna{year}.par", grid_file(year)),
        write("made-up-known-points.csv", points_csv([station.point for station in STATIONS], ZONE)),
        write("made-up-new-points.csv", points_csv(planned, ZONE)),
        write("made-up-check-points.csv", points_csv([CHECK_POINT.point], ZONE)),
    )


def antex_text(antennas: Iterable[Antenna]) -> str:
    header = (
        labelled(f"{1.4:8.1f}{'':12}M", "ANTEX VERSION / SYST"),
        labelled("A", "PCV TYPE / REFANT"),
        labelled(MADE_UP, "COMMENT"),
        labelled("", "END OF HEADER"),
    )
    return "".join([*header, *(line for antenna in antennas for line in _calibration(antenna))])


def _calibration(antenna: Antenna) -> Iterator[str]:
    frequencies = [(f"   {system}0{band + 1}", band) for system in "GRJ" for band in (0, 1)]
    variations_mm = 1000 * antenna.variation_m(np.radians(np.arange(90.0, -1, -5))).round(5) + 0.0
    yield labelled("", "START OF ANTENNA")
    yield labelled(f"{antenna.model:16}NONE", "TYPE / SERIAL NO")
    yield labelled(f"{'MADE UP':20}{'HYOKO SIMULATOR':20}{0:6}    01-JAN-25", "METH / BY / # / DATE")
    yield labelled(f"{0:8.1f}", "DAZI")
    yield labelled(f"{0:8.1f}{90:6.1f}{5:6.1f}", "ZEN1 / ZEN2 / DZEN")
    yield labelled(f"{len(frequencies):6}", "# OF FREQUENCIES")
    for frequency, band in frequencies:
        yield labelled(frequency, "START OF FREQUENCY")
        yield labelled(
            "".join(f"{1000 * part_m:10.2f}" for part_m in antenna.offsets_m[band]), "NORTH / EAST / UP"
        )
        yield "   NOAZI" + "".join(f"{value:8.2f}" for value in variations_mm[:, band]) + "\n"
        yield labelled(frequency, "END OF FREQUENCY")
    yield labelled("", "END OF ANTENNA")
