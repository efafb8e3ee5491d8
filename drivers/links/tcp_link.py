"""A receiver, or a serial bridge, at tcp://host:port."""

import socket
import threading
from collections.abc import Callable
from queue import SimpleQueue
from urllib.parse import urlsplit

from drivers.links.link import Link, LinkError
from toolkit.messages import HyokoError, message

CONNECT_TIMEOUT_S = 5.0
# A peer that loses power sends no FIN. These end such a connection in about five seconds.
_TCP_OPTIONS = {"TCP_KEEPIDLE": 2, "TCP_KEEPINTVL": 1, "TCP_KEEPCNT": 3, "TCP_NODELAY": 1}
_SEND_BUFFER = 8192  # small, so that stale corrections are dropped by us, not hoarded by the kernel


class TcpLink(Link):
    def __init__(self, name: str, connection: socket.socket) -> None:
        self.path = self.identity = name
        self.descriptor = connection.fileno()
        self._connection = connection
        connection.setblocking(False)
        connection.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
        connection.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, _SEND_BUFFER)
        for option, value in _TCP_OPTIONS.items():
            if hasattr(socket, option):
                connection.setsockopt(socket.IPPROTO_TCP, getattr(socket, option), value)

    def close(self) -> None:
        self._connection.close()


class TcpOpener:
    """Connects in a short-lived thread, because looking up a name cannot be done without blocking."""

    def __init__(self, name: str, wake: Callable[[], None]) -> None:
        self._name = name
        self._address = _parse(name)
        self._wake = wake
        self._outcome: SimpleQueue[Link | Exception] = SimpleQueue()
        self._under_way = False
        self._closed = False
        self._lock = threading.Lock()

    def open(self, baud: int | None) -> Link | None:
        if not self._under_way:
            threading.Thread(target=self._connect, name="tcp-connect", daemon=True).start()
            self._under_way = True
        if self._outcome.empty():
            return None
        self._under_way = False
        outcome = self._outcome.get()
        if isinstance(outcome, Exception):
            problem = getattr(outcome, "strerror", None) or str(outcome)
            raise LinkError("missing", message("link.unreachable", port=self._name, problem=problem))
        return outcome

    def has_moved(self, link: Link) -> bool:
        return False

    def close(self) -> None:
        with self._lock:
            self._closed = True
            if not self._outcome.empty() and isinstance(link := self._outcome.get(), Link):
                link.close()

    def _connect(self) -> None:
        outcome: Link | Exception
        try:
            outcome = TcpLink(self._name, socket.create_connection(self._address, CONNECT_TIMEOUT_S))
        except (OSError, UnicodeError) as error:
            outcome = error
        with self._lock:
            self._outcome.put(outcome)
        if self._closed:
            self.close()
        self._wake()


def _parse(name: str) -> tuple[str, int]:
    try:
        parts = urlsplit(name)
        if parts.scheme == "tcp" and parts.hostname and parts.port and "@" not in parts.netloc:
            return parts.hostname, parts.port
    except ValueError:
        pass
    raise HyokoError("link.bad_address")
