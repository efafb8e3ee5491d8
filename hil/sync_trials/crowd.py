"""Many devices upload at once to a server process whose memory is watched."""

import random
from concurrent.futures import ThreadPoolExecutor, wait
from pathlib import Path

import msgspec
import psutil

from hil.sync_trials.processes import office_process
from hil.sync_trials.sessions import add_session, faults, sync
from server_sync.archive import Archive

_ALLOWED_GROWTH = 1.25


class Wave(msgspec.Struct):
    device_bytes: int
    peak_memory_mb: float


class Crowd(msgspec.Struct):
    devices: int
    waves: list[Wave]
    faults: list[str]


def run_crowd(folder: Path, devices: int, sizes_bytes: list[int]) -> Crowd:
    """In each wave every device sends one session of that size. Memory must not follow the size."""
    office = folder / "office"
    tokens = {folder / f"device-{n}": Archive(office).devices.add(f"device-{n}") for n in range(devices)}
    with office_process(office) as (url, server):
        waves = [_wave(tokens, url, size, psutil.Process(server.pid)) for size in sizes_bytes]
    found = [fault for device in tokens for fault in faults(device, office)]
    if waves[-1].peak_memory_mb > _ALLOWED_GROWTH * waves[0].peak_memory_mb:
        found.append("the server's memory grew with the uploads")
    return Crowd(devices, waves, found)


def _wave(tokens: dict[Path, str], url: str, size_bytes: int, server: psutil.Process) -> Wave:
    for device in tokens:
        add_session(device, [random.Random(device.name).randbytes(size_bytes)])
    with ThreadPoolExecutor(len(tokens)) as threads:
        uploads = [threads.submit(sync, device, url, token) for device, token in tokens.items()]
        peak_bytes = server.memory_info().rss
        while wait(uploads, timeout=0.02).not_done:
            peak_bytes = max(peak_bytes, server.memory_info().rss)
    return Wave(size_bytes, round(peak_bytes / 1e6, 1))
