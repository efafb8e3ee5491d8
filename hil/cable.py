"""A pseudo-terminal that stands in for the cable between a receiver and the device."""

import fcntl
import hashlib
import os
import select
import struct
import termios
import threading
import time
import tty
from collections.abc import Callable
from pathlib import Path
from typing import Self

from toolkit.messages import HyokoError

_BAUDS = {
    getattr(termios, name): int(name[1:]) for name in dir(termios) if name[1:].isdigit() and name[0] == "B"
}
_POLL_S = 0.01
# pyserial empties the port as it opens it, so nothing is sent until the reader has flushed, has
# written, or has had this long to do so.
_SETTLE_S = 1.0
_FLUSHES = termios.TIOCPKT_FLUSHREAD | termios.TIOCPKT_FLUSHWRITE


class Cable:
    """The receiver's end of a serial line; the program under test opens `path`.

    Nothing is sent until a reader has opened the port, and writes wait for room, so the reader
    gets exactly the bytes counted in `sent_bytes`. Any thread may call any method.
    """

    def __init__(self, link: Path | str, *, keep: bool = False, plugged: bool = True) -> None:
        self.path = str(Path(link).absolute())
        self.sent_bytes = 0
        self.received_bytes = 0
        self._copy = bytearray() if keep else None
        self._hash = hashlib.sha256()
        self._lock = threading.RLock()
        self._master: int | None = None
        self._terminal = ""
        self._incoming = bytearray()
        self._opened_at: float | None = None
        self._ready = False
        if plugged:
            self.plug()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def plugged(self) -> bool:
        return self._master is not None

    @property
    def sent(self) -> bytes:
        """Every byte sent so far. Needs `keep=True`."""
        if self._copy is None:
            raise ValueError("this cable keeps no copy: pass keep=True")
        with self._lock:
            return bytes(self._copy)

    @property
    def sha256(self) -> str:
        with self._lock:
            return self._hash.hexdigest()

    @property
    def baud(self) -> int | None:
        """The speed that the reader has set; 38400 until it sets one."""
        with self._lock:
            return None if self._master is None else _BAUDS.get(termios.tcgetattr(self._master)[5])

    @property
    def connected(self) -> bool:
        """Whether a reader has the port open and has finished setting it up."""
        with self._lock:
            self._listen()
            if self._opened_at is None:
                return False
            return self._ready or time.monotonic() - self._opened_at > _SETTLE_S

    def plug(self, link: Path | str | None = None) -> None:
        """Appear as a new terminal, under the same name or another."""
        with self._lock:
            self.unplug(drain_s=0)
            path = Path(link or self.path).absolute()
            if path.exists() and not (path.is_symlink() and path.is_char_device()):
                raise HyokoError("rig.link_taken", path=path)
            path.unlink(missing_ok=True)
            master, slave = os.openpty()
            tty.setraw(slave)
            self._terminal = os.ttyname(slave)
            os.close(slave)
            os.set_blocking(master, False)
            # Packet mode reports the reader's flush, the last step of opening a serial port.
            fcntl.ioctl(master, termios.TIOCPKT, struct.pack("i", 1))
            try:
                path.symlink_to(self._terminal)
            except OSError as error:
                os.close(master)
                raise OSError(error.errno, error.strerror, str(path)) from None
            self.path, self._master = str(path), master

    def unplug(self, drain_s: float = 10.0) -> None:
        """Vanish, once the reader has what was sent or `drain_s` has passed."""
        self.drain(drain_s)
        with self._lock:
            if self._master is None:
                return
            if os.path.islink(self.path) and os.readlink(self.path) == self._terminal:
                os.unlink(self.path)
            os.close(self._master)
            self._master, self._opened_at, self._ready = None, None, False

    close = unplug

    def wait_for_reader(self, timeout_s: float | None = 60.0) -> bool:
        return _wait(lambda: self.connected, timeout_s)

    def write(self, data: bytes | memoryview, timeout_s: float | None = None) -> int:
        """Send `data`, waiting for a reader and for room. Short only on time-out or unplugging."""
        view, done = memoryview(data), 0
        deadline = None if timeout_s is None else time.monotonic() + timeout_s
        while done < len(view) and (master := self._master) is not None:
            ready = self.connected
            count = self._send(view[done : done + 65536]) if ready else 0
            done += count
            if done < len(view) and deadline is not None and time.monotonic() >= deadline:
                break
            if not ready:
                time.sleep(_POLL_S)
            elif not count:
                _poll(master, select.POLLOUT, _POLL_S)
        return done

    def read(self, timeout_s: float = 0.0) -> bytes:
        """What the reader has written; empty if nothing comes within the time-out."""
        deadline = time.monotonic() + timeout_s
        while True:
            with self._lock:
                self._listen()
                data, master = bytes(self._incoming), self._master
                self._incoming.clear()
            left_s = deadline - time.monotonic()
            if data or left_s <= 0:
                return data
            if master is None or _poll(master, select.POLLIN, min(left_s, 0.1)) & ~select.POLLIN:
                time.sleep(min(left_s, _POLL_S))

    def drain(self, timeout_s: float | None = 60.0) -> bool:
        """Wait until the reader has taken every byte. False if it left or the time ran out."""
        # The kernel hands bytes over in 4 kB pieces, so the queue can look empty between two.
        empty_looks = 0

        def settled() -> bool:
            nonlocal empty_looks
            empty_looks = 0 if self._unread() else empty_looks + 1
            return empty_looks >= 3 or (empty_looks == 0 and not self.connected)

        _wait(settled, timeout_s, step_s=0.002)
        return empty_looks > 0

    def _send(self, piece: memoryview) -> int:
        with self._lock:
            try:
                count = 0 if self._master is None else os.write(self._master, piece)
            except OSError:
                return 0
            self.sent_bytes += count
            self._hash.update(piece[:count])
            if self._copy is not None:
                self._copy += piece[:count]
            return count

    def _listen(self) -> None:
        """Collect the reader's bytes, so that its writes never block, and note its coming and going."""
        while self._master is not None:
            try:
                packet = os.read(self._master, 65536)
            except BlockingIOError:
                self._opened_at = self._opened_at or time.monotonic()
                return
            except OSError:  # EIO: nobody has the other end open
                self._opened_at, self._ready = None, False
                return
            if not packet:
                return
            self._ready |= bool(packet[0] & _FLUSHES) or len(packet) > 1
            self.received_bytes += len(packet) - 1
            self._incoming += packet[1:]
            del self._incoming[: -(1 << 22)]  # a replay never reads

    def _unread(self) -> bool:
        with self._lock:
            if self._master is None:
                return False
            try:
                slave = os.open(self._terminal, os.O_RDONLY | os.O_NOCTTY | os.O_NONBLOCK)
            except OSError:  # held exclusively: we cannot look, so the caller waits its full time
                return True
            try:
                return bool(_poll(slave, select.POLLIN, 0) & select.POLLIN)
            finally:
                os.close(slave)


def _poll(descriptor: int, events: int, timeout_s: float) -> int:
    poller = select.poll()
    poller.register(descriptor, events)
    return sum(found for _, found in poller.poll(timeout_s * 1000))


def _wait(condition: Callable[[], bool], timeout_s: float | None, step_s: float = _POLL_S) -> bool:
    started = time.monotonic()
    while not condition():
        if timeout_s is not None and time.monotonic() - started >= timeout_s:
            return False
        time.sleep(step_s)
    return True
