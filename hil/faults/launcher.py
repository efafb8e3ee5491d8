"""`hyoko`, unchanged, in a process whose disk answers to a `Card` and whose wall clock can be stepped.

Usage: python -m hil.faults.launcher CARD_ADDRESS CLOCK_FILE [hyoko's arguments]
"""

import datetime
import runpy
import socket
import sys
import time
from pathlib import Path
from typing import Any

from hil.faults.syscalls import die_with_parent, submit_to_listener
from toolkit.messages import HyokoError


def shift_wall_clock(clock_file: Path) -> None:
    """Python's wall clocks read the real time plus the seconds in the file."""
    real_ns, real_datetime = time.time_ns, datetime.datetime

    def now_s() -> float:
        return real_ns() / 1e9 + float(clock_file.read_text())

    class AnyDatetime(type):
        def __instancecheck__(cls, instance: object) -> bool:
            return isinstance(instance, real_datetime)

    class Shifted(datetime.datetime, metaclass=AnyDatetime):
        def __new__(cls, *arguments: Any, **named: Any) -> Any:
            return real_datetime(*arguments, **named)

        @classmethod
        def now(cls, tz: datetime.tzinfo | None = None) -> Any:
            return real_datetime.fromtimestamp(now_s(), tz)

    time.time, time.time_ns = now_s, lambda: round(now_s() * 1e9)
    datetime.datetime = Shifted  # type: ignore[misc]


def join_card(address: str) -> None:
    die_with_parent()  # without its card the process could write nothing, not even a complaint
    with socket.socket(socket.AF_UNIX) as card:
        card.connect(f"\0{address}")
        listener = submit_to_listener()
        socket.send_fds(card, [b"."], [listener])
    socket.close(listener)


if __name__ == "__main__":
    try:
        join_card(sys.argv.pop(1))
    except HyokoError as error:
        sys.exit(str(error))
    shift_wall_clock(Path(sys.argv.pop(1)))
    runpy.run_module("edge", run_name="__main__")
