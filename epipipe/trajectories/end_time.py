"""When to stop a run for which no end was given: after all that is set to happen, once infection grows no more."""

import math
from dataclasses import dataclass

import numpy as np

from epipipe.model.errors import ComputationError
from epipipe.model.evaluation import Array
from epipipe.numerics.integration import integrate, scheduled
from epipipe.trajectories.opinion import Problem

_DOUBLINGS = 20
_TOLERANCE = 1e-7
_GROWTH = 1.5
# Below this, the values that the integrator hands out no longer show whether they rise.
_UNSEEN = 1e-250


@dataclass(frozen=True)
class EndTime:
    """`returns_at` is when infection is on the rise again long after the end, in a wave lower than the first."""

    time: float
    has_settled: bool
    returns_at: float | None = None


def default_end(problem: Problem) -> EndTime:
    """Double the time until its second half adds little. Stop too at a cycle, or at growth without end."""
    model = problem.system.model
    core, end = model.core_indices or [0], _first_guess(problem)
    # A model in the infected alone starts from its seed, which says nothing of the population's size.
    most = np.abs(problem.start).sum() * (1e6 if model.uninfected else 1e15)
    for _ in range(_DOUBLINGS):
        times = np.linspace(0, end, 801)
        states = problem.solve(times, _TOLERANCE)
        late, span = np.ptp(states[400:], axis=0), np.ptp(states, axis=0)
        is_quiet = np.all((late <= 0.02 * span + 1e-9 * np.abs(states[-1]))[core])
        if is_quiet and not is_growing(problem, times[400:], states[400:]):
            rise, is_higher = _later_wave(problem, end, states)
            if rise is None or (rise > 4 * end and not is_higher):
                return EndTime(_rounded_up(end * 0.6), rise is None, rise and _rounded_up(rise))
            end = max(end, rise / 2)
        elif _is_cycling(states[400:, core], span[core]) or np.abs(states[-1, core]).sum() > most > 0:
            break
        end *= 2
    return EndTime(_rounded_up(end * 0.7), False)


def last_event(problem: Problem) -> float:
    """The last scheduled change, or the last switch or pulse in time that belongs to no repeating wave."""
    system, times = problem.system, list(problem.schedule)
    if system.model.depends_on_time:
        latest = 1e7 / _fastest_rate(problem)
        for start in [0.0, *problem.schedule]:
            times += system.timeline.events(system.timing(scheduled(problem.rows, problem.schedule, start)), latest)
    return max(times, default=0.0)


def is_growing(problem: Problem, times: Array, states: Array) -> bool:
    """Whether some infected compartment rises over these times, or is about to from a level too low to see."""
    system, infected = problem.system, problem.system.model.infected_indices
    first, last = np.abs(states[0, infected]), states[-1, infected]
    if np.any(last > _GROWTH * first + _UNSEEN):
        return True
    unseen = [index for index, value in zip(infected, last, strict=True) if 0 < value < _UNSEEN]
    if not unseen:
        return False
    rows = scheduled(problem.rows, problem.schedule, times[-1])
    jacobians = np.nan_to_num(system.jacobian_at(times, states.T, rows)[:, unseen][:, :, unseen], posinf=0, neginf=0)
    return bool(np.linalg.eigvals(jacobians.mean(axis=0)).real.max() * (times[-1] - times[0]) > math.log(_GROWTH))


def _fastest_rate(problem: Problem) -> float:
    slopes = np.diag(problem.system.jacobian_at(0.0, problem.start, problem.rows))
    return float(np.abs(slopes[np.isfinite(slopes)]).max(initial=0.0)) or 1.0


def _first_guess(problem: Problem) -> float:
    """Its second half lies after every event, and holds two of the longest wave."""
    system = problem.system
    periods = system.timeline.periods(system.timing(problem.rows)) if system.model.depends_on_time else []
    return max(4 / _fastest_rate(problem), 2.2 * last_event(problem), 4 * max(periods, default=0.0))


def _is_cycling(late: Array, span: Array) -> bool:
    centred = late - late.mean(axis=0)
    crossings = np.sum(centred[1:] * centred[:-1] < 0, axis=0)
    is_moving = np.ptp(late, axis=0) > 0.02 * span
    # Swings end when a compartment that is still draining, such as the susceptibles, runs low.
    is_draining = is_moving & np.all(np.diff(late, axis=0) <= 0, axis=0)
    return bool(np.any(crossings[is_moving] >= 12) and not is_draining.any())


def _later_wave(problem: Problem, end: float, states: Array) -> tuple[float | None, bool]:
    """When infection is rising again after `end`, if it is, and whether it then passes its peak so far."""
    system, infected = problem.system, problem.system.model.infected_indices
    if not np.any(states[-1, infected] > 0):
        return None, False
    has_waves = system.model.depends_on_time and system.timeline.periods(system.timing(problem.rows))
    path, times = states[-1:], np.array([end])
    peak = states[:, infected].max(axis=0)
    # In steps, since a run that oscillates is dear to follow far, and the first wave decides.
    for _ in range(1 if has_waves else 6):
        later = np.linspace(times[-1], 4 * times[-1], 1501)
        try:
            more = integrate(system, problem.rows, problem.schedule, path[-1], later, _TOLERANCE)
        except ComputationError:
            break
        path, times = np.vstack([path, more[1:]]), np.append(times, later[1:])
        load = path[:, infected]
        # A rise that stays under a hundredth of the peak changes no picture.
        has_risen = load > _GROWTH * np.abs(np.minimum.accumulate(load)) + 0.01 * peak + 1e-9 * peak.max()
        if has_risen.any():
            return float(times[np.argmax(has_risen.any(axis=1))]), bool(np.any(load > peak + 1e-9 * peak.max()))
    return None, False


def _rounded_up(time: float) -> float:
    unit = 10.0 ** math.floor(math.log10(time))
    return float(f"{next(step for step in (1, 1.5, 2, 3, 4, 5, 6, 8, 10) if step * unit >= time) * unit:.3g}")
