"""Levelling from an offset point to its mark, there and back (Art. 21).

The antenna stands on the offset point (偏心点). The rise is how far the mark (本点) lies above it,
so the mark's height is the offset point's adjusted height plus the rise.
"""

import re
from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import Any, Literal

import msgspec

from survey.checks import Check, passes_if
from survey.profile import Profile, SurveyClass
from toolkit.messages import HyokoError, message
from toolkit.textfile import parse_number, plain

ARTICLE = "21(2)"
MAX_SLOPE = 2.0  # steeper than this, millimetres were typed for metres


class Levelling(msgspec.Struct, frozen=True, kw_only=True):
    """One run there and back. A later entry supersedes, never erases.

    Each run is the height of its end less that of its start, so the two have opposite signs.
    """

    format: Literal[1] = 1
    mark: str  # the name of the mark that could not be occupied
    distance_m: float
    there_mm: int  # offset point to mark
    back_mm: int  # mark to offset point
    by: str = ""
    time_s: float | None = None
    reason: str = ""

    def rise_mm(self) -> int:
        """The mean of the two runs. A half rounds away from zero, so the direction never matters."""
        twice_mm = self.there_mm - self.back_mm
        return (abs(twice_mm) + 1) // 2 * (1 if twice_mm >= 0 else -1)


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


def refuse_too_steep(distance_m: float, there_mm: int, back_mm: int) -> None:
    rise_m = max(abs(there_mm), abs(back_mm)) / 1000
    if rise_m > max(MAX_SLOPE * distance_m, 10.0):
        raise HyokoError("levelling.too_steep", rise_m=rise_m, distance_m=distance_m)


def read_levelling(entries: Sequence[Mapping[str, Any]]) -> list[Levelling]:
    """The entries of a session record, oldest first. The last one counts."""
    try:
        return msgspec.convert(entries, list[Levelling])
    except msgspec.ValidationError as error:
        raise HyokoError("levelling.unreadable", problem=error) from None


def levelling_checks(
    entries: Sequence[Mapping[str, Any]], survey_class: SurveyClass, profile: Profile
) -> list[Check]:
    """The distance and the there-and-back difference of the last entry; none without an entry."""
    if not entries:
        return []
    if survey_class == "simple":
        return [Check("levelling.difference", "21(1)", "fail", detail=message("levelling.not_simple"))]
    entry = read_levelling(entries)[-1]
    return [_distance_check(entry, profile), _difference_check(entry, survey_class, profile)]


def adopted_rise_m(
    entries: Sequence[Mapping[str, Any]], survey_class: SurveyClass, profile: Profile
) -> float | None:
    """What to add to the offset point's height. None unless the last entry passes its checks."""
    checks = levelling_checks(entries, survey_class, profile)
    if not checks or any(check.verdict != "pass" for check in checks):
        return None
    return read_levelling(entries)[-1].rise_mm() / 1000


def _distance_check(entry: Levelling, profile: Profile) -> Check:
    limit_m = profile.network.offset_under_m
    near_enough = entry.distance_m < limit_m
    detail = None if near_enough else message("levelling.too_far", limit_m=limit_m)
    verdict = passes_if(near_enough)
    return Check("levelling.distance", ARTICLE, verdict, entry.distance_m, limit_m, "m", detail, entry.mark)


def _difference_check(entry: Levelling, survey_class: Literal["3", "4"], profile: Profile) -> Check:
    limits = profile.classes[survey_class]
    near = entry.distance_m < profile.network.offset_near_under_m
    limit_mm = limits.levelling_near_mm if near else limits.levelling_far_mm
    difference_mm = abs(entry.there_mm + entry.back_mm)
    detail = None
    if difference_mm > limit_mm:
        sign_forgotten = abs(entry.there_mm - entry.back_mm) <= limit_mm
        detail = message("levelling.same_sign") if sign_forgotten else message("levelling.level_again")
    verdict = passes_if(detail is None)
    return Check("levelling.difference", ARTICLE, verdict, difference_mm, limit_mm, "mm", detail, entry.mark)
