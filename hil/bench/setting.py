"""What every row is given: the recordings, a folder to work in, and how long to go on."""

import shutil
import sysconfig
import tempfile
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from hil.bench.streams import FULL_SET, RAWX_ONLY, Recording
from toolkit.messages import HyokoError

_PACKAGES = {"convbin": "apt install rtklib", "str2str": "apt install rtklib"}


@dataclass(frozen=True)
class Sizes:
    copies: int = 10  # of a recording, for `inspect`
    peer_copies: int = 10  # that pyubx2 parses; its time is scaled up from fewer
    runs: int = 5  # of a short command, whose median counts
    flat_out_epochs: int = 1000
    window_s: int = 20  # of a measurement in real time; even, since two epochs share a sync
    card_window_s: int = 90  # three of the kernel's write-back periods, each of which dirties metadata anew
    short_session_s: int = 5 * 3600


QUICK = Sizes(peer_copies=1, runs=3, flat_out_epochs=200, window_s=6, card_window_s=6, short_session_s=1800)


@dataclass
class Setting:
    recordings: Path | None
    workspace: Path
    sizes: Sizes

    @cached_property
    def rawx_only(self) -> Recording:
        return Recording.find(self.recordings, RAWX_ONLY)

    @cached_property
    def full_set(self) -> Recording:
        return Recording.find(self.recordings, FULL_SET)

    def new_folder(self) -> Path:
        return Path(tempfile.mkdtemp(dir=self.workspace))


def program(name: str) -> str:
    """A peer, from this Python's own scripts or else from the PATH."""
    if found := shutil.which(name, path=sysconfig.get_path("scripts")) or shutil.which(name):
        return found
    raise HyokoError("bench.peer_missing", name=name, cure=_PACKAGES.get(name, "pip install 'hyoko[bench]'"))
