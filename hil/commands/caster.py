"""`hyoko-hil caster`."""

import os
import signal
import time
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from toolkit.commandline import echo, echo_json, existing_file, json_option
from toolkit.messages import HyokoError, text

if TYPE_CHECKING:
    from hil.caster import Caster

_FAULTS = ("outage", "stall", "unauthorized", "sourcetable", "none")
_MAX_RECORDING_BYTES = 200_000_000


@click.command()
@click.argument("recording", type=existing_file, required=False)
@click.option("--port", type=click.IntRange(0, 65535), default=2101, show_default=True, help="0 picks one.")
@click.option("--mountpoint", default="HYOKO", show_default=True, help="The stream's name.")
@click.option("--user", default="", help="Demand this user, with the password in HYOKO_NTRIP_PASSWORD.")
@click.option("--vrs", is_flag=True, help="Send nothing until a valid GGA comes.")
@click.option("--ntrip-version", type=click.IntRange(1, 2), help="Answer only in this version.")
@click.option("--unchunked", is_flag=True, help="Version 2 without chunks.")
@click.option("--tls", is_flag=True, help="Use TLS with a new certificate, whose file is printed.")
@click.option(
    "--speed", type=click.IntRange(1, 1000), default=1, help="Epochs, or 500-byte pieces, a second."
)
@click.option("--split", type=click.IntRange(min=1), metavar="BYTES", help="Write in pieces of this size.")
@click.option(
    "--fault",
    "faults",
    type=(click.IntRange(min=0), click.Choice(_FAULTS)),
    multiple=True,
    metavar="SECOND KIND",
    help=f"From that second on: {', '.join(_FAULTS)}. May repeat.",
)
@click.option("--duration", type=click.IntRange(min=1), metavar="SECONDS", help="Stop after this long.")
@json_option
def command(recording: Path | None, as_json: bool, **options: Any) -> None:
    """Run an NTRIP caster on 127.0.0.1 until Ctrl-C, then show what clients sent.

    It repeats RECORDING, or sends synthetic RTCM 3 that only the simulated receiver fixes on.
    """
    with _open_caster(recording, options) as caster:
        signal.signal(signal.SIGTERM, signal.default_int_handler)
        faults = sorted(options["faults"])
        _apply_faults(caster, faults, 0)
        try:
            echo(text("caster.listening", address=caster.source().address()), err=as_json)
            if caster.ca_file:
                echo(text("caster.ca_file", path=caster.ca_file), err=as_json)
            _run_script(caster, faults, options["duration"])
        except KeyboardInterrupt:
            pass
    visits = [
        {"answer": v.answer, "payload_bytes": v.payload_bytes, "upstream": v.upstream.decode("latin-1")}
        for v in caster.clients
        if v.answer
    ]
    if as_json:
        echo_json({"clients": visits})
        return
    for visit in visits:
        echo(text("caster.visit", **visit).replace("\r", "").rstrip())


def _open_caster(recording: Path | None, options: dict[str, Any]) -> "Caster":
    from hil.caster import Caster
    from toolkit.textfile import read_bytes

    content = read_bytes(recording, _MAX_RECORDING_BYTES) if recording else None
    try:
        caster = Caster(
            content,
            mountpoint=options["mountpoint"],
            username=options["user"],
            password=os.environ.get("HYOKO_NTRIP_PASSWORD", ""),
            vrs=options["vrs"],
            version=options["ntrip_version"],
            chunked=not options["unchunked"],
            tls=options["tls"],
            interval_s=1 / options["speed"],
            repeat=True,
            port=options["port"],
        )
    except OSError as error:
        raise HyokoError("caster.port_busy", port=options["port"], problem=error.strerror) from None
    caster.split_bytes = options["split"] or 0
    return caster


def _run_script(caster: "Caster", faults: list[Any], duration_s: int | None) -> None:
    started = time.monotonic()
    while duration_s is None or time.monotonic() - started < duration_s:
        _apply_faults(caster, faults, time.monotonic() - started)
        time.sleep(0.05)


def _apply_faults(caster: "Caster", faults: list[Any], elapsed_s: float) -> None:
    while faults and faults[0][0] <= elapsed_s:
        kind = faults.pop(0)[1]
        caster.set_fault(None if kind == "none" else kind)
