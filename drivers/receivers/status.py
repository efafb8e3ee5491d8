"""What is known of a receiver and its line."""

from typing import Literal

import msgspec

from toolkit.messages import Message

LineState = Literal["missing", "forbidden", "busy", "probing", "configuring", "ready"]
Purpose = Literal["static", "rtk"]


class LineStatus(msgspec.Struct, frozen=True):
    state: LineState = "missing"
    problem: Message | None = None  # cause and cure; a line that is ready can still have one
    warnings: tuple[Message, ...] = ()
    path: str = ""
    baud: int | None = None
    identity: str = ""  # the receiver's own, once it has told one; else the port's
    family: str = ""
    model: str = ""
    firmware: str = ""
    can_reinitialise: bool = False
    solution_limited: bool = False  # to GPS, QZSS and GLONASS above the mask, confirmed by the receiver
    connections: int = 0

    @property
    def connected(self) -> bool:
        return self.state in ("probing", "configuring", "ready")
