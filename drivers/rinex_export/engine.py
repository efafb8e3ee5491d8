"""RTKLIB's converter, out of process: pyrtklib5 where it is installed, else Debian's convbin."""

import os
import shutil
import subprocess
from importlib.util import find_spec
from pathlib import Path

import msgspec

from drivers.framer import Protocol
from survey.geodesy.gnss_time import WEEK_S, to_calendar
from toolkit.isolation import TIMEOUT_S, run_isolated
from toolkit.messages import HyokoError

OBSERVATION_FILE = "out.o"
NAVIGATION_FILES = ("out.n", "out.g")  # mixed; or in RINEX 2, GPS and GLONASS

# pyrtklib5 has one slot a frequency, and without this keeps GLONASS L2 only if it is the P code.
_RECEIVER_OPTIONS = "-RL2C"


class Conversion(msgspec.Struct, frozen=True):
    """The files are written beside `log`."""

    log: Path
    protocol: Protocol
    version: str
    start_s: float
    interval_s: float  # 0 keeps every epoch
    tolerance_s: float
    counted_systems_only: bool


def run_rtklib(conversion: Conversion) -> str:
    """Convert, and return the name of the converter."""
    if os.environ.get("HYOKO_RTKLIB") != "convbin" and find_spec("pyrtklib5"):
        run_isolated(_run_library, conversion)
        return "RTKLIB-EX (pyrtklib5)"
    _run_program(conversion)
    return "RTKLIB (convbin)"


def _run_library(conversion: Conversion) -> None:
    import pyrtklib5 as rtklib

    os.chdir(conversion.log.parent)  # RTKLIB expands % and * in a path
    start = rtklib.gpst2time(int(conversion.start_s // WEEK_S), conversion.start_s % WEEK_S)
    rtklib.timeset(start)  # it resolves week numbers by the clock
    options = rtklib.rnxopt_t()
    options.rnxver = round(float(conversion.version) * 100)
    counted = rtklib.SYS_GPS | rtklib.SYS_QZS | rtklib.SYS_GLO
    options.navsys = counted if conversion.counted_systems_only else rtklib.SYS_ALL
    options.obstype, options.freqtype = rtklib.OBSTYPE_ALL, rtklib.FREQTYPE_ALL
    options.outiono = options.sortsats = 1
    if conversion.protocol != "rtcm3":  # there the option would drop the P code instead
        rtklib.setstr(options.rcvopt, _RECEIVER_OPTIONS, len(_RECEIVER_OPTIONS))
    options.trtcm, options.tint, options.ttol = start, conversion.interval_s, conversion.tolerance_s
    formats = {"ubx": "UBX", "sbf": "SEPT", "unicore": "UNICORE", "rtcm3": "RTCM3"}
    outputs = [OBSERVATION_FILE, *NAVIGATION_FILES, *[""] * 6]  # RTKLIB wants nine names
    kind = getattr(rtklib, f"STRFMT_{formats[conversion.protocol]}")
    rtklib.convrnx(kind, options, conversion.log.name, outputs)


def _run_program(conversion: Conversion) -> None:
    program = shutil.which("convbin")
    if program is None:
        raise HyokoError("rinex.no_converter")
    command = [program, "-r", conversion.protocol, "-v", conversion.version, "-od", "-oi"]
    if conversion.protocol != "sbf":  # convbin 2.4.3 b34 scales Septentrio's signal strengths wrongly
        command.append("-os")
    command += ["-tr", *to_calendar(conversion.start_s).strftime("%Y/%m/%d %H:%M:%S").split()]
    command += ["-ti", str(conversion.interval_s), "-tt", str(conversion.tolerance_s)]
    for system in "ESCI" if conversion.counted_systems_only else "":
        command += ["-y", system]
    for flag, name in zip(("-o", "-n", "-g"), (OBSERVATION_FILE, *NAVIGATION_FILES), strict=True):
        command += [flag, name]
    folder, silent = conversion.log.parent, subprocess.DEVNULL
    try:
        status = subprocess.run(
            [*command, conversion.log.name], cwd=folder, stdout=silent, stderr=silent, timeout=TIMEOUT_S
        ).returncode
    except subprocess.TimeoutExpired:
        raise HyokoError("rtklib.timed_out", seconds=TIMEOUT_S) from None
    if conversion.protocol == "unicore" and not (folder / OBSERVATION_FILE).exists():
        raise HyokoError("rinex.no_unicore")
    if status < 0:
        raise HyokoError("rtklib.crashed", status=status)
