"""A cable that remembers when each byte went down it, and where faults broke the stream."""

import bisect
import time
from pathlib import Path
from typing import NamedTuple

from hil.cable import Cable


class Break(NamedTuple):
    offset: int  # the first byte of the next connection
    at_s: float  # on the monotonic clock
    fault: int  # the step of the outing


class Wire(Cable):
    def __init__(self, link: Path | str) -> None:
        super().__init__(link, keep=True)
        self.breaks: list[Break] = []
        self._ends: list[int] = []
        self._times_s: list[float] = []

    @property
    def offset(self) -> int:
        """Of the next byte. The reader can be ahead of `sent_bytes` while a write is under way."""
        with self._lock:
            return self.sent_bytes

    def cut(self, fault: int, at_s: float | None = None) -> None:
        """Unplug at once. What the reader has not taken is gone, as from a real port."""
        with self._lock:
            self.unplug(drain_s=0)
            self.breaks.append(Break(self.sent_bytes, at_s or time.monotonic(), fault))

    def sent_at_s(self, offset: int) -> float:
        return self._times_s[bisect.bisect_right(self._ends, offset)]

    def sent_by(self, moment_s: float) -> int:
        count = bisect.bisect_right(self._times_s, moment_s)
        return self._ends[count - 1] if count else 0

    def _send(self, piece: memoryview) -> int:
        with self._lock:
            if count := super()._send(piece):
                self._ends.append(self.sent_bytes)
                self._times_s.append(time.monotonic())
            return count
