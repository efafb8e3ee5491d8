"""A date and time as a person types it."""

import re
from datetime import datetime

from survey.geodesy.gnss_time import JST, from_calendar
from toolkit.messages import HyokoError
from toolkit.textfile import plain

_FORM = re.compile(
    r"(\d{4})[-/.年](\d\d?)[-/.月](\d\d?)日?"
    r"(?:(?:(?<=日) *|[T ] *)(\d\d?)[:時](\d\d?)分?(:\d\d)?(?:\.\d+)? ?(Z|[-+]\d\d:?\d\d)?)?"
)


def parse_time_s(typed: str, *, date_suffices: bool = False) -> float:
    """GPS seconds for a time in JST, unless it names its own zone."""
    parts = _FORM.fullmatch(plain(typed))
    try:
        if parts and 1980 < int(parts[1]) < 2200 and (parts[4] or date_suffices):
            moment = datetime.fromisoformat("{}-{:0>2}-{:0>2}T{:0>2}:{:0>2}{}{}".format(*parts.groups("")))
            return from_calendar(moment.replace(tzinfo=moment.tzinfo or JST))
    except ValueError:
        pass
    raise HyokoError("files.not_a_time", typed=typed[:40])
