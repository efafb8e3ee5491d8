"""Slows the guessing of passwords, by name and by address."""

import math
import threading

from toolkit.messages import HyokoError

SPAN_S = 300
TRIES_A_NAME = 5
TRIES_AN_ADDRESS = 20


class Throttle:
    """A try counts before its password is checked, so that parallel tries gain nothing."""

    def __init__(self) -> None:
        self._tries: list[tuple[float, str, str]] = []
        self._lock = threading.Lock()

    def admit(self, name: str, address: str, now_s: float) -> None:
        with self._lock:
            self._tries = [entry for entry in self._tries if entry[0] > now_s - SPAN_S]
            by_name = [time_s for time_s, other, _ in self._tries if other == name]
            by_address = [time_s for time_s, _, other in self._tries if other == address]
            for times_s, limit in ((by_name, TRIES_A_NAME), (by_address, TRIES_AN_ADDRESS)):
                if len(times_s) >= limit:
                    raise HyokoError("login.throttled", seconds=math.ceil(times_s[0] + SPAN_S - now_s))
            self._tries.append((now_s, name, address))

    def forgive(self, name: str) -> None:
        with self._lock:
            self._tries = [entry for entry in self._tries if entry[1] != name]
