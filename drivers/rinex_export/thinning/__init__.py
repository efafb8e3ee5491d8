"""The thinned copy of a log: an epoch every 30 s, the orbits, and the slips of the epochs left out.

It is made a stretch at a time, and is itself a log that `convert` reads. Each stretch must begin
with the last `OVERLAP_BYTES` of the one before, so that no frame and no slip falls between two.
"""

import msgspec

from drivers.framer import Frame, Protocol
from drivers.rinex_export import marks
from drivers.rinex_export.frames import RAW_PROTOCOLS, EpochClock, frames_of
from drivers.rinex_export.grid import on_grid, usual_step_s
from drivers.rinex_export.thinning.slimming import orbit_piece, slimmed
from drivers.rinex_export.thinning.slips import SlipFinder

INTERVAL_S = 30.0
OVERLAP_BYTES = 256_000
ORBIT_EVERY_S = 900  # GLONASS renews its orbits twice an hour

_Timed = list[tuple[Frame, float | None]]


class Thinner(msgspec.Struct):
    """What one stretch hands to the next. It can be stored between them."""

    protocol: Protocol | None = None
    done_s: float | None = None  # the last epoch that was kept or left out for good
    owed_slips: set[str] = set()
    orbit_slots: dict[str, int] = {}

    def thin(self, stretch: bytes, is_last: bool) -> bytes:
        """The next increment. Unless this is the log's end, its last epoch may be partial, and waits."""
        clock = EpochClock(self.done_s)
        timed = [(frame, clock.time_s(frame)) for frame in frames_of([stretch]) if frame.protocol != "nmea"]
        present = {frame.protocol for frame, time_s in timed if time_s is not None} | {self.protocol}
        protocol = next((protocol for protocol in RAW_PROTOCOLS if protocol in present), None)
        increment = [marks.opening()] if protocol and not self.protocol else []
        self.protocol = protocol
        timed = [(frame, time_s) for frame, time_s in timed if frame.protocol == protocol]
        times_s = list(dict.fromkeys(time_s for _, time_s in timed if time_s is not None))
        chosen = on_grid(times_s, INTERVAL_S, usual_step_s(times_s))
        first = times_s.index(self.done_s) + 1 if self.done_s in times_s else 0
        due_s = times_s[first : None if is_last else -1]
        increment += self._select(timed, set(due_s), chosen)
        return b"".join(increment)

    def _select(self, timed: _Timed, due_s: set[float], chosen: set[float]) -> list[bytes]:
        kept: list[bytes] = []
        pieces: dict[str, list[bytes]] = {}
        now_s, finder = None, SlipFinder()
        for frame, time_s in timed:
            if time_s is None:
                kept += self._orbit(frame, pieces)
                continue
            if time_s in due_s:
                due_s.remove(time_s)
                now_s = self.done_s = time_s
            slips = finder.slips(frame, time_s)
            if time_s == now_s:
                self.owed_slips.update(slips)
            if time_s == now_s and time_s in chosen:
                if self.owed_slips:
                    kept.append(marks.slip_mark(time_s, self.owed_slips))
                    self.owed_slips.clear()
                kept.append(slimmed(frame))
        return kept

    def _orbit(self, frame: Frame, pieces: dict[str, list[bytes]]) -> list[bytes]:
        """The frames of an orbit that this frame completes, once in each quarter of an hour."""
        piece = orbit_piece(frame)
        if piece is None or self.done_s is None:
            return []
        so_far = [] if piece.number == 1 else pieces.get(piece.source, [])
        pieces[piece.source] = so_far = [*so_far, frame.data] if piece.number == len(so_far) + 1 else []
        slot = int(self.done_s // ORBIT_EVERY_S)
        if len(so_far) != piece.last or self.orbit_slots.get(piece.source) == slot:
            return []
        self.orbit_slots[piece.source] = slot
        return so_far
