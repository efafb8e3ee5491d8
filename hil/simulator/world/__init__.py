"""A made-up survey near Mount Tsukuba, with true answers, and the files that an office needs for it."""

from hil.simulator.world.files import OfficeFiles, write_office_files
from hil.simulator.world.places import (
    CHECK_POINT,
    MARKS,
    ROVER_ANTENNA,
    RTK_MARK,
    STATION_ANTENNA,
    STATIONS,
    ZONE,
    Place,
)

__all__ = [
    "CHECK_POINT", "MARKS", "ROVER_ANTENNA", "RTK_MARK", "STATIONS", "STATION_ANTENNA", "ZONE", "OfficeFiles",
    "Place", "write_office_files",
]  # fmt: skip
