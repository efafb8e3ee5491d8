"""The faults. Each strikes while the crew is at some activity, and returns once it is over."""

import random
import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import NamedTuple

from hil.device import wait_until
from hil.faults.card import Condition
from hil.faults.plan import Activity, Fault
from hil.faults.rig import SPEED, Rig

_YEAR_S = 365 * 86_400
# About how many calls the card gets during the activity, or before the fault is to have struck.
_CALLS: dict[Activity, int] = {"start": 50, "before": 45, "after": 45, "stop": 70, "rtk": 150}
_CALLS_AT_BOOT = 50
_AGAIN_SHARE = 0.25  # of kills and power cuts strike once more, while the service is recovering


class Strike(NamedTuple):
    rig: Rig
    step: int
    activity: Activity
    chance: random.Random
    begin_activity: Callable[[], Future[None]]

    def deal(self, fault: Fault) -> None:
        faults: dict[Fault, Callable[[], None]] = {
            "kill": lambda: self._die(power_lost=False),
            "power_loss": lambda: self._die(power_lost=True),
            "unplug": lambda: self._unplug(None),
            "rename": lambda: self._unplug(f"tty{self.step + 1}"),
            "noise": lambda: self._spoil_line("noise", 3),
            "silence": lambda: self._spoil_line("silence", 12),
            "clock_step": self._step_clock,
            "full_disk": lambda: self._spoil_card("full"),
            "read_only_disk": lambda: self._spoil_card("read_only"),
            "slow_disk": lambda: self._spoil_card("slow"),
            "week_rollover": self._pass_the_week,
            "caster_outage": self._lose_caster,
        }
        faults[fault]()

    def _die(self, power_lost: bool) -> None:
        """Between two of the activity's calls to the card, or else just after it is confirmed."""
        rig, card = self.rig, self.rig.card
        calls = self.chance.randrange(_CALLS.get(self.activity, 1))
        if self.activity in _CALLS:
            card.freeze_after(calls)
            activity = self.begin_activity()
            wait_until(lambda: card.frozen.is_set() or activity.done(), 120, "the card", step_s=0.005)
        else:
            activity = self.begin_activity()
            time.sleep(self.chance.uniform(0.1, 2.5))
        self._fell(activity, power_lost)
        if self.chance.random() < _AGAIN_SHARE:
            card.freeze_after(self.chance.randrange(_CALLS_AT_BOOT))
            rig.device.spawn()
            card.frozen.wait(4)
            self._fell(activity, power_lost)
            rig.tally["struck_again_at_boot"] += 1
        rig.device.start()

    def _fell(self, activity: Future[None], power_lost: bool) -> None:
        rig = self.rig
        rig.card.frozen.set()
        struck_s = time.monotonic()
        rig.kill()
        while wait([activity], 0.1).not_done:
            rig.kill()  # a command that was only about to start
        rig.wire.cut(self.step, struck_s)
        if power_lost:
            rig.card.cut_power(random.Random(f"{rig.plan.seed} {len(rig.wire.breaks)}"))
        rig.card.thaw()
        rig.wire.plug()

    def _unplug(self, new_name: str | None) -> None:
        self._begin_shortly_before()
        self.rig.wire.cut(self.step)
        time.sleep(self.chance.uniform(0.05, 3))
        self.rig.wire.plug(self.rig.workspace / new_name if new_name else None)

    def _spoil_line(self, event: str, longest_s: float) -> None:
        duration_s = self.chance.uniform(1, longest_s)
        self._begin_shortly_before()
        self.rig.sky.do(f"{event} {duration_s * SPEED:.0f}")
        time.sleep(duration_s)

    def _step_clock(self) -> None:
        now_s = time.time()
        self.rig.card.set_clock(self.chance.choice([0, now_s - 3600, now_s + 3600, now_s + 20 * _YEAR_S]))
        self.begin_activity()
        time.sleep(2)

    def _spoil_card(self, condition: Condition) -> None:
        card, hindered = self.rig.card, self.rig.card.hindered_calls
        duration_s, card.delay_s = self.chance.uniform(2, 6), self.chance.uniform(0.3, 4)
        self._begin_shortly_before()
        card.condition = condition
        time.sleep(duration_s)
        card.condition = "sound"
        if card.hindered_calls == hindered:
            self.rig.tally["disk_faults_with_no_write"] += 1

    def _pass_the_week(self) -> None:
        self.begin_activity()
        after_s = (self.rig.truth.rollover_s or 0) + 5
        wait_until(lambda: self.rig.sky.receiver.time_s > after_s, what="the week to end")

    def _lose_caster(self) -> None:
        self.begin_activity()
        time.sleep(self.chance.uniform(0, 7))
        self.rig.caster.set_fault(self.chance.choice(["outage", "stall"]))
        time.sleep(self.chance.uniform(2, 14))
        self.rig.caster.set_fault(None)

    def _begin_shortly_before(self) -> None:
        self.begin_activity()
        time.sleep(max(self.chance.uniform(-0.2, 0.6), 0))
