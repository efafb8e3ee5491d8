"""Interval, gaps and observed time, from the epochs' own times.

Equal steps between epochs form a run. A long run sets the rate; a step of over one and a half times the
rate is a gap. Each counting epoch after the first earns the step before it, or across a gap one interval,
so that n lost epochs cost n intervals.
"""

import copy
import math
from enum import IntEnum

import msgspec

from survey.geodesy.gnss_time import WEEK_S
from survey.sky.epochs import week_correction_s

MOST_GAPS_LISTED = 200

_GAP_STEPS = 1.5
_STEPS_FOR_A_FASTER_RATE = 3
_STEPS_FOR_A_SLOWER_RATE = 10
_SLOWER_RATE_AFTER_S = 300.0  # until then, every other epoch missing is a loss and not a new rate
_RUNS_TO_GUESS_THE_RATE = 32
_MOST_RATES = 32


class Standing(IntEnum):
    """An epoch against the satellite count."""

    SHORT = 0
    COUNTS = 1
    UNKNOWN = 2  # enough satellites only if those of unknown elevation are above the mask


class Gap(msgspec.Struct, frozen=True):
    """From the epoch before to the epoch after. Time that ran backwards has the end before the start."""

    start_s: float
    end_s: float
    dropped_epochs: int


class _Run(msgspec.Struct):
    start_s: float
    first_step_s: float
    end_s: float
    steps: list[int]  # by the standing of the epoch that ends each

    @property
    def count(self) -> int:
        return sum(self.steps)

    @property
    def step_s(self) -> float:
        return (self.end_s - self.start_s) / self.count

    @property
    def rate_s(self) -> float:
        """The step without the milliseconds by which a receiver's clock is steered."""
        step_s = self.step_s
        return round(step_s, 1 if step_s > 0.9 else 2 if step_s > 0.15 else 3)


class Tally(msgspec.Struct):
    """The runs that have ended."""

    longest_interval_s: float
    rate_s: float | None = None
    observed_s: float = 0.0
    unverified_s: float = 0.0
    covered_s: float = 0.0  # by any epochs at all
    gaps: int = 0
    dropped_epochs: int = 0
    gap_list: list[Gap] = []
    time_at_rate_s: dict[float, float] = {}
    undecided: list[_Run] = []

    @property
    def interval_s(self) -> float | None:
        """The rate that held for longest."""
        return max(self.time_at_rate_s, key=self.time_at_rate_s.__getitem__, default=None)

    def add(self, run: _Run) -> None:
        if self.rate_s is not None:
            self._settle(run, self.rate_s)
            return
        self.undecided.append(run)
        if run.count >= _STEPS_FOR_A_SLOWER_RATE or len(self.undecided) >= _RUNS_TO_GUESS_THE_RATE:
            self.decide_rate()

    def decide_rate(self) -> None:
        """The first step may itself be a gap, so the first rate is the commonest of the first steps."""
        counts: dict[float, int] = {}
        for run in self.undecided:
            if run.step_s > 0:
                counts[run.rate_s] = counts.get(run.rate_s, 0) + run.count
        if counts:
            most = max(counts.values())
            self.rate_s = min(rate_s for rate_s, count in counts.items() if 3 * count >= most)
        runs, self.undecided = self.undecided, []
        for run in runs:
            self._settle(run, self.rate_s or 0.0)

    def _settle(self, run: _Run, rate_s: float) -> None:
        if run.step_s <= 0:
            self._add_gaps(run, dropped_each=0)
            return
        if self._is_new_rate(run, rate_s):
            rate_s = self.rate_s = run.rate_s
        is_gap = run.step_s > _GAP_STEPS * rate_s
        if is_gap:
            self._add_gaps(run, dropped_each=round(run.step_s / rate_s) - 1)
        earned_s = rate_s if is_gap or run.rate_s > self.longest_interval_s else run.step_s
        self.covered_s += earned_s * run.count
        if rate_s in self.time_at_rate_s or len(self.time_at_rate_s) < _MOST_RATES:
            self.time_at_rate_s[rate_s] = self.time_at_rate_s.get(rate_s, 0.0) + earned_s * run.count
        if rate_s <= self.longest_interval_s:
            self.observed_s += earned_s * run.steps[Standing.COUNTS]
            self.unverified_s += earned_s * run.steps[Standing.UNKNOWN]

    def _is_new_rate(self, run: _Run, rate_s: float) -> bool:
        if run.rate_s < rate_s:
            return run.count >= _STEPS_FOR_A_FASTER_RATE
        needed_s = min(_SLOWER_RATE_AFTER_S, self.time_at_rate_s.get(rate_s, 0.0))
        return run.count >= _STEPS_FOR_A_SLOWER_RATE and run.end_s - run.start_s >= needed_s

    def _add_gaps(self, run: _Run, dropped_each: int) -> None:
        self.gaps += run.count
        self.dropped_epochs += dropped_each * run.count
        for index in range(min(run.count, MOST_GAPS_LISTED - len(self.gap_list))):
            start_s = run.start_s + index * run.step_s
            self.gap_list.append(Gap(start_s, start_s + run.step_s, dropped_each))


class Timeline:
    def __init__(self, longest_interval_s: float) -> None:
        self.first_s, self.last_s = math.inf, -math.inf
        self.latest_s: float | None = None
        self._tally = Tally(longest_interval_s)
        self._run: _Run | None = None
        self._has_counted = False
        self._could_have_counted = False

    def add(self, times_s: list[float], standings: list[int]) -> None:
        run, before_s = self._run, self.latest_s
        for time_s, standing in zip(times_s, standings, strict=True):
            if not self._has_counted and standing != Standing.SHORT:
                standing = self._opening(standing)
            if before_s is not None:
                if abs(time_s - before_s) > WEEK_S / 2:
                    before_s += self._redate(time_s - before_s, run)
                step_s = time_s - before_s
                if run is None or not abs(step_s - run.first_step_s) <= min(0.05, 0.2 * step_s):
                    if run is not None:
                        self._tally.add(run)
                    run = _Run(before_s, step_s, time_s, [0, 0, 0])
                run.end_s = time_s
                run.steps[standing] += 1
            if time_s < self.first_s:
                self.first_s = time_s
            if time_s > self.last_s:
                self.last_s = time_s
            before_s = time_s
        self._run, self.latest_s = run, before_s

    def tally(self) -> Tally:
        """As it would stand if the epochs ended here."""
        tally = copy.copy(self._tally)
        tally.gap_list, tally.undecided = list(tally.gap_list), list(tally.undecided)
        tally.time_at_rate_s = dict(tally.time_at_rate_s)
        if self._run:
            tally.add(self._run)
        tally.decide_rate()
        return tally

    def _redate(self, step_s: float, run: _Run | None) -> float:
        """Carry what came before into a corrected week."""
        shift_s = week_correction_s(step_s)
        self.first_s, self.last_s = self.first_s + shift_s, self.last_s + shift_s
        if run:
            run.start_s += shift_s
        return shift_s

    def _opening(self, standing: int) -> Standing:
        """Time starts at the first epoch that counts, so the step before it earns nothing."""
        earns = Standing.UNKNOWN if self._could_have_counted else Standing.SHORT
        self._could_have_counted, self._has_counted = True, standing == Standing.COUNTS
        return earns
