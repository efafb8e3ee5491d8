"""`hyoko plan`."""

from typing import TYPE_CHECKING, Any

import click

from toolkit.commandline import data_folder, echo, echo_json, existing_file, json_option
from toolkit.messages import text

if TYPE_CHECKING:
    from edge.forecast.inputs import Plan


@click.command(context_settings={"ignore_unknown_options": True})  # -33.9 is a latitude
@click.argument("position", nargs=-1, metavar="[LAT LON]")
@click.option("--point", help="A point of the job, instead of LAT LON.")
@click.option("--job", help="The job of --point and of the limits. Default: the current one.")
@click.option(
    "--nav",
    "files",
    type=existing_file,
    multiple=True,
    help="A RINEX navigation file or a raw recording. May repeat. Default: the orbits last logged.",
)
@click.option("--start", metavar="TIME", help="As 2026-04-01 or 2026-04-01T09:00, in JST. Default: now.")
@click.option("--hours", type=click.IntRange(1, 72), default=24, show_default=True, help="How far ahead.")
@click.option(
    "--horizon", default="", metavar="MASK", help="Obstacles as FROM-TO:ELEVATION: 90-180:30,350-20:25."
)
@click.option("--rtk", is_flag=True, help="Judge for network RTK instead of a static session.")
@json_option
def command(position: tuple[str, ...], as_json: bool, **options: Any) -> None:
    """Forecast satellite count and PDOP, and chart the good windows.

    The place is LAT LON in any usual form, a job's point, or the last known position.
    """
    from edge.forecast.chart import chart_lines
    from edge.forecast.inputs import make_plan

    if unknown := next((word for word in position if word.startswith("--")), None):
        raise click.NoSuchOption(unknown)
    if len(position) not in (0, 2) or (position and options["point"]):
        raise click.UsageError(text("plan.one_place"))
    plan = make_plan(data_folder(), position, **options)
    if as_json:
        echo_json(_plan_json(plan))
        return
    place, satellites = plan.place, plan.forecast.satellites
    known = {name: sum(s[0] == system for s in satellites) for name, system in _SYSTEMS.items()}
    mask_deg = plan.profile.satellites.mask_deg
    echo(text("plan.place", latitude_deg=place.latitude_deg, longitude_deg=place.longitude_deg, **known))
    echo(text("plan.limits", profile=plan.profile.name, mask_deg=mask_deg, pdop=plan.profile.practice.pdop))
    for line in ["", *chart_lines(plan.forecast)]:
        echo(line)
    for warning in plan.warnings:
        echo(warning.text())


_SYSTEMS = {"gps": "G", "qzss": "J", "glonass": "R"}


def _plan_json(plan: "Plan") -> dict[str, Any]:
    from survey.geodesy.gnss_time import to_jst

    def when(time_s: float) -> str:
        return to_jst(time_s).isoformat()

    forecast = plan.forecast
    return {
        "latitude_deg": plan.place.latitude_deg,
        "longitude_deg": plan.place.longitude_deg,
        "profile": plan.profile.name,
        "satellites": forecast.satellites,
        "beyond_validity": forecast.beyond_validity,
        "incomplete": forecast.incomplete,
        "warnings": [{"code": warning.key, "text": warning.text()} for warning in plan.warnings],
        "windows": [
            {"start": when(w.start_s), "end": when(w.end_s), "long_enough": w.long_enough}
            for w in forecast.windows
        ],
        "steps": [
            {
                "time": when(s.time_s),
                "gps_qzss": s.gps_qzss,
                "glonass": s.glonass,
                "pdop": s.pdop,
                "good": s.good,
            }
            for s in forecast.steps
        ],
    }
