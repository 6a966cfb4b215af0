"""Test a policy against Pontryagin's principle, with the derived formulas and without CasADi."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from epipipe.control import kinks, radau
from epipipe.control.policy import cells_of
from epipipe.control.problem import Course, Problem
from epipipe.model.evaluation import Array, Compiled
from epipipe.model.symbols import symbol

_TRIED_VALUES = 11


@dataclass(frozen=True)
class Adjoints:
    """`values` has each cell's adjoints at its end, and then at the three nodes of a step back to its start."""

    edges: Array
    values: Array
    multipliers: Array
    """Each limit's, at those nodes."""
    is_at_limit: Array
    """The cells in which a limit binds. There the multipliers, and so the adjoints, are exact only on average."""

    def at(self, times: Array) -> Array:
        cells = cells_of(self.edges, times)
        shares = (self.edges[cells + 1] - times) / np.diff(self.edges)[cells]
        weights = radau.interpolation(shares)
        straight = np.column_stack([1 - shares, np.zeros((len(shares), 2)), shares])
        weights = np.where(self.is_at_limit[cells, None], straight, weights)
        return np.einsum("tk,tkn->tn", weights, self.values[cells])


class Principle:
    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        optimality = problem.optimality
        names = [*(adjoint.name for adjoint in optimality.adjoints), *optimality.multipliers]
        arguments = [*problem.system.arguments, *map(symbol, names)]

        def compiled(formulas: list[Any]) -> Compiled:
            return Compiled([problem.model.resolve(formula.value) for formula in formulas], arguments)

        self._rates = compiled([adjoint.rate for adjoint in optimality.adjoints])
        self._terminal = compiled([adjoint.terminal for adjoint in optimality.adjoints])
        self._hamiltonian = compiled([optimality.hamiltonian])
        active = {item.control: item for item in optimality.characterisations if item.control in problem.active}
        self._optimal = {name: compiled([item.optimal]) for name, item in active.items() if item.optimal}

    def adjoints(self, course: Course, weights: Array) -> Adjoints:
        """The derived equations, integrated back from their terminal conditions along the simulation."""
        count, widths = len(self.problem.start), course.policy.widths
        at_nodes, none = _at_nodes(course), np.zeros(count)
        multipliers = radau.densities(weights) / widths[:, None]
        # The equations are linear in the adjoints. Large unit vectors keep the constant part from rounding them off.
        constants = self._rates(*at_nodes, *none, *multipliers)
        unit = 1e6 * (np.nanmax(np.abs(constants), initial=0.0) * self.problem.until or 1.0)
        columns = [(self._rates(*at_nodes, *row, *multipliers) - constants) / unit for row in unit * np.eye(count)]
        matrices, constants = np.transpose(columns, (2, 3, 1, 0)), np.moveaxis(constants, 0, -1)

        values = np.empty((len(widths), 4, count))
        current = self._terminal(*course.arguments, *none, *np.zeros(len(multipliers)))[:, -1, -1]
        identity = np.eye(3 * count)
        crossings = kinks.crossings(self.problem, course)
        for cell in reversed(range(len(widths))):
            current = current + sum(crossing.jump(current) for crossing in crossings if crossing.cell == cell)
            step = -widths[cell] * radau.MATRIX
            coupling = np.einsum("jk,kab->jakb", step, matrices[cell]).reshape(3 * count, 3 * count)
            try:
                nodes = np.linalg.solve(identity - coupling, (current + step @ constants[cell]).ravel())
            except np.linalg.LinAlgError:
                nodes = np.full(3 * count, np.nan)
            values[cell, 0], values[cell, 1:] = current, nodes.reshape(3, count)
            current = values[cell, -1]
        pressure = (weights * self.problem.limit_scales).sum(axis=(1, 2))
        is_at_limit = (pressure > 1e-7 * course.size) & (course.excesses.max(axis=(1, 2), initial=-1.0) > -1e-3)
        return Adjoints(course.policy.edges, values, multipliers, is_at_limit)

    def gaps(self, course: Course, adjoints: Adjoints) -> Array:
        """For each cell, the integral of how much better the Hamiltonian could be at other values of a control.

        To first order, their sum is how much the objective could still gain.
        """
        gaps = np.zeros(len(adjoints.values))
        for name in self.problem.active:
            found, by_formula, others = self._hamiltonians(course, adjoints, name)
            at_each_time = (found - np.fmin.reduce([found, by_formula, *others])) @ radau.WEIGHTS
            over_the_cell = np.fmax.reduce((found - others) @ radau.WEIGHTS, initial=0.0)
            gaps += np.where(adjoints.is_at_limit, over_the_cell, at_each_time)
        return course.policy.widths * gaps

    def shortfall(self, course: Course, adjoints: Adjoints, name: str) -> float:
        """The same over the whole time for the control's formula, which is 0 wherever the formula holds."""
        found, by_formula, others = self._hamiltonians(course, adjoints, name)
        by_formula = np.where(np.isnan(by_formula), found, by_formula)
        losses = by_formula - np.fmin.reduce([found, by_formula, *others])
        return float(course.policy.widths @ (losses @ radau.WEIGHTS))

    def _hamiltonians(self, course: Course, adjoints: Adjoints, name: str) -> tuple[Array, Array, Array]:
        """At the policy, at the control's formula, and at each of some other values. Lower is better."""
        problem = self.problem
        arguments = [*_at_nodes(course), *np.moveaxis(adjoints.values[:, 1:], -1, 0), *adjoints.multipliers]
        place = problem.system.arguments.index(symbol(name))
        low, high = problem.goal.controls[name]

        def at(values: Any) -> Array:
            changed = [*arguments[:place], values, *arguments[place + 1 :]]
            return problem.goal.sense.sign * self._hamiltonian(*changed)[0]

        found = at(arguments[place])
        by_formula = at(self._optimal[name](*arguments)[0]) if name in self._optimal else np.full_like(found, np.nan)
        steps = (high - low) * np.geomspace(1e-4, 0.03, 6)
        nearby = np.clip(arguments[place] + np.append(steps, -steps)[:, None, None], low, high)
        across = np.linspace(low, high, _TRIED_VALUES)[:, None, None]
        return found, by_formula, np.concatenate([at(across), at(nearby)])


def _at_nodes(course: Course) -> list[Any]:
    return [values[:, radau.BACKWARD] if values.shape[1] > 1 else values for values in course.arguments]
