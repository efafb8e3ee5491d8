"""The client or the server is killed at each step in turn: before every flush, rename and send."""

import itertools
import multiprocessing
import os
import shutil
import signal
import socket
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from multiprocessing.connection import Connection, wait
from multiprocessing.process import BaseProcess
from pathlib import Path
from typing import Any, Literal

import msgspec

from hil.simulator import SimulatedReceiver
from hil.sync_trials.sessions import add_session, faults, sync
from office.server import ARRIVAL_HOOKS, OfficeServer, serving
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
        with serving(office) as url:
            sync(device, url, token)
        result.faults += [f"step {step}: {fault}" for fault in found + faults(device, office)]
    result.faults += faults(device, office)  # of the last round, which no kill reached
    return result


def _interrupted_sync(device: Path, office: Path, token: str, victim: Victim, step: int) -> bool:
    """Whether the victim reached that step, and died there."""
    ours, theirs = multiprocessing.Pipe()
    with ours, theirs, _process(_serve, office, theirs, step if victim == "server" else 0) as server:
        wait([ours, server.sentinel], _LIMIT_S)
        if ours.poll():
            with _process(_sync, device, ours.recv(), token, step if victim == "client" else 0) as client:
                if server.sentinel not in wait([client.sentinel, server.sentinel], _LIMIT_S):
                    client.join(_LIMIT_S)
                    return client.exitcode == -signal.SIGKILL
        server.join(_LIMIT_S)
        return server.exitcode == -signal.SIGKILL


@contextmanager
def _process(function: Callable[..., None], *arguments: object) -> Iterator[BaseProcess]:
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload([__name__, "edge.sync.thinned_copy"])
    process = context.Process(target=function, args=arguments, daemon=True)
    process.start()
    try:
        yield process
    finally:
        process.kill()
        process.join()


def _serve(office: Path, parent: Connection, last_step: int) -> None:
    ARRIVAL_HOOKS.clear()  # the engine's work runs on its own thread, and would renumber the steps
    server = OfficeServer(office)
    parent.send(server.url)
    _die_at(last_step)
    server.run()


def _sync(device: Path, url: str, token: str, last_step: int) -> None:
    _die_at(last_step)
    sync(device, url, token)


def _die_at(last_step: int) -> None:
    steps = itertools.count(1)

    def counted(function: Callable[..., Any]) -> Callable[..., Any]:
        def step(*arguments: Any, **options: Any) -> Any:
            is_wake_up = getattr(arguments[0], "family", None) == socket.AF_UNIX  # of the event loop
            if not is_wake_up and next(steps) == last_step:
                os.kill(os.getpid(), signal.SIGKILL)
            return function(*arguments, **options)

        return step

    for owner, name in ((os, "fsync"), (os, "replace"), (socket.socket, "send")):
        setattr(owner, name, counted(getattr(owner, name)))
