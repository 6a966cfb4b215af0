"""A chain in whole people, as the arrays that a kernel takes."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import mpmath
import numpy as np
import sympy as sp

from epipipe.model.calculus import symbols_of
from epipipe.model.evaluation import DIGITS, Array, Compiled, evaluate
from epipipe.model.graphs import connected, irreducible_blocks
from epipipe.model.model import Model
from epipipe.model.scenario import Scenario, exact
from epipipe.model.symbols import TIME, symbol
from epipipe.model.terms import vanishes
from epipipe.numerics.integration import scheduled
from epipipe.results.stochastic import Chain
from epipipe.stochastic import engine
from epipipe.stochastic.remainders import remainders_in
from epipipe.stochastic.source import Source
from epipipe.stochastic.transitions import Transition

TAKEN_OFF = 1e-4
"""An outbreak has taken off once the branching process gives it less chance than this of dying out."""
_SCALE = sp.Symbol("people in a unit", positive=True)


@dataclass(frozen=True, eq=False)
class Process:
    """After the compartments, the state has the sum of the infected, their foothold, and the cases so far.

    The foothold is minus the logarithm of the chance that infection dies out from that state.
    """

    model: Model
    scenario: Scenario
    chain: Chain

    @cached_property
    def events(self) -> list[Transition]:
        return [
            Transition({symbol(name): step for name, step in item.jump.items()}, self.model.resolve(item.rate.value))
            for item in self.chain.events
        ]

    @property
    def width(self) -> int:
        return len(self.model.compartments) + engine.INFECTED

    @cached_property
    def source(self) -> Source:
        rates = [self._in_people(event.rate) for event in self.events]
        return Source(rates, self.model.compartments, self.width)

    def _in_people(self, rate: sp.Expr) -> sp.Expr:
        if self.chain.scale == 1:
            return rate
        scaled = rate.xreplace({name: name / _SCALE for name in self.model.compartments})
        # Over one denominator, 1 - s - i is a difference of whole numbers, and can be exactly zero.
        factors = [sp.together(factor) if factor.is_Add else factor for factor in sp.Mul.make_args(scaled)]
        return sp.Mul(_SCALE, *factors)

    @cached_property
    def _populations(self) -> list[list[sp.Symbol]]:
        """An infected cell comes from a cell, not from the virion that enters it, and a burst is made anew."""
        moves = []
        for event in self.events:
            sources = [name for name in event.sources if name not in self.model.infected] or event.sources
            moves += [(source, target) for source in sources for target in event.targets if event.jump[target] == 1]
        return connected(self.model.compartments, moves)

    @cached_property
    def hosts(self) -> list[sp.Symbol]:
        """The first population that can be infected, and others that infect their own. Vectors and water do not."""
        infected = set(self.model.infected)
        groups = [group for group in self._populations if infected.intersection(group)]
        mixed = [group for group in groups if not infected.issuperset(group)] or groups
        return [name for group in mixed if group is mixed[0] or self._infects_itself(group) for name in group]

    def _infects_itself(self, group: Sequence[sp.Symbol]) -> bool:
        own = set(group).intersection(self.model.infected)
        infections = [
            event for event in self.events if own.intersection(event.targets) and own.isdisjoint(event.sources)
        ]
        others = set(self.model.infected) - own
        return any(not vanishes(event.rate, others) for event in infections)

    @cached_property
    def host_count(self) -> int | None:
        """At the start, with susceptibles that are written as N - I - R. None where nothing says how many they are."""
        initial, scale, counted = self.chain.initial, self.chain.scale, set(self.counted)
        infections = [item for item in self.events if counted & {*item.targets} and counted.isdisjoint(item.sources)]
        point = self.values_at(0.0) | {symbol(name): count / scale for name, count in initial.items()}
        wholes, members = [], set[sp.Symbol]()
        for remainder in remainders_in([item.rate for item in infections if not item.sources], self.model):
            if members.isdisjoint(remainder.members):
                wholes.append(float(evaluate(remainder.whole, point)))
                members |= remainder.members
        if members >= counted:
            return round(scale * sum(wholes))
        return sum(initial[name.name] for name in self.hosts) if any(item.sources for item in infections) else None

    @cached_property
    def counted(self) -> list[sp.Symbol]:
        return [name for name in self.hosts if name in self.model.infected]

    @cached_property
    def footholds(self) -> dict[str, float]:
        """Of one person. Where rates change, it is the more cautious of the two values that allow an outbreak."""
        found = {}
        for name in (item.name for item in self.model.infected):
            chances = [self.chain.extinction_from_one[name], self.chain.extinction_from_one_at_start.get(name)]
            chance = max((value for value in chances if value is not None and value < 1), default=1.0)
            found[name] = -math.log(max(chance, TAKEN_OFF / 2))
        return found

    def _columns(self, counts: Mapping[sp.Symbol, int]) -> list[float]:
        infected = {name: counts.get(name, 0) for name in self.model.infected}
        return [
            *(counts.get(name, 0) for name in self.model.compartments),
            sum(infected.values()),
            sum(self.footholds[name.name] * count for name, count in infected.items()),
            max(sum(infected[name] for name in self.counted), 0),
        ]

    @cached_property
    def start(self) -> Array:
        return np.array(self._columns({symbol(name): count for name, count in self.chain.initial.items()}), float)

    @cached_property
    def jumps(self) -> Array:
        return np.array([self._columns(event.jump) for event in self.events], float).ravel()

    @cached_property
    def watched(self) -> Array:
        """1 for each compartment whose size limits a leap."""
        used = {name for event in self.events for name in (*symbols_of(event.rate), *event.sources)}
        return np.array([name in used for name in self.model.compartments], float)

    @cached_property
    def must_end(self) -> bool:
        """Whether nobody is born and nobody comes back, so that the events run out."""
        rows = [self.values_at(time) for time in (0.0, *self.scenario.schedule)]
        absent = {name: sp.S.Zero for name in self.model.parameters if not any(row[name] for row in rows)}
        events = [event for event in self.events if event.rate.xreplace(absent) != 0]
        if any(not event.sources and not set(event.targets).isdisjoint(self.model.uninfected) for event in events):
            return False
        names = self.model.compartments
        moves = {(source, target) for event in events for source in event.sources for target in event.targets}
        cycles = irreducible_blocks(len(names), lambda i, j: (names[i], names[j]) in moves)
        grows = any(not event.sources and set(event.targets) & set(self.hosts) for event in events)
        return not grows and len(cycles) == len(names)

    def values_at(self, time: float) -> dict[sp.Symbol, float]:
        rows = scheduled(self.scenario.values, self.scenario.schedule, time)
        return {name: float(rows[name.name]) for name in self.model.parameters}

    def constants(self, starts: Sequence[float]) -> Array:
        """A row for each phase. They are computed exactly, so that 1 - 0.7 - 0.3 is not a hair below zero."""
        compiled = Compiled(list(self.source.constants), [_SCALE, *self.model.parameters])
        table = []
        with mpmath.workdps(DIGITS):
            for start in starts:
                rows = scheduled(self.scenario.values, self.scenario.schedule, start)
                values = compiled.precise(self.chain.scale, *(exact(rows[name.name]) for name in self.model.parameters))
                table.append([0.0 if abs(value) < 1e-50 else float(value) for value in values])
        return np.array(table, float)

    def rates_at(self, time: float, state: Array) -> list[float]:
        """In people, by another route than the kernel's."""
        sizes = dict(zip(self.model.compartments, state / self.chain.scale, strict=False))
        point = self.values_at(time) | sizes | {TIME: time}
        return [float(evaluate(event.rate, point)) * self.chain.scale for event in self.events]
