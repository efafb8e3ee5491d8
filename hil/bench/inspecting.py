"""`hyoko inspect` with all its checks, against programs that only parse or convert the same file."""

import os
import sys
from pathlib import Path

import msgspec

from hil.bench.figures import Figure, at_least, peer, require_count
from hil.bench.meters import timed
from hil.bench.setting import Setting, program
from hil.bench.streams import Recording
from hil.device import HYOKO
from toolkit.commandline import EXIT_RULE_FAILED
from toolkit.messages import Message, message

_PYUBX2 = """
import sys, pyubx2
with open(sys.argv[1], "rb") as file:
    print(sum(m.identity == "RXM-RAWX" and m.week > 0 and m.numMeas > 0 for _, m in pyubx2.UBXReader(file)))
"""


def inspect_rawx(setting: Setting) -> list[Figure]:
    recording, copies = setting.rawx_only, setting.sizes.copies
    work = message("bench.inspect_rawx", hours=recording.epochs * copies / 3600)
    converter = program("convbin")
    path = _write(setting, recording, copies)
    ours_s = _inspect_s(setting, work, path, recording.epochs * copies)
    rinex = path.with_suffix(".obs")
    convbin_s, _ = timed(
        [converter, "-r", "ubx", "-v", "3.04", "-o", rinex, path], min(setting.sizes.runs, 3)
    )
    require_count(work, rinex.read_bytes().count(b"\n> "), recording.epochs * copies)
    parsing = peer("pyubx2", _pyubx2_s(setting, work, recording))
    return [
        Figure(work, ours_s, "s", parsing, must=at_least(30), aim=at_least(60)),
        Figure(work, ours_s, "s", peer("convbin", convbin_s), aim=at_least(1)),
    ]


def inspect_full_set(setting: Setting) -> list[Figure]:
    recording, copies = setting.full_set, setting.sizes.copies
    work = message("bench.inspect_full_set", copies=copies)
    ours_s = _inspect_s(setting, work, _write(setting, recording, copies), recording.epochs * copies)
    parsing = peer("pyubx2", _pyubx2_s(setting, work, recording))
    return [Figure(work, ours_s, "s", parsing, must=at_least(15), aim=at_least(30))]


def _write(setting: Setting, recording: Recording, copies: int) -> Path:
    path = setting.new_folder() / "recording.ubx"
    path.write_bytes(recording.repeated(copies))
    return path


def _inspect_s(setting: Setting, work: Message, path: Path, epochs: int) -> float:
    env = {**os.environ, "HYOKO_DATA": str(path.parent)}
    time_s, printed = timed(
        [*HYOKO, "inspect", path, "--json"], setting.sizes.runs, env, (0, EXIT_RULE_FAILED)
    )
    require_count(work, msgspec.json.decode(printed)["raw_epochs"], epochs)
    return time_s


def _pyubx2_s(setting: Setting, work: Message, recording: Recording) -> float:
    copies = setting.sizes.peer_copies
    time_s, printed = timed([sys.executable, "-c", _PYUBX2, _write(setting, recording, copies)], runs=1)
    require_count(work, int(printed), recording.epochs * copies)
    return time_s * setting.sizes.copies / copies
