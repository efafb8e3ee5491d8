"""The link breaks at random places."""

import random
from pathlib import Path

import msgspec

from hil.simulator import SimulatedReceiver
from hil.sync_trials.link import BreakingLink
from hil.sync_trials.processes import office_process
from hil.sync_trials.sessions import add_session, faults, sync
from server_sync.archive import Archive
from server_sync.client import LARGEST_CHUNK_BYTES

_SESSIONS = 3


class Cuts(msgspec.Struct):
    cuts: int
    rounds: int
    size_bytes: int
    sent_bytes: int
    allowed_bytes: int
    faults: list[str]


def run_cuts(folder: Path, count: int, size_bytes: int, seed: int) -> Cuts:
    """Most of each log is noise, so that compression cannot hide bytes that were sent twice."""
    chance, device, office = random.Random(seed), folder / "device", folder / "office"
    for _ in range(_SESSIONS):
        log = SimulatedReceiver(state="configured", seed=chance.randrange(1000)).advance(40)
        add_session(device, [log, chance.randbytes(size_bytes // _SESSIONS - len(log))])
    token = Archive(office).devices.add("trial")
    places = chance.sample(range(size_bytes * 8 // 10), count)
    with office_process(office) as (url, _), BreakingLink(url, places) as link:
        rounds = 1
        while sync(device, link.url, token).status.problem and rounds <= count:
            rounds += 1
    allowed_bytes = round(1.1 * size_bytes) + link.cuts_made * LARGEST_CHUNK_BYTES
    found = faults(device, office)
    if len(Archive(office).sessions()) != _SESSIONS:
        found.append("the office has another number of sessions")
    if link.cuts_made != count or link.sent_bytes > allowed_bytes:
        found.append(f"{link.cuts_made} cuts cost {link.sent_bytes} bytes")
    return Cuts(link.cuts_made, rounds, size_bytes, link.sent_bytes, allowed_bytes, found)
