"""The times at which a run is watched, and the largest value of a quantity between them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from epipipe.model.evaluation import Array
from epipipe.numerics.integration import Schedule, integrate, stretches
from epipipe.trajectories.opinion import Problem

_MOST_EVENTS = 100
_MOST_WAVES = 5


@dataclass(frozen=True)
class Peak:
    value: float
    time: float


def merged(kept: Array, *others: Array | Sequence[float]) -> Array:
    """The times in `kept`, and those others that are not within rounding of one."""
    for extra in map(np.asarray, others):
        after = np.clip(np.searchsorted(kept, extra), 1, len(kept) - 1)
        apart = np.minimum(np.abs(kept[after] - extra), np.abs(kept[after - 1] - extra)) > 1e-11 * kept[-1]
        kept = np.union1d(kept, extra[apart])
    return kept


def watching_times(until: float, schedule: Schedule, count: int) -> Array:
    """Each scheduled time exactly, even times, and more soon after the start, where a peak can be brief."""
    exact = np.unique([0.0, *(time for time in schedule if time < until), until])
    return merged(exact, np.linspace(0, until, count), np.geomspace(until / count / 100, until / 20, count // 5))


def around_events(problem: Problem, times: Array) -> Array:
    """The times, with each sudden change and more times close to it. What follows one can be brief."""
    events = np.array([part.start for part in stretches(problem.system, problem.rows, problem.schedule, times)][1:])
    offsets = np.diff(times).max() * np.geomspace(1e-4, 1, 9) if len(events) <= _MOST_EVENTS else np.zeros(0)
    near = (events[:, None] + np.concatenate([offsets, -offsets])).ravel()
    return merged(times, events, near[(near > times[0]) & (near < times[-1])])


def peak_of(problem: Problem, watch: Callable[[Array, Array], Array], times: Array, states: Array) -> Peak:
    """The largest value of `watch(times, states)`. Each wave that could hold it is integrated again, more finely."""
    values = watch(times, states)
    best = int(np.argmax(values))
    middle, lower = values[1:-1], np.minimum(values[:-2], values[2:])
    reach = 2 * middle - lower
    is_rival = (middle >= np.maximum(values[:-2], values[2:])) & (reach > values[best] + 1e-7 * abs(values[best]))
    rivals = np.flatnonzero(is_rival)
    rivals = rivals[np.argsort(-reach[rivals], kind="stable")][:_MOST_WAVES] + 1
    peaks = [_refined(problem, watch, times, states, values, at) for at in dict.fromkeys([best, *rivals.tolist()])]
    return max(peaks, key=lambda peak: peak.value)


def _refined(
    problem: Problem, watch: Callable[[Array, Array], Array], times: Array, states: Array, values: Array, best: int
) -> Peak:
    for _ in range(3):
        if best in (0, len(times) - 1):
            break
        times = np.linspace(times[best - 1], times[best + 1], 41)
        states = integrate(problem.system, problem.rows, problem.schedule, states[best - 1], times)
        values = watch(times, states)
        best = int(np.argmax(values))
    return Peak(float(values[best]), float(times[best]))
