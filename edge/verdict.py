"""All the checks of one session, and what it still lacks."""

from server_sync.record import SessionRecord
from survey.antenna_height import antenna_checks, latest_pair
from survey.checks import Check
from survey.questions import QUESTIONS, equipment_check, weather_check
from toolkit.messages import Message, message


def session_checks(record: SessionRecord) -> list[Check]:
    if record.kind == "rtk":
        return [weather_check(record.answers, "20(4)")]
    observed = record.observation.checks or [_no_data(record)]
    return [
        *observed,
        *antenna_checks(record.readings, record.profile.static),
        equipment_check(record.answers),
        weather_check(record.answers, "19(2)3"),
    ]


def missing_entries(record: SessionRecord) -> list[Message]:
    """What people have yet to enter. Until they do, the session is incomplete."""
    if record.kind == "rtk":
        return []
    lacking = {
        "session.lacks_name": record.provisional_point,
        "session.lacks_answers": any(record.answers.get(name, "unknown") == "unknown" for name in QUESTIONS),
        "session.lacks_before": latest_pair(record.readings, "before") is None,
        "session.lacks_after": latest_pair(record.readings, "after") is None,
    }
    return [message(key) for key, lacks in lacking.items() if lacks]


def _no_data(record: SessionRecord) -> Check:
    return Check("session.no_data", "19(2)1", "fail" if record.state == "finished" else "unknown")
