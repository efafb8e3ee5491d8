"""Finding a log's bytes in the stream that was sent."""

from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

from hil.faults.image import SECTOR_BYTES

_PROBE_BYTES = 24
_MOST_CANDIDATES = 500


class Span(NamedTuple):
    start: int
    end: int


class ForeignBytes(Exception):
    """The log holds bytes that were not sent, or not in this order. The arguments are part and offset."""


def align(parts: Sequence[bytes], sent: bytes, breaks: Collection[int]) -> list[Span]:
    """The stretches of `sent` that the parts hold, in order. A part may end in a zeroed sector."""
    spans: list[Span] = []
    for number, part in enumerate(parts):
        done = 0
        while (rest := part[done:]) and (len(rest) >= SECTOR_BYTES or any(rest)):
            after = spans[-1].end if spans else 0
            starts = [*sorted(at for at in breaks if at >= after), *_finds(rest[:_PROBE_BYTES], sent, after)]
            start = max(starts, key=lambda at: _common(rest, sent, at), default=after)
            length = _common(rest, sent, start)
            if length < _PROBE_BYTES and (not length or any(rest[length:])):
                raise ForeignBytes(number, done)
            done += length
            _add(spans, Span(start, start + length), sent, breaks)
    return spans


def _add(spans: list[Span], span: Span, sent: bytes, breaks: Collection[int]) -> None:
    """What was lost may begin like what follows the break, and the span before has then run too far."""
    start = span.start
    if spans and (near := [at for at in breaks if spans[-1].end <= at <= start]):
        before, overrun = spans[-1], start - max(near)
        end = before.end - overrun
        if end >= before.start and sent[end : before.end] == sent[start - overrun : start]:
            spans[-1], start = Span(before.start, end), start - overrun
    spans.append(Span(start, span.end))


def _finds(probe: bytes, sent: bytes, after: int) -> Iterator[int]:
    at = after - 1
    for _ in range(_MOST_CANDIDATES):
        if (at := sent.find(probe, at + 1)) < 0:
            return
        yield at


def _common(data: bytes, sent: bytes, start: int) -> int:
    """How many bytes agree from the start of `data`."""
    length, step = 0, 1 << 12
    while step:
        piece = data[length : length + step]
        if len(piece) == step and sent.startswith(piece, start + length):
            length += step
        else:
            step //= 2
    return length
