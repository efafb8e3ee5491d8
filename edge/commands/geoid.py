"""`hyoko geoid`."""

import click

from toolkit.commandline import echo, echo_json, echo_table, json_option
from toolkit.messages import text


# Unknown options pass as arguments, so that a negative latitude gets an answer.
@click.command("geoid", context_settings={"ignore_unknown_options": True})
@click.argument("latitude")
@click.argument("longitude")
@click.option("--zone", metavar="1-19", help="Plane zone; by default the one proposed for the position.")
@json_option
def command(latitude: str, longitude: str, zone: str | None, as_json: bool) -> None:
    """Show the geoid height, island correction and plane coordinates of a position.

    Angles are decimal degrees (36.10377478), 36°06′13.5892″ or packed (360613.5892).
    """
    from survey.geodesy import angles, geoid, plane
    from toolkit.rounding import fixed

    position = angles.parse_position(latitude, longitude)
    geoid_m, correction_m = geoid.model_values_m(*position)
    number = plane.parse_zone(zone) if zone else plane.propose_zone(*position)
    place = plane.to_plane(*position, number) if number else None
    where = {"latitude_deg": position[0], "longitude_deg": position[1]}
    if correction_m is None:
        echo(text("geodesy.no_datum", **where), err=True)
    if as_json:
        correction_m = None if correction_m is None else round(correction_m, 6)
        heights = {"geoid_m": round(geoid_m, 6), "surface_correction_m": correction_m, "model": geoid.MODEL}
        echo_json({**where, **heights, "plane": place})
        return
    rows = [
        [text("geodesy.position"), "  ".join(map(angles.dms_text, position))],
        [text("geodesy.geoid_height", model=geoid.MODEL), f"{fixed(geoid_m)} m"],
    ]
    if correction_m is not None:
        rows.append(
            [text("geodesy.surface_correction", model=geoid.SURFACE_MODEL), f"{fixed(correction_m)} m"]
        )
    if place:
        figures = f"X {fixed(place.x_m)} m  Y {fixed(place.y_m)} m"
        rows.append([text("geodesy.plane", zone=plane.zone_name(place.zone)), figures])
    echo_table(rows)
