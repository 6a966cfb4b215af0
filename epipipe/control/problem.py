"""One optimal control problem with its values, and what the ordinary integrator makes of a policy."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import sympy as sp

from epipipe.control import radau
from epipipe.control.derivation import controlled
from epipipe.control.policy import Policy, split
from epipipe.model.calculus import symbols_of
from epipipe.model.errors import ComputationError
from epipipe.model.evaluation import Array, Compiled
from epipipe.model.model import Bounds, Model
from epipipe.model.scenario import Scenario
from epipipe.model.symbols import symbol
from epipipe.numerics.integration import along_time, integrate, phases, scheduled
from epipipe.numerics.system import System, rows_of
from epipipe.results.control import Dependence, Optimality

# Without control, so many cells find the peak of a limit's subject.
_IDLE_CELLS = 500
INSIDE = 1e-9
"""A cell's ends are moved in by this share, so that a condition on time has the value that it has inside."""


@dataclass(frozen=True)
class Course:
    """A simulated policy. The axes of its arrays are the cells, `radau.SAMPLES`, and the quantities."""

    policy: Policy
    states: Array
    integrals: Array
    """Of the running cost and then of each tally, from time 0."""
    arguments: list[Any]
    """What the functions of `Problem.system` take, at each sample."""
    objective: float
    size: float
    """The objective with every part counted as positive. Errors are measured against it."""
    excesses: Array
    """By how much each limit is passed, as a share of its scale."""

    @property
    def excess(self) -> float:
        return float(self.excesses.max(initial=-np.inf))

    def excess_over(self, limits: list[int]) -> float:
        return float(self.excesses[..., limits].max())


class Problem:
    """The controls in `active` are functions of time. The others keep the scenario's values and schedule.

    `tallies` are further formulas to integrate, such as a cost and an effect.
    """

    def __init__(
        self,
        model: Model,
        optimality: Optimality,
        scenario: Scenario,
        until: float,
        active: Sequence[str] | None = None,
        tallies: Sequence[sp.Expr] = (),
    ) -> None:
        self.optimality, self.goal, self.until = optimality, optimality.goal, until
        self._posed = (model, optimality, scenario, until)
        self.tallies = tallies
        self.model = controlled(model, self.goal, tallies)
        self.system = System(self.model)
        self.active = [name for name in self.goal.controls if active is None or name in active]
        self.controls = [symbol(name) for name in self.active]
        self.low, self.high = np.array([self.goal.controls[name] for name in self.active]).reshape(-1, 2).T
        self.rows, self.schedule = rows_of(scenario), scenario.schedule
        further = [item.name for item in self.model.parameters if item not in model.bounds]
        self.weights = {name: self.rows[name] for name in further if name not in self.goal.controls}
        self.start = np.array([self.rows[f"{name}(0)"] for name in self.system.names])
        self.integrands = [self.model.resolve(formula) for formula in (self.goal.running.value, *tallies)]
        self.terminal = self.model.resolve(self.goal.terminal.value)
        self.excesses = [self.model.resolve(limit.excess) for limit in self.goal.limits]

    def using(self, active: Sequence[str]) -> "Problem":
        return Problem(*self._posed, active, self.tallies)

    def without_tallies(self) -> "Problem":
        return Problem(*self._posed, self.active)

    @cached_property
    def idle(self) -> "Problem":
        return self.using([])

    def without_control(self) -> Course | None:
        cells = _IDLE_CELLS if self.excesses else 1
        pieces = np.ceil(np.diff(self.landmarks) / self.until * cells).astype(int)
        return self.idle.followed(Policy.none(split(self.landmarks, pieces)))

    @cached_property
    def is_mixed(self) -> list[bool]:
        """For each limit, whether a control stands in it."""
        return [not symbols_of(value).isdisjoint(self.controls) for value in self.excesses]

    @cached_property
    def is_linear(self) -> list[bool]:
        """For each control, whether the Hamiltonian is linear in it, as it also is where a weight is 0."""
        changing = {*self.active, *(name for changes in self.schedule.values() for name in changes)}
        zeros = {symbol(name): sp.S.Zero for name, value in self.rows.items() if value == 0 and name not in changing}
        linear = {
            item.control
            for item in self.optimality.characterisations
            if item.dependence is Dependence.LINEAR or self.model.resolve(item.curvature.value).xreplace(zeros) == 0
        }
        return [name in linear for name in self.active]

    @cached_property
    def limit_scales(self) -> Array:
        """Each limit's bound, or for a bound of 0 the size of its terms at the start."""
        scales = []
        for limit, value in zip(self.goal.limits, self.excesses, strict=True):
            size = abs(limit.bound)
            if not size:
                rows = self.rows | {name: high for name, (_, high) in self.goal.controls.items()}
                terms = self.system.compile(sp.Add.make_args(value))(0.0, *self.start, *self.system.parameters(rows))
                size = float(np.abs(terms).sum())
            scales.append(size if 0 < size < np.inf else 1.0)
        return np.array(scales)

    @cached_property
    def landmarks(self) -> Array:
        """The start, the end, and each time between at which something changes suddenly."""
        watched = [*self.integrands, *self.excesses]
        terms = {**self.model.terms, **{symbol(f"watched {n}"): (value,) for n, value in enumerate(watched)}}
        system = System(replace(self.model, terms=terms))
        times = [self.until]
        for start, end in phases(self.schedule, 0.0, self.until):
            times += [start, *system.switching_times(scheduled(self.rows, self.schedule, start), start, end)]
        return np.unique(times)

    def values_in(self, edges: Array) -> dict[str, Array]:
        """Each row's value in each cell."""
        middles = (edges[:-1] + edges[1:]) / 2
        rows = along_time(self.rows, self.schedule, middles)
        return {name: np.broadcast_to(value, middles.shape) for name, value in rows.items()}

    def followed(self, policy: Policy, tolerance: float = 1e-10, edges: Array | None = None) -> Course | None:
        """None where the equations, the objective or a limit have no finite value under this policy.

        `edges` is a finer mesh than the policy's own, on which to sample it.
        """
        try:
            course = self._follow(policy, tolerance, policy if edges is None else policy.on(edges))
        except ComputationError:
            return None
        return course if np.isfinite(course.objective) and not np.isnan(course.excess) else None

    def _follow(self, steering: Policy, tolerance: float, policy: Policy) -> Course:
        edges, count = policy.edges, len(self.start)
        times = edges[:-1, None] + policy.widths[:, None] * radau.SAMPLES
        path = self.integrate(steering, np.append(times[:, :-1], edges[-1]), tolerance)
        last = len(radau.SAMPLES) - 1
        path = path[last * np.arange(len(times))[:, None] + np.arange(last + 1)]
        states, integrals = path[..., :count], path[..., count:]

        rows = {name: value[:, None] for name, value in self.values_in(edges).items()}
        for name, first, final in zip(self.active, policy.first.T, policy.last.T, strict=True):
            rows[name] = first[:, None] + (final - first)[:, None] * radau.SAMPLES
        inside = edges[:-1, None] + policy.widths[:, None] * np.clip(radau.SAMPLES, INSIDE, 1 - INSIDE)
        arguments = [inside, *np.moveaxis(states, -1, 0), *self.system.parameters(rows)]
        terminal, *excesses = self._outcomes(*arguments)
        return Course(
            policy=policy,
            states=states,
            integrals=integrals,
            arguments=arguments,
            objective=float(integrals[-1, -1, 0] + terminal[-1, -1]),
            size=float(np.abs(np.diff(integrals[..., 0])).sum() + abs(terminal[-1, -1])),
            excesses=np.moveaxis(np.reshape(excesses, (-1, *times.shape)), 0, -1) / self.limit_scales,
        )

    def integrate(self, policy: Policy, times: Array, tolerance: float = 1e-10) -> Array:
        """The compartments and then the integrals, at increasing times from 0."""
        levels = policy.first - policy.slopes * policy.edges[:-1, None]
        names = [f"{part} {name}" for part in ("level", "slope") for name in self.active]
        lines = np.hstack([levels, policy.slopes])
        schedule = {time: dict(changes) for time, changes in self.schedule.items()}
        for cell in 1 + np.flatnonzero(np.any(lines[1:] != lines[:-1], axis=1)):
            schedule.setdefault(float(policy.edges[cell]), {}).update(zip(names, lines[cell].tolist(), strict=True))
        rows = self.rows | dict(zip(names, lines[0].tolist(), strict=True))
        start = np.concatenate([self.start, np.zeros(len(self.integrands) + 1)])
        return integrate(self._driven, rows, schedule, start, times, tolerance)[:, :-1]

    def local_errors(self, course: Course, floors: Array) -> Array:
        """How far the simulation is from satisfying each cell's collocation equation, as a share of each quantity."""
        values = np.concatenate([course.states, course.integrals[..., :1]], axis=-1)
        rates = np.moveaxis(self._rates(*course.arguments), 0, -1)[:, radau.FORWARD]
        defects = values[:, -1] - values[:, 0] - course.policy.widths[:, None] * (radau.WEIGHTS @ rates)
        sizes = np.abs(values).max(axis=1) + np.append(floors, course.size or 1.0)
        return np.nan_to_num(np.abs(defects / sizes), nan=1.0).max(axis=1)

    @cached_property
    def _rates(self) -> Compiled:
        return self.system.compile([*self.model.equations.values(), self.integrands[0]])

    @cached_property
    def _outcomes(self) -> Compiled:
        return self.system.compile([self.terminal, *self.excesses])

    @cached_property
    def _driven(self) -> System:
        """Each control is a line whose level and slope are scheduled. Names with a space cannot be a user's."""
        clock = symbol("the clock")
        lines = {item: symbol(f"level {item}") + symbol(f"slope {item}") * clock for item in self.controls}
        integrals = {symbol(f"integral {n}"): (value,) for n, value in enumerate(self.integrands)}
        coefficients = [symbol(f"{part} {name}") for part in ("level", "slope") for name in self.active]
        bounds = {name: ends for name, ends in self.model.bounds.items() if name not in lines}
        return System(
            Model(
                terms={**self.model.terms, **integrals, clock: (sp.S.One,)},
                # With none listed, the integrator would hold every quantity to a relative accuracy, even through 0.
                infected=self.model.infected or (clock,),
                bounds={**bounds, **dict.fromkeys(coefficients, Bounds(None, None))},
                definitions={**lines, **self.model.definitions},
            )
        )
