"""Entering the levelling of a static session that stood on an offset point (Art. 21)."""

import re
from decimal import Decimal
from typing import Any

import msgspec

from edge.entries import author, checked_name, gnss_now, one_line, plausible_time
from edge.store import Store
from server_sync.record import SessionRecord
from survey.levelling import Levelling, adopted_rise_m, levelling_checks, read_levelling
from toolkit.messages import HyokoError
from toolkit.textfile import parse_number, plain

MAX_SLOPE = 2.0  # steeper than this, millimetres were typed for metres


def parse_difference_mm(typed: str) -> int:
    """`-1.234`, `-1,234`, `-1234mm` and their full-width forms. A bare whole number has no sure unit."""
    words = plain(typed).lower().translate(str.maketrans("ー、。", "-..", " "))
    if match := re.fullmatch(r"([-+]?[0-9]{1,6})mm|([-+]?0+)m?", words):
        return int(match[1] or match[2])
    if match := re.fullmatch(r"([-+]?[0-9]{0,3}[.,][0-9]{1,3})0{0,6}m?", words):
        return int(Decimal(match[1].replace(",", ".")) * 1000)
    raise HyokoError("levelling.not_a_difference", typed=typed[:40])


def parse_distance_m(typed: str) -> float:
    distance_m = parse_number(plain(typed).removesuffix("m").strip())
    if not 0 < distance_m < 100_000:
        raise HyokoError("levelling.not_a_distance", typed=typed[:40])
    return distance_m


def add_levelling(
    store: Store,
    session_id: str,
    *,
    mark: str,
    distance_m: float,
    there_mm: int,
    back_mm: int,
    by: str = "",
    reason: str = "",
) -> SessionRecord:
    """An entry out of tolerance stays on record, and fails the session until another replaces it."""
    rise_m = max(abs(there_mm), abs(back_mm)) / 1000
    if rise_m > max(MAX_SLOPE * distance_m, 10.0):
        raise HyokoError("levelling.too_steep", rise_m=rise_m, distance_m=distance_m)
    now_s, by, mark = gnss_now(store.data_folder), author(store, by), checked_name(mark)
    with store.edit(session_id) as record:
        if record.kind != "static" or record.survey_class == "simple":
            raise HyokoError("levelling.not_simple")
        if mark == record.point:
            raise HyokoError("levelling.same_name", name=mark)
        entry = Levelling(
            mark=mark,
            distance_m=distance_m,
            there_mm=there_mm,
            back_mm=back_mm,
            by=by,
            time_s=plausible_time(now_s, record),
            reason=one_line(reason),
        )
        record.levelling.append(msgspec.to_builtins(entry))
    return record


def levelling_json(record: SessionRecord) -> dict[str, Any]:
    pieces = record.levelling, record.survey_class, record.profile
    entries = read_levelling(record.levelling)
    return {
        "id": record.id,
        "offset_point": record.point,
        "mark": entries[-1].mark if entries else None,
        "rise_m": adopted_rise_m(*pieces),
        "entries": entries,
        "checks": [check.to_json() for check in levelling_checks(*pieces)],
    }
