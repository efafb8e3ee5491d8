"""Options and behaviour that the commands which drive a cable share."""

import math
import signal
import threading
from typing import Any

import click


class Speed(click.ParamType):
    name = "speed"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> float:
        try:
            speed = math.inf if value == "max" else float(value)
        except ValueError:
            speed = math.nan
        if not speed >= 0.001:
            self.fail(f"{value!r} is neither 'max' nor a number of at least 0.001.", param, ctx)
        return speed


speed_option = click.option(
    "--speed", type=Speed(), default="1", show_default=True,
    help="Times real time, or 'max' for as fast as the reader takes it.",
)  # fmt: skip


def stop_on_signal() -> threading.Event:
    """An event set by Ctrl-C or SIGTERM, so that the port's link is removed on the way out."""
    stop = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stop.set())
    return stop
