"""Bytes on their way to the receiver: bounded, never blocking, safe from any thread."""

import threading
from collections import deque

from drivers.links.link import Link

STALE_S = 5.0
LIMIT_BYTES = 64 * 1024


class Outbox:
    """Commands go first, but never into the middle of a piece that has begun to leave."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._link: Link | None = None
        self._leaving = memoryview(b"")
        self._commands: deque[bytes] = deque(maxlen=8)
        self._corrections: deque[tuple[float, bytes]] = deque()
        self._size = 0
        self.holding = True  # corrections wait while the receiver is being found and set up

    @property
    def blocked(self) -> bool:
        """Whether bytes are waiting for the link to take them."""
        return bool(self._leaving)

    def attach(self, link: Link | None) -> None:
        with self._lock:
            self._link = link
            self._leaving = memoryview(b"")
            self._commands.clear()
            self._corrections.clear()
            self._size = 0

    def command(self, data: bytes, now_s: float) -> bool:
        with self._lock:
            if self._link is None:
                return False
            self._commands.append(data)
            self._send(now_s)
            return True

    def corrections(self, data: bytes, now_s: float) -> bool:
        with self._lock:
            if self._link is None or len(data) > LIMIT_BYTES:
                return False
            self._corrections.append((now_s, data))
            self._size += len(data)
            self._send(now_s)
            return True

    def flush(self, now_s: float) -> None:
        if self._leaving or self._corrections:
            with self._lock:
                self._send(now_s)

    def _send(self, now_s: float) -> None:
        while self._corrections and (self._size > LIMIT_BYTES or now_s - self._corrections[0][0] > STALE_S):
            self._oldest_corrections()
        while self._link:
            if self._leaving:
                self._leaving = self._leaving[self._link.write(self._leaving) :]
                if self._leaving:
                    return
            elif self._commands:
                self._leaving = memoryview(self._commands.popleft())
            elif self._corrections and not self.holding:
                self._leaving = memoryview(self._oldest_corrections())
            else:
                return

    def _oldest_corrections(self) -> bytes:
        data = self._corrections.popleft()[1]
        self._size -= len(data)
        return data
