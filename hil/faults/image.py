"""What a folder would hold after a power cut, by the least that POSIX promises.

A file's bytes are safe once that file is synced, and a name once its folder is. Nothing else ever is.
"""

import os
import random
import shutil
import stat
from contextlib import suppress
from pathlib import Path

SECTOR_BYTES = 512

Content = bytes | dict[str, int]  # a file's bytes, or a folder's names with their inodes


class Image:
    def __init__(self, root: Path) -> None:
        self.root = root
        self._handles: dict[int, int] = {}  # held open, so that no inode number is used twice
        self._safe: dict[int, Content] = {}
        self._root = self._settle(self._hold(str(root)))

    def look(self, path: str) -> tuple[int, Content]:
        """What a sync that begins now will have made safe when it ends."""
        inode = self._hold(path)
        return inode, self._current(inode)

    def keep(self, inode: int, content: Content) -> None:
        self._safe[inode] = content

    def safe_bytes(self, path: Path) -> bytes:
        content = self._safe.get(self._hold(str(path)))
        return content if isinstance(content, bytes) else b""

    def cut_power(self, chance: random.Random) -> None:
        """Rewrite the folder. Half of all cuts keep nothing unsynced; the rest keep some of it, torn."""
        files = dict(self._survivors(self._root, self.root, chance if chance.random() < 0.5 else None))
        self.close()
        shutil.rmtree(self.root)
        for path, content in files.items():
            if content is None:
                path.mkdir()
            else:
                path.write_bytes(content)
        self._root = self._settle(self._hold(str(self.root)))

    def close(self) -> None:
        for descriptor in self._handles.values():
            os.close(descriptor)
        self._handles, self._safe = {}, {}

    def _survivors(
        self, inode: int, path: Path, chance: random.Random | None
    ) -> list[tuple[Path, bytes | None]]:
        current = self._current(inode)
        safe = self._safe.get(inode, type(current)())
        if isinstance(current, bytes) and isinstance(safe, bytes):
            return [(path, torn(safe, current, chance) if chance else safe)]
        names = current if chance and chance.random() < 0.5 else safe
        assert isinstance(names, dict)
        inside = (self._survivors(names[name], path / name, chance) for name in sorted(names))
        return [(path, None), *(entry for entries in inside for entry in entries)]

    def _settle(self, inode: int) -> int:
        content = self._safe[inode] = self._current(inode)
        for child in content.values() if isinstance(content, dict) else ():
            self._settle(child)
        return inode

    def _hold(self, path: str) -> int:
        if (inode := os.stat(path).st_ino) not in self._handles:
            descriptor = os.open(path, os.O_RDONLY)
            if self._handles.setdefault(inode := os.fstat(descriptor).st_ino, descriptor) != descriptor:
                os.close(descriptor)
        return inode

    def _current(self, inode: int) -> Content:
        descriptor = self._handles[inode]
        status = os.fstat(descriptor)
        if stat.S_ISREG(status.st_mode):
            return os.pread(descriptor, status.st_size, 0)
        names = {}
        for name in os.listdir(descriptor):
            with suppress(OSError):  # a socket, or a name that has just gone
                names[name] = self._hold(f"/proc/self/fd/{descriptor}/{name}")
        return names


def torn(safe: bytes, current: bytes, chance: random.Random) -> bytes:
    """Each overwritten sector is old or new. An appended tail stops at any byte, or in a zeroed sector."""
    common = min(len(safe), len(current))
    kept = bytearray(safe)
    for start in range(0, common, SECTOR_BYTES):
        if chance.random() < 0.5:
            end = min(start + SECTOR_BYTES, common)
            kept[start:end] = current[start:end]
    if len(current) > len(safe):
        kept += current[len(safe) : chance.randint(len(safe), len(current))]
        if chance.random() < 0.5:
            kept += bytes(min(-len(kept) % SECTOR_BYTES, len(current) - len(kept)))
    return bytes(kept)
