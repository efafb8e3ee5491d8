"""A session's thinned copy on the device. It grows with the log, and each round reads only what is new."""

import os
from collections.abc import Iterator
from pathlib import Path
from typing import Literal

import msgspec

from drivers.rinex_export.thinning import OVERLAP_BYTES, Thinner
from server_sync.manifest import read_range
from server_sync.session_files import files_on_disk
from toolkit.durable import make_folder, write_whole

_STRETCH_BYTES = 2_000_000


class _Progress(msgspec.Struct):
    format: Literal[1] = 1
    thinner: Thinner = msgspec.field(default_factory=Thinner)
    raw_offset: int = 0  # where the next stretch begins
    size: int = 0  # of the copy; anything beyond it was left by an interrupted round
    is_final: bool = False


def thinned_copy(path: Path, session_folder: Path, is_finished: bool) -> bytes:
    """Bring the copy at `path` up to date, and return it."""
    progress = _read_progress(path)
    if not progress.is_final:
        make_folder(path.parent)
        with path.open("ab") as copy:
            copy.truncate(progress.size)
            stretch = b""
            for chunk in _raw_from(session_folder, progress.raw_offset):
                if len(stretch) >= _STRETCH_BYTES:
                    progress.size += copy.write(progress.thinner.thin(stretch, is_last=False))
                    progress.raw_offset += len(stretch) - OVERLAP_BYTES
                    stretch = stretch[-OVERLAP_BYTES:]
                stretch += chunk
            progress.size += copy.write(progress.thinner.thin(stretch, is_last=is_finished))
            progress.raw_offset += max(len(stretch) - OVERLAP_BYTES, 0)
            copy.flush()
            os.fsync(copy.fileno())
        progress.is_final = is_finished
        write_whole(path.with_suffix(".json"), msgspec.json.encode(progress))
    return path.read_bytes()


def _read_progress(path: Path) -> _Progress:
    """Where the last round stopped; the beginning, if its files cannot be trusted."""
    try:
        progress = msgspec.json.decode(path.with_suffix(".json").read_bytes(), type=_Progress)
        return progress if path.stat().st_size >= progress.size else _Progress()
    except (OSError, ValueError):
        return _Progress()


def _raw_from(folder: Path, offset: int) -> Iterator[bytes]:
    for part in files_on_disk(folder, "raw"):
        if offset < part.size:
            yield from read_range(folder, part, max(offset, 0))
        offset -= part.size
