"""Which receiver a session belongs to, whatever its port is called today."""

import threading
import time
from typing import TYPE_CHECKING

import msgspec

from drivers.receivers import LineStatus
from edge.config import Config
from edge.service.session import OpenSession
from server_sync.record import Equipment, SessionRecord

if TYPE_CHECKING:
    from edge.service.receiver import Receiver

IDENTIFY_LIMIT_S = 20.0


def is_own_identity(identity: str) -> bool:
    """Whether the receiver told it, as opposed to its port's name standing in."""
    return identity.startswith(("ublox-", "septentrio-", "unicore-"))


def identify(
    record: SessionRecord, port: str, status: LineStatus, config: Config, *, keep: bool = False
) -> None:
    """Put the receiver on record. With `keep`, only its own section overrules the equipment there."""
    reported = Equipment(
        receiver_model=status.model,
        receiver_serial=status.identity.partition("-")[2] if is_own_identity(status.identity) else "",
        receiver_firmware=status.firmware,
    )
    if keep:
        config = msgspec.structs.replace(config, equipment=record.equipment)
    record.receiver_id, record.port = status.identity, port
    record.equipment = config.equipment_for(status.identity, reported)


class WaitingSessions:
    """Open sessions that no port is feeding: after a restart, or while receivers change ports."""

    def __init__(self) -> None:
        self._sessions: list[OpenSession] = []
        self._lock = threading.Lock()

    def all(self) -> list[OpenSession]:
        return list(self._sessions)

    def add(self, session: OpenSession) -> None:
        with self._lock:
            self._sessions.append(session)

    def take(self, session: OpenSession) -> bool:
        with self._lock:
            waiting = session in self._sessions
            if waiting:
                self._sessions.remove(session)
            return waiting

    def claim(self, receiver: "Receiver") -> OpenSession | None:
        waiting = self.all()
        if len(waiting) == 1 and receiver.service.sole_port:
            return waiting[0] if self.take(waiting[0]) else None
        if not is_identified(receiver):
            return None
        for other in receiver.service.receivers:
            if holds_session_of(other, receiver):
                other.post(other.release)
        mine = [s for s in waiting if s.receiver_id == receiver.id] or [
            s for s in waiting if _same_port(s, receiver)
        ]
        return mine[-1] if mine and self.take(mine[-1]) else None


def is_identified(receiver: "Receiver") -> bool:
    status = receiver.line.status
    slow = time.monotonic() - receiver.expected_since_s > IDENTIFY_LIMIT_S
    return status.state == "ready" or (status.connected and slow)


def holds_session_of(other: "Receiver", receiver: "Receiver") -> bool:
    """Whether the receiver's session is still with the port that it was unplugged from."""
    session = other.session
    if other is receiver or session is None or other.line.status.connected:
        return False
    return session.kind == "static" and session.receiver_id == receiver.id


def _same_port(session: OpenSession, receiver: "Receiver") -> bool:
    provably_other = is_own_identity(session.receiver_id) and is_own_identity(receiver.id)
    return session.record().port == receiver.port and not provably_other
