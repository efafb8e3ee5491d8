"""Serial and TCP links: finding them, opening them, and moving bytes without ever blocking."""

from collections.abc import Callable

from drivers.links.link import Link, LinkError, Opener
from drivers.links.ports import Port, find_ports
from drivers.links.serial_link import SerialOpener
from drivers.links.tcp_link import TcpOpener

__all__ = ["Link", "LinkError", "Opener", "Port", "find_ports", "opener_for"]


def opener_for(port: str, wake: Callable[[], None]) -> Opener:
    """`wake` is called, from another thread, when an attempt that was still under way has ended."""
    return TcpOpener(port, wake) if "://" in port else SerialOpener(port)
