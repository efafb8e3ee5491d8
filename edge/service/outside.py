"""What the service tells the machine around it: systemd, and the command for an LED or buzzer."""

import logging
import os
import socket
import subprocess
import time
from collections.abc import Sequence
from contextlib import suppress

COMMAND_LIMIT_S = 10.0

log = logging.getLogger(__name__)


def notify_systemd(state: str) -> None:
    if address := os.environ.get("NOTIFY_SOCKET"):
        with suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as connection:
            target = "\0" + address[1:] if address.startswith("@") else address
            connection.sendto(state.encode(), socket.MSG_DONTWAIT, target)


class StateSignal:
    """Runs the command once for each new state, one run at a time, and never waits for it."""

    def __init__(self) -> None:
        self._shown = ""
        self._process: subprocess.Popen[bytes] | None = None
        self._started_s = 0.0

    def show(self, command: Sequence[str], state: str) -> None:
        if self._process and self._process.poll() is None:
            if time.monotonic() - self._started_s > COMMAND_LIMIT_S:
                self._process.kill()
            return
        if state == self._shown:
            return
        self._shown, self._started_s = state, time.monotonic()
        environment = {name: value for name, value in os.environ.items() if name != "HYOKO_TOKEN"}
        try:
            self._process = subprocess.Popen([*command, state], stdin=subprocess.DEVNULL, env=environment)
        except (OSError, ValueError) as error:
            log.warning("the signal command did not start: %s", error)
