"""Finding the speed at which a receiver talks, and its make."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from drivers.framer import Framer
from drivers.links import Link
from drivers.receivers.dialogue import Ask, Pause, Script, SetBaud, report
from drivers.receivers.driver import REPLY_TIMEOUT_S, Driver
from drivers.receivers.septentrio import Septentrio
from drivers.receivers.ublox import Ublox
from drivers.receivers.unicore import Unicore
from toolkit.messages import message

DRIVERS: tuple[type[Driver], ...] = (Ublox, Septentrio, Unicore)
BAUDS = (38400, 115200, 230400, 9600, 460800, 921600, 57600, 19200, 4800)

GLANCE_S = 0.35  # enough for an answer
# Enough for a whole epoch, and for a u-blox that shut its input for a second after our wrong speeds.
LISTEN_S = 1.2
RECHECK_S = 20.0
_SAMPLE_BYTES = 8192


@dataclass
class _Ear:
    """A match that keeps what it heard, for when it finds nothing."""

    match: Callable[[bytes], Any]
    heard: bytes = b""

    def __call__(self, heard: bytes) -> Any:
        self.heard = heard
        return self.match(heard) or None


def find_receiver(link: Link, heard_before: bool) -> Script[Driver | None]:
    """Ends with the link at the right speed. None is a receiver that talks but does not answer."""
    home = link.baud
    if driver := (yield Ask(_probes(home, rouse=False), _recognise, GLANCE_S)):
        return driver
    first_sweep = True
    while True:
        noise = False
        for baud in _sweep(home, heard_before):
            if baud and baud != link.baud and not (yield SetBaud(baud)):
                continue
            ear = _Ear(_recognise)
            hasty = first_sweep and baud != home
            driver = yield Ask(_probes(baud, rouse=not hasty), ear, GLANCE_S if hasty else LISTEN_S)
            if driver or _is_intelligible(ear.heard):
                return driver or (yield Ask(_probes(baud, rouse=True), _recognise, REPLY_TIMEOUT_S))
            noise |= bool(ear.heard)
        first_sweep = False
        yield report(problem=message("receiver.garbled" if noise else "receiver.silent"))


def follow_baud(link: Link) -> Script[None]:
    """By listening alone. Silence moves nothing: a wrong speed is heard as noise."""
    while True:
        understood = (yield from _await_bytes()) or (yield from _await_bytes())
        if not understood:
            yield report(problem=message("receiver.garbled"))
            for baud in (*BAUDS, link.baud):
                if baud and (yield SetBaud(baud)):
                    understood = yield Ask(b"", _Ear(_is_intelligible), LISTEN_S)
                if understood:
                    break
        if understood:
            yield report(problem=None)
        # A format that we do not know looks like noise too, and each hunt takes a bite out of its log.
        yield Pause(RECHECK_S if understood else 15 * RECHECK_S)


def _await_bytes() -> Script[bool]:
    """Whether the next bytes to come hold a frame."""
    ear = _Ear(_is_intelligible)
    while not ear.heard:
        if (yield Ask(b"", ear, LISTEN_S)):
            return True
    return False


def _sweep(home: int | None, heard_before: bool) -> Iterator[int | None]:
    yield home
    for baud in BAUDS if home else ():
        if baud != home:
            yield baud
            if heard_before:  # it may only have paused, and what it says at another speed is lost
                yield home


def _recognise(heard: bytes) -> Driver | None:
    return next(filter(None, (driver.recognise(heard) for driver in DRIVERS)), None)


def _probes(baud: int | None, rouse: bool) -> bytes:
    rousing = b"".join(driver.rouse(baud) for driver in DRIVERS) if rouse else b""
    return rousing + b"".join(driver.probe for driver in DRIVERS)


def _is_intelligible(heard: bytes) -> bool:
    framer = Framer()
    return bool(framer.feed(heard[-_SAMPLE_BYTES:]) or framer.flush())
