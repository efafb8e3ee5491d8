"""Two ways to put a receiver's stand-in behind the drivers: on a made-up clock, or on a real line."""

import os
import select
import termios
import threading
import time
import tty
from contextlib import contextmanager

from msgspec.structs import replace

from drivers.receivers import LineStatus, ReceiverLine
from drivers.receivers.dialogue import Dialogue
from drivers.receivers.hunt import BAUDS
from drivers.receivers.supervisor import Supervisor
from tests.support.device import wait_until

STEP_S = 0.1
SPEEDS = {getattr(termios, f"B{baud}"): baud for baud in BAUDS}


class Bench:
    """The set-up scripts with no I/O. A peer has `receive`, `advance` and `port.line_baud`."""

    identity = "bench"
    warnings = ()

    def __init__(self, peer, baud=38400, passive=False, fastest_baud=921600, piece_bytes=1 << 20):
        self.peer, self.baud = peer, baud
        self.fastest_baud, self.piece_bytes = fastest_baud, piece_bytes
        self.supervisor = Supervisor(None, 15.0)
        self.status = LineStatus(baud=baud)
        self.now_s = 0.0
        self.sent = self.received = self._replies = b""
        peer.port.line_baud = baud
        script = self.supervisor.listen(self) if passive else self.supervisor.manage(self)
        self._dialogue = Dialogue(script, self, self.now_s)

    def send(self, data):
        self.sent += data
        self._replies += self.peer.receive(data)

    def set_baud(self, baud):
        if baud > self.fastest_baud:
            return False
        self.baud = self.peer.port.line_baud = baud
        self.report({"baud": baud})
        return True

    def report(self, changes):
        self.status = replace(self.status, **changes)

    def run(self, seconds):
        """Gives what was received meanwhile."""
        start = len(self.received)
        for _ in range(round(seconds / STEP_S)):
            self.now_s += STEP_S
            data, self._replies = self._replies + self.peer.advance(STEP_S), b""
            self.received += data
            for at in range(0, len(data) or 1, self.piece_bytes):
                self._dialogue.advance(data[at : at + self.piece_bytes], self.now_s)
        return self.received[start:]

    def until(self, state="ready", limit_s=60):
        end_s = self.now_s + limit_s
        while self.status.state != state or self.supervisor.purpose_is_pending():
            assert self.now_s < end_s, self.status
            self.run(STEP_S)
        return self.status

    def switch(self, purpose):
        self.supervisor.purpose = purpose
        return self.until()


class Reader:
    """A line, and the thread that reads it as the service does."""

    def __init__(self, port, **options):
        self.line = ReceiverLine(str(port), **options)
        self.received = bytearray()
        self.reads = 0
        self._stopping = False
        self._thread = threading.Thread(target=self._read)

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._stopping = True
        self.line.wake()
        self._thread.join()
        self.line.close()

    def until(self, state="ready", connections=0):
        def met():
            status = self.line.status
            return status.state == state and status.connections >= connections and status

        return wait_until(met, what=lambda: f"{state}; the line is {self.line.status}")

    def until_problem(self, key):
        wait_until(lambda: getattr(self.line.status.problem, "key", "") == key, what=key)
        return self.line.status

    def _read(self):
        while not self._stopping:
            self.received += self.line.read(3600)
            self.reads += 1


class Terminal:
    """A bare pseudo-terminal, which takes bytes before anyone has opened it."""

    def __init__(self, link=None, raw=True):
        self.master, self.slave = os.openpty()
        self.path = os.ttyname(self.slave)
        if raw:
            tty.setraw(self.slave)
        if link:
            link.unlink(missing_ok=True)
            link.symlink_to(self.path)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        os.close(self.slave)
        os.close(self.master)

    def write(self, data):
        while data:
            data = data[os.write(self.master, data) :]

    def read(self, timeout_s=0.0):
        return os.read(self.master, 65536) if select.select([self.master], [], [], timeout_s)[0] else b""


@contextmanager
def playing(peer, descriptor, speed=5):
    """Play a peer into a pseudo-terminal's master or a socket. Yields all that it sends."""
    sent, stop = bytearray(), threading.Event()

    def play():
        due_s = 0.0
        while not stop.is_set():
            heard = os.read(descriptor, 65536) if select.select([descriptor], [], [], 0.02)[0] else b""
            if os.isatty(descriptor):
                peer.port.line_baud = SPEEDS[termios.tcgetattr(descriptor)[5]]
            data = peer.receive(heard) if heard else b""
            if time.monotonic() >= due_s:
                data, due_s = data + peer.advance(1), time.monotonic() + 1 / speed
            sent.extend(data)
            while data and not stop.is_set():
                if select.select([], [descriptor], [], 0.02)[1]:
                    data = data[os.write(descriptor, data[:256]) :]

    thread = threading.Thread(target=play, daemon=True)
    thread.start()
    try:
        yield sent
    finally:
        stop.set()
        thread.join(10)
