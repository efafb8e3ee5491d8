"""Point lists for other programs: CSV for Excel, SIMA for survey CAD, GeoJSON for GIS."""

from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import Any

import msgspec

from survey.geodesy.plane import to_plane, zone_name
from survey.points.reading import Point
from toolkit.messages import Message, message
from toolkit.rounding import fixed, half_up
from toolkit.tables import csv_bytes, shift_jis_bytes

Extra = Mapping[str, Mapping[str, Any]]  # point name -> column heading -> value

_DEGREE_PLACES = 9  # 0.1 mm


def points_csv(
    points: Sequence[Point], zone: int | None, extra: Extra | None = None, language: str | None = None
) -> bytes:
    """Headings are in the current language unless one is given, and `read_points` reads the file back."""
    extra = extra or {}
    more = list(dict.fromkeys(heading for columns in extra.values() for heading in columns))
    rows: list[list[object]] = [[*message("pointlist.headings").text(language).split(","), *more]]
    for point in points:
        plane = to_plane(point.latitude_deg, point.longitude_deg, zone) if zone else None
        rows.append(
            [
                point.name,
                half_up(point.latitude_deg, _DEGREE_PLACES),
                half_up(point.longitude_deg, _DEGREE_PLACES),
                None if point.height_m is None else half_up(point.height_m),
                *([zone, half_up(plane.x_m), half_up(plane.y_m)] if plane else [None] * 3),
                *(extra.get(point.name, {}).get(heading) for heading in more),
            ]
        )
    return csv_bytes(rows)


def points_sima(
    points: Sequence[Point], zone: int, title: str, notes: Sequence[str] = ()
) -> tuple[bytes, list[Message]]:
    """The file, and a warning for each name that SIMA cannot hold as it is."""
    warnings: list[Message] = []
    lines = [f"G00,03,{_sima_text(title, warnings)},", f"Z00,座標データ 第{zone_name(zone)}系,"]
    lines += [*(f"Z00,{_sima_text(note, warnings)}," for note in notes), "A00,"]
    for number, point in enumerate(points, 1):
        plane = to_plane(point.latitude_deg, point.longitude_deg, zone)
        figures = ",".join(map(fixed, (plane.x_m, plane.y_m, point.height_m)))
        lines.append(f"A01,{number},{_sima_text(point.name, warnings)},{figures},")
    return shift_jis_bytes("\r\n".join([*lines, "A99,", ""]))[0], warnings


def points_geojson(points: Sequence[Point], zone: int | None, extra: Extra | None = None) -> bytes:
    """標高 is a property, because GeoJSON's third coordinate would mean ellipsoidal height."""
    features = []
    for point in points:
        height_m = None if point.height_m is None else half_up(point.height_m)
        properties: dict[str, str | int | Decimal | None] = {"name": point.name, "height_m": height_m}
        if zone:
            plane = to_plane(point.latitude_deg, point.longitude_deg, zone)
            properties |= {"zone": zone, "x_m": half_up(plane.x_m), "y_m": half_up(plane.y_m)}
        properties |= (extra or {}).get(point.name, {})
        place = [round(angle, _DEGREE_PLACES) for angle in (point.longitude_deg, point.latitude_deg)]
        geometry = {"type": "Point", "coordinates": place}
        features.append({"type": "Feature", "geometry": geometry, "properties": properties})
    encoder = msgspec.json.Encoder(decimal_format="number")
    return msgspec.json.format(encoder.encode({"type": "FeatureCollection", "features": features}))


def _sima_text(name: str, warnings: list[Message]) -> str:
    """SIMA has no quoting, so separators take their full-width forms."""
    if missing := shift_jis_bytes(name)[1]:
        characters = [f"{character} (U+{ord(character):04X})" for character in missing]
        warnings.append(message("pointlist.no_shift_jis", point=name, characters=characters))
    return " ".join(name.split()).replace(",", "，").replace('"', "＂")
