"""Under-voltage on a Raspberry Pi, the usual cause of receivers that drop off USB."""

import re
import subprocess
from contextlib import suppress
from pathlib import Path

from survey.checks import Check
from toolkit.messages import message

HWMON = Path("/sys/class/hwmon")
_LOW_NOW, _LOW_SINCE_BOOT = 1 << 0, 1 << 16


def power_check() -> Check:
    flags = _firmware_flags()
    if flags is None:
        flags = _kernel_flags()
    if flags is None:
        return Check("doctor.power", "", "unknown", detail=message("doctor.power_unknown"), advisory=True)
    if flags & _LOW_NOW:
        return Check("doctor.power", "", "fail", detail=message("doctor.power_low"))
    if flags & _LOW_SINCE_BOOT:
        return Check("doctor.power", "", "warn", detail=message("doctor.power_was_low"))
    return Check("doctor.power", "", "pass")


def _firmware_flags() -> int | None:
    with suppress(OSError, subprocess.TimeoutExpired):
        said = subprocess.run(["vcgencmd", "get_throttled"], capture_output=True, timeout=5).stdout
        if found := re.search(rb"throttled=(0x[0-9a-fA-F]+)", said):
            return int(found[1], 16)
    return None


def _kernel_flags() -> int | None:
    """Open to every user, unlike the firmware, but it knows only the present."""
    for sensor in HWMON.glob("*"):
        with suppress(OSError, ValueError):
            if (sensor / "name").read_text().strip() == "rpi_volt":
                return _LOW_NOW if int((sensor / "in0_lcrit_alarm").read_text()) else 0
    return None
