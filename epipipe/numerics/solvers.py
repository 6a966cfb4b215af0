"""Solvers that share no code, each over one stretch of time in which nothing sudden happens."""

import threading
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum
from typing import Any

import numpy as np
from scipy.integrate import Radau, ode, odeint

from epipipe.model.errors import ComputationError
from epipipe.model.evaluation import Array
from epipipe.numerics.troughs import Rates

_OfArray = Callable[[float, Array], Any]
_MOST_STEPS = 200_000
_RADAU_STEPS = 10_000
_VODE_GRACE = 20_000
_VODE_CALLS = 500_000
LARGEST = 1e150
# Not every version of SciPy's solvers can run in two threads at once.
_SOLVER = threading.Lock()


class Method(Enum):
    LSODA = "LSODA"
    VODE = "VODE"
    RADAU = "Radau"
    WIDENED = "LSODA, with a wider layer at each switch"

    @property
    def solver(self) -> str:
        return Method.LSODA.value if self is Method.WIDENED else self.value


class LostError(ComputationError):
    """The solver could not go on after `time`."""

    def __init__(self, time: float, message: str = "") -> None:
        super().__init__(
            message
            or f"the solution blows up, or a denominator reaches zero, near t = {time:.6g}. "
            'Check the signs in the equations and the initial values, or lower "until".'
        )
        self.time = time

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.time, str(self))


class StalledError(LostError):
    """The solver used up its calls."""


@dataclass(frozen=True)
class Accuracy:
    """`longest` is the longest step, and 0 for any."""

    relative: float | Array
    absolute: Array
    longest: float = 0.0
    method: Method = Method.LSODA
    most_calls: int = 3_000_000


def advance(rates: Rates, slopes: Rates | None, state: Array, start: float, times: Array, accuracy: Accuracy) -> Array:
    """The state at each of `times`, which come after `start`.

    The solver's clock starts at 0, where floats are finest: the first steps after a sudden change can be very short.
    """
    end = float(times[-1])
    margin = 1e-11 * (end - start) + 4 * np.spacing(end)
    earliest, latest = float(start + margin), float(end - margin)
    calls, reached = 0, start

    def inside(elapsed: float) -> float:
        # At either end, a condition on time must have the value that it has inside.
        time = start + elapsed
        if time < earliest:
            return earliest
        return time if time < latest else latest

    def counted_rates(elapsed: float, x: Array) -> Any:
        nonlocal calls, reached
        calls, reached = calls + 1, inside(elapsed)
        if calls > accuracy.most_calls:
            raise StalledError(reached)
        return rates(reached, x.tolist())

    shifted_slopes = None if slopes is None else lambda elapsed, x: slopes(inside(elapsed), x.tolist())
    # The solvers refuse a first output time within rounding of the start.
    grid = np.where(times - start < margin, 0.0, times - start)
    with _SOLVER, warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        states = _SOLVERS[accuracy.method](counted_rates, shifted_slopes, state, grid, accuracy)
    if states is None:
        raise LostError(reached)
    lost = np.flatnonzero(~np.all(np.abs(states) < LARGEST, axis=1))
    if len(lost):
        raise LostError(float(times[lost[0]]))
    return states


def _by_lsoda(rates: _OfArray, slopes: _OfArray | None, state: Array, grid: Array, accuracy: Accuracy) -> Array | None:
    states, report = odeint(
        rates, state, np.append(0.0, grid), Dfun=slopes, rtol=accuracy.relative, atol=accuracy.absolute,
        hmax=accuracy.longest, mxstep=_MOST_STEPS, tfirst=True, full_output=True,
    )  # fmt: skip
    if report["message"] not in ("Integration successful.", "Nothing was done; the integration time was 0."):
        return None
    later: Array = states[1:]
    return later


def _by_vode(rates: _OfArray, slopes: _OfArray | None, state: Array, grid: Array, accuracy: Accuracy) -> Array | None:
    """It finds its own Jacobian by differences, and so shares less with LSODA."""
    raised: list[BaseException] = []
    calls = 0

    def safe_rates(elapsed: float, x: Array) -> Array:
        nonlocal calls
        calls += 1
        # On some stiff models it crawls, and is better given up early.
        if calls > _VODE_GRACE + _VODE_CALLS * elapsed / grid[-1] and not raised:
            raised.append(StalledError(elapsed))
        # SciPy's VODE goes on calling after an exception, so it is kept until the solver returns.
        try:
            return np.zeros(len(x)) if raised else np.array(rates(elapsed, x), float)
        except BaseException as error:
            raised.append(error)
            return np.zeros(len(x))

    solver = ode(safe_rates).set_integrator(
        "vode", method="bdf", with_jacobian=True, rtol=accuracy.relative, atol=accuracy.absolute,
        max_step=accuracy.longest, nsteps=_MOST_STEPS,
    )  # fmt: skip
    solver.set_initial_value(state.copy(), 0.0)
    states = np.empty((len(grid), len(state)))
    for index, elapsed in enumerate(grid):
        states[index] = solver.integrate(elapsed) if elapsed > solver.t else solver.y
        if raised:
            raise raised[0]
        if not solver.successful():
            return None
    return states


def _by_radau(rates: _OfArray, slopes: _OfArray | None, state: Array, grid: Array, accuracy: Accuracy) -> Array | None:
    """Written in Python, and so slower. It keeps no history, which suits the layer at a switch."""
    states, done = np.empty((len(grid), len(state))), int(np.searchsorted(grid, 0.0, side="right"))
    states[:done] = state
    # Its error is far below its tolerance.
    relative = 10 * float(np.max(accuracy.relative))
    solver = Radau(rates, 0.0, state, grid[-1], accuracy.longest or np.inf, relative, accuracy.absolute, slopes)
    for _ in range(_RADAU_STEPS):
        if done == len(grid):
            return states
        try:
            solver.step()
        except ValueError:
            return None
        if solver.status == "failed":
            return None
        reached = int(np.searchsorted(grid, solver.t, side="right"))
        if reached > done:
            states[done:reached], done = solver.dense_output()(grid[done:reached]).T, reached
    raise StalledError(solver.t)


_SOLVERS = {Method.LSODA: _by_lsoda, Method.VODE: _by_vode, Method.RADAU: _by_radau, Method.WIDENED: _by_lsoda}
