from pathlib import Path
from typing import Any

import click

from edge.client import call, read_status
from edge.prompts import ask_the_rest, given_answers
from survey.questions import WEATHER_QUESTIONS, weather_check
from toolkit.commandline import EXIT_RULE_FAILED, data_folder, echo, interactive, json_option
from toolkit.messages import text


@click.command()
@click.option("--point", required=True, help="The point's name. A check point is known by its name.")
@click.option("--antenna-height", required=True, metavar="M", help="From the mark to the antenna's bottom.")
@click.option(
    "--weather",
    type=click.Choice(["clear", *WEATHER_QUESTIONS]),
    multiple=True,
    help="clear, or each hazard that applies (Art. 20(4)).",
)
@click.option("--corrections", metavar="NAME", help="A correction profile. Default: the one in use.")
@click.option(
    "--epoch",
    type=click.Choice(["ganki", "konki"]),
    help="Whether corrections from elsewhere give 元期 (ganki) or 今期 (konki).",
)
@click.option(
    "--semidyna",
    type=click.Path(exists=True, resolve_path=True, path_type=Path),
    help="For 今期: the year's semi-dynamic file, or a folder of them.",
)
@click.option(
    "--timeout",
    type=click.IntRange(1, 86_400),
    metavar="SECONDS",
    help="How long to wait for each set. Default: 300.",
)
@click.option("--job", help="Default: the current job.")
@click.option("--receiver", help="Its identity or port, where there are several.")
@json_option
def command(
    antenna_height: str,
    weather: tuple[str, ...],
    semidyna: Path | None,
    timeout: int | None,
    as_json: bool,
    **named: str | None,
) -> None:
    """Observe a point by network RTK: two sets, with a re-initialisation between them (Art. 20).

    Ctrl-C cancels. Exit 3 if a rule failed or two sets were not completed.
    """
    from edge.rtk.follow import cancel_requests, follow
    from survey.antenna_height import parse_height_mm

    folder, height_mm = data_folder(), parse_height_mm(antenna_height)
    if interactive():
        read_status(folder)  # no questions without a service
    answers = ask_the_rest(given_answers(None, weather), WEATHER_QUESTIONS)
    check = weather_check(answers, "20(4)")
    if check.verdict == "fail" and check.detail and interactive():
        echo(check.detail.text(), err=True)
        click.confirm(text("rtk.observe_anyway"), abort=True, err=True)
    options = {**named, "semidyna": semidyna and str(semidyna), "wait_s": timeout}
    given: dict[str, Any] = {name: value for name, value in options.items() if value is not None}
    with cancel_requests() as cancelling:
        started = call(folder, "rtk.start", antenna_height_mm=height_mm, answers=answers, **given)
        echo(text("rtk.started", point=started["point"], id=started["id"]), err=True)
        follow(folder, started["id"], cancelling)
    _report(folder, started["id"], as_json)


def _report(folder: Path, session_id: str, as_json: bool) -> None:
    from edge.rtk.points import observed_point
    from edge.rtk.views import print_point
    from edge.store import Store

    point = observed_point(Store(folder), session_id)
    print_point(point, as_json)
    if point.verdict == "fail":
        raise SystemExit(EXIT_RULE_FAILED)
