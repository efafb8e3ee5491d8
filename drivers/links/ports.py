"""The USB serial ports attached now, and which of them may be GNSS receivers."""

import os
import re
import time
from collections import Counter
from functools import lru_cache
from pathlib import Path

import msgspec
from serial.tools.list_ports import comports
from serial.tools.list_ports_common import ListPortInfo

BY_ID = Path("/dev/serial/by-id")
_LISTING_LIFE_S = 10.0

# By product, not vendor: u-blox also makes LTE modems, and Septentrio shares its vendor number.
RECEIVER_IDS = ("1546:01a7", "1546:01a8", "1546:01a9", "1546:01aa", "1546:01ab", "152a:85c0")
# USB-to-UART chips (FTDI, Silicon Labs, WCH, Prolific), behind which a UM980 or a u-blox UART sits.
BRIDGE_IDS = (
    *("0403:6001", "0403:6010", "0403:6011", "0403:6014", "0403:6015", "10c4:ea60", "10c4:ea70"),
    *("1a86:7523", "1a86:55d2", "1a86:55d3", "1a86:55d4", "067b:2303", "067b:23a3"),
)
_SAYS_RECEIVER = re.compile(r"\b(gnss|gps|rtk)\b", re.IGNORECASE)
_SAYS_MODEM = re.compile(r"\b(modem|lte|wwan|[345]g|lora|zigbee)\b", re.IGNORECASE)


class Port(msgspec.Struct, frozen=True):
    path: str
    identity: str  # of the USB device: the same after unplugging, whatever name the port then gets
    description: str
    usb_id: str  # vendor:product
    interface: str  # tells apart the ports of one device
    by_id: str | None  # its link under /dev/serial/by-id

    @property
    def known_by_socket(self) -> bool:
        """True of a device with no usable serial number, as a ZED-F9P from the factory."""
        return "@" in self.identity

    @property
    def plausible(self) -> bool:
        if self.usb_id in RECEIVER_IDS:
            return True
        if _SAYS_MODEM.search(self.description):
            return False
        return self.usb_id in BRIDGE_IDS or bool(_SAYS_RECEIVER.search(self.description))


def find_ports() -> list[Port]:
    """One port for each attached device that may be a receiver. Nothing is opened."""
    first: dict[str, Port] = {}
    for port in usb_ports():
        if port.plausible:
            first.setdefault(port.identity, port)
    return list(first.values())


def usb_ports() -> tuple[Port, ...]:
    """Every USB serial port, a device's first interface first."""
    try:
        return _listing(os.stat("/dev").st_mtime_ns, time.monotonic() // _LISTING_LIFE_S)
    except (OSError, TypeError, ValueError):  # pyserial trips over a device that leaves while it looks
        return ()


@lru_cache(maxsize=1)
def _listing(devices_changed_ns: int, period: float) -> tuple[Port, ...]:
    """The arguments only key the cache: a line that waits for its receiver asks four times a second."""
    found = [info for info in comports() if info.vid is not None]
    links = {str(link.resolve()): str(link) for link in BY_ID.glob("*")}
    devices = {(_usb_id(info), info.serial_number, _socket(info)) for info in found}
    uses = Counter(device[:2] for device in devices)
    ports = [
        Port(
            path=info.device,
            identity=_identity(info, uses[_usb_id(info), info.serial_number] == 1),
            description=info.product or info.manufacturer or "",
            usb_id=_usb_id(info),
            interface=(info.location or "").partition(":")[2],
            by_id=links.get(info.device),
        )
        for info in found
    ]
    return tuple(sorted(ports, key=lambda port: (port.identity, port.interface)))


def _identity(info: ListPortInfo, serial_is_unique: bool) -> str:
    serial = re.sub(r"[^A-Za-z0-9]", "", info.serial_number or "")
    if serial_is_unique and len(serial.lstrip("0")) > 3:  # cheap bridges are all number "0001"
        return f"usb-{_usb_id(info)}-{serial}"
    return f"usb-{_usb_id(info)}@{_socket(info)}"


def _usb_id(info: ListPortInfo) -> str:
    return f"{info.vid:04x}:{info.pid:04x}"


def _socket(info: ListPortInfo) -> str:
    return (info.location or info.device).partition(":")[0]
