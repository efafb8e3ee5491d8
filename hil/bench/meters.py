"""What the kernel has counted for a process, a disk and the machine."""

import os
import platform
import re
import subprocess
import threading
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import psutil

from toolkit.messages import HyokoError

_SECTOR_BYTES = 512


def cpu_s(pid: int) -> float:
    """User and system time of all threads of the process and of its children, living or not."""
    total_s = 0.0
    process = psutil.Process(pid)
    for each in (process, *process.children(recursive=True)):
        with suppress(OSError, psutil.Error):
            times = each.cpu_times()
            # The clock that clock_getcpuclockid(3) gives. It counts nanoseconds, where /proc has ticks.
            total_s += time.clock_gettime(~each.pid << 3 | 2) + times.children_user + times.children_system
    return total_s


@contextmanager
def childrens_peaks_mb(pid: int) -> Iterator[list[float]]:
    """Collects the memory of the process's children for as long as the block lasts."""
    process, done = psutil.Process(pid), threading.Event()
    seen_mb: list[float] = []

    def watch() -> None:
        while not done.wait(0.01):
            with suppress(OSError, psutil.Error):  # a child may end at any moment
                for child in process.children():
                    status = Path(f"/proc/{child.pid}/status").read_text()
                    seen_mb.extend(int(kb) * 1024 / 1e6 for kb in re.findall(r"VmHWM:\s*(\d+)", status))

    watcher = threading.Thread(target=watch)
    watcher.start()
    try:
        yield seen_mb
    finally:
        done.set()
        watcher.join()


def written_bytes(pid: int) -> int:
    """Whole pages that the process has dirtied, each time again after it was synced."""
    return int(psutil.Process(pid).io_counters().write_bytes)


def disk_written_bytes(path: Path) -> int:
    """By anyone, to the block device under this path, with nothing left waiting. 0 where none is seen."""
    os.sync()
    device = path.stat().st_dev
    with suppress(OSError):
        counts = Path(f"/sys/dev/block/{os.major(device)}:{os.minor(device)}/stat").read_text()
        return int(counts.split()[6]) * _SECTOR_BYTES
    return 0


def timed(
    command: Sequence[object], runs: int, env: Mapping[str, str] | None = None, good: Sequence[int] = (0,)
) -> tuple[float, str]:
    """The median time from start to exit, and what the last run printed."""
    words, times_s = [str(word) for word in command], []
    for _ in range(runs):
        started_s = time.perf_counter()
        done = subprocess.run(words, stdin=subprocess.DEVNULL, capture_output=True, text=True, env=env)
        times_s.append(time.perf_counter() - started_s)
        if done.returncode not in good:
            raise HyokoError("bench.program_failed", program=words[0], problem=done.stderr[-500:])
    return sorted(times_s)[runs // 2], done.stdout


def hardware(workspace: Path) -> dict[str, Any]:
    named = re.search(r"^(?:model name|Model)\s*: (.+)", Path("/proc/cpuinfo").read_text(), re.MULTILINE)
    mounts = [each for each in psutil.disk_partitions(all=True) if workspace.is_relative_to(each.mountpoint)]
    mount = max(reversed(mounts), key=lambda each: len(each.mountpoint))
    journalled = any(Path("/proc/fs/jbd2").glob(f"{Path(mount.device).name}-*"))
    return {
        "processor": named[1] if named else platform.machine(),
        "cores": os.cpu_count(),
        "memory_gb": round(psutil.virtual_memory().total / 1e9, 1),
        "system": f"{platform.system()} {platform.release().split('-')[0]} {platform.machine()}",
        "python": platform.python_version(),
        "file_system": mount.fstype + (" (no journal)" if mount.fstype == "ext4" and not journalled else ""),
        "load": round(os.getloadavg()[0], 2),
    }
