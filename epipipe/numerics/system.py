"""A model's right-hand side and Jacobian as numerical functions."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import sympy as sp

from epipipe.model.calculus import jacobian, symbols_of
from epipipe.model.evaluation import Array, Compiled
from epipipe.model.model import Model
from epipipe.model.scenario import Scenario
from epipipe.model.symbols import TIME

Rows = Mapping[str, Any]
"""Values by row of the parameter table (`beta`, `S(0)`): floats, or arrays with one entry for each member."""

COMPLEX_STEP = 1e-60


def rows_of(scenario: Scenario) -> dict[str, float]:
    return {name: float(value) for name, value in scenario.rows.items()}


def finite(value: Any) -> float | None:
    """The value for a result file, which has null and never NaN."""
    return float(value) if np.isfinite(value) else None


def complex_steps(rows: Rows, names: Sequence[str]) -> dict[str, Any]:
    """One member for each name. The imaginary part of any result, over `COMPLEX_STEP`, is then p·∂/∂p."""
    steps = 1 + 1j * COMPLEX_STEP * np.eye(len(names))
    return {**rows, **{name: rows[name] * step for name, step in zip(names, steps, strict=True)}}


def stacked(entries: Array, size: int) -> Array:
    """Rows of matrix entries, as `Compiled` gives them, as a stack of matrices."""
    return np.moveaxis(entries, 0, -1).reshape(*entries.shape[1:], -1, size)


def solve_each(matrices: Array, right_sides: Array) -> Array:
    """`numpy.linalg.solve` on a stack, with NaN for the members that are singular or not finite."""
    identity = np.eye(matrices.shape[-1])
    usable = np.isfinite(matrices).all(axis=(-2, -1), keepdims=True)
    try:
        solution = np.linalg.solve(np.where(usable, matrices, identity), right_sides)
    except np.linalg.LinAlgError:
        usable &= (np.linalg.slogdet(np.where(usable, matrices, identity))[0] != 0)[..., None, None]
        solution = np.linalg.solve(np.where(usable, matrices, identity), right_sides)
    return np.where(usable, solution, np.nan)


class System:
    """Its functions take the time, then each compartment, then each parameter."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self.names = [compartment.name for compartment in model.compartments]
        self.arguments = [TIME, *model.compartments, *model.parameters]

    def compile(self, expressions: Sequence[sp.Expr]) -> Compiled:
        return Compiled([self.model.resolve(expression) for expression in expressions], self.arguments)

    def parameters(self, rows: Rows) -> list[Any]:
        return [rows[parameter.name] for parameter in self.model.parameters]

    @cached_property
    def rates(self) -> Compiled:
        return Compiled(list(self.model.equations.values()), self.arguments)

    @cached_property
    def jacobian(self) -> Compiled:
        """Derived here and not read from analysis.json: for a large model, parsing it takes longer."""
        rows = jacobian(list(self.model.equations.values()), self.model.compartments)
        return Compiled([entry for row in rows for entry in row], self.arguments)

    def jacobian_at(self, time: Any, state: Sequence[Any] | Array, rows: Rows) -> Array:
        return stacked(self.jacobian(time, *state, *self.parameters(rows)), len(self.names))

    @cached_property
    def switches(self) -> list[sp.Expr]:
        """Expressions that pass zero where the right-hand side jumps or has a kink."""
        found: set[sp.Expr] = set()
        for rate in self.model.equations.values():
            found |= {relation.lhs - relation.rhs for relation in rate.atoms(sp.core.relational.Relational)}
            found |= {node.args[0] for node in rate.atoms(sp.Abs)}
            found |= {a - b for node in rate.atoms(sp.Min, sp.Max) for a, b in sp.subsets(node.args, 2)}
        return sorted(found, key=sp.default_sort_key)

    @cached_property
    def _timed_switches(self) -> Compiled:
        timed = [s for s in self.switches if TIME in symbols_of(s) and not symbols_of(s) & self.model.terms.keys()]
        return Compiled(timed, [TIME, *self.model.parameters])

    def switching_times(self, rows: Rows, start: float, end: float) -> list[float]:
        """When a condition on time changes. A solver could step over a short lockdown and never see it."""
        if not self._timed_switches.size:
            return []
        parameters = self.parameters(rows)
        grid = np.linspace(start, end, 20_001)
        signs = self._timed_switches(grid, *parameters) > 0
        which, cell = np.nonzero(signs[:, 1:] != signs[:, :-1])
        low, high = grid[cell], grid[cell + 1]
        for _ in range(45):
            middle = (low + high) / 2
            same = (self._timed_switches(middle, *parameters)[which, np.arange(len(which))] > 0) == signs[which, cell]
            low, high = np.where(same, middle, low), np.where(same, high, middle)
        margin = 1e-11 * (end - start)
        return [float(time) for time in np.unique(high) if start + margin < time < end - margin]
