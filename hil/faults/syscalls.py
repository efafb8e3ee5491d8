"""Holding another process's file-changing system calls, by Linux's seccomp user notification.

It needs no privilege and no compiler, and it sees SQLite's calls as well as Python's.
"""

import ctypes
import fcntl
import os
import platform
import select
import signal
import struct
from collections.abc import Iterator
from contextlib import suppress
from typing import Literal, NamedTuple

from toolkit.messages import HyokoError

Kind = Literal["write", "pwrite", "truncate", "sync", "open", "mkdir", "rename", "unlink"]

# For each call: what it does, and which argument is its path. With None, the first is a descriptor.
_X86_64: dict[int, tuple[Kind, int | None]] = {
    1: ("write", None), 18: ("pwrite", None), 77: ("truncate", None), 74: ("sync", None), 75: ("sync", None),
    257: ("open", 1), 83: ("mkdir", 0), 258: ("mkdir", 1), 82: ("rename", 0), 264: ("rename", 1),
    316: ("rename", 1), 87: ("unlink", 0), 263: ("unlink", 1),
}  # fmt: skip
_AARCH64: dict[int, tuple[Kind, int | None]] = {
    64: ("write", None), 68: ("pwrite", None), 46: ("truncate", None), 82: ("sync", None), 83: ("sync", None),
    56: ("open", 1), 34: ("mkdir", 1), 38: ("rename", 1), 276: ("rename", 1), 35: ("unlink", 1),
}  # fmt: skip
_SECCOMP, _CALLS = {"x86_64": (317, _X86_64), "aarch64": (277, _AARCH64)}.get(platform.machine(), (-1, {}))

_LOAD, _IF_EQUAL, _IF_ANY_BIT, _RETURN = 0x20, 0x15, 0x45, 0x06
_ALLOW, _NOTIFY = 0x7FFF0000, 0x7FC00000
_NUMBER_AT, _OPEN_FLAGS_AT = 0, 32
_SIGNAL_AT_PARENT_DEATH, _NO_NEW_PRIVILEGES = 1, 38
_SET_FILTER, _NEW_LISTENER = 1, 8
_RECEIVE, _SEND, _CONTINUE = 0xC0502100, 0xC0182101, 1
_NOTICE = struct.Struct("QI4xi12x6Q")


class Call(NamedTuple):
    """Its thread waits until it is answered."""

    listener: "Listener"
    id: int
    thread: int
    kind: Kind
    path: str
    arguments: tuple[int, ...]

    @property
    def opened(self) -> str:
        """A name for the descriptor's file, even if it has been renamed or removed."""
        return f"/proc/{self.thread}/fd/{self.arguments[0]}"

    def proceed(self) -> None:
        self.listener.send(self.id, 0, _CONTINUE)

    def answer(self, error_number: int = 0) -> None:
        """Return from the call without performing it."""
        self.listener.send(self.id, -error_number, 0)


class Listener:
    def __init__(self, descriptor: int) -> None:
        self._file = os.fdopen(descriptor, "rb", buffering=0)

    def calls(self) -> Iterator[Call]:
        """Until the process has gone."""
        poller = select.poll()
        poller.register(self._file, select.POLLIN)
        with self._file:
            while poller.poll()[0][1] & select.POLLIN:
                notice = bytearray(_NOTICE.size)
                try:
                    fcntl.ioctl(self._file, _RECEIVE, notice)
                except OSError:  # killed or interrupted meanwhile
                    continue
                identity, thread, number, *arguments = _NOTICE.unpack(notice)
                kind, path_at = _CALLS[number]
                yield Call(self, identity, thread, kind, _path(thread, arguments, path_at), tuple(arguments))

    def send(self, identity: int, error: int, flags: int) -> None:
        with suppress(OSError, ValueError):  # the caller has been killed
            fcntl.ioctl(self._file, _SEND, bytearray(struct.pack("QqiI", identity, 0, error, flags)))


def submit_to_listener() -> int:
    """From now on this process's calls wait for whoever holds the descriptor returned."""
    program = _filter()
    instructions = ctypes.create_string_buffer(b"".join(struct.pack("HBBI", *each) for each in program))
    header = struct.pack("HP", len(program), ctypes.addressof(instructions))
    libc, word = ctypes.CDLL(None, use_errno=True), ctypes.c_long
    libc.prctl(_NO_NEW_PRIVILEGES, word(1), word(0), word(0), word(0))
    descriptor = int(libc.syscall(word(_SECCOMP), word(_SET_FILTER), word(_NEW_LISTENER), header))
    if descriptor < 0:
        raise HyokoError("faults.no_seccomp", problem=os.strerror(ctypes.get_errno()))
    return descriptor


def die_with_parent() -> None:
    ctypes.CDLL(None).prctl(_SIGNAL_AT_PARENT_DEATH, ctypes.c_long(signal.SIGKILL))


def _filter() -> list[tuple[int, int, int, int]]:
    """Classic BPF: operation, jump if true, jump if false, value. Opening to read is let through."""
    program = [(_LOAD, 0, 0, _NUMBER_AT)]
    for number, (kind, _) in _CALLS.items():
        action = [(_RETURN, 0, 0, _NOTIFY)]
        if kind == "open":
            writing = (_IF_ANY_BIT, 0, 1, os.O_WRONLY | os.O_RDWR | os.O_CREAT)
            action = [(_LOAD, 0, 0, _OPEN_FLAGS_AT), writing, *action, (_RETURN, 0, 0, _ALLOW)]
        program += [(_IF_EQUAL, 0, len(action), number), *action]
    return [*program, (_RETURN, 0, 0, _ALLOW)]


def _path(thread: int, arguments: list[int], path_at: int | None) -> str:
    try:
        if path_at is None:
            return os.readlink(f"/proc/{thread}/fd/{arguments[0]}")
        with open(f"/proc/{thread}/mem", "rb", buffering=0) as memory:
            return os.fsdecode(os.pread(memory.fileno(), 4096, arguments[path_at]).partition(b"\0")[0])
    except OSError:
        return ""
