"""Work that outlasts a request: processing a job, and writing its delivery."""

import logging
import threading
from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime

from toolkit.commandline import describe_os_error
from toolkit.messages import HyokoError, Message, message

log = logging.getLogger(__name__)


@dataclass
class Task:
    stage: Message
    done: int = 0
    total: int = 0
    ended_at: str = ""  # ISO 8601
    problem: Message | None = None

    @property
    def running(self) -> bool:
        return not self.ended_at

    def advance(self, stage: Message, done: int, total: int) -> None:
        self.stage, self.done, self.total = stage, done, total


class Tasks:
    """The latest task of each kind for each job. They run one at a time: a run already uses every core."""

    def __init__(self) -> None:
        self._tasks: dict[tuple[str, str], Task] = {}
        self._lock = threading.Lock()
        self._turn = threading.Lock()

    def latest(self, kind: str, job: str) -> Task | None:
        return self._tasks.get((kind, job))

    def start(self, kind: str, job: str, work: Callable[[Task], object], again: bool = False) -> None:
        """A second click, or a second person, joins the task that is running. `again` queues behind it."""
        with self._lock:
            if (task := self.latest(kind, job)) and task.running and not again:
                return
            task = self._tasks[kind, job] = Task(message("web.waiting"))
        # A daemon, so that the server stops at once. Results and deliveries are stored whole or not at all.
        threading.Thread(target=self._run, args=(task, work), name=kind, daemon=True).start()

    def forget(self, job: str) -> None:
        """Before a job is deleted, so that no task writes into its folder or speaks for a namesake."""
        with self._lock:
            if any(task.running for (_, name), task in self._tasks.items() if name == job):
                raise HyokoError("web.busy")
            self._tasks = {key: task for key, task in self._tasks.items() if key[1] != job}

    def _run(self, task: Task, work: Callable[[Task], object]) -> None:
        with self._turn:
            try:
                work(task)
            except Exception as error:
                task.problem = problem_of(error)
            task.ended_at = datetime.now(UTC).isoformat()


def problem_of(error: Exception) -> Message:
    """What to tell the user. A fault of the program goes to the server's log."""
    if isinstance(error, HyokoError):
        return error.message
    if isinstance(error, OSError):
        return describe_os_error(error)
    log.error("a page failed", exc_info=error)
    return message("web.fault")
