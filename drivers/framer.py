"""One resynchronising framer for interleaved UBX, NMEA, RTCM3, SBF and Unicore binary.

A candidate that fails its length cap or its checksum costs one byte, and the search goes on from the
next, so damage never spreads to another frame. A candidate that is not complete yet is waited for,
unless whole frames are already lined up inside it: then its header was false, and a live line goes on.
"""

import re
from binascii import crc_hqx
from functools import cached_property
from typing import Literal

import msgspec
import numpy as np

from drivers.checksums import crc24q, unicore_crc32

Protocol = Literal["ubx", "nmea", "rtcm3", "sbf", "unicore"]

MAX_FRAME_BYTES = 16_384
_MAX_UBX_PAYLOAD = 8_192  # RXM-RAWX with 255 signals
_FRAMES_THAT_DISPROVE = 3  # a real frame may quote another, but never this many in a row
_LOOK_AGAIN_BYTES = 64

_SYNC = re.compile(rb"\xb5(?:\x62|\Z)|\$(?:[@A-Za-z]|\Z)|\xd3(?:[\x00-\x03]|\Z)|\xaa(?:\x44|\Z)")
_TEXT = rb"\$[A-Za-z][\x20-\x23\x25-\x29\x2b-\x7e]{2,2000}+"
_SENTENCE = re.compile(_TEXT + rb"\*([0-9A-Fa-f]{2})\r?\n?")
_SENTENCE_START = re.compile(rb"(?:\$[\x20-\x7e]{0,2}|" + _TEXT + rb"(?:\*[0-9A-Fa-f]?)?)\Z")
_PROTOCOLS: dict[int, Protocol] = {0xB5: "ubx", 0x24: "nmea", 0xD3: "rtcm3", 0xAA: "unicore"}
_ENVELOPE_BYTES = {"ubx": (6, 2), "rtcm3": (3, 3), "sbf": (8, 0), "unicore": (24, 4)}


class Frame(msgspec.Struct, frozen=True, gc=False):
    """A frame whose checksum holds, from its sync bytes to its checksum or line end."""

    protocol: Protocol
    data: bytes
    offset: int = 0  # of its first byte in the stream

    @property
    def kind(self) -> int | str:
        """UBX class and id as 0x0215, the NMEA address as "GNGGA", or the message or block number."""
        data = self.data
        if self.protocol == "ubx":
            return data[2] << 8 | data[3]
        if self.protocol == "nmea":
            return self.payload.partition(b",")[0].decode()
        if self.protocol == "rtcm3":
            return data[3] << 4 | data[4] >> 4 if len(data) > 7 else 0
        number = data[4] | data[5] << 8
        return number & 0x1FFF if self.protocol == "sbf" else number

    @property
    def payload(self) -> bytes:
        """What lies between header and checksum; for NMEA, between `$` and `*`."""
        if self.protocol == "nmea":
            return self.data[1 : self.data.rindex(b"*")]
        header, trailer = _ENVELOPE_BYTES[self.protocol]
        return self.data[header : len(self.data) - trailer]


class Framer:
    """Bytes in, frames out. It holds less than `MAX_FRAME_BYTES` between calls."""

    def __init__(self) -> None:
        self.discarded_bytes = 0
        self._held = b""
        self._offset = 0
        self._look_at_bytes = 0

    @property
    def held_bytes(self) -> int:
        return len(self._held)

    def feed(self, data: bytes) -> list[Frame]:
        self._held += data
        return self._scan(_FRAMES_THAT_DISPROVE) if len(self._held) >= self._look_at_bytes else []

    def idle(self) -> list[Frame]:
        """The line is quiet: give up a header that has frames behind it, but keep half a frame."""
        return self._scan(1)

    def flush(self) -> list[Frame]:
        """The stream has ended: return every frame that is still held, and discard the rest."""
        return self._scan(0)

    def _scan(self, disproof: int) -> list[Frame]:
        """`disproof` frames in a row inside an incomplete candidate show that it is false."""
        held, size = self._held, len(self._held)
        window = _Window(held, ended=disproof == 0)
        frame_end, frames = window.frame_end, []
        start = framed = end = 0
        while start < size:
            end = frame_end(start)
            if 0 < end <= size:
                protocol = _PROTOCOLS[held[start]] if held[start + 1] != 0x40 else "sbf"
                frames.append(Frame(protocol, held[start:end], self._offset + start))
                framed += end - start
                start = end
            elif end and disproof and not window.has_frames_after(start, disproof):
                break
            else:
                start = window.next_sync(start + 1)
        self.discarded_bytes += start - framed
        self._offset += start
        self._held = held[start:]
        self._look_at_bytes = min(end, size + _LOOK_AGAIN_BYTES) - start if self._held else 0
        return frames


class _Window:
    """A buffer with running sums, which make a UBX or NMEA checksum cost the same at any length."""

    def __init__(self, data: bytes, ended: bool) -> None:
        self._data = data
        self._size = len(data)
        self._ended = ended
        self._frames_at = 0

    def next_sync(self, start: int) -> int:
        found = _SYNC.search(self._data, start)
        return found.start() if found else self._size

    def has_frames_after(self, start: int, count: int) -> bool:
        if start < self._frames_at:
            return True
        while (start := self.next_sync(start + 1)) < self._size:
            end, found = start, 0
            while found < count and end < self._size and 0 < (end := self.frame_end(end)) <= self._size:
                found += 1
            if found == count:
                self._frames_at = start
                return True
        return False

    def frame_end(self, start: int) -> int:
        """Where the frame at `start` ends: 0 if there is none, past the buffer if it cannot be told yet."""
        first = self._data[start]
        if first not in _PROTOCOLS:
            return 0
        if start + 6 > self._size:  # the shortest frame of all is an empty RTCM3 one
            return start + 6 if _SYNC.match(self._data, start) else 0
        if first == 0xB5:
            return self._ubx_end(start)
        if first == 0x24:
            return self._sbf_end(start) if self._data[start + 1] == 0x40 else self._nmea_end(start)
        return self._rtcm3_end(start) if first == 0xD3 else self._unicore_end(start)

    def _ubx_end(self, start: int) -> int:
        data = self._data
        length = data[start + 4] | data[start + 5] << 8
        if data[start + 1] != 0x62 or length > _MAX_UBX_PAYLOAD:
            return 0
        end = start + length + 8
        if end > self._size:
            return end
        sums, sums_of_sums = self._sums
        before = sums[start + 1]
        first = sums[end - 3] - before
        second = sums_of_sums[end - 3] - sums_of_sums[start + 1] - (length + 4) * before
        return end if first & 0xFF == data[end - 2] and second & 0xFF == data[end - 1] else 0

    def _nmea_end(self, start: int) -> int:
        found = _SENTENCE.match(self._data, start)
        if not found:
            return self._size + 1 if _SENTENCE_START.match(self._data, start) else 0
        if self._parities[found.start(1) - 2] ^ self._parities[start] != int(found[1], 16):
            return 0
        end = found.end()
        line_end_to_come = end == self._size and self._data[-1] != 0x0A and not self._ended
        return end + 1 if line_end_to_come else end

    def _rtcm3_end(self, start: int) -> int:
        data = self._data
        if data[start + 1] > 3:
            return 0
        end = start + (data[start + 1] << 8 | data[start + 2]) + 6
        if end > self._size:
            return end
        return end if crc24q(data[start : end - 3]) == int.from_bytes(data[end - 3 : end]) else 0

    def _sbf_end(self, start: int) -> int:
        data = self._data
        if start + 8 > self._size:
            return start + 8
        length = data[start + 6] | data[start + 7] << 8
        if length % 4 or not 8 <= length <= MAX_FRAME_BYTES:
            return 0
        end = start + length
        if end > self._size:
            return end
        return end if crc_hqx(data[start + 4 : end], 0) == data[start + 2] | data[start + 3] << 8 else 0

    def _unicore_end(self, start: int) -> int:
        data = self._data
        if not data.startswith(b"\xaa\x44\xb5", start):
            return 0
        if start + 8 > self._size:
            return start + 8
        end = start + (data[start + 6] | data[start + 7] << 8) + 28
        if end - start > MAX_FRAME_BYTES:
            return 0
        if end > self._size:
            return end
        return (
            end
            if unicore_crc32(data[start : end - 4]) == int.from_bytes(data[end - 4 : end], "little")
            else 0
        )

    @cached_property
    def _sums(self) -> tuple[memoryview, memoryview]:
        sums = np.add.accumulate(np.frombuffer(self._data, np.uint8), dtype=np.uint8)
        return sums.data, np.add.accumulate(sums, dtype=np.uint8).data

    @cached_property
    def _parities(self) -> memoryview:
        return np.bitwise_xor.accumulate(np.frombuffer(self._data, np.uint8)).data
