"""The values of a parameter at which R0, or one of its components, is 1."""

from collections.abc import Callable
from functools import partial

import flint
import numpy as np
import sympy as sp

from epipipe.algebra.budget import NoAnswerError
from epipipe.algebra.rational import Ring
from epipipe.algebra.steady import real_roots
from epipipe.model.admissible import bounds_of_row
from epipipe.model.errors import ComputationError
from epipipe.model.evaluation import Array, Substitution
from epipipe.model.scenario import Scenario
from epipipe.model.symbols import symbol
from epipipe.threshold.spectral import ReproductionNumber


def mesh(low: float, high: float, count: int) -> Array:
    """Even steps, and geometric ones from the lower end, where a rate's effect is often squeezed."""
    return np.union1d(np.linspace(low, high, count), low + (high - low) * np.geomspace(1e-9, 0.1, count // 4))


def admissible_range(
    number: ReproductionNumber, scenario: Scenario, name: str, including: float = 0.0
) -> tuple[float, float]:
    """The row's bounds. An open end is a million times the scenario's value, or 1, and lies beyond `including`."""
    low, high = bounds_of_row(number.model, scenario, name).floats()
    reach = max(1e6 * (abs(float(scenario.rows[name])) or 1.0), 2 * abs(including))
    return max(low, -reach), min(high, reach)


def find_thresholds(
    number: ReproductionNumber, scenario: Scenario, name: str, low: float, high: float
) -> dict[str, list[float]]:
    """The thresholds of each component by its key, and those of R0 itself under the key ""."""
    exact = [
        root
        for formula in number.formulas.values()
        for root in _exact_roots(formula, scenario, name)
        if low <= root <= high
    ]
    nearby = float(scenario.rows[name]) * np.geomspace(0.01, 100, 9 if number.is_slow else 200)
    grid = np.union1d(mesh(low, high, 24 if number.is_slow else 801), nearby[(nearby > low) & (nearby < high)])
    grid = np.union1d(grid, np.convolve(sorted(exact), [0.5, 0.5], "valid") if len(exact) > 1 else [])

    def components(value: float | Array) -> Array:
        return number.components(scenario.rows_with({name: value}))

    def above_one(index: int, value: float) -> float:
        return float(components(value)[index]) - 1

    excess = components(grid) - 1
    found: dict[str, list[float]] = {}
    for index, key in enumerate(number.blocks):
        candidates = [*exact, *grid[excess[index] == 0]] if np.any(np.abs(excess[index]) > 1e-12) else []
        for cell in np.flatnonzero(excess[index, 1:] * excess[index, :-1] < 0):
            if not any(
                grid[cell] <= root <= grid[cell + 1] and abs(components(root)[index] - 1) < 1e-9 for root in exact
            ):
                candidates += _bracketed_root(partial(above_one, index), *grid[cell : cell + 2])
        found[key] = _distinct([value for value in candidates if abs(components(value)[index] - 1) < 1e-7])
    overall = _distinct([value for values in found.values() for value in values if components(value).max() < 1 + 1e-7])
    return {"": overall} | found


def _bracketed_root(function: Callable[[float], float], low: float, high: float) -> list[float]:
    # Imported here, since most thresholds are exact and SciPy would be a third of the job's time.
    from scipy.optimize import brentq

    try:
        return [brentq(function, low, high, xtol=1e-300, rtol=1e-14)]
    except (ValueError, RuntimeError):
        return []


def _exact_roots(formula: sp.Expr, scenario: Scenario, name: str) -> list[float]:
    """Where the formula is rational in the parameter, its roots: two may be closer than any grid."""
    variable = symbol(name)
    fixed = {symbol(row): value for row, value in scenario.rows.items() if row != name}
    followers = {symbol(row): following for row, following in scenario.followers([name]).items()}
    try:
        for power in (1, 2):
            equation = Substitution(fixed, followers)(formula**power) - 1
            ring = Ring([equation])
            if ring.generators == [variable]:
                with flint.ctx.workprec(100):
                    return [float(root) for root in real_roots(ring(equation).top, 0)]
    except (ComputationError, NoAnswerError):
        pass
    return []


def _distinct(values: list[float]) -> list[float]:
    kept: list[float] = []
    for value in values:
        if not any(abs(value - other) <= 1e-10 * abs(value) for other in kept):
            kept.append(float(value))
    return sorted(kept)
