"""Many outings side by side, and their sum."""

import multiprocessing
import signal
from collections import Counter
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

import msgspec

from hil.faults.outing import Outcome, Problem, run_outing
from hil.faults.plan import Plan
from hil.faults.syscalls import die_with_parent


class FaultFigures(msgspec.Struct):
    count: int = 0
    with_loss: int = 0
    most_lost_s: float = 0.0


class Report(msgspec.Struct):
    faults: int = 0
    outings: int = 0
    most_lost_s: float = 0.0
    by_fault: dict[str, FaultFigures] = {}
    by_activity: Counter[str] = msgspec.field(default_factory=Counter)
    tally: Counter[str] = msgspec.field(default_factory=Counter)
    problems: list[Problem] = []

    def add(self, outcome: Outcome) -> None:
        self.outings += 1
        self.problems += outcome.problems
        self.tally.update(outcome.findings.tally)
        self.tally["automatic_outings"] += outcome.plan.automatic
        for number, step in enumerate(outcome.plan.steps[: outcome.steps_done]):
            if step.fault:
                lost_s = outcome.findings.lost_s.get(number, 0.0)
                figures = self.by_fault.setdefault(step.fault, FaultFigures())
                figures.count += 1
                figures.with_loss += lost_s > 0
                figures.most_lost_s = max(figures.most_lost_s, lost_s)
                self.most_lost_s = max(self.most_lost_s, lost_s)
                self.by_activity[step.activity] += 1
                self.faults += 1


def run_campaign(
    plans: Sequence[Plan],
    folder: Path,
    lanes: int,
    progress: Callable[[int, list[Problem]], None] = lambda *_: None,
) -> Report:
    """Each lane is a process, so that one lane's judging cannot hold up another's card."""
    report = Report()
    with multiprocessing.get_context("fork").Pool(min(lanes, len(plans)), _enter_lane) as pool:
        for outcome in pool.imap_unordered(partial(run_outing, folder=folder), plans):
            report.add(outcome)
            progress(report.faults, outcome.problems)
    report.problems.sort(key=lambda problem: (len(problem.outing), problem.outing))
    return report


def _enter_lane() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    die_with_parent()
