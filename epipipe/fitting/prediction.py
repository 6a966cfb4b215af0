"""What a model predicts for each data column, and how that changes with the estimates."""

import contextlib
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
import sympy as sp

from epipipe.inputs.settings import Observed
from epipipe.model.calculus import derivative, symbols_of
from epipipe.model.errors import ComputationError
from epipipe.model.evaluation import Array, Compiled
from epipipe.model.model import Bounds, Model
from epipipe.model.scenario import Scenario
from epipipe.model.symbols import TIME, symbol
from epipipe.numerics.clocks import with_clocks_as_time
from epipipe.numerics.integration import absolute_tolerances, along_time, longest_step, stretches
from epipipe.numerics.regrowth import can_grow_unseen
from epipipe.numerics.solvers import Accuracy, Method, advance
from epipipe.numerics.system import COMPLEX_STEP, Rows, System
from epipipe.trajectories.opinion import Problem
from epipipe.trajectories.variation import FollowerBounds, Variation

_TOLERANCE = 1e-9
# As a share of the largest initial value, the size below which the sensitivity equations lose their accuracy.
_SMALLEST_FOLLOWED = 1e-11
_DIFFERENCE_STEP = 1e-4


def _slope_name(row: str, estimated: str) -> str:
    return f"d {row}/d {estimated}"


class Predictor:
    """An incidence gets a compartment of its own that adds it up. Gradients are in the `estimated` rows.

    They come from the sensitivity equations. Those see neither a jump that moves nor a deep trough, and there the
    gradients are differences of whole runs.
    """

    def __init__(
        self, model: Model, scenario: Scenario, observe: Mapping[str, Observed], estimated: Sequence[str]
    ) -> None:
        self.scenario, self.estimated = scenario, list(estimated)
        self.is_incidence = [entry.incidence is not None for entry in observe.values()]
        self.follower_bounds = FollowerBounds(model, scenario, self.estimated)
        terms = {name: (rate,) for name, rate in model.equations.items()}
        self.initial_rows = [f"{name}(0)" for name in terms]
        self.measures: list[sp.Expr] = []
        for entry in observe.values():
            measure = model.resolve(
                model.formula(entry.reporting) * model.formula(entry.expression or entry.incidence or "")
            )
            if entry.incidence is not None:
                total = symbol(f"incidence {len(self.measures)}")
                terms[total], measure = (measure,), total
            self.measures.append(measure)
        bounds = dict.fromkeys(map(symbol, scenario.values), Bounds())
        self.system = System(with_clocks_as_time(replace(model, terms=terms, bounds=bounds, flows=()), scenario))
        followers = scenario.followers(estimated)
        self.moved = {
            name: [name, *(row for row, formula in followers.items() if symbol(name) in symbols_of(formula))]
            for name in estimated
        }
        rates = self.system.model.equations.values()
        conditions = set().union(*(rate.atoms(sp.core.relational.Relational) for rate in rates))
        in_conditions = {item.name for condition in conditions for item in symbols_of(condition)}
        self.has_moving_jump = bool(self.system.state_switches or in_conditions & {*estimated, *followers})

    def __call__(self, values: Array, times: Array) -> tuple[Array, Array]:
        """Predictions by column and time, and their gradients by parameter, column and time.

        An incidence is summed since the time before, and for the first time since 0.
        """
        variation = self._with_slopes(values)
        if not self.follower_bounds.hold(variation.rows):
            raise ComputationError("a row that follows the estimates leaves its bounds. Narrow the estimates' bounds.")
        if not self.has_moving_jump:
            with contextlib.suppress(ComputationError):
                found = self._by_sensitivities(variation, values, times)
                if found is not None:
                    return found[0], found[1:]
        return self._by_differences(values, times)

    def problem(self, values: Array) -> Problem:
        variation = Variation.of(self.scenario, dict(zip(self.estimated, values.tolist(), strict=True)))
        start = np.zeros(len(self.system.names))
        start[: len(self.initial_rows)] = [variation.rows[row] for row in self.initial_rows]
        return Problem(self.system, variation.rows, variation.schedule, start)

    def means(self, values: Array, times: Array, tolerance: float = 1e-11, method: Method = Method.LSODA) -> Array:
        """The predictions alone, from the integrator that simulations use."""
        problem, grid = self.problem(values), np.append(0.0, times)
        states = problem.solve(np.unique(grid), tolerance, method)[np.searchsorted(np.unique(grid), grid)]
        parameters = self.system.parameters(along_time(problem.rows, problem.schedule, grid))
        return self._per_row(self._plain_measures(grid, *states.T, *parameters))

    def swings(self, values: Array, times: Array) -> bool:
        """Whether the run comes near a switch with a lag, where it is less exact."""
        if not self.system.has_lagged_switch:
            return False
        problem, grid = self.problem(values), np.union1d(0.0, times)
        return bool(problem.agreement_at(grid, problem.solve(grid), 0.0).any())

    def _per_row(self, measured: Array) -> Array:
        return np.where(np.array(self.is_incidence)[:, None], np.diff(measured), measured[..., 1:])

    @cached_property
    def _plain_measures(self) -> Compiled:
        return self.system.compile(self.measures)

    def _by_differences(self, values: Array, times: Array) -> tuple[Array, Array]:
        means, gradients = self.means(values, times), []
        for value, direction in zip(values, np.eye(len(values)), strict=True):
            step = _DIFFERENCE_STEP * (abs(value) or _DIFFERENCE_STEP)
            above = self.means(values + step * direction, times)
            if value == 0:
                gradients.append((above - means) / step)
            else:
                gradients.append((above - self.means(values - step * direction, times)) / (2 * step))
        return means, np.array(gradients)

    def _with_slopes(self, values: Array) -> Variation:
        """The rows, and the derivative of each moved one. That is 0 from when the schedule sets it to a number."""
        stepped = values[:, None] + 1j * COMPLEX_STEP * np.eye(len(values))
        variation = Variation.of(self.scenario, dict(zip(self.estimated, stepped, strict=True)))

        def split(rows: Rows) -> dict[str, float]:
            parts = {row: float(np.ravel(value)[0].real) for row, value in rows.items()}
            for index, (name, moved) in enumerate(self.moved.items()):
                for row in rows.keys() & moved:
                    slope = rows[row][index].imag / COMPLEX_STEP if np.ndim(rows[row]) else 0.0
                    parts[_slope_name(row, name)] = float(slope)
            return parts

        return Variation(split(variation.rows), {time: split(some) for time, some in variation.schedule.items()})

    @cached_property
    def _inputs(self) -> list[str]:
        slopes = [_slope_name(row, name) for name, moved in self.moved.items() for row in moved]
        return [*(parameter.name for parameter in self.system.model.parameters), *slopes]

    def _with_gradient(self, expressions: Sequence[sp.Expr]) -> Compiled:
        """The expressions, then their derivatives in each estimate, along the run."""
        states = self.system.model.compartments
        results, arguments = list(expressions), [TIME, *states]
        for name, moved in self.moved.items():
            slopes = {item: symbol(_slope_name(item.name, name)) for item in (*states, *map(symbol, moved))}
            arguments += [slopes[state] for state in states]
            for expression in expressions:
                results.append(sp.Add(*(derivative(expression, item) * slope for item, slope in slopes.items())))
        return Compiled(results, [*arguments, *map(symbol, self._inputs)])

    @cached_property
    def _rates(self) -> Compiled:
        return self._with_gradient(list(self.system.model.equations.values()))

    @cached_property
    def _measures(self) -> Compiled:
        return self._with_gradient(self.measures)

    def _by_sensitivities(self, variation: Variation, values: Array, times: Array) -> Array | None:
        """The predictions, then their gradients. None if infection can have come back from too deep a trough."""
        system, rows, size = self.system, variation.rows, len(self.system.names)
        start = np.zeros((1 + len(values), size))
        for index, row in enumerate(self.initial_rows):
            start[:, index] = [rows[row], *(rows.get(_slope_name(row, name), 0.0) for name in self.estimated)]
        largest = np.abs(start[0]).max() or 1.0
        floor = np.maximum(absolute_tolerances(system, start[0], _TOLERANCE), 1e-18 * largest)
        for_slopes = 1e3 * np.maximum(floor, 1e-14 * largest) / np.where(values != 0, np.abs(values), 1)[:, None]
        grid = np.append(0.0, times)
        distinct = np.unique(grid)
        accuracy = Accuracy(_TOLERANCE, np.append(floor, for_slopes), longest_step(system, distinct))
        states = np.empty((len(distinct), start.size))
        states[0] = state = start.ravel()
        for stretch in stretches(system, rows, variation.schedule, distinct):
            inputs = [stretch.rows[name] for name in self._inputs]

            def rates(time: float, x: list[float], inputs: list[float] = inputs) -> list[float]:
                return self._rates.scalars(time, *x, *inputs)

            path = advance(rates, None, state, stretch.start, stretch.times(distinct), accuracy)
            states[stretch.outputs], state = path[:-1], path[-1]
        states = states[np.searchsorted(distinct, grid)]
        current = along_time(rows, variation.schedule, grid)
        floors = np.full(size, _SMALLEST_FOLLOWED * largest)
        is_low = np.any(states[1:, system.can_regrow] < floors[0])
        if is_low and can_grow_unseen(system, current, grid, states[:, :size].T, floors).any():
            return None
        measured = self._measures(grid, *states.T, *(current[name] for name in self._inputs))
        return self._per_row(measured.reshape(len(start), -1, len(grid)))
