import shutil
import tempfile
from pathlib import Path
from typing import TYPE_CHECKING

import click
import msgspec

from toolkit.commandline import EXIT_RULE_FAILED, echo, echo_json, echo_table, json_option
from toolkit.messages import text

if TYPE_CHECKING:
    from hil.faults.campaign import Report
    from hil.faults.outing import Problem


@click.command()
@click.option(
    "--count", type=click.IntRange(1, 100_000), default=50, show_default=True, help="Faults in all."
)
@click.option(
    "--seed", type=click.IntRange(0), default=1, show_default=True, help="Chooses what strikes when."
)
@click.option("--lanes", type=click.IntRange(1, 64), default=6, show_default=True, help="Devices at once.")
@click.option("--ignore-syncs", is_flag=True, help="Use a card that only pretends to sync. This must fail.")
@json_option
def command(count: int, seed: int, lanes: int, ignore_syncs: bool, as_json: bool) -> None:
    """Strike the real service with faults, and judge what it kept. Exit 3 on any problem.

    Kills, power cuts, unplugging, noise, silence, clock steps, a full, read-only or slow disk, week
    rollover and caster outages. All are modelled: the machine's own clock and disk are left alone.
    A lane takes about 6 s for each fault. It needs Linux 5.8, and no root.
    """
    from hil.faults.campaign import run_campaign
    from hil.faults.plan import plan_campaign

    def progress(done: int, problems: list["Problem"]) -> None:
        echo("\n".join([*map(_line, problems), text("faults.progress", done=done, count=count)]), err=True)

    folder = Path(tempfile.mkdtemp(prefix="hyoko-faults-"))
    try:
        report = run_campaign(plan_campaign(count, seed, ignore_syncs), folder, lanes, progress)
    except BaseException:
        shutil.rmtree(folder, ignore_errors=True)
        raise
    if not report.problems:
        shutil.rmtree(folder)
    if as_json:
        problems = [
            {"outing": each.outing, "step": each.step, "code": each.what.key, "text": each.what.text()}
            for each in report.problems
        ]
        kept = str(folder) if problems else None
        echo_json({"ok": not problems, **msgspec.to_builtins(report), "problems": problems, "folder": kept})
    else:
        _show(report, folder)
    if report.problems:
        raise SystemExit(EXIT_RULE_FAILED)


def _show(report: "Report", folder: Path) -> None:
    headings = [text(f"faults.column_{name}") for name in ("fault", "count", "with_loss", "most_lost")]
    rows = [
        [name, str(each.count), str(each.with_loss), f"{each.most_lost_s:.2f}"]
        for name, each in sorted(report.by_fault.items())
    ]
    echo_table([headings, *rows])
    for problem in report.problems:
        echo(_line(problem))
    if report.problems:
        echo(text("faults.failed", count=len(report.problems), folder=folder))
    else:
        counts = {"sessions": report.tally["sessions"], "readings": report.tally["readings_confirmed"]}
        echo(text("faults.passed", count=report.faults, lost_s=report.most_lost_s, **counts))


def _line(problem: "Problem") -> str:
    return f"{problem.outing}{'' if problem.step is None else f'/{problem.step}'}: {problem.what.text()}"
