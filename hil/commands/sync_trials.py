import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import click
import msgspec

from toolkit.commandline import EXIT_RULE_FAILED, echo, echo_json, existing_file, json_option

_TRIALS = ("cuts", "kills", "crowd", "size", "chain")


@click.command()
@click.argument("recordings", metavar="[RECORDING]...", nargs=-1, type=existing_file)
@click.option(
    "--trial", "chosen", type=click.Choice(_TRIALS), multiple=True, help="Only these. Default: all."
)
@click.option("--seed", default=1, show_default=True, help="Chooses where the link breaks.")
@json_option
def command(chosen: tuple[str, ...], recordings: tuple[Path, ...], seed: int, as_json: bool) -> None:
    """Try the sync on loopback: 100 cuts, a kill at each step, twenty devices, the thinned copy's size.

    The size trial also measures each RECORDING, and the chain trial takes each from a pseudo-terminal
    to the office. It takes a few minutes and 2 GB of temporary files. Exit status 3 on any fault.
    """
    results = {}
    for name, trial in _trials(recordings, seed).items():
        if name.split()[0] in (chosen or _TRIALS):
            with tempfile.TemporaryDirectory(prefix="hyoko-sync-") as folder:
                results[name] = trial(Path(folder))
            if not as_json:
                echo(f"{name}: {msgspec.json.encode(results[name]).decode()}")
    if as_json:
        echo_json(results)
    if any(result.faults for result in results.values()):
        click.get_current_context().exit(EXIT_RULE_FAILED)


def _trials(recordings: tuple[Path, ...], seed: int) -> dict[str, Callable[[Path], Any]]:
    from hil.replay import read_recording
    from hil.sync_trials.chain import run_chain
    from hil.sync_trials.crowd import run_crowd
    from hil.sync_trials.cuts import run_cuts
    from hil.sync_trials.kills import run_kills
    from hil.sync_trials.size import run_live, run_size

    def size(recording: Path, folder: Path) -> Any:
        return run_size(folder, b"".join(read_recording(recording)))

    return {
        "cuts": partial(run_cuts, count=100, size_bytes=30_000_000, seed=seed),
        "kills client": partial(run_kills, victim="client"),
        "kills server": partial(run_kills, victim="server"),
        "crowd": partial(run_crowd, devices=20, sizes_bytes=[4_000_000, 40_000_000]),
        "size live": run_live,
        **{f"size {path.name}": partial(size, path) for path in recordings},
        **({"chain": partial(run_chain, recordings=recordings)} if recordings else {}),
    }
