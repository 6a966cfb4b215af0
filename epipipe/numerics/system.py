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
from epipipe.numerics.sliding import Switch, layered, switches_on_state
from epipipe.numerics.timeline import Timeline
from epipipe.numerics.troughs import without_cancellation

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
    def timeline(self) -> Timeline:
        return Timeline(self.model)

    def timing(self, rows: Rows) -> list[float]:
        """The values that the methods of `timeline` take."""
        return [float(rows[parameter.name]) for parameter in self.timeline.parameters]

    def switching_times(self, rows: Rows, start: float, end: float) -> list[float]:
        """When a condition on time changes, or a pulse passes. A solver could step over it and never see it."""
        if not self.model.depends_on_time:
            return []
        return self.timeline.landmarks(self.timing(rows), start, end)

    @cached_property
    def state_switches(self) -> list[Switch]:
        return switches_on_state(self.model)

    @property
    def has_lagged_switch(self) -> bool:
        return any(switch.lead != 0 for switch in self.state_switches)

    @cached_property
    def _with_widths(self) -> list[sp.Symbol]:
        return [*self.arguments, *(switch.width for switch in self.state_switches)]

    @cached_property
    def switch_levels(self) -> Compiled:
        """It takes each switch's width last."""
        return Compiled([switch.level for switch in self.state_switches], self._with_widths)

    @cached_property
    def for_solver(self) -> tuple[Compiled, Compiled]:
        """The rates and the Jacobian in the form that is integrated. They take each switch's width last."""
        typed = list(self.model.equations.values())
        rates = [layered(rate, self.state_switches) for rate in typed] if self.state_switches else typed
        rates = without_cancellation(rates, self.model.infected or self.model.compartments)
        if rates == typed:
            return self.rates, self.jacobian
        slopes = [entry for row in jacobian(rates, self.model.compartments) for entry in row]
        return Compiled(rates, self._with_widths), Compiled(slopes, self._with_widths)

    @cached_property
    def _switch_scales(self) -> Compiled:
        """For each switch, the size of its threshold, then the size of all its terms."""
        scales = []
        for switch in self.state_switches:
            terms = sp.Add.make_args(switch.height)
            fixed = [term for term in terms if not symbols_of(term) & self.model.terms.keys()]
            scales += [sp.Add(*(sp.Abs(term, evaluate=False) for term in part)) for part in (fixed, terms)]
        return Compiled(scales, self.arguments)

    def switch_scales(self, sizes: Array, rows: Rows) -> Array:
        """What each switch's width is a share of, for compartments of these sizes."""
        thresholds, wholes = self._switch_scales(0.0, *sizes, *self.parameters(rows)).reshape(-1, 2).T
        scales = np.where(thresholds > 0, thresholds, wholes)
        return np.where(np.isfinite(scales) & (scales > 0), scales, 1.0)

    @cached_property
    def can_regrow(self) -> list[int]:
        """The infected, and each compartment that stays empty once it is. With no infected, any may be of that kind."""
        model = self.model
        if not model.infected:
            return list(range(len(self.names)))
        return [
            index
            for index, (name, rate) in enumerate(model.equations.items())
            if name in model.infected or (rate != 0 and _vanishes_with(rate, name))
        ]


def _vanishes_with(expression: sp.Expr, name: sp.Symbol) -> bool:
    if expression.is_Add:
        return all(_vanishes_with(term, name) for term in expression.args)
    if expression.is_Mul:
        return any(_vanishes_with(factor, name) for factor in expression.args)
    return bool(expression == name or (expression.is_Pow and expression.base == name and expression.exp.is_positive))
