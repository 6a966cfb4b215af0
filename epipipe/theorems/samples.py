"""Admissible parameter values on either side of R0 = 1, and the equilibria with infection that they have."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import sympy as sp

from epipipe.algebra.context import Context
from epipipe.algebra.domain import SAMPLES
from epipipe.model.calculus import jacobian
from epipipe.model.evaluation import Array, Compiled
from epipipe.numerics.system import solve_each, stacked

_NEWTON_STEPS = 30


@dataclass(frozen=True)
class Points:
    """One column for each point: a row of `values` for each input, and of `disease_free` for each compartment."""

    values: Array
    disease_free: Array
    r0: Array

    def __len__(self) -> int:
        return len(self.r0)

    def where(self, chosen: Any) -> "Points":
        """By a mask or a slice."""
        return Points(self.values[:, chosen], self.disease_free[:, chosen], self.r0[chosen])


class Samples:
    """The inputs are the parameters, and the initial totals of a closed population."""

    def __init__(self, context: Context, rates: Mapping[sp.Symbol, sp.Expr]) -> None:
        self.context, self.rates, self.names = context, rates, list(rates)
        self.inputs = list(dict.fromkeys([*context.model.parameters, *context.disease_free.initial]))

    @cached_property
    def _threshold(self) -> Compiled:
        context = self.context
        entries = [entry for row in (*context.matrices.new, *context.matrices.transitions) for entry in row]
        formulas = [*(context.point[name] for name in self.names), *entries]
        return Compiled([context.domain.expand(formula) for formula in formulas], self.inputs)

    def drawn(self, count: int, is_mild: bool = False) -> Array:
        """The first third of the domain's samples have every rate within two decades."""
        last = SAMPLES // 3 if is_mild else SAMPLES
        return np.array([self.context.domain.column(name)[: last : max(last // count, 1)] for name in self.inputs])

    def at(self, values: Array, targets: Sequence[float]) -> Points:
        """With the transmission rates scaled to bring R0 near each target, if they can be. Then as they are."""
        component = self.context.only_component
        scaled = [name in self.context.scaling(component, "at") for name in self.inputs]
        plain = self._points(values)
        columns = []
        if component and any(scaled):
            for target in targets:
                with np.errstate(all="ignore"):
                    factor = (target / plain.r0) ** component.power
                moved = values.copy()
                moved[scaled] = np.vectorize(lambda value: float(f"{value:.4g}"))(values[scaled] * factor)
                columns.append(moved)
        points = self._points(np.hstack([*columns, values]))
        bounds = np.array([self._bounds(name) for name in self.inputs])
        is_inside = ((bounds[:, :1] < points.values) & (points.values < bounds[:, 1:])).all(axis=0)
        is_inside &= self.context.domain.are_as_presumed(dict(zip(self.inputs, points.values, strict=True)))
        present = [self.context.point[name] != 0 for name in self.names]
        return points.where(is_inside & (points.disease_free[present] > 0).all(axis=0) & (points.r0 > 0))

    def _bounds(self, name: sp.Symbol) -> tuple[float, float]:
        bounds = self.context.domain.bounds.get(name)
        return bounds.floats() if bounds else (0.0, np.inf)

    def _points(self, values: Array) -> Points:
        if self.context.disease_free.implicit:
            return Points(values, np.zeros((len(self.names), values.shape[1])), np.full(values.shape[1], np.nan))
        size, rows = len(self.context.model.infected), self._threshold(*values)
        new, transitions = (stacked(half, size) for half in np.split(rows[len(self.names) :], 2))
        generations = solve_each(transitions, new)
        is_valid = (np.isfinite(generations) & (generations >= -1e-12)).all(axis=(1, 2))
        radii = np.abs(np.linalg.eigvals(np.where(np.reshape(is_valid, (-1, 1, 1)), generations, 0))).max(axis=1)
        return Points(values, rows[: len(self.names)], np.where(is_valid, radii, np.nan))

    def evaluate(self, expressions: Sequence[sp.Expr], points: Points) -> Array:
        """Formulas in the inputs and the disease-free state."""
        return Compiled([self.context.domain.expand(item) for item in expressions], self.inputs)(*points.values)

    @cached_property
    def field(self) -> Compiled:
        return Compiled(list(self.rates.values()), [*self.names, *self.inputs])

    @cached_property
    def _steady(self) -> Compiled:
        """The equations with each conservation law in place of one of them, and their Jacobian."""
        laws = {name: self.context.domain.expand(value) - name for name, value in self.context.conserved.items()}
        equations = [laws.get(name, rate) for name, rate in self.rates.items()]
        slopes = [entry for row in jacobian(equations, self.names) for entry in row]
        return Compiled([*equations, *slopes], [*self.names, *self.inputs])

    @cached_property
    def _slopes(self) -> Compiled:
        slopes = [entry for row in jacobian(list(self.rates.values()), self.names) for entry in row]
        return Compiled(slopes, [*self.names, *self.inputs])

    def positive_equilibria(self, points: Points, starts: Array) -> Array:
        """Newton's method on the rates for each person, in logarithms. NaN where it finds none."""
        size, state = len(self.names), starts
        with np.errstate(all="ignore"):
            for _ in range(_NEWTON_STEPS):
                rows = self._steady(*state, *points.values)
                per_head = (rows[:size] / state).T
                slopes = stacked(rows[size:], size) * state.T[:, None, :] / state.T[:, :, None]
                step = solve_each(slopes - per_head[:, :, None] * np.eye(size), -per_head[:, :, None])[:, :, 0].T
                state = state * np.exp(step / np.maximum(np.abs(step).max(axis=0) / 2, 1))
            return np.where(np.abs(step).max(axis=0) < 1e-9, state, np.nan)

    def growth(self, points: Points, states: Array) -> Array:
        """The largest real part of an eigenvalue, as a share of the largest eigenvalue."""
        eigenvalues = np.linalg.eigvals(np.nan_to_num(stacked(self._slopes(*states, *points.values), len(self.names))))
        return eigenvalues.real.max(axis=1) / (np.abs(eigenvalues).max(axis=1) + 1e-300)
