"""From what the user called a port to the device that it is now."""

import glob
import os
import threading
from typing import ClassVar
from weakref import WeakSet

from drivers.links.ports import Port, usb_ports


class Locator:
    """Resolves a path, a link, a pattern or a USB identity, and follows a USB device to its new name."""

    # Names swap when two receivers are plugged in again: no locator may take the device of another.
    _all: ClassVar[WeakSet["Locator"]] = WeakSet()
    _all_lock: ClassVar[threading.Lock] = threading.Lock()

    def __init__(self, name: str) -> None:
        self._name = name
        self._followed: Port | None = None
        self._bystanders: set[str] = set()
        with self._all_lock:
            self._all.add(self)

    def find(self) -> str | None:
        if self._name.startswith("usb-") and not os.path.lexists(self._name):
            return next((port.path for port in usb_ports() if port.identity == self._name), None)
        if self._followed is None:
            return self._by_name()
        return self._follow(self._followed)

    def settle(self, path: str) -> str:
        """Note that this device was opened, and give its identity."""
        ports = usb_ports()
        self._followed = next((port for port in ports if port.path == path), None)
        self._bystanders = {port.identity for port in ports}
        return self._followed.identity if self._followed else self._name

    def release(self) -> None:
        self._followed = None

    def _by_name(self) -> str | None:
        names = [self._name] if os.path.lexists(self._name) else glob.glob(self._name)
        born = {}
        for name in names:
            try:
                os.stat(name)
                born[name] = os.lstat(name).st_ctime_ns
            except PermissionError:  # opening it gives the right advice
                born[name] = 0
            except OSError:  # a link to a device that has gone
                continue
        return os.path.realpath(max(born, key=lambda name: (born[name], name))) if born else None

    def _follow(self, followed: Port) -> str | None:
        ports = usb_ports()
        alike = [p for p in ports if (p.usb_id, p.interface) == (followed.usb_id, followed.interface)]
        if same := [port for port in alike if port.identity == followed.identity]:
            return same[0].path
        with self._all_lock:
            taken = {other._followed.identity for other in self._all if other._followed}
        named = self._by_name()
        if named and not any(p.path == named and (p.identity in taken or not p.plausible) for p in ports):
            return named
        # With no serial number, a device moved to another socket is known only as the one newcomer.
        new = [p for p in alike if p.known_by_socket and p.identity not in taken | self._bystanders]
        return new[0].path if followed.known_by_socket and len(new) == 1 else None
