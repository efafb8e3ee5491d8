"""Which parts of the demo run, and where they leave their files."""

import shutil
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from hil.demo.static_part import static_session
from toolkit.commandline import echo
from toolkit.messages import HyokoError, text

_MARK = "MADE-UP.txt"
_OURS = ("office", "made-up-files", "*-device", "tripods-day-?", "delivery-static", "delivery-rtk")


@contextmanager
def workspace(output: Path | None) -> Iterator[Path]:
    """A temporary folder, or the user's, cleared of an earlier demo and of nothing else."""
    if output is None:
        with tempfile.TemporaryDirectory(prefix="hyoko-demo-") as scratch:
            yield Path(scratch)
        return
    output = output.absolute()
    earlier = [path for pattern in _OURS for path in output.glob(pattern)]
    if earlier and not (output / _MARK).exists():
        raise HyokoError("demo.folder_in_use", path=earlier[0])
    for path in earlier:
        shutil.rmtree(path)
    output.mkdir(parents=True, exist_ok=True)
    (output / _MARK).write_text(text("demo.made_up") + "\n", "utf-8")
    yield output


def run_parts(output: Path, chosen: Sequence[str], mistakes: bool) -> bool:
    """Whether every part came out as the simulated truth says it must."""
    echo(text("demo.made_up"))
    outcomes = [static_session(output)] if "static" in chosen else []
    if {"rtk", "chain"} & set(chosen):
        from hil.demo import office_parts
        from hil.demo.desk import open_office

        with open_office(output) as desk:
            outcomes += [office_parts.rtk_job(desk)] if "rtk" in chosen else []
            outcomes += [office_parts.whole_chain(desk, mistakes)] if "chain" in chosen else []
    echo(text("demo.as_expected" if all(outcomes) else "demo.not_as_expected"))
    return all(outcomes)
