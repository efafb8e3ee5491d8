"""What serial ports and sockets have in common."""

import os
from abc import ABC, abstractmethod
from typing import Literal, Protocol

from toolkit.messages import Message

Absence = Literal["missing", "forbidden", "busy"]
READ_LIMIT = 256 * 1024


class LinkError(Exception):
    """Why a port cannot be opened, with advice."""

    def __init__(self, state: Absence, problem: Message) -> None:
        super().__init__(problem.key)
        self.state = state
        self.problem = problem


class Link(ABC):
    """An open, non-blocking connection to a receiver."""

    descriptor: int
    path: str
    identity: str
    baud: int | None = None  # None where the link has no speed to set
    warnings: tuple[Message, ...] = ()

    def read(self) -> bytes:
        """What is waiting. A link that stays readable and gives nothing is dead."""
        chunks = []
        size = 0
        while size < READ_LIMIT:  # a terminal hands over 4 kB at a time
            try:
                chunk = os.read(self.descriptor, min(65536, READ_LIMIT - size))
            except OSError:  # nothing more; a real fault shows again on the next call
                break
            chunks.append(chunk)
            size += len(chunk)
            if len(chunk) < 1024:
                break
        return b"".join(chunks)

    def write(self, data: bytes | memoryview) -> int:
        """The number of bytes taken. A dead link takes none, and the next read reports it."""
        try:
            return os.write(self.descriptor, data)
        except OSError:
            return 0

    def set_baud(self, baud: int) -> bool:
        """Whether the link now runs at that speed."""
        return False

    @abstractmethod
    def close(self) -> None: ...


class Opener(Protocol):
    """Opens one port again and again, wherever it has gone."""

    def open(self, baud: int | None) -> Link | None:
        """Never blocks: None while an attempt is under way. Raises LinkError."""

    def has_moved(self, link: Link) -> bool:
        """Whether the port's name now leads somewhere else than this link."""

    def close(self) -> None: ...
