"""What people do during an outing. Whatever a fault interrupts, they do again."""

import random
import time
from collections.abc import Callable
from functools import partial

from hil.device import wait_until
from hil.faults.plan import Activity
from hil.faults.rig import SPEED, Rig
from hil.faults.truth import Owed, Reading
from toolkit.commandline import EXIT_RULE_FAILED
from toolkit.messages import HyokoError

_CARRY_S, _CARRY_M = 10, 300
_TRUE_HEIGHT_MM = 1500


class Crew:
    def __init__(self, rig: Rig) -> None:
        self._rig, self._truth = rig, rig.truth
        self._chance = random.Random(f"{rig.plan.seed} crew")
        self._session: str | None = None

    def prepare(self, activity: Activity) -> None:
        """An unattended tripod that has finished goes to the next mark, so that a fault finds a session."""
        rig = self._rig
        self._session = rig.open_session() or self._session
        if rig.plan.automatic and activity != "start" and not rig.open_session():
            if not self._truth.carried or rig.sky.receiver.time_s > self._truth.carried[-1][1] + 15:
                self._carry()
            self._session = wait_until(rig.open_session, what="a session to start", step_s=0.3)

    def attempt(self, activity: Activity) -> None:
        """Raises HyokoError unless the product confirmed it."""
        actions: dict[Activity, Callable[[], None]] = {
            "start": self._start,
            "before": partial(self._measure, "before"),
            "observe": lambda: None,
            "hide_sky": self._hide_sky,
            "carry": self._carry,
            "after": partial(self._measure, "after"),
            "stop": self._stop,
            "rtk": self._rtk,
        }
        actions[activity]()

    def _start(self) -> None:
        rig = self._rig
        if rig.plan.automatic:
            wait_until(rig.open_session, what="a session to start", step_s=0.3)
        elif not rig.open_session():
            session_id = rig.device.begin()
            offset = rig.wire.offset
            self._truth.owed[session_id] = Owed(offset, offset)

    def _measure(self, stage: str) -> None:
        slip_mm = 9 if self._chance.random() < 0.15 else 0
        first, second = (_TRUE_HEIGHT_MM + self._chance.randint(-1, 1) + off for off in (0, slip_mm))
        reading = Reading(self._session or "", stage, first, second, f"attempt {len(self._truth.typed) + 1}")
        self._truth.typed.append(reading)
        typed = ("height", stage, first, second, "--session", reading.session, "--by", reading.by)
        if (status := self._rig.run_command(*typed)) not in (0, EXIT_RULE_FAILED):
            raise HyokoError("faults.command_failed", status=status)
        self._truth.confirmed.append(reading)

    def _hide_sky(self) -> None:
        duration_s = self._chance.randint(10, 40)
        earliest_s = self._rig.sky.receiver.time_s
        self._rig.sky.do(f"hide G,J {duration_s}")
        self._truth.hidden.append((self._rig.sky.receiver.time_s, earliest_s + duration_s))

    def _carry(self) -> None:
        sky = self._rig.sky
        earliest_s = sky.receiver.time_s
        sky.carry(sky.receiver.site.moved(_CARRY_M, 0, 0), _CARRY_S)
        self._truth.carried.append((sky.receiver.time_s, earliest_s + _CARRY_S))

    def _stop(self) -> None:
        rig = self._rig
        if not (session_id := rig.open_session()):
            return
        owed = self._truth.owed[session_id]
        owed.stopped = True
        if not rig.plan.automatic:
            owed.end = rig.wire.offset
        rig.device.call("static.stop")

    def _rtk(self) -> None:
        rig = self._rig
        if not rig.open_session():
            if self._truth.carried:
                time.sleep(max(self._truth.carried[-1][1] + 1 - rig.sky.receiver.time_s, 0) / SPEED)
            started = rig.device.call("rtk.start", point="K1", antenna_height_mm=_TRUE_HEIGHT_MM)
            offset = rig.wire.offset
            self._truth.owed[started["id"]] = Owed(offset, offset, rtk_site=rig.sky.receiver.site)
        wait_until(lambda: not rig.open_session(), 120, "the RTK observation to end", step_s=0.5)
