"""The GGA sentence that tells a caster where the rover is."""

from drivers.checksums import nmea_sentence
from survey.geodesy.gnss_time import to_utc
from survey.sky.fix import Fix

_QUALITY = {"single": 1, "dgnss": 2, "fixed": 4, "float": 5}
_PARTS_PER_MINUTE = 100_000


def gga_sentence(fix: Fix) -> bytes | None:
    """None without a real position: a VRS would build its station wherever it was told."""
    place = fix.antenna
    if place is None or fix.quality == "none" or place.latitude_deg == place.longitude_deg == 0:
        return None
    if not (abs(place.latitude_deg) <= 90 and abs(place.longitude_deg) <= 180):
        return None
    if not abs(place.ellipsoid_height_m) < 100_000:
        return None
    # Casters turn away a GGA with few satellites or no HDOP, so what the receiver left out is nominal.
    fields = (
        f"GPGGA,{to_utc(round(fix.time_s)):%H%M%S}.00",
        _angle(place.latitude_deg, 2, "NS"),
        _angle(place.longitude_deg, 3, "EW"),
        f"{_QUALITY[fix.quality]},{min(len(fix.used or ()) or 12, 12):02},1.0",
        f"{place.ellipsoid_height_m:.3f},M,0.0,M,,",
    )
    return nmea_sentence(",".join(fields))


def _angle(angle_deg: float, digits: int, sides: str) -> str:
    degrees, parts = divmod(round(abs(angle_deg) * 60 * _PARTS_PER_MINUTE), 60 * _PARTS_PER_MINUTE)
    return f"{degrees:0{digits}}{parts / _PARTS_PER_MINUTE:08.5f},{sides[angle_deg < 0]}"
