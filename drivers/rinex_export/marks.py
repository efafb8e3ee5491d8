"""The sentences that a thinned copy holds between the receiver's frames.

`$PHYOK,THINNED,1` opens it and gives its format. `$PHYOK,SLIP,<GPS seconds>,G05L1,R11L2` comes before
an epoch, and names the carriers that lost lock since the previous one.
"""

from collections.abc import Iterable

from drivers.checksums import nmea_sentence
from drivers.framer import Frame
from survey.geodesy.gnss_time import WEEK_S
from toolkit.messages import HyokoError

FORMAT = 1
_ADDRESS = "PHYOK"


def opening() -> bytes:
    return _sentence("THINNED", str(FORMAT))


def slip_mark(time_s: float, carriers: Iterable[str]) -> bytes:
    return _sentence("SLIP", f"{time_s:.3f}", *sorted(carriers))


class Marks:
    def __init__(self) -> None:
        self.is_thinned = False
        self.slips: list[tuple[float, list[str]]] = []

    def read(self, frame: Frame) -> None:
        if not frame.data.startswith(b"$" + _ADDRESS.encode()):
            return
        match frame.payload.decode().split(","):
            case [_, "THINNED", version, *_]:
                if version != str(FORMAT):
                    raise HyokoError("rinex.newer_thinned", found=version[:10], known=FORMAT)
                self.is_thinned = True
            case [_, "SLIP", time_s, *carriers] if time_s.replace(".", "", 1).isdigit():
                self.slips.append((float(time_s), carriers))

    def move_to_week_of(self, start_s: float) -> None:
        """The device may not have known the week of an RTCM3 log."""
        shift_s = round((start_s - self.slips[0][0]) / WEEK_S) * WEEK_S if self.slips else 0
        self.slips = [(time_s + shift_s, carriers) for time_s, carriers in self.slips]


def _sentence(*fields: str) -> bytes:
    return nmea_sentence(",".join((_ADDRESS, *fields)))
