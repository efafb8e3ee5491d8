"""The client or the server is killed at each step in turn: before every flush, rename and send."""

import itertools
import shutil
import signal
from multiprocessing.connection import wait
from pathlib import Path
from typing import Literal

import msgspec

from hil.simulator import SimulatedReceiver
from hil.sync_trials.processes import NEVER, client_process, office_process
from hil.sync_trials.sessions import add_session, faults, sync
from server_sync.archive import Archive

Victim = Literal["client", "server"]

_LIMIT_S = 120


class Kills(msgspec.Struct):
    kills: int
    faults: list[str]


def run_kills(folder: Path, victim: Victim, every: int = 1) -> Kills:
    """Each kill begins with an empty office, and is followed by one ordinary sync."""
    receiver = SimulatedReceiver(state="configured")
    add_session(folder / "start/device", [receiver.advance(70), receiver.advance(20)])
    token = Archive(folder / "start/office").devices.add("trial")
    device, office = folder / "now/device", folder / "now/office"
    result = Kills(0, [])
    for step in itertools.count(1, every):
        shutil.rmtree(folder / "now", ignore_errors=True)
        shutil.copytree(folder / "start", folder / "now")
        if not _interrupted_sync(device, office, token, victim, step):
            break
        result.kills += 1
        found = faults(device, office, finished=False)
        with office_process(office) as (url, _):
            sync(device, url, token)
        result.faults += [f"step {step}: {fault}" for fault in found + faults(device, office)]
    result.faults += faults(device, office)  # of the last round, which no kill reached
    return result


def _interrupted_sync(device: Path, office: Path, token: str, victim: Victim, step: int) -> bool:
    """Whether the victim reached that step, and died there."""
    with (
        office_process(office, step if victim == "server" else NEVER) as (url, server),
        client_process(device, url, token, step if victim == "client" else NEVER) as client,
    ):
        ended = wait([client.sentinel, server.sentinel], _LIMIT_S)
        first = server if server.sentinel in ended else client
        first.join(_LIMIT_S)
        return first.exitcode == -signal.SIGKILL
