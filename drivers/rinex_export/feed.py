"""The file that RTKLIB is given: one receiver family, whole frames only, each epoch once.

RTKLIB's own framing loses good frames after a damaged one, and it reads one format at a time.
"""

from array import array
from collections import deque
from collections.abc import Iterable
from contextlib import ExitStack
from pathlib import Path
from typing import BinaryIO

from drivers.framer import Frame, Protocol
from drivers.rinex_export.frames import (
    RAW_PROTOCOLS,
    SBF_END_OF_MEAS,
    EpochClock,
    frames_of,
    is_orbit,
    sbf_block,
)
from drivers.rinex_export.grid import SAME_EPOCH_S, off_grid_s, on_grid, usual_step_s
from drivers.rinex_export.marks import Marks
from survey.sky.epochs import DistinctTimes
from toolkit.messages import HyokoError

_EARLY_ORBIT_FRAMES = 20_000
_SHORT_LOG_S, _SHORT_LOG_ORBIT_FRAMES = 60, 3_000
_SPAN_MARGIN_S = 0.02


class Feed:
    def __init__(self, protocol: Protocol, path: Path, file: BinaryIO, span_s: tuple[float, float]) -> None:
        self.protocol = protocol
        self.path = path
        self.times_s = array("d")  # of each observation frame in the file
        self.epochs_outside = 0
        self._file = file
        self._span_s = span_s
        self._places: list[tuple[int, int]] = []
        self._distinct = DistinctTimes()
        self._epoch_s: float | None = None
        self._wanted = False
        self._early_orbits: deque[bytes] = deque(maxlen=_EARLY_ORBIT_FRAMES)
        self._first_orbits: list[bytes] = []

    def add_observation(self, frame: Frame, time_s: float) -> None:
        if time_s != self._epoch_s or self.protocol != "rtcm3":  # only there is an epoch several frames
            is_new = self._distinct.is_new(time_s)
            inside = self._span_s[0] - _SPAN_MARGIN_S <= time_s <= self._span_s[1] + _SPAN_MARGIN_S
            self._epoch_s, self._wanted = time_s, is_new and inside
            self.epochs_outside += is_new and not inside
        if self._wanted:
            self.times_s.append(time_s)
            self._places.append((self._file.tell(), len(frame.data)))
            self._file.write(frame.data)
            if self.protocol == "sbf":  # without this block RTKLIB-EX never writes the last epoch
                self._file.write(sbf_block(SBF_END_OF_MEAS.to_bytes(2, "little"), frame.data[8:14]))
            self._file.writelines(self._early_orbits)
            self._early_orbits.clear()

    def add_orbit(self, frame: Frame) -> None:
        if len(self._first_orbits) < _SHORT_LOG_ORBIT_FRAMES:
            self._first_orbits.append(frame.data)
        # RTKLIB dates an orbit by the last epoch that it saw, so none may come before the first.
        if self.times_s:
            self._file.write(frame.data)
        else:
            self._early_orbits.append(frame.data)

    def repeat_orbits_if_short(self) -> None:
        """RTKLIB wants subframes 1, 2 and 3 in that order, which a short log shows only if read twice."""
        if self.times_s and self.times_s[-1] - self.times_s[0] < _SHORT_LOG_S:
            self._file.writelines(self._first_orbits)

    def prepare_thinning(self, interval_s: float) -> float:
        """The tolerance with which RTKLIB keeps just the chosen epochs, and carries the others' slips."""
        chosen = on_grid(self.times_s, interval_s, usual_step_s(self.times_s))
        chosen = chosen or on_grid(self.times_s, interval_s, interval_s)  # a scrap of a log
        tolerance_s = max(off_grid_s(time_s, interval_s) for time_s in chosen) + SAME_EPOCH_S / 2
        with self.path.open("r+b") as file:
            for time_s, (offset, size) in zip(self.times_s, self._places, strict=True):
                if time_s not in chosen and off_grid_s(time_s, interval_s) <= tolerance_s:
                    file.seek(offset)  # as near the grid as its chosen neighbour: blank it out
                    file.write(bytes(size))
        return tolerance_s


def write_feed(
    chunks: Iterable[bytes], folder: Path, span_s: tuple[float, float], near_s: float | None, own_rtcm: bool
) -> tuple[Feed, Marks]:
    clock, marks = EpochClock(near_s), Marks()
    with ExitStack() as files:
        feeds = {}
        for protocol in RAW_PROTOCOLS:
            path = folder / f"log.{protocol}"
            feeds[protocol] = Feed(protocol, path, files.enter_context(path.open("wb")), span_s)
        for frame in frames_of(chunks):
            if frame.protocol == "nmea":
                marks.read(frame)
            elif (time_s := clock.time_s(frame)) is not None:
                feeds[frame.protocol].add_observation(frame, time_s)
            elif is_orbit(frame):
                feeds[frame.protocol].add_orbit(frame)
        for each in feeds.values():
            each.repeat_orbits_if_short()
    feed = next((feed for feed in feeds.values() if feed.times_s or feed.epochs_outside), None)
    if feed is None or not feed.times_s or (feed.protocol == "rtcm3" and not own_rtcm):
        raise HyokoError("rinex.no_epochs")
    return feed, marks
