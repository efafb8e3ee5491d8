"""What the NTRIP client is doing, as one value."""

from typing import Literal

import msgspec

from survey.geodesy.coordinates import Geodetic
from toolkit.messages import Message, message

State = Literal[
    "connecting", "waiting_for_position", "waiting_for_data", "streaming", "retrying", "stopped", "closed"
]


class NtripStatus(msgspec.Struct, frozen=True):
    """`streaming` says that bytes come from the caster, not that the receiver can use them."""

    state: State = "connecting"
    problem: Message | None = None  # stays through the retries, until data flows again
    received_bytes: int = 0  # with headers and chunk marks, without TCP and TLS overhead
    sent_bytes: int = 0
    payload_bytes: int = 0
    connections: int = 0
    seconds_since_data: float | None = None
    retry_in_s: float | None = None
    base: Geodetic | None = None  # the antenna reference point of RTCM 1005 or 1006
    station_id: int | None = None

    def summary(self) -> Message:
        state = message(f"ntrip.state_{self.state}")
        return (
            message("ntrip.state_and_problem", state=state, problem=self.problem) if self.problem else state
        )
