"""What people enter for a session. The commands and the terminal UI both come through here."""

import secrets
import unicodedata
from collections.abc import Mapping
from datetime import UTC, datetime
from pathlib import Path
from typing import Literal

from edge.client import NoService, call
from edge.config import Config, load_config, rule_profile
from edge.store import Store
from server_sync.record import Answer, Event, SessionRecord
from survey.antenna_height import ReadingPair, Stage
from survey.gnss_time import from_calendar
from survey.profile import SurveyClass
from survey.questions import question
from toolkit.messages import HyokoError, Message, message, printable
from toolkit.version import VERSION

MAX_NAME = 60
MAX_REMARK = 500


def checked_name(typed: str) -> str:
    """A point's or a job's name: any printable text on one line, kept as typed."""
    name = unicodedata.normalize("NFC", _one_line(typed, MAX_NAME))
    if not name:
        raise HyokoError("session.empty_name")
    return name


def new_record(
    store: Store,
    config: Config,
    *,
    kind: Literal["static", "rtk"],
    point: str,
    survey_class: SurveyClass,
    job: str | None = None,
    answers: Mapping[str, Answer] | None = None,
) -> SessionRecord:
    chosen = store.job(job) if job else store.current_job()
    return SessionRecord(
        id=secrets.token_hex(6),
        kind=kind,
        job=chosen.name,
        point=checked_name(point),
        survey_class=survey_class,
        profile=rule_profile(config, store.data_folder, chosen),
        software=f"Hyoko {VERSION}",
        operator=config.operator,
        answers=dict(answers or {}),
    )


def open_session(store: Store, reference: str | None = None) -> SessionRecord:
    """The session named, or else the one open static session."""
    if reference:
        return store.session(reference)
    found = [record for record in store.sessions(only_open=True) if record.kind == "static"]
    if len(found) > 1:
        raise HyokoError("session.several_open", sessions=[f"{r.id} ({r.point})" for r in found])
    if not found:
        raise HyokoError("session.none_open")
    return found[0]


def add_readings(
    store: Store,
    session_id: str,
    stage: Stage,
    first_mm: int,
    second_mm: int,
    *,
    by: str = "",
    reason: str = "",
) -> SessionRecord:
    now_s, by = gnss_now(store.data_folder), _author(store, by)
    with store.edit(session_id) as record:
        if record.kind != "static":
            raise HyokoError("session.not_static", id=record.id)
        pair = ReadingPair(stage, first_mm, second_mm, by, _plausible(now_s, record), _one_line(reason))
        record.readings.append(pair)
    return record


def answer(store: Store, session_id: str, answers: Mapping[str, Answer], *, by: str = "") -> SessionRecord:
    now_s, by = gnss_now(store.data_folder), _author(store, by)
    with store.edit(session_id) as record:
        for name, new in answers.items():
            old = record.answers.get(name, "unknown")
            if old not in (new, "unknown"):
                _note(
                    record,
                    now_s,
                    message("event.answer_changed", question=question(name), old=old, new=new, by=by),
                )
            record.answers[name] = new
    return record


def rename_point(
    store: Store, session_id: str, point: str, *, by: str = "", reason: str = ""
) -> SessionRecord:
    now_s, by, new = gnss_now(store.data_folder), _author(store, by), checked_name(point)
    with store.edit(session_id) as record:
        _note(
            record,
            now_s,
            message("event.renamed", old=record.point, new=new, by=by, reason=_one_line(reason)),
        )
        record.point, record.provisional_point = new, False
    return record


def gnss_now(data_folder: Path) -> float:
    """The receiver's time where the service has one, and otherwise the system clock's."""
    try:
        time_s = call(data_folder, "service.time", timeout_s=5.0)
    except NoService:
        time_s = None
    return time_s or from_calendar(datetime.now(UTC))


def _note(record: SessionRecord, now_s: float, what: Message) -> None:
    record.events.append(Event(_plausible(now_s, record), what))


def _plausible(now_s: float, record: SessionRecord) -> float | None:
    """A clock that runs behind the session's own start has not been set, and is not recorded."""
    return now_s if now_s >= (record.observation.start_s or from_calendar(datetime(2024, 1, 1))) else None


def _author(store: Store, by: str) -> str:
    if by:
        return _one_line(by, MAX_NAME)
    try:
        return load_config(store.data_folder).operator
    except HyokoError:
        return ""  # a slip in the configuration must not cost a reading


def _one_line(typed: str, limit: int = MAX_REMARK) -> str:
    words = typed.strip()
    if len(words) > limit or printable(words) != words or len(words.splitlines()) > 1 or "\t" in words:
        raise HyokoError("session.bad_text", limit=limit)
    return words
