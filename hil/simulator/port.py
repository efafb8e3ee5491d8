"""The receiver's serial port: its transmit buffer, and what a bad line does to the bytes."""

import random
import struct
from collections.abc import Sequence

from hil.simulator.messages.nmea import sentence
from hil.simulator.messages.ubx import frame
from hil.simulator.settings import Settings

BUFFER_BYTES = 8000

_ONE_BAD_BYTE_IN = 1000
_PORT_IDS = {"UART1": 0x0100, "USB": 0x0300}
_ALLOCATION_FAILED = 0x02


class Port:
    def __init__(self, settings: Settings) -> None:
        self.line_baud: int | None = None  # the other end's; None matches anything
        self._settings = settings
        self._pending_bytes = self._sent_bytes = 0
        self._overflowed = False

    @property
    def in_step(self) -> bool:
        """Whether both ends run at one speed. USB has no speed."""
        return self._settings.baud is None or self.line_baud in (None, self._settings.baud)

    def queue(self, messages: Sequence[bytes], report: bool) -> bytes:
        """One epoch's messages, less those that find the buffer full, then MON-COMMS if it is due."""
        settings, data = self._settings, b"".join(messages)
        if baud := settings.baud:
            self._pending_bytes = max(self._pending_bytes - baud * settings.interval_ms // 10_000, 0)
            if self._pending_bytes + len(data) > BUFFER_BYTES:
                data = self._what_fits(messages)
            self._pending_bytes += len(data)
        self._sent_bytes += len(data)
        return data + self._status() if report else data

    def as_heard(self, data: bytes, time_ms: int, noisy: bool) -> bytes:
        if not self.in_step:
            assert self.line_baud and self._settings.baud
            ratio = min(self.line_baud / self._settings.baud, 2)
            return random.Random(time_ms).randbytes(round(len(data) * ratio))
        if not noisy or not data:
            return data
        chance, damaged = random.Random(time_ms), bytearray(data)
        for _ in range(1 + len(data) // _ONE_BAD_BYTE_IN):
            damaged[chance.randrange(len(data))] ^= chance.randrange(1, 256)
        return bytes(damaged)

    def _what_fits(self, messages: Sequence[bytes]) -> bytes:
        self._overflowed, kept = True, b""
        for message in messages:
            if self._pending_bytes + len(kept) + len(message) <= BUFFER_BYTES:
                kept += message
        return kept + (sentence("GNTXT,01,01,00,txbuf alloc") if self._settings.speaks("NMEA") else b"")

    def _status(self) -> bytes:
        errors, self._overflowed = _ALLOCATION_FAILED * self._overflowed, False
        usage = min(100 * self._pending_bytes // BUFFER_BYTES, 100)
        port = (
            _PORT_IDS[self._settings.port],
            min(self._pending_bytes, BUFFER_BYTES),
            self._sent_bytes % 2**32,
        )
        return frame(0x0A36, struct.pack("<xBBx4BHHIBB30x", 1, errors, 0, 1, 5, 0xFF, *port, usage, usage))
