"""`delivery.json`: the state of each item, and the proof that a folder's files are Hyoko's own."""

from pathlib import Path
from typing import Literal

import msgspec

from office.jobs.store import read_stored
from survey.checks import Verdict
from toolkit.messages import Message, message

FORMAT = 1
MANIFEST = "delivery.json"

State = Literal["complete", "lacks_input", "failed", "not_applicable"]


class Entry(msgspec.Struct, frozen=True):
    number: int  # in Art. 28
    title: Message
    state: State
    notes: list[Message]
    files: list[str]


class Delivery(msgspec.Struct, kw_only=True):
    format: Literal[1] = 1
    job: str
    verdict: Verdict  # of the job's checks
    profile: str
    software: str
    sources_sha256: str
    items: list[Entry]
    warnings: list[Message]
    files: dict[str, str]  # the hash of each file, by its path in the folder

    @property
    def complete(self) -> bool:
        return all(item.state in ("complete", "not_applicable") for item in self.items)


def state_text(state: State) -> Message:
    return message(f"delivery.{state}")


def read_manifest(folder: Path) -> Delivery | None:
    path = folder / MANIFEST
    return read_stored(path, Delivery, FORMAT) if path.is_file() else None
