"""Set-up of the M8 generation: poll each configuration message, mend it, send it back, poll again."""

import struct
from collections.abc import Callable

from drivers.receivers.dialogue import Ask, Script
from drivers.receivers.driver import OTHER_SYSTEMS, Driver, NoAnswer, Outcome, Wanted, raise_baud
from drivers.receivers.ublox import ubx

UARTS = (1, 2)
UBX_NMEA, UBX_NMEA_RTCM3 = 0x03, 0x23
GNSS_IDS = {"GPS": 0, "SBAS": 1, "GALILEO": 2, "BEIDOU": 3, "QZSS": 5, "GLONASS": 6}
# Class and id, and epochs between messages. Each model lacks some; only raw data is insisted on.
MESSAGES = {
    "RXM-RAWX": (ubx.RXM_RAWX, 1),
    "RXM-SFRBX": (b"\x02\x13", 1),
    "RXM-RTCM": (b"\x02\x32", 1),
    "NAV-PVT": (ubx.NAV_PVT, 1),
    "NAV-HPPOSLLH": (b"\x01\x14", 1),
    "NAV-SAT": (b"\x01\x35", 1),
    "NAV-EOE": (ubx.NAV_EOE, 1),
    "NAV-TIMELS": (b"\x01\x26", 30),
    "MON-HW": (b"\x0a\x09", 1),
    "GGA": (b"\xf0\x00", 1),
    "GLL": (b"\xf0\x01", 0),
    "GSA": (b"\xf0\x02", 0),
    "GSV": (b"\xf0\x03", 0),
    "RMC": (b"\xf0\x04", 0),
    "VTG": (b"\xf0\x05", 0),
}


def set_up(driver: Driver, wanted: Wanted) -> Script[Outcome]:
    port = yield from ubx.poll(ubx.CFG_PRT, 20)
    if not port or port[0] > 5:
        raise NoAnswer
    slow_baud = None
    if port[0] in UARTS:

        def change(baud: int) -> Ask:
            request = ubx.encode(ubx.CFG_PRT, _with(port, {8: struct.pack("<I", baud)}))
            return Ask(request, ubx.acknowledgement(ubx.CFG_PRT), 0.6)

        slow_baud = yield from raise_baud(driver, struct.unpack_from("<I", port, 8)[0], wanted, change)
    # The first two bytes of CFG-NAV5 choose what to apply, and always read back as all ones.
    navigation = {2: b"\0", 12: bytes([wanted.mask_deg])}
    held = {
        "CFG-TMODE3": (yield from _set(ubx.CFG_TMODE3, 40, {2: b"\0"})),
        "CFG-TMODE2": (yield from _set(ubx.CFG_TMODE2, 28, {0: b"\0"})),
        "CFG-RATE": (yield from _set(ubx.CFG_RATE, 6, {0: struct.pack("<3H", 1000, 1, 1)})),
        "CFG-NAV5": (yield from _set(ubx.CFG_NAV5, 36, navigation)),
        "CFG-DGNSS": (yield from _set(ubx.CFG_DGNSS, 4, {0: b"\3"})),
    }
    inputs = UBX_NMEA if held["CFG-DGNSS"] is None else UBX_NMEA_RTCM3  # only RTK models have CFG-DGNSS
    held["CFG-PRT"] = yield from _set(ubx.CFG_PRT, 20, {12: struct.pack("<2H", inputs, UBX_NMEA)})
    for name, (kind, rate) in MESSAGES.items():
        held[name] = yield from _set(ubx.CFG_MSG, 8, {2 + port[0]: bytes([rate])}, selector=kind)
    systems_held = yield from _mend(ubx.CFG_GNSS, 4, lambda blocks: _with_systems(blocks, wanted))
    raw = bool(held["RXM-RAWX"])
    return Outcome(
        heartbeats=ubx.heartbeats(raw),
        raw=raw,
        limited=bool(systems_held and held["CFG-NAV5"]),
        refused=[name for name, holds in held.items() if holds is False],
        slow_baud=slow_baud,
    )


def _set(kind: bytes, length: int, fields: dict[int, bytes], selector: bytes = b"") -> Script[bool | None]:
    return (yield from _mend(kind, length, lambda payload: _with(payload, fields), selector))


def _mend(
    kind: bytes, length: int, mended: Callable[[bytes], bytes], selector: bytes = b""
) -> Script[bool | None]:
    """Whether the setting now reads as wanted; None if this model does not have it."""
    payload = yield from ubx.poll(kind, length, selector)
    if not payload:
        return None
    if mended(payload) != payload:
        yield from ubx.command(kind, mended(payload))
        payload = yield from ubx.poll(kind, length, selector)
    return bool(payload) and mended(payload) == payload


def _with(payload: bytes, fields: dict[int, bytes]) -> bytes:
    changed = bytearray(payload)
    for offset, value in fields.items():
        changed[offset : offset + len(value)] = value
    return bytes(changed)


def _with_systems(blocks: bytes, wanted: Wanted) -> bytes:
    """Only ever switches off: an M8 has few channels, and a system switched on needs a hardware reset."""
    if wanted.purpose != "rtk":
        return blocks
    unwanted = {GNSS_IDS.get(system) for system in OTHER_SYSTEMS}
    starts = (at for at in range(4, len(blocks) - 7, 8) if blocks[at] in unwanted)
    return _with(blocks, {at + 4: bytes([blocks[at + 4] & 0xFE]) for at in starts})
