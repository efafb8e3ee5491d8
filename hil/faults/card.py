"""The SD card under a data folder: it answers every call that would change a file there."""

import errno
import os
import random
import secrets
import socket
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path
from typing import Literal, Self

from hil.faults.image import Image
from hil.faults.syscalls import Call, Listener

SYNC_S = 0.015
BLOCK_BYTES = 4096

Condition = Literal["sound", "full", "read_only", "slow"]


class Card:
    """Run `hyoko` as `program`. All that `workspace`/data holds on entry counts as synced.

    With `ignore_syncs`, the card says that it has synced and has not.
    """

    def __init__(self, workspace: Path, *, ignore_syncs: bool = False) -> None:
        self.root = workspace / "data"
        self.root.mkdir(parents=True, exist_ok=True)
        self.condition: Condition = "sound"
        self.delay_s = 0.0  # of each call, while slow
        self.hindered_calls = 0
        self.frozen = threading.Event()  # no call returns, and no sync ends
        self._calls_left: int | None = None
        self._ignore_syncs = ignore_syncs
        self._era = 0
        self._lock = threading.Lock()
        self._clock_file = workspace / "clock"
        self.set_clock(time.time())
        address = self.address = f"hyoko-card-{secrets.token_hex(8)}"
        self.program = [sys.executable, "-P", "-m", "hil.faults.launcher", address, str(self._clock_file)]
        self._door = socket.socket(socket.AF_UNIX)
        self._door.bind(f"\0{address}")

    def __enter__(self) -> Self:
        self._image = Image(self.root)
        self._door.listen()
        threading.Thread(target=self._admit, name="card", daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        self._door.shutdown(socket.SHUT_RDWR)
        self._door.close()
        with self._lock:
            self._era += 1
            self._image.close()

    def set_clock(self, unix_s: float) -> None:
        """Step the wall clock of the programs on this card. The machine's own is not touched."""
        draft = self._clock_file.with_suffix(".draft")
        draft.write_text(str(unix_s - time.time()))
        draft.replace(self._clock_file)

    def synced(self, path: Path) -> bytes:
        """The bytes of the file that no power cut can take."""
        with self._lock:
            return self._image.safe_bytes(path)

    def freeze_after(self, calls: int) -> None:
        """Let so many more calls through, so that a fault lands between two chosen steps of a write."""
        self._calls_left = calls

    def thaw(self) -> None:
        """Call once the programs have been killed."""
        with self._lock:
            self._calls_left = None
            self.frozen.clear()

    def cut_power(self, chance: random.Random) -> None:
        """Call once the programs have been killed."""
        with self._lock:
            self._era += 1
            self._image.cut_power(chance)
        self.thaw()

    def _admit(self) -> None:
        with suppress(OSError):  # raised when the door is shut
            while True:
                with self._door.accept()[0] as connection:
                    for descriptor in socket.recv_fds(connection, 1, 1)[1]:
                        threading.Thread(target=self._serve, args=(descriptor,), daemon=True).start()

    def _serve(self, descriptor: int) -> None:
        for call in Listener(descriptor).calls():
            if not f"{call.path}/".startswith(f"{self.root}/"):
                call.proceed()
            elif not self._freezes():
                if call.kind == "sync" or self.condition == "slow":
                    threading.Thread(target=self._perform, args=(call, self._era), daemon=True).start()
                else:
                    self._perform(call, self._era)

    def _freezes(self) -> bool:
        with self._lock:
            if self._calls_left == 0:
                self.frozen.set()
            elif self._calls_left:
                self._calls_left -= 1
            return self.frozen.is_set()

    def _perform(self, call: Call, era: int) -> None:
        if self.condition == "slow":
            self.hindered_calls += 1
            until_s = time.monotonic() + self.delay_s
            while self.condition == "slow" and time.monotonic() < until_s:
                time.sleep(0.02)
        try:
            if refusal := self._refusal(call):
                self.hindered_calls += 1
                call.answer(refusal)
            elif call.kind == "sync":
                self._sync(call, era)
            else:
                call.proceed()
        except OSError as error:  # the caller has been killed
            call.answer(error.errno or errno.EIO)

    def _refusal(self, call: Call) -> int:
        if self.condition == "read_only":
            exists = call.kind == "mkdir" and os.path.exists(call.path)
            return errno.EEXIST if exists else errno.EROFS
        return errno.ENOSPC if self.condition == "full" and _needs_a_block(call) else 0

    def _sync(self, call: Call, era: int) -> None:
        with self._lock:
            if era != self._era:
                return
            seen = self._image.look(call.opened)
        time.sleep(SYNC_S)
        with self._lock:
            if era != self._era or self.frozen.is_set():
                return
            if not self._ignore_syncs:
                self._image.keep(*seen)
        call.answer()


def _needs_a_block(call: Call) -> bool:
    if call.kind == "mkdir":
        return not os.path.exists(call.path)
    if call.kind not in ("write", "pwrite"):
        return False
    size = os.stat(call.opened).st_size
    start = call.arguments[3] if call.kind == "pwrite" else size
    return start + call.arguments[2] > size + -size % BLOCK_BYTES
