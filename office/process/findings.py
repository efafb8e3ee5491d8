"""The checks of a run, with the points that each concerns and the sessions that it sends back."""

from collections import defaultdict
from collections.abc import Iterable

from survey.checks import Check, Verdict, overall
from toolkit.messages import Message, message


class Findings:
    def __init__(self) -> None:
        self.checks: list[Check] = []
        self.again: dict[str, Check] = {}  # the first failure that each set-up is blamed for
        self._of_point: dict[str, list[Check]] = defaultdict(list)

    def add(self, checks: Iterable[Check], points: Iterable[str] = (), blamed: Iterable[str] = ()) -> None:
        """`blamed` are the set-ups to observe again, should one of the checks have failed."""
        checks = list(checks)
        self.checks += checks
        for point in points:
            self._of_point[point] += checks
        if failure := next((check for check in checks if check.verdict == "fail"), None):
            for setup_id in blamed:
                self.again.setdefault(setup_id, failure)

    def set_aside(self, subject: str, checks: Iterable[Check]) -> None:
        """Warn that an observation was not used, and say by its checks why."""
        rule = next((Message(check.rule) for check in checks if check.verdict == "fail"), None)
        detail = message("process.gave_way", rule=rule) if rule else message("process.no_partner")
        self.add([Check("process.set_aside", "", "warn", detail=detail, subject=subject)])

    def verdict(self, point: str) -> Verdict:
        return overall(self._of_point[point])

    def instruction(self, setup_id: str, point: str, session: str) -> Message:
        failure = self.again[setup_id]
        figures = failure.figures() if failure.value is not None else ""
        seen = f"{failure.subject} {figures}".strip() or point
        return message(
            "process.observe_again", point=point, session=session, rule=Message(failure.rule), seen=seen
        )
