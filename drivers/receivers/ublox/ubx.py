"""UBX commands, and picking their replies out of a busy stream."""

from collections.abc import Callable, Iterator
from itertools import accumulate

from drivers.receivers.dialogue import Script
from drivers.receivers.driver import insist

SYNC = b"\xb5\x62"
ACK_NAK, ACK_ACK = b"\x05\x00", b"\x05\x01"
CFG_PRT, CFG_MSG, CFG_RST, CFG_RATE = b"\x06\x00", b"\x06\x01", b"\x06\x04", b"\x06\x08"
CFG_NAV5, CFG_TMODE2, CFG_GNSS = b"\x06\x24", b"\x06\x3d", b"\x06\x3e"
CFG_DGNSS, CFG_TMODE3, CFG_VALSET, CFG_VALGET = b"\x06\x70", b"\x06\x71", b"\x06\x8a", b"\x06\x8b"
MON_VER, MON_COMMS, SEC_UNIQID = b"\x0a\x04", b"\x0a\x36", b"\x27\x03"
NAV_PVT, NAV_EOE, RXM_RAWX = b"\x01\x07", b"\x01\x61", b"\x02\x15"

REFUSED = b""  # no reply that we wait for is empty


def encode(kind: bytes, payload: bytes = b"") -> bytes:
    body = kind + len(payload).to_bytes(2, "little") + payload
    return SYNC + body + bytes([sum(body) & 0xFF, sum(accumulate(body)) & 0xFF])


def payloads(heard: bytes, kind: bytes) -> Iterator[bytes]:
    """Of the whole, undamaged frames of one kind."""
    at = heard.find(SYNC + kind)
    while at >= 0:
        length = int.from_bytes(heard[at + 4 : at + 6], "little")
        payload = heard[at + 6 : at + 6 + length]
        if length <= 1024 and heard.startswith(encode(kind, payload), at):
            yield payload
        at = heard.find(SYNC + kind, at + 1)


def reply_to(kind: bytes, length: int = 1, start: bytes = b"") -> Callable[[bytes], bytes | None]:
    """Matches the answer to a poll, which is at least `length` long and begins with `start`."""

    def match(heard: bytes) -> bytes | None:
        for payload in payloads(heard, kind):
            if len(payload) >= length and payload.startswith(start):
                return payload
        return REFUSED if encode(ACK_NAK, kind) in heard else None

    return match


def acknowledgement(kind: bytes) -> Callable[[bytes], bool | None]:
    accepted, refused = encode(ACK_ACK, kind), encode(ACK_NAK, kind)
    return lambda heard: False if refused in heard else True if accepted in heard else None


def poll(kind: bytes, length: int, selector: bytes = b"") -> Script[bytes]:
    return (yield from insist(encode(kind, selector), reply_to(kind, length, selector)))


def command(kind: bytes, payload: bytes) -> Script[bool]:
    return (yield from insist(encode(kind, payload), acknowledgement(kind)))


def heartbeats(raw: bool) -> tuple[bytes, ...]:
    return (SYNC + (RXM_RAWX if raw else NAV_PVT), SYNC + NAV_EOE)
