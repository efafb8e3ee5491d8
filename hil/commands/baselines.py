from pathlib import Path

import click

from toolkit.commandline import echo, echo_json, echo_table, json_option
from toolkit.messages import text


@click.command()
@click.argument(
    "data", type=click.Path(exists=True, file_okay=False, path_type=Path), envvar="HYOKO_TEST_DATA"
)
@click.option("--timing", is_flag=True, help="Time 30 baselines with halves against serial rnx2rtkp instead.")
@json_option
def command(data: Path, timing: bool, as_json: bool) -> None:
    """Solve the real baselines of the test data, and show fixes and errors.

    DATA is the folder of real recordings (or HYOKO_TEST_DATA).
    """
    from hil.baselines import trials

    if timing:
        figures = trials.timing(data / "static")
        echo_json(figures) if as_json else echo(text("trial.timing", **figures))
        return
    rows = trials.accuracy_rows(data / "static")
    if as_json:
        echo_json(rows)
        return
    for row in rows:
        row["fixed"] = " ".join("FIX" if fixed else "float" for fixed in row["fixed"])
    columns = [name for name in rows[0] if name != "five_hours"]
    echo_table([columns, *([row[name] for name in columns] for row in rows)])
    windows = [row["fixed"] for row in rows if row["five_hours"]]
    echo(text("trial.fixed", fixed=windows.count("FIX FIX FIX"), count=len(windows)))
