"""Which files cover a span. The archive's layout is unconfirmed, so it is a pattern."""

import re
from collections.abc import Iterable

from survey.geodesy.gnss_time import DAY_S, to_calendar
from toolkit.messages import HyokoError

OBSERVATION_PATTERN = "/data/GRJE_4.01/{yyyy}/{ddd}/{ssss}{ddd}{h}.{yy}d.gz"
NAVIGATION_PATTERN = "/data/GRJE_4.01/{yyyy}/{ddd}/{ssss}{ddd}{h}.{yy}N.tar.gz"
MAX_SPAN_DAYS = 7

_FIELD = re.compile(r"\{([^{}]*)\}")


def files_needed(code: str, start_s: float, end_s: float, patterns: Iterable[str]) -> list[str]:
    """Remote paths in order of time. A pattern without an hour names daily files, each once."""
    if end_s - start_s > MAX_SPAN_DAYS * DAY_S:
        raise HyokoError("geonet.span_too_long", days=MAX_SPAN_DAYS)
    # The last epoch of a span that ends on the hour is the first of the next file.
    hours = range(int(start_s // 3600), int(end_s // 3600) + 1)
    return list(dict.fromkeys(_path(pattern, code, hour * 3600) for pattern in patterns for hour in hours))


def _path(pattern: str, code: str, time_s: float) -> str:
    moment = to_calendar(time_s)
    values = {"ssss": code, "h": chr(ord("a") + moment.hour)}
    values |= {
        name: f"{moment:{form}}" for name, form in (("yyyy", "%Y"), ("yy", "%y"), ("ddd", "%j"), ("hh", "%H"))
    }
    names = set(_FIELD.findall(pattern))
    in_file_name = set(_FIELD.findall(pattern.rpartition("/")[2]))
    # Files land in one folder, so the name alone must tell them apart.
    if (
        not names <= values.keys()
        or "ddd" not in in_file_name
        or (names - in_file_name) & {"ssss", "h", "hh"}
    ):
        raise HyokoError("geonet.bad_pattern", pattern=pattern, fields=[f"{{{name}}}" for name in values])
    return _FIELD.sub(lambda found: values[found[1]], pattern)
