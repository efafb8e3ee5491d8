"""A thread that plays a simulated receiver into a cable, at a speed that can change as it runs."""

import math
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import Self

from hil.cable import Cable
from hil.simulator.physics.site import Site
from hil.simulator.receiver import SimulatedReceiver

_TICK_S = 0.05  # fast play goes in batches, since a batch costs little more than one epoch
_MOST_EPOCHS = 120  # in one batch, which a reply may have to wait behind


class Runner:
    """The clock starts when the port is first opened, and waits for a slow reader.

    With `patient`, it also waits while the port is closed, so that only the script makes gaps.
    It halts at `until_s` (simulated seconds since the start), where the receiver still answers.
    """

    def __init__(
        self,
        receiver: SimulatedReceiver,
        link: Path | str | Cable,
        speed: float = 1.0,
        *,
        until_s: float = math.inf,
        patient: bool = True,
        keep: bool = False,
    ) -> None:
        self.receiver, self.speed, self.until_s = receiver, speed, until_s
        plugged = not receiver.in_effect("unplug")
        self.cable = link if isinstance(link, Cable) else Cable(link, keep=keep, plugged=plugged)
        self._patient = patient
        self._paused = self._stopping = self._started = False
        self._pulled = receiver.in_effect("unplug")
        self._delivered_s = receiver.elapsed_s
        self._owed_s = 0.0
        self._failure: Exception | None = None
        self._lock = threading.Lock()
        self._thread = threading.Thread(target=self._run, name="simulated receiver", daemon=True)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._stopping = True
        self._thread.join()
        self.cable.close(drain_s=2)
        if self._failure:
            raise self._failure

    @property
    def path(self) -> str:
        return self.cable.path

    def pause(self) -> None:
        self._paused = True

    def resume(self) -> None:
        self._paused = False

    def do(self, action: str, after_s: float = 0.0) -> None:
        with self._lock:
            self.receiver.do(action, after_s)

    def carry(self, site: Site, duration_s: float) -> None:
        with self._lock:
            self.receiver.carry(site, duration_s)

    def wait_until(self, elapsed_s: float, timeout_s: float = 120.0) -> bool:
        """Wait until everything before this simulated time has been sent."""
        deadline = time.monotonic() + timeout_s
        while self._delivered_s < elapsed_s - 0.0005:
            if self._failure:
                raise self._failure
            if time.monotonic() > deadline:
                return False
            time.sleep(0.01)
        return True

    def _run(self) -> None:
        try:
            self._play()
        except Exception as error:  # raised again in the owner's thread
            self._failure = error

    def _play(self) -> None:
        before = time.monotonic()
        while not self._stopping:
            self._follow_plug()
            running = self._running()
            if data := self.cable.read(0 if running and self._behind() else _TICK_S):
                self._send(self.receiver.receive, data)
            now = time.monotonic()
            wall_s, before = max(now - before, 1e-6), now
            if running and self._running():
                self._send(self._advance, wall_s)
                self._delivered_s = self.receiver.elapsed_s

    def _advance(self, wall_s: float) -> bytes:
        receiver = self.receiver
        if bool(receiver.in_effect("unplug")) != bool(self._pulled):
            return b""  # another thread has just pulled the plug, and the cable must follow first
        self._owed_s = min(self._owed_s + wall_s * self.speed, self._batch_s)
        step_s = round(max(min(self._owed_s, receiver.steady_for_s, self.until_s - receiver.elapsed_s), 0), 3)
        self._owed_s -= step_s
        # A stall of this process is not the caster's fault, and must not age its corrections.
        return receiver.advance(step_s, min(wall_s, 4 * _TICK_S) if self.speed > 1 else None)

    @property
    def _batch_s(self) -> float:
        return _MOST_EPOCHS * self.receiver.settings.interval_ms / 1000

    def _running(self) -> bool:
        connected = self.cable.connected
        self._started |= connected
        unheard = self._pulled is not None or (self._started and not self._patient)
        due = self.speed > 0 and not self._paused and self.receiver.elapsed_s < self.until_s - 0.0005
        return due and (connected or unheard)

    def _behind(self) -> bool:
        return not self._owed_s <= self.speed * _TICK_S < self._batch_s

    def _follow_plug(self) -> None:
        pulled = self.receiver.in_effect("unplug")
        if pulled and not self._pulled:
            self.cable.unplug()
        elif self._pulled and not pulled:
            self.cable.plug(self._pulled.values.get("path"))
        self._pulled = pulled

    def _send(self, produce: Callable[..., bytes], *arguments: object) -> None:
        with self._lock:
            self.receiver.port.line_baud = self.cable.baud
            data = memoryview(produce(*arguments))
        while data and self.cable.plugged and not self._stopping and (self._patient or self.cable.connected):
            data = data[self.cable.write(data, _TICK_S) :]
