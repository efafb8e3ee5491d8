"""Carrying out one plan."""

import random
import shutil
import time
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

import msgspec

from hil.faults.crew import Crew
from hil.faults.judge import MOST_LOST_S, Findings, judge, store_problems
from hil.faults.plan import Plan, Step
from hil.faults.rig import Rig
from hil.faults.strikes import Strike
from toolkit.messages import HyokoError, Message, message

_SETTLE_S = 1.5  # between faults, so that each is judged alone


class Problem(msgspec.Struct, frozen=True):
    outing: str
    step: int | None  # counted from 0; None if it was found at the end
    what: Message


class Outcome(msgspec.Struct):
    plan: Plan
    steps_done: int
    findings: Findings
    problems: list[Problem]


def run_outing(plan: Plan, folder: Path) -> Outcome:
    """The outing's files stay in `folder`/seed if it finds a problem."""
    workspace, steps_done = folder.resolve() / plan.seed, 0
    seen: dict[str, Problem] = {}

    def note(step: int | None, *problems: Message) -> None:
        for problem in problems:
            seen.setdefault(problem.text(), Problem(plan.seed, step, problem))

    with ThreadPoolExecutor(1, "crew") as hands, Rig(workspace, plan) as rig:
        crew = Crew(rig)
        try:
            rig.wait_for_flow()
            for number, step in enumerate(plan.steps):
                _perform(rig, crew, hands, number, step)
                note(number, *store_problems(rig.device.store, rig.truth))
                steps_done += 1
            rig.open_session()
        except HyokoError as error:
            note(steps_done, message("faults.no_recovery", problem=error.message))
        rig.device.stop()
    findings = judge(rig.device.store, rig.wire, rig.truth)
    findings.tally.update(rig.tally)
    note(None, *findings.problems)
    for number, lost_s in findings.lost_s.items():
        if lost_s > MOST_LOST_S:
            note(number, message("faults.lost_too_much", lost_s=lost_s, limit_s=MOST_LOST_S))
    if "Traceback" in rig.device.output():
        note(None, message("faults.traceback"))
    if not seen:
        shutil.rmtree(workspace)
    return Outcome(plan, steps_done, findings, list(seen.values()))


def _perform(rig: Rig, crew: Crew, hands: ThreadPoolExecutor, number: int, step: Step) -> None:
    attempts: list[Future[None]] = []

    def begin_activity() -> Future[None]:
        attempts.append(hands.submit(crew.attempt, step.activity))
        return attempts[-1]

    crew.prepare(step.activity)
    confirmed = False
    if step.fault:
        chance = random.Random(f"{rig.plan.seed} {number}")
        Strike(rig, number, step.activity, chance, begin_activity).deal(step.fault)
        with suppress(HyokoError):
            attempts[0].result()
            confirmed = True
        rig.wait_for_flow()
    if not confirmed:
        crew.attempt(step.activity)
    time.sleep(_SETTLE_S if step.fault else 0.2)
