"""A serial port, taken exclusively, raw, with nothing that it has received thrown away."""

import errno
import fcntl
import grp
import os
import struct
import termios
from contextlib import suppress
from pathlib import Path

import serial

from drivers.links.link import Link, LinkError
from drivers.links.locator import Locator
from toolkit.messages import message

DEFAULT_BAUD = 38400
_TIOCGEXCL = 0x80045440  # Linux; the termios module lacks it
_SPEEDS = {getattr(termios, f"B{baud}", -1): baud for baud in serial.Serial.BAUDRATES if baud >= 4800}


class _Serial(serial.Serial):
    def _reset_input_buffer(self) -> None:
        """pyserial calls this on opening. Waiting input belongs in the log; only stale output may go."""
        termios.tcflush(self.fd, termios.TCOFLUSH)  # type: ignore[arg-type]


class SerialLink(Link):
    def __init__(self, path: str, baud: int | None) -> None:
        """With no baud given, the port keeps the speed that it has."""
        self.path = self.identity = path
        # This first look stays open until pyserial has the port: a last close would drop the input.
        look = os.open(path, os.O_RDWR | os.O_NOCTTY | os.O_NONBLOCK)
        try:
            if not os.isatty(look):
                raise OSError(errno.ENOTTY, os.strerror(errno.ENOTTY))
            if _is_exclusive(look):
                raise OSError(errno.EBUSY, os.strerror(errno.EBUSY))
            self.baud = baud or _SPEEDS.get(termios.tcgetattr(look)[4], DEFAULT_BAUD)
            self._port = _Serial(path, self.baud, timeout=0, exclusive=True)
        finally:
            os.close(look)
        self.descriptor = self._port.fileno()
        # A pseudo-terminal would keep the exclusive flag after a crash, and its maker holds it too.
        self._is_hardware = not path.startswith(("/dev/pts/", "/dev/ttys"))
        if self._is_hardware:
            with suppress(OSError):
                fcntl.ioctl(self.descriptor, termios.TIOCEXCL)
            if others := holders(path):
                self.warnings = (message("link.shared", port=path, programs=others),)

    def set_baud(self, baud: int) -> bool:
        try:
            self._port.baudrate = baud
        except (OSError, ValueError, termios.error):
            return False
        self.baud = baud
        return True

    def close(self) -> None:
        if self._is_hardware:
            with suppress(OSError, termios.error):
                termios.tcflush(self.descriptor, termios.TCOFLUSH)  # or closing may wait 30 s to drain
                fcntl.ioctl(self.descriptor, termios.TIOCNXCL)
        with suppress(OSError):
            self._port.close()


class SerialOpener:
    def __init__(self, name: str) -> None:
        self._name = name
        self._locator = Locator(name)

    def open(self, baud: int | None) -> Link:
        path = self._locator.find()
        if path is None:
            raise LinkError("missing", message("link.missing", port=self._name))
        try:
            link = SerialLink(path, baud)
        except (OSError, ValueError, OverflowError, termios.error) as error:
            raise _explain(path, error) from error
        link.identity = self._locator.settle(path)
        return link

    def has_moved(self, link: Link) -> bool:
        return self._locator.find() not in (None, link.path)

    def close(self) -> None:
        self._locator.release()


def holders(path: str) -> list[str]:
    """Other programs that have the device open, as far as this user may see."""
    found = []
    for process in Path("/proc").glob("[0-9]*"):
        with suppress(OSError):
            opened = (os.path.realpath(entry) for entry in os.scandir(process / "fd"))
            if int(process.name) != os.getpid() and path in list(opened):
                found.append(f"{(process / 'comm').read_text(errors='replace').strip()} ({process.name})")
    return found


def _is_exclusive(descriptor: int) -> bool:
    """The kernel lets root into a port that another program has claimed, so ask."""
    try:
        return bool(struct.unpack("i", fcntl.ioctl(descriptor, _TIOCGEXCL, bytes(4)))[0])
    except OSError:
        return False


def _explain(path: str, error: Exception) -> LinkError:
    code = getattr(error, "errno", None)
    if code in (errno.EACCES, errno.EPERM):
        return LinkError("forbidden", message("link.forbidden", port=path, group=_group_of(path)))
    if code in (errno.EBUSY, errno.EAGAIN):
        return LinkError("busy", message("link.busy", port=path))
    if code in (errno.ENOTTY, errno.EISDIR):
        return LinkError("missing", message("link.not_serial", port=path))
    if code in (errno.ENOENT, errno.ENODEV, errno.ENXIO, errno.EIO):
        return LinkError("missing", message("link.missing", port=path))
    return LinkError("missing", message("link.unusable", port=path, problem=error))


def _group_of(path: str) -> str:
    """The group to join. Never advise joining root's."""
    with suppress(OSError, KeyError):
        if group := os.stat(path).st_gid:
            return grp.getgrgid(group).gr_name
    return "dialout"
