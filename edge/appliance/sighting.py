"""A short look at each receiver: through the service if one runs, else on the port itself."""

import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import msgspec

from drivers.decode import StreamDecoder
from drivers.receivers import ReceiverLine
from survey.geodesy.coordinates import Geodetic
from survey.geodesy.gnss_time import to_utc
from survey.sky.epochs import is_dated
from survey.sky.fix import Fix
from toolkit.messages import Message

FIND_LIMIT_S = 25.0  # two sweeps of the baud rates
RAW_LIMIT_S = 4.0
_ABSENT = ("missing", "forbidden", "busy")


class Sighting(msgspec.Struct, frozen=True):
    port: str
    path: str
    state: str
    model: str
    baud: int | None
    problems: list[Message]
    understood: bool  # something sound has come, so the baud rate is right
    raw_flowing: bool
    clock_error_s: float | None  # this computer's clock less the receiver's
    position: Geodetic | None

    @property
    def connected(self) -> bool:
        return self.state not in _ABSENT


def from_service(receiver: dict[str, Any]) -> Sighting:
    fix = msgspec.convert(receiver["fix"], Fix | None)
    return Sighting(
        **{name: receiver[name] for name in ("port", "path", "state", "model", "baud", "raw_flowing")},
        problems=[Message(**alarm["message"]) for alarm in receiver["alarms"]],
        understood=any(receiver[name] for name in ("raw_flowing", "model", "fix", "sky")),
        clock_error_s=_clock_error_s(receiver["time_s"]),
        position=fix.antenna if fix else None,
    )


def look_at(ports: Sequence[str], baud: int | None, passive: bool) -> list[Sighting]:
    with ThreadPoolExecutor(max(len(ports), 1)) as pool:
        return list(pool.map(lambda port: _look_at(port, baud, passive), ports))


def _look_at(port: str, baud: int | None, passive: bool) -> Sighting:
    line, decoder = ReceiverLine(port, baud, passive), StreamDecoder()
    raw_flowing = overflow = False
    deadline_s = time.monotonic() + FIND_LIMIT_S
    try:
        while time.monotonic() < deadline_s:
            data = line.read(0.25)
            decoded, status = decoder.feed(data) if data else decoder.idle(), line.status
            if not status.connected and status.problem:
                break
            if status.state != "ready":
                continue
            raw_flowing |= bool(len(decoded.raw))
            overflow |= any(load.overflow for load in decoded.line)
            if raw_flowing and decoder.time_s:
                break
            if not status.problem:  # else a passive line is still looking for the baud rate
                deadline_s = min(deadline_s, time.monotonic() + RAW_LIMIT_S)
    finally:
        line.close()
    status = line.status
    problems = [status.problem, *status.warnings, Message("service.overflow") if overflow else None]
    return Sighting(
        port=port,
        path=status.path,
        state=status.state,
        model=status.model,
        baud=status.baud,
        problems=[problem for problem in problems if problem],
        understood=bool(decoder.frames or status.model),
        raw_flowing=raw_flowing,
        clock_error_s=_clock_error_s(decoder.time_s),
        position=decoder.fix.antenna if decoder.fix else None,
    )


def _clock_error_s(gps_time_s: float | None) -> float | None:
    return time.time() - to_utc(gps_time_s).timestamp() if gps_time_s and is_dated(gps_time_s) else None
