"""What the crew is asked before observing: equipment (Art. 18) and weather (Art. 19(2)3, 20(4))."""

from collections.abc import Mapping

from survey.checks import Check, passes_if
from toolkit.messages import Message, message

# "yes" is the good answer for equipment, and the bad one for weather.
EQUIPMENT_QUESTIONS = ("equipment_checked",)
WEATHER_QUESTIONS = ("typhoon", "front", "thunderstorm", "other_delay")
QUESTIONS = EQUIPMENT_QUESTIONS + WEATHER_QUESTIONS


def question(name: str) -> Message:
    return message(f"question.{name}")


def equipment_check(answers: Mapping[str, str]) -> Check:
    answer = answers.get("equipment_checked", "unknown")
    if answer == "unknown":
        return Check("question.equipment", "18", "unknown", detail=message("question.unanswered"))
    detail = None if answer == "yes" else message("question.check_equipment")
    return Check("question.equipment", "18", passes_if(answer == "yes"), detail=detail)


def weather_check(answers: Mapping[str, str], article: str) -> Check:
    hazards = [message(f"question.{name}_short") for name in WEATHER_QUESTIONS if answers.get(name) == "yes"]
    if hazards:
        return Check("question.weather", article, "fail", detail=message("question.wait", hazards=hazards))
    if any(answers.get(name) != "no" for name in WEATHER_QUESTIONS):
        return Check("question.weather", article, "unknown", detail=message("question.unanswered"))
    return Check("question.weather", article, "pass")
