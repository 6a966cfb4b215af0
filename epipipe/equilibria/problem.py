"""Every non-negative equilibrium at given values: exactly where that can be done, else by a search."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np
import sympy as sp

from epipipe.algebra.budget import NoAnswerError
from epipipe.algebra.domain import Domain
from epipipe.algebra.linear import conservation_laws
from epipipe.algebra.steady import SteadyStates
from epipipe.model.errors import ComputationError
from epipipe.model.evaluation import Array, Substitution
from epipipe.model.model import Bounds
from epipipe.model.phrases import phrase
from epipipe.model.scenario import Scenario, exact
from epipipe.model.simplices import simplices, within_simplices
from epipipe.model.symbols import symbol
from epipipe.numerics.newton import newton
from epipipe.numerics.system import Rows, System, rows_of
from epipipe.threshold.reference import Reference


@dataclass(frozen=True, eq=False)
class Equilibrium:
    """`state` has 0 for a compartment that only accumulates. `digits` is the same to 100 digits, if known."""

    state: Array
    digits: Sequence[Fraction] | None = None


class EquilibriumProblem:
    """A scenario's equilibrium equations, within the totals that it conserves. One parameter may stay free."""

    def __init__(
        self, system: System, reference: Reference, scenario: Scenario, free: Mapping[str, Bounds] | None = None
    ) -> None:
        self.system, self.reference, self.scenario, self.free = system, reference, scenario, dict(free or {})
        model = system.model
        self.infected = model.infected_indices
        self.core = sorted(model.core_indices, key=lambda index: index not in self.infected)
        followers = {symbol(row): formula for row, formula in scenario.followers(self.free).items()}
        fixed = {symbol(row): value for row, value in scenario.rows.items() if row not in self.free}
        self.substitute = Substitution(fixed, followers)
        rates = within_simplices(model, model.equations)
        self.laws = conservation_laws([self.substitute(rates[model.compartments[i]]) for i in self.core])
        self.shares = [
            [model.compartments.index(name) for name in simplex.members]
            for simplex in simplices(model)
            if simplex.may_repel and not simplex.is_whole
        ]
        self.kept = [position for position in range(len(self.core)) if position not in self.laws]
        self.moving = [self.core[position] for position in self.kept]
        self.law_matrix = np.array(list(self.laws.values()), float).reshape(-1, len(self.core))

    def rows(self, value: float | None = None) -> dict[str, Any]:
        if value is None:
            return rows_of(self.scenario) | dict.fromkeys(self.free)
        return self.scenario.rows_with(dict.fromkeys(self.free, value))

    def named(self, state: Array) -> dict[str, Any]:
        return {self.system.names[index]: state[index].tolist() for index in sorted(self.core)}

    def reduced(self, jacobian: Array) -> Array:
        """The Jacobian of the compartments that remain once the conservation laws are used."""
        rows = jacobian[..., self.moving, :][..., self.core]
        matrix: Array = rows[..., self.kept] - rows[..., list(self.laws)] @ self.law_matrix[:, self.kept]
        return matrix

    def lifted(self, direction: Array) -> Array:
        """A direction in the reduced compartments, as one in all of them."""
        full = np.zeros(len(self.system.names))
        full[self.moving] = direction
        full[[self.core[position] for position in self.laws]] = -self.law_matrix[:, self.kept] @ direction
        return full

    def jacobian(self, state: Array, rows: Rows) -> Array:
        return self.reduced(self.system.jacobian_at(0.0, state, rows))

    def is_at_rest(self, system: System, state: Array, rows: Rows) -> bool:
        rates = system.rates(0.0, *state, *system.parameters(rows))[self.core]
        turnover = (np.abs(np.nan_to_num(system.jacobian_at(0.0, state, rows))) @ np.abs(state))[self.core]
        return bool(np.all(np.abs(rates) <= 1e-10 * turnover))

    @cached_property
    def steady(self) -> SteadyStates:
        compartments = [self.system.model.compartments[index] for index in self.core]
        constraints = []
        if self.laws:
            level = self._exact_reference()
            constraints = [
                sp.Add(*(c * (x - x0) for c, x, x0 in zip(law, compartments, level, strict=True)))
                for law in self.laws.values()
            ]
        rates = {compartments[k]: self.system.model.equations[compartments[k]] for k in self.kept}
        domain = Domain({symbol(name): bounds for name, bounds in self.free.items()})
        steady = SteadyStates(compartments, rates, constraints, self.system.model.infected, domain, self.substitute)
        if not all(generator.is_Symbol for generator in steady.ring.generators):
            raise NoAnswerError(phrase("the equations are not rational in the swept parameter"))
        return steady

    def _exact_reference(self) -> list[sp.Expr]:
        general = {row: float(self.scenario.rows[row]) or 1.0 for row in self.free}
        reference = self.reference.at(self.scenario.rows_with(general))
        if reference.implicit:
            self.substitute.is_exact = False
            return [sp.Rational(exact(value)) for value in reference.state(rows_of(self.scenario))[0][self.core]]
        sizes = {symbol(n): reference.population(n, bool(self.scenario.initial)) for n in reference.described.initial}
        return [self.substitute(reference.formulas[0][index].xreplace(sizes)) for index in self.core]

    def solve(self, value: float | None = None) -> tuple[list[Equilibrium], bool]:
        """The isolated equilibria by exact elimination, and whether there may be a continuum besides."""
        at = dict.fromkeys(self.free, exact(value or 0))
        on_edge = any(
            not (low is None or low < at[k]) or not (high is None or at[k] < high)
            for k, (low, high) in self.free.items()
        )
        points = None if on_edge else self.steady.points({symbol(name): number for name, number in at.items()})
        if points is None:
            return EquilibriumProblem(self.system, self.reference, self.scenario.changed(at)).solve()
        found = []
        for point in points:
            digits = [Fraction(0)] * len(self.system.names)
            for index, ball in zip(self.core, point, strict=True):
                mantissa, exponent = ball.mid().man_exp()
                digits[index] = int(mantissa) * Fraction(2) ** int(exponent)
            found.append(Equilibrium(np.array(digits, float), digits))
        if self.steady.has_continuum:
            rows = self.rows(value)
            found = self.with_reference([item for item in found if self._is_isolated(item.state, rows)], rows)
        return self.ordered(found), self.steady.has_continuum

    @property
    def may_have_infected_continuum(self) -> bool:
        steady = self.steady
        infected = [index for index, name in enumerate(steady.states) if name in self.system.model.infected]
        solutions = [steady.formulas(branch) for branch in steady.branches if branch.is_continuum]
        return any(index not in solved or bool(solved[index]) for solved in solutions for index in infected)

    def with_reference(self, found: list[Equilibrium], rows: Rows) -> list[Equilibrium]:
        state = self.reference.state(rows)[0]
        is_new = not any(same_state(state, other.state) for other in found)
        return [Equilibrium(state), *found] if is_new and self.is_at_rest(self.system, state, rows) else found

    def ordered(self, found: list[Equilibrium]) -> list[Equilibrium]:
        """From the least infection to the most, without those in which shares sum to more than 1."""

        def key(item: Equilibrium) -> tuple[int, float, float]:
            return int(np.count_nonzero(item.state[self.infected])), item.state[self.infected].sum(), -item.state.sum()

        meant = [item for item in found if all(item.state[members].sum() < 1 + 1e-9 for members in self.shares)]
        return sorted(meant, key=key)

    def search(self, rows: Rows, near: Sequence[Array] = (), random_starts: int = 0) -> list[Equilibrium]:
        """The isolated equilibria that Newton's method finds from `near`, and from random states on random faces."""
        centre = np.nan_to_num(self.reference.state(rows)[0])
        starts = np.reshape([*near, *self._random_states(centre, random_starts)], (-1, len(centre)))

        def residuals(points: Array) -> tuple[Array, Array]:
            states = np.zeros((len(centre), len(points)))
            states[self.core] = points.T
            rates = self.system.rates(0.0, *states, *self.system.parameters(rows))[self.moving].T
            slopes = self.system.jacobian_at(0.0, states, rows)[:, self.moving][:, :, self.core]
            laws = np.broadcast_to(self.law_matrix, (len(points), *self.law_matrix.shape))
            return np.hstack([rates, (points - centre[self.core]) @ self.law_matrix.T]), np.concatenate(
                [slopes, laws], 1
            )

        found: list[Equilibrium] = self.with_reference([], rows)
        points, is_root = newton(residuals, starts[:, self.core]) if len(starts) else (starts, np.zeros(0, bool))
        for point in points[is_root]:
            state = np.zeros(len(centre))
            state[self.core] = np.where(point < 1e-12 * max(point.max(), centre.max(), 1e-3), 0, point)
            if not any(same_state(state, other.state) for other in found) and self._is_isolated(state, rows):
                found.append(Equilibrium(state))
        return self.ordered(found)

    def _is_isolated(self, state: Array, rows: Rows) -> bool:
        jacobian = self.jacobian(state, rows)
        sizes = np.abs(np.linalg.eigvals(jacobian)) if np.isfinite(jacobian).all() else np.zeros(1)
        return bool(sizes.min() > 1e-13 * sizes.max())

    def _random_states(self, centre: Array, count: int) -> Array:
        random = np.random.default_rng(0)
        scale = centre.max() or 1.0
        shares = 10 ** random.uniform(-5, 0, (count, 1)) * 10 ** random.uniform(-1, 0, (count, len(centre)))
        states = np.where(centre > 0, centre * random.uniform(0.02, 1.1, shares.shape), scale * shares)
        # Whole blocks are left out, since a strain that is absent stays absent.
        for block in self.reference.analysis.blocks:
            columns = np.array([self.system.names.index(name) for name in block])
            states[np.ix_(random.random(count) < 0.2, columns)] = 0
        return states

    def settled_states(self, rows: Rows) -> list[Array]:
        """Where a long simulation ends: a start from which Newton's method finds a stable equilibrium."""
        from epipipe.numerics.integration import integrate

        start = self.reference.initial_state(rows)
        rates = np.abs(np.diag(self.system.jacobian_at(0.0, start, rows)))
        slowest = max(min(rates[rates > 0], default=1.0), 1e-4 * rates.max())
        try:
            return list(np.abs(integrate(self.system, rows, {}, start, np.array([0, 1, 5, 20]) / slowest, 1e-6)[1:]))
        except ComputationError:
            return []


def same_state(first: Array, second: Array) -> bool:
    return bool(np.all(np.abs(first - second) <= 1e-7 * np.maximum(first, second) + 1e-13 * first.max()))
