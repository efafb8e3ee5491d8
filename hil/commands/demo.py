from pathlib import Path

import click

from toolkit.commandline import EXIT_RULE_FAILED, echo, interactive
from toolkit.messages import text

_PARTS = ("static", "rtk", "chain")


@click.command()
@click.option("--headless", is_flag=True, help="Run by itself, as it does without a terminal.")
@click.option(
    "--output",
    type=click.Path(file_okay=False, path_type=Path),
    help="Keep the data and the deliveries in this folder.",
)
@click.option(
    "--part", "parts", type=click.Choice(_PARTS), multiple=True, help="Run only this part, by itself."
)
@click.option(
    "--mistakes", is_flag=True, help="Give the chain a 10 cm antenna blunder and a session that cannot fix."
)
def command(headless: bool, output: Path | None, parts: tuple[str, ...], mistakes: bool) -> None:
    """Play a made-up survey through the real software.

    On a terminal it opens the UI for a static session and RTK points, and then offers the whole chain:
    three tripods, sync, the office engine and the deliverables. Exit 3 if a result misses the truth.
    """
    from hil.demo.run import run_parts, workspace

    if interactive() and not (headless or parts or mistakes):
        from hil.demo.hands_on import open_ui

        with workspace(None) as scratch:
            open_ui(scratch)
        output = output or Path("demo-output")
        if not click.confirm(text("demo.offer_chain", folder=output)):
            return
        parts = ("rtk", "chain")
    with workspace(output) as folder:
        as_expected = run_parts(folder, parts or (("chain",) if mistakes else _PARTS), mistakes)
    echo(text("demo.browse", folder=output / "office") if output else text("demo.not_kept"))
    if not as_expected:
        raise SystemExit(EXIT_RULE_FAILED)
