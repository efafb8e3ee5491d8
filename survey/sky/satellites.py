"""Satellite names, and the column that each has in an array of epochs."""

# The systems that count under the manual come first, so that they are the first columns.
_NUMBERS = (
    ("G", range(1, 33)), ("J", range(1, 11)), ("R", range(1, 33)),
    ("E", range(1, 37)), ("C", range(1, 64)), ("S", range(20, 59)), ("I", range(1, 15)),
)  # fmt: skip

NAMES = tuple(f"{system}{number:02}" for system, numbers in _NUMBERS for number in numbers)
INDEX = {name: index for index, name in enumerate(NAMES)}

GPS, QZSS, GLONASS = slice(0, 32), slice(32, 42), slice(42, 74)
COLUMNS = GLONASS.stop
COUNTED_NAMES = NAMES[:COLUMNS]


def satellite_name(system: str, number: int) -> str | None:
    """The RINEX name, as "G05", or None where the system has no such satellite."""
    name = f"{system}{number:02}"
    return name if name in INDEX else None
