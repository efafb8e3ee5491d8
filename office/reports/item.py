"""One item of Art. 28 before it is rendered, and the state that follows from its checks and entries."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from office.reports.manifest import State
from office.reports.sources import Sources
from survey.checks import Check, Verdict, overall
from toolkit.messages import Message, message
from toolkit.sheets.blocks import Fields, Sheet

_NAMES_SHOWN = 4


@dataclass
class Item:
    sheets: Sequence[Sheet] = ()
    checks: Sequence[Check] = ()  # those that the item stands or falls with
    lacking: Sequence[Message] = ()
    remarks: Sequence[Message] = ()
    warnings: Sequence[Message] = ()  # also shown to whoever writes the delivery
    files: dict[str, bytes | Path] = field(default_factory=dict)  # by what follows the item's own name
    workbook: bool = True
    for_the_owner: bool = False  # a land owner's form does not carry the job's verdict
    shares_checks: bool = False  # with the 精度管理表, under which the index lists them

    def state(self) -> State:
        verdict = overall(self.checks) if self.checks else "pass"
        if verdict == "fail":
            return "failed"
        if self.lacking or verdict == "unknown":
            return "lacks_input"
        return "complete" if self.sheets or self.files else "not_applicable"

    def notes(self) -> list[Message]:
        """What stands in the way comes first."""
        deciding = [check for check in self.checks if not only_advice_unknown(check)]
        if self.shares_checks:
            doubtful = deciding and overall(deciding) != "pass"
            pointer = [message("delivery.see_accuracy", verdict=message(f"verdict.{overall(deciding)}"))]
            return [*(pointer if doubtful else []), *self.lacking, *self.warnings, *self.remarks]
        return [
            *findings(deciding, "fail"),
            *findings(deciding, "unknown"),
            *self.lacking,
            *findings(deciding, "warn"),
            *self.warnings,
            *self.remarks,
        ]


def only_advice_unknown(check: Check) -> bool:
    """Such a check holds up no item, so the index names it just once."""
    return check.advisory and check.verdict == "unknown"


def findings(checks: Iterable[Check], verdict: Verdict) -> list[Message]:
    """A note for each rule that has this verdict, with what it concerns."""
    subjects: dict[str, list[str]] = defaultdict(list)
    for check in (check for check in checks if check.verdict == verdict):
        subjects[check.rule] += [check.subject] if check.subject else []
    notes = []
    for rule, own in subjects.items():
        note = message("delivery.finding", verdict=message(f"verdict.{verdict}"), rule=Message(rule))
        notes.append(message("delivery.concerning", note=note, subjects=some_of(own)) if own else note)
    return notes


def not_applicable(reason: Message) -> Item:
    return Item(remarks=[reason])


def some_of(names: Iterable[str]) -> list[str] | Message:
    """A list that stays short enough to read."""
    distinct = list(dict.fromkeys(names))
    if len(distinct) <= _NAMES_SHOWN:
        return distinct
    return message(
        "delivery.and_more", names=distinct[: _NAMES_SHOWN - 1], more=len(distinct) - _NAMES_SHOWN + 1
    )


def particulars(sources: Sources, *names: str) -> Fields:
    values = [getattr(sources.job.particulars, name) for name in names]
    return Fields([message(f"job.{name}") for name in names], values)


def lacking_particulars(sources: Sources, *names: str) -> list[Message]:
    empty = [message(f"job.{name}") for name in names if not getattr(sources.job.particulars, name)]
    return [message("sheet.lacking", fields=empty)] if empty else []


def characters_text(characters: Iterable[str]) -> list[str]:
    return [f"{character} (U+{ord(character):04X})" for character in characters]
