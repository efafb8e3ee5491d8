"""The receiver's configuration database, with the keys of pyubx2 and the layers of a ZED-F9P."""

import re
import struct
from collections.abc import Iterable, Iterator

from pyubx2 import UBX_CONFIG_DATABASE

STATES = ("factory", "configured", "nmea", "mute", "base")
BAUDS = (4800, 9600, 19200, 38400, 57600, 115200, 230400, 460800, 921600)
SURVEY_MESSAGES = (
    "RXM_RAWX", "RXM_SFRBX", "RXM_RTCM", "NAV_PVT", "NAV_HPPOSLLH", "NAV_SAT", "NAV_SIG", "NAV_EOE",
    "NAV_TIMELS", "MON_RF", "MON_COMMS",
)  # fmt: skip

_SIGNALS = {
    "G": ("GPS", "L1CA", "L2C"),
    "J": ("QZSS", "L1CA", "L2C"),
    "R": ("GLO", "L1", "L2"),
    "E": ("GAL", "E1", "E5B"),
    "C": ("BDS", "B1", "B2"),
}
_SENTENCES = ("GGA", "GLL", "GSA", "GSV", "RMC", "VTG")
_PROTOCOLS = ("UBX", "NMEA", "RTCM3X")
_PORTS = ("USB", "UART1", "UART2")
_OTHER_MODELS = re.compile(r"SIGNAL_.*(L5|E5A|E6|B1C|B2A|B3|L1CB|NAVIC|IMES|LBAND|PLAN)|CFG_(SF|PMP)")
_KEYS: dict[int, str] = {
    key: name.removeprefix("CFG_")
    for name, (key, _) in UBX_CONFIG_DATABASE.items()
    if not _OTHER_MODELS.search(name)
}
_VALUE_BYTES = {1: 1, 2: 1, 3: 2, 4: 4, 5: 8}
_DEFAULTS = {
    "RATE_MEAS": 1000, "RATE_NAV": 1, "RATE_TIMEREF": 1, "NAVSPG_INFIL_MINELEV": 10, "NAVHPG_DGNSSMODE": 3,
    "NAVSPG_CONSTR_DGNSSTO": 60, "NAVSPG_FIXMODE": 3, "UART1_BAUDRATE": 38400, "UART2_BAUDRATE": 38400,
    "UART1_ENABLED": 1, "UART2_ENABLED": 1, "USB_ENABLED": 1, "SIGNAL_SBAS_ENA": 1, "SIGNAL_SBAS_L1CA_ENA": 1,
    **{f"SIGNAL_{system}_ENA": 1 for system, *_ in _SIGNALS.values()},
    **{f"SIGNAL_{system}_{band}_ENA": 1 for system, *bands in _SIGNALS.values() for band in bands},
    **{f"{port}{way}PROT_{kind}": 1 for port in _PORTS for way in ("IN", "OUT") for kind in _PROTOCOLS},
    **{f"MSGOUT_NMEA_ID_{sentence}_{port}": 1 for sentence in _SENTENCES for port in _PORTS},
}  # fmt: skip
_RAM, _DEFAULT_LAYER = 0, 7


class Settings:
    """Names are u-blox's without `CFG_`, as in `settings["RATE_MEAS"]`."""

    def __init__(self, state: str, baud: int | None, rate_hz: float, unknown_keys: Iterable[str]) -> None:
        self.port = "UART1" if baud else "USB"
        self.stored = _preset(state, self.port) | {"RATE_MEAS": round(1000 / rate_hz)}
        if baud:
            self.stored["UART1_BAUDRATE"] = baud
        unknown = {name.removeprefix("CFG_") for name in unknown_keys}
        self._keys = {key: name for key, name in _KEYS.items() if name not in unknown}
        self.reload()

    def __getitem__(self, name: str) -> int:
        return self.ram.get(name, 0)

    def reload(self) -> None:
        self.ram = _DEFAULTS | self.stored

    @property
    def interval_ms(self) -> int:
        return self["RATE_MEAS"] * self["RATE_NAV"]

    @property
    def baud(self) -> int | None:
        return self["UART1_BAUDRATE"] if self.port == "UART1" else None

    @property
    def mask_deg(self) -> int:
        return (self["NAVSPG_INFIL_MINELEV"] + 128) % 256 - 128

    def accepts(self, protocol: str) -> bool:
        return bool(self[f"{self.port}INPROT_{protocol}"])

    def speaks(self, protocol: str) -> bool:
        return bool(self[f"{self.port}OUTPROT_{protocol}"])

    def every(self, output: str) -> int:
        """The epochs between two such messages, or 0 if it is off. `output` is as `UBX_NAV_PVT`."""
        protocol = "RTCM3X" if output.startswith("RTCM") else output.partition("_")[0]
        return self[f"MSGOUT_{output}_{self.port}"] if self.speaks(protocol) else 0

    def bands(self) -> dict[str, tuple[bool, bool]]:
        """Whether each system is tracked on L1 and on L2."""
        found = {}
        for letter, (system, first, second) in _SIGNALS.items():
            on = bool(self[f"SIGNAL_{system}_ENA"] and self[f"SIGNAL_{system}_{first}_ENA"])
            found[letter] = on, on and bool(self[f"SIGNAL_{system}_{second}_ENA"])
        return found

    def set_values(self, payload: bytes) -> bool:
        """Apply a CFG-VALSET: all of it, or none if one key is unknown or one value is out of range."""
        try:
            changes = list(self._pairs(payload[4:]))
        except (KeyError, struct.error):
            return False
        if (
            len(payload) < 4
            or not payload[1] & 7
            or len(changes) > 64
            or not _possible(self.ram | dict(changes))
        ):
            return False
        if payload[1] & 6:
            if not _possible(_DEFAULTS | self.stored | dict(changes)):
                return False
            self.stored.update(changes)
        if payload[1] & 1:
            self.ram.update(changes)
        return True

    def get_values(self, payload: bytes) -> bytes | None:
        """The answer to a CFG-VALGET, or None if it must be refused."""
        if len(payload) % 4 or not 8 <= len(payload) <= 4 + 4 * 64:
            return None
        keys = [key for (key,) in struct.iter_unpack("<I", payload[4:])]
        if any(key not in self._keys for key in keys):
            return None
        layer = {_RAM: self.ram, _DEFAULT_LAYER: _DEFAULTS}.get(payload[1], self.stored)
        if layer is self.stored:
            keys = [key for key in keys if self._keys[key] in layer]
        items = (
            struct.pack("<I", k) + layer.get(self._keys[k], 0).to_bytes(_size(k), "little") for k in keys
        )
        return b"\x01" + payload[1:4] + b"".join(items) if keys else None

    def _pairs(self, items: bytes) -> Iterator[tuple[str, int]]:
        while items:
            (key,) = struct.unpack_from("<I", items)
            (value,) = struct.unpack_from(f"{_size(key)}s", items, 4)
            yield self._keys[key], int.from_bytes(value, "little")
            items = items[4 + len(value) :]


def _size(key: int) -> int:
    return _VALUE_BYTES[key >> 28 & 7]


def _possible(values: dict[str, int]) -> bool:
    interval_ms = values["RATE_MEAS"] * values["RATE_NAV"]
    return values["RATE_MEAS"] >= 25 and 50 <= interval_ms <= 65_535 and values["UART1_BAUDRATE"] in BAUDS


def _preset(state: str, port: str) -> dict[str, int]:
    no_sentences = {f"MSGOUT_NMEA_ID_{sentence}_{port}": 0 for sentence in _SENTENCES}
    survey = {f"MSGOUT_UBX_{name}_{port}": 1 for name in SURVEY_MESSAGES}
    presets: dict[str, dict[str, int]] = {
        "factory": {},
        "configured": no_sentences | survey | {"NAVSPG_INFIL_MINELEV": 15},
        "nmea": {f"{port}OUTPROT_UBX": 0, "NMEA_HIGHPREC": 1},
        "mute": {f"{port}OUTPROT_{protocol}": 0 for protocol in _PROTOCOLS},
        "base": no_sentences | {"TMODE_MODE": 2, f"MSGOUT_RTCM_3X_TYPE1074_{port}": 1},
    }
    return presets[state]
