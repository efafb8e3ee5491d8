"""u-blox: ZED-F9P and ZED-X20P by configuration keys, M8 by the older messages."""

import re
from typing import Self

from drivers.checksums import nmea_sentence
from drivers.receivers.dialogue import Ask, Script
from drivers.receivers.driver import REPLY_TIMEOUT_S, Driver, Outcome, Wanted
from drivers.receivers.ublox import by_keys, by_messages, ubx

_FIRST_PROTOCOL_WITH_KEYS = 24
_CHIPS = {"00070000": "u-blox 7", "00080000": "u-blox M8", "00190000": "u-blox 9"}


class Ublox(Driver):
    family = "ublox"
    probe = ubx.encode(ubx.MON_VER)
    reinitialise_command = ubx.encode(ubx.CFG_RST, bytes([0, 0, 2, 0]))  # hot start, GNSS only

    def __init__(self, version: bytes) -> None:
        parts = [version[:30], version[30:40], *(version[at : at + 30] for at in range(40, len(version), 30))]
        software, chip, *extensions = (part.partition(b"\0")[0].decode("ascii", "replace") for part in parts)
        facts = dict(re.findall(r"^(MOD|FWVER|PROTVER)[= ](.+)$", "\n".join(extensions), re.MULTILINE))
        self.model = facts.get("MOD") or _CHIPS.get(chip, "u-blox")
        self.firmware = facts.get("FWVER", software)
        protocol = re.match(r"\d+", facts.get("PROTVER", ""))
        self._has_keys = bool(protocol and int(protocol[0]) >= _FIRST_PROTOCOL_WITH_KEYS)

    @staticmethod
    def rouse(baud: int | None) -> bytes:
        # Commands by UBX may be switched off too. PUBX,41 opens a port by NMEA: 1 is UART1, 3 is USB.
        ports = {3: 0} | ({1: baud} if baud else {})
        sentences = (nmea_sentence(f"PUBX,41,{port},0023,0003,{speed},0") for port, speed in ports.items())
        return b"".join(sentences) + by_keys.UNMUTE

    @classmethod
    def recognise(cls, heard: bytes) -> Self | None:
        return next((cls(found) for found in ubx.payloads(heard, ubx.MON_VER) if len(found) >= 40), None)

    def set_up(self, wanted: Wanted) -> Script[Outcome]:
        if not self.unique_id:
            # An early M8 does not know this poll, and only configuration messages are ever refused aloud.
            reply = yield Ask(ubx.encode(ubx.SEC_UNIQID), ubx.reply_to(ubx.SEC_UNIQID, 9), REPLY_TIMEOUT_S)
            self.unique_id = reply[4:].hex() if reply and any(reply[4:]) else ""
        return (yield from (by_keys if self._has_keys else by_messages).set_up(self, wanted))
