"""Integrate one member with LSODA, restarting at each scheduled change and each jump in time."""

import itertools
import threading
import warnings
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np
from scipy.integrate import odeint

from epipipe.model.errors import ComputationError
from epipipe.model.evaluation import Array
from epipipe.numerics.system import Rows, System

Schedule = Mapping[float, Mapping[str, float]]
Rates = Callable[[float, Array], Any]
_MOST_CALLS = 3_000_000
# Not every version of SciPy's LSODA can run in two threads at once.
_SOLVER = threading.Lock()


def scheduled(rows: Rows, schedule: Schedule, time: float) -> dict[str, Any]:
    """The values in force from `time` on."""
    current = dict(rows)
    for start in sorted(start for start in schedule if start <= time):
        current |= schedule[start]
    return current


def along_time(rows: Rows, schedule: Schedule, times: Array) -> dict[str, Any]:
    """The values in force at each of the times. A value's last axis, if it has one, must be for time."""
    current = dict(rows)
    for start in sorted(schedule):
        current |= {name: np.where(times >= start, value, current[name]) for name, value in schedule[start].items()}
    return current


def phases(schedule: Schedule, start: float, end: float) -> Iterator[tuple[float, float]]:
    return itertools.pairwise([start, *sorted(time for time in schedule if start < time < end), end])


def absolute_tolerances(system: System, state: Array, tolerance: float) -> Array:
    """Scaled to each compartment, and far smaller for the infected: a second wave grows from its trough."""
    sizes = np.abs(state)
    sizes = np.where(sizes > 0, sizes, min(sizes[sizes > 0], default=1.0))
    is_infected = [compartment in system.model.infected for compartment in system.model.compartments]
    tolerances: Array = np.maximum(tolerance * sizes * np.where(is_infected, 1e-20, 1e-3), 1e-150)
    return tolerances


def integrate(
    system: System, rows: Rows, schedule: Schedule, state: Array, times: Array, tolerance: float = 1e-11
) -> Array:
    """The state at each of the increasing `times`, from `state` at the first."""
    size = len(state)

    def functions(current: Rows) -> tuple[Rates, Rates | None]:
        parameters = [float(value) for value in system.parameters(current)]
        return (
            lambda t, x: system.rates.scalars(t, *x.tolist(), *parameters),
            lambda t, x: np.nan_to_num(np.reshape(system.jacobian.scalars(t, *x.tolist(), *parameters), (size, size))),
        )

    tight = absolute_tolerances(system, state, tolerance)
    try:
        return solve(system, functions, rows, schedule, state, times, tolerance, tight)
    except ComputationError:
        # A compartment that empties in finite time cannot be followed to a relative tolerance.
        loose = np.full(size, tolerance * (np.abs(state).max() or 1.0) * 1e-2)
        return solve(system, functions, rows, schedule, state, times, tolerance, loose)


def solve(
    system: System,
    functions: Callable[[Rows], tuple[Rates, Rates | None]],
    rows: Rows,
    schedule: Schedule,
    state: Array,
    times: Array,
    relative: float,
    absolute: Array,
) -> Array:
    """As `integrate`, for any system whose rates and Jacobian `functions` gives for a phase's values."""
    result = np.empty((len(times), len(state)))
    result[0] = state
    # A smooth pulse in time has no switch to stop at, so no step may be long enough to miss it.
    longest = (times[-1] - times[0]) / 500 if system.model.depends_on_time else 0.0
    for first, last in phases(schedule, float(times[0]), float(times[-1])):
        current = scheduled(rows, schedule, first)
        rates, slopes = functions(current)
        for start, end in itertools.pairwise([first, *system.switching_times(current, first, last), last]):
            inside = (times > start) & (times <= end)
            states = _piece(rates, slopes, state, start, np.append(times[inside], end), relative, absolute, longest)
            result[inside], state = states[:-1], states[-1]
    return result


def _piece(
    rates: Rates,
    slopes: Rates | None,
    state: Array,
    start: float,
    times: Array,
    relative: float,
    absolute: Array,
    longest: float,
) -> Array:
    end = float(times[-1])
    margin = 1e-11 * (end - start) + 4 * np.spacing(end)
    calls, reached = 0, start

    def guarded(time: float, x: Array) -> Any:
        nonlocal calls, reached
        calls, reached = calls + 1, time
        if calls > _MOST_CALLS:
            return np.full(len(x), np.nan)
        # At either end, a condition on time must have the value that it has inside.
        return rates(min(max(time, start + margin), end - margin), x)

    # LSODA refuses a first output time within rounding of the start.
    grid = np.concatenate([[start], np.where(times - start < margin, start, times)])
    with _SOLVER, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        states, report = odeint(
            guarded, state, grid, Dfun=slopes, rtol=relative, atol=absolute, hmax=longest,
            mxstep=200_000, tfirst=True, full_output=True,
        )  # fmt: skip
    failed = report["message"] not in ("Integration successful.", "Nothing was done; the integration time was 0.")
    if failed or not np.all(np.abs(states) < 1e150):
        lost = np.flatnonzero(~np.all(np.abs(states) < 1e150, axis=1))
        time = reached if failed or not len(lost) else grid[lost[0]]
        raise ComputationError(
            f"the solution blows up, or a denominator reaches zero, near t = {min(time, end):.6g}. "
            'Check the signs in the equations and the initial values, or lower "until".'
        )
    later: Array = states[1:]
    return later
