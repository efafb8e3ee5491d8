"""Conversations with a receiver, with no I/O.

A script is a generator. It yields steps and is resumed with each step's result. `Dialogue` runs one:
it is given the bytes received and the time, and acts through a `Wire`. So a driver reads like a
blocking program, yet never holds up a byte on its way to the log.
"""

from collections.abc import Callable, Generator
from dataclasses import dataclass, field
from typing import Any, Protocol, TypeVar

T = TypeVar("T")
HEARD_LIMIT = 32 * 1024  # of earlier input kept while waiting; far more than the longest reply


@dataclass(frozen=True)
class Ask:
    """Send, then wait until `match` finds something in what has come since. Gives that, or None."""

    data: bytes
    match: Callable[[bytes], Any]
    timeout_s: float


@dataclass(frozen=True)
class Pause:
    seconds: float
    data: bytes = b""  # sent first


@dataclass(frozen=True)
class SetBaud:
    """Gives whether the link took the speed."""

    baud: int


@dataclass(frozen=True)
class Report:
    """New values for fields of the line's status."""

    changes: dict[str, Any]


@dataclass
class Watch:
    """The steady state, which parses nothing: it only looks for a few bytes now and then.

    Gives True once `until` holds, or False when a heartbeat has been absent for `silence_s`. The first
    heartbeat must come; the others count once they have been seen. b"" stands for any byte at all.
    It also gives False, and has `expired`, when it has lasted `longest_s`.
    """

    heartbeats: tuple[bytes, ...]
    silence_s: float
    until: Callable[[], bool]
    longest_s: float
    seen_s: dict[bytes, float] = field(default_factory=dict)
    alive: bool = False  # the first heartbeat has come
    expired: bool = False


Step = Ask | Pause | SetBaud | Report | Watch
Script = Generator[Step, Any, T]


class Wire(Protocol):
    def send(self, data: bytes) -> None: ...
    def set_baud(self, baud: int) -> bool: ...
    def report(self, changes: dict[str, Any]) -> None: ...


class Dialogue:
    def __init__(self, script: Script[Any], wire: Wire, now_s: float) -> None:
        self._script = script
        self._wire = wire
        self._step: Step | None = None
        self._heard = b""
        self.deadline_s = float("inf")  # call `advance` by then, even with nothing received
        self._resume(None, now_s)

    def advance(self, data: bytes, now_s: float) -> None:
        step = self._step
        if isinstance(step, Watch):
            self._watch(step, data, now_s)
            return
        if isinstance(step, Ask) and data:
            self._heard = self._heard[-HEARD_LIMIT:] + data
            if (found := step.match(self._heard)) is not None:
                self._resume(found, now_s)
                return
        if now_s >= self.deadline_s:
            self._resume(None, now_s)

    def _watch(self, step: Watch, data: bytes, now_s: float) -> None:
        if data:
            seam = self._heard + data[:16]
            for heartbeat in step.heartbeats:
                if heartbeat in data or heartbeat in seam:
                    step.seen_s[heartbeat] = now_s
                    step.alive |= heartbeat == step.heartbeats[0]
            self._heard = (self._heard + data[-16:])[-16:]
            self.deadline_s = min(step.seen_s.values()) + step.silence_s
        if step.until():
            self._resume(True, now_s)
        elif now_s >= self.deadline_s:
            self._resume(False, now_s)
        elif now_s - self._began_s >= step.longest_s:
            step.expired = True
            self._resume(False, now_s)

    def _resume(self, result: Any, now_s: float) -> None:
        """Run the script up to its next step that takes time."""
        self._heard, self._began_s = b"", now_s
        while True:
            try:
                self._step = step = self._script.send(result)
            except StopIteration:
                self._step, self.deadline_s = None, float("inf")
                return
            match step:
                case SetBaud(baud):
                    result = self._wire.set_baud(baud)
                case Report(changes):
                    self._wire.report(changes)
                    result = None
                case Watch():
                    step.seen_s[step.heartbeats[0]] = now_s
                    self.deadline_s = now_s + step.silence_s
                    return
                case Ask(data, _, seconds) | Pause(seconds, data):
                    if data:
                        self._wire.send(data)
                    self.deadline_s = now_s + seconds
                    return


def report(**changes: Any) -> Report:
    return Report(changes)
