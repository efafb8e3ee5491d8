"""What the client and the /v1 routes say to each other."""

import msgspec

from toolkit.messages import Message

TUS_VERSION = "1.0.0"
TUS_CONTENT_TYPE = "application/offset+octet-stream"


class SessionState(msgspec.Struct, frozen=True):
    """What the office holds of one session. All of it is verified and on disk."""

    id: str
    revision: int
    complete: bool  # finished, with every file
    raw_sha256: str | None  # of the raw export, once every raw part is there
    missing: list[str]  # hashes of the files still to be sent
    thinned_bytes: int
    thinned_sha256: str


class Receipt(msgspec.Struct, frozen=True):
    """The office's word that it holds this revision of a finished session, whole."""

    id: str
    revision: int
    raw_sha256: str


class Refusal(msgspec.Struct, frozen=True):
    code: str
    error: str  # in English
    message: Message  # for the device to word in its own language
