"""The chance that infection dies out, from the branching process at the disease-free state.

It is the smallest fixed point of the offspring generating functions (Allen and van den Driessche, 2013). Where rates
change in time, it solves their backward equation instead (Bacaër and Ait Dads, 2014).
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import sympy as sp

from epipipe.model.calculus import derivative
from epipipe.model.evaluation import Array, Compiled
from epipipe.model.graphs import reached
from epipipe.model.model import Model
from epipipe.model.scenario import Scenario
from epipipe.model.terms import at_zero
from epipipe.numerics.integration import scheduled, stretches
from epipipe.numerics.system import Rows, System, rows_of
from epipipe.stochastic.transitions import Transition

_DOUBLINGS = 7
# In mean stays, the time by which a rate that is no wave is taken to have settled.
_SETTLED = 1e4


@dataclass(frozen=True)
class Birth:
    """At this rate, one person of the parent's type is replaced by so many of each type."""

    parent: int
    offspring: tuple[int, ...]
    rate: sp.Expr


class Branching:
    def __init__(self, model: Model, events: Sequence[Transition]) -> None:
        self.model, self.system, self.size = model, System(model), len(model.infected)
        self.events = [event for event in events if not event.jump.keys().isdisjoint(model.infected)]
        self.births = []
        for event in self.events:
            for parent, name in enumerate(model.infected):
                rate = at_zero(derivative(event.rate, name), model.infected)
                offspring = [event.jump.get(other, 0) for other in model.infected]
                offspring[parent] += 1
                if rate != 0:
                    self.births.append(Birth(parent, tuple(offspring), rate))
        self._parents = np.array([birth.parent for birth in self.births], int)
        self._offspring = np.array([birth.offspring for birth in self.births], int).reshape(-1, self.size)

    @cached_property
    def _rates(self) -> Compiled:
        return self.system.compile([birth.rate for birth in self.births])

    def rates(self, time: float, state: Array, rows: Rows) -> Array:
        return np.array(self._rates.scalars(time, *state.tolist(), *self.system.parameters(rows)), float)

    def is_linear(self, state: Array, rows: Rows) -> bool:
        """Whether a trace of infection sets off events in proportion to it, at the rates that were derived."""
        rates = self.rates(0.0, state, rows)
        if not np.isfinite(rates).all() or np.any(rates < -1e-12) or np.any(self._offspring[rates > 0] < 0):
            return False
        whole, trace = self.system.compile([event.rate for event in self.events]), 1e-11 * max(state.max(), 1.0)
        for parent, column in enumerate(self.model.infected_indices):
            seeded = state.copy()
            seeded[column] = trace
            measured = whole(0.0, *seeded, *self.system.parameters(rows)).sum() / trace
            if not np.isclose(measured, rates[self._parents == parent].sum(), rtol=0.02, atol=1e-9):
                return False
        return True

    def _by_parent(self, values: Array) -> Array:
        return np.bincount(self._parents, values, self.size)

    def _slope(self, chances: Array, rates: Array) -> Array:
        """Zero at a fixed point."""
        ends = np.prod(chances ** np.maximum(self._offspring, 0), axis=1)
        return self._by_parent(rates * (ends - chances[self._parents]))

    def _jacobian(self, chances: Array, rates: Array) -> Array:
        matrix = -np.diag(self._by_parent(rates))
        for column in range(self.size):
            fewer = np.maximum(self._offspring - np.eye(self.size, dtype=int)[column], 0)
            matrix[:, column] += self._by_parent(rates * self._offspring[:, column] * np.prod(chances**fewer, axis=1))
        return matrix

    def fixed_point(self, rates: Array) -> Array:
        """Newton's method rises from zero to the smallest one, among the types whose lines can end at all."""
        is_mortal = np.zeros(self.size, bool)
        for _ in range(self.size):
            can_end = (rates > 0) & ~np.any(self._offspring[:, ~is_mortal] > 0, axis=1)
            is_mortal[self._parents[can_end]] = True
        growth = self._jacobian(np.ones(self.size), rates)
        links = [(int(i), int(j)) for i, j in np.argwhere(growth > 0)]
        chances = np.zeros(self.size)
        for parent in range(self.size):
            line = sorted(reached([parent], links))
            largest = np.linalg.eigvals(growth[np.ix_(line, line)]).real.max()
            if is_mortal[line].all() and largest <= 1e-12 * self._by_parent(rates)[line].min():
                chances[parent] = 1.0
        free = np.flatnonzero(is_mortal & (chances < 1))
        for _ in range(100 if len(free) else 0):
            matrix = self._jacobian(chances, rates)[np.ix_(free, free)]
            step = np.linalg.solve(matrix, -self._slope(chances, rates)[free])
            chances[free] += step
            if step.max() < 1e-15:
                break
        return np.clip(chances, 0, 1)

    def in_time(self, scenario: Scenario, state: Array) -> Array | None:
        """For infection that starts at t = 0, as the uninfected follow their equations. None if unsettled."""
        rows, timeline = rows_of(scenario), self.system.timeline
        exits = self._by_parent(self.rates(0.0, state, rows))
        stay = 1 / min(exits[exits > 0], default=1.0)
        last = max(scenario.schedule, default=0.0)
        timing = self.system.timing(scheduled(rows, scenario.schedule, last))
        last = max([last, *timeline.events(timing, _SETTLED * stay)])
        periods = timeline.periods(timing)
        if not periods:
            return self._backwards(scenario, state, last + _SETTLED * stay, np.inf)
        span, before = max(2 * max(periods), 20 * stay), np.full(self.size, np.inf)
        for doubling in range(_DOUBLINGS):
            chances = self._backwards(scenario, state, last + span * 2**doubling, min(periods) / 8)
            if chances is None or np.abs(chances - before).max() < 1e-7:
                return chances
            before = chances
        return None

    def _backwards(self, scenario: Scenario, state: Array, end: float, longest_step: float) -> Array | None:
        """With waves, from no line having ended at `end`. Without, from the fixed point of the rates there."""
        from scipy.integrate import solve_ivp

        options = {"method": "LSODA", "rtol": 1e-10, "max_step": longest_step}
        system, legs = self.system, []

        def uninfected(time: float, sizes: Array, parameters: Sequence[float]) -> Array:
            slopes = np.array(system.rates.scalars(time, *sizes.tolist(), *parameters), float)
            slopes[self.model.infected_indices] = 0
            return slopes

        def backward(time: float, chances: Array, course: Any, rows: Rows) -> Array:
            return -self._slope(np.clip(chances, 0, 1), self.rates(time, course(time), rows))

        for stretch in stretches(system, rows_of(scenario), scenario.schedule, np.array([0.0, end])):
            tolerance, given = 1e-12 * max(state.max(), 1e-6), (system.parameters(stretch.rows),)
            ends = (stretch.start, stretch.end)
            leg = solve_ivp(uninfected, ends, state, args=given, atol=tolerance, dense_output=True, **options)
            state = leg.y[:, -1]
            if not leg.success or not np.isfinite(state).all():
                return None
            legs.append((stretch, leg.sol))
        chances = np.zeros(self.size)
        if longest_step == np.inf:
            chances = self.fixed_point(np.maximum(self.rates(end, state, legs[-1][0].rows), 0))
            if np.all(chances == 1):
                return chances
        for stretch, course in reversed(legs):
            ends = (stretch.end, stretch.start)
            leg = solve_ivp(backward, ends, chances, args=(course, stretch.rows), atol=1e-12, **options)
            chances = leg.y[:, -1]
            if not leg.success or not np.isfinite(chances).all():
                return None
        return np.clip(chances, 0, 1).round(7)


def from_all(chances: Mapping[str, float], initial: Mapping[str, int]) -> float:
    """The lines of infection from different people are independent."""
    return float(np.prod([chance ** initial[name] for name, chance in chances.items()]))
