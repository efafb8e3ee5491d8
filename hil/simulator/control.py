"""The receiver's answers to polls and configuration."""

import hashlib
import re
import struct

from hil.simulator.messages.ubx import frame
from hil.simulator.settings import BAUDS, Settings

RESET = 0x0604

_CONFIGURATION_CLASS, _PORT, _SET, _GET = 0x06, 0x0600, 0x068A, 0x068B
_VERSION, _UNIQUE_ID = 0x0A04, 0x2703
_PROTOCOL_BITS = {"UBX": 0x01, "NMEA": 0x02, "RTCM3X": 0x20}
_PORT_NUMBERS = {"UART1": 1, "USB": 3}
_SET_PORT = re.compile(rb"PUBX,41,(\d),([0-9A-Fa-f]{1,4}),([0-9A-Fa-f]{1,4}),(\d{1,7}),\d")
_SOFTWARE, _HARDWARE = b"EXT CORE 1.00 (simulated)", b"00190000"
_EXTENSIONS = (b"FWVER=HPG 1.32", b"PROTVER=27.31", b"MOD=ZED-F9P", b"GPS;GLO;GAL;BDS", b"SBAS;QZSS")


def answer(kind: int, payload: bytes, settings: Settings, seed: int) -> bytes:
    """Carry out a UBX message. Configuration is acknowledged or refused; an unknown poll is ignored."""
    if kind == _VERSION and not payload:
        extensions = b"".join(line.ljust(30, b"\0") for line in _EXTENSIONS)
        return frame(kind, struct.pack("30s10s", _SOFTWARE, _HARDWARE) + extensions)
    if kind == _UNIQUE_ID and not payload:
        return frame(kind, b"\x01\0\0\0" + hashlib.sha256(b"%d" % seed).digest()[:5])
    if kind >> 8 != _CONFIGURATION_CLASS:
        return b""
    reply = settings.get_values(payload) if kind == _GET else None
    if kind == _PORT and not payload:
        reply = _port_description(settings)
    accepted = bool(reply) or (kind == _SET and settings.set_values(payload))
    return (frame(kind, reply) if reply else b"") + frame(0x0500 + accepted, kind.to_bytes(2))


def obey_sentence(body: bytes, settings: Settings) -> None:
    """`$PUBX,41` sets a port's protocols and speed, and is the way into a receiver that takes only NMEA."""
    found = _SET_PORT.fullmatch(body)
    if not found or int(found[1]) != _PORT_NUMBERS[settings.port]:
        return
    for way, mask in (("IN", found[2]), ("OUT", found[3])):
        for protocol, bit in _PROTOCOL_BITS.items():
            settings.ram[f"{settings.port}{way}PROT_{protocol}"] = int(bool(int(mask, 16) & bit))
    if settings.baud and int(found[4]) in BAUDS:
        settings.ram["UART1_BAUDRATE"] = int(found[4])


def _port_description(settings: Settings) -> bytes:
    masks = (
        sum(bit for protocol, bit in _PROTOCOL_BITS.items() if allowed(protocol))
        for allowed in (settings.accepts, settings.speaks)
    )
    eight_bits_no_parity = 0x08C0 if settings.baud else 0
    return struct.pack(
        "<B3xIIHH4x", _PORT_NUMBERS[settings.port], eight_bits_no_parity, settings.baud or 0, *masks
    )
