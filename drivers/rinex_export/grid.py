"""Choosing the epochs of a thinned file. Receivers tag them near the second, seldom on it."""

from collections.abc import Iterable
from itertools import pairwise

SAME_EPOCH_S = 0.005


def usual_step_s(times_s: Iterable[float]) -> float:
    """The logging interval, even if most epochs were lost. One second for a single epoch."""
    steps_s = sorted(later - earlier for earlier, later in pairwise(sorted(set(times_s))))
    return max(round(steps_s[len(steps_s) // 10], 2), 0.01) if steps_s else 1.0


def off_grid_s(time_s: float, interval_s: float) -> float:
    return abs(time_s - round(time_s / interval_s) * interval_s)


def on_grid(times_s: Iterable[float], interval_s: float, step_s: float) -> set[float]:
    """For each multiple of the interval, the nearest epoch within half a logging step of it.

    So a log that never meets the grid still thins evenly, and a gap is not filled with a stray epoch.
    """
    tolerance_s = min(step_s, interval_s) / 2 + 1e-4
    chosen: dict[int, tuple[float, float]] = {}
    for time_s in times_s:
        candidate = (round(off_grid_s(time_s, interval_s), 4), time_s)
        if candidate[0] <= tolerance_s:
            slot = int(time_s / interval_s + 0.5)
            chosen[slot] = min(candidate, chosen.get(slot, candidate))
    return {time_s for _, time_s in chosen.values()}
