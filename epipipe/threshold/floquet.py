"""R0 of a periodic model (Wang and Zhao, 2008).

It is the z at which the monodromy matrix of w' = (F(t)/z − V(t))w has spectral radius 1. The
monodromy matrix comes from the fourth-order Magnus method, on a mesh that has a node at each jump.
SciPy is imported where it is used, since loading it would be a third of the time of a job without seasons.
"""

import itertools
from dataclasses import dataclass

import numpy as np

from epipipe.model.errors import ComputationError
from epipipe.model.evaluation import Array, evaluate
from epipipe.model.scenario import Scenario
from epipipe.numerics.system import Rows, rows_of
from epipipe.threshold.spectral import ReproductionNumber, theorem_applies

_GAUSS = 0.5 + np.array([-1, 1]) * np.sqrt(3) / 6
_MOST_STEPS = 32_768
_ACCURACY = 1e-8


@dataclass(frozen=True)
class Cycle:
    """One period: each step's length, and the time, disease-free state, F and V at its two Gauss points.

    `start` is the state at t = 0. With `is_held`, it is kept throughout: it is steady, given, or a start.
    """

    lengths: Array
    times: Array
    states: Array
    new: Array
    transitions: Array
    is_steady: bool
    is_held: bool
    start: Array

    def mean(self, matrices: Array) -> Array:
        average: Array = np.average(matrices.mean(axis=1), axis=0, weights=self.lengths)
        return average

    def growth_rate(self, matrices: Array) -> float:
        """The largest real part of the Floquet exponents of w' = A(t)w."""
        from scipy.linalg import expm

        first, second, h = matrices[:, 0], matrices[:, 1], self.lengths[:, None, None]
        factors = expm(h / 2 * (first + second) + np.sqrt(3) / 12 * h**2 * (second @ first - first @ second))
        logarithm = 0.0
        while len(factors) > 1:
            pairs = factors[1::2] @ factors[: len(factors) - 1 : 2]
            factors = np.concatenate([pairs, factors[2 * len(pairs) :]])
            sizes = np.abs(factors).max(axis=(1, 2), keepdims=True)
            logarithm, factors = logarithm + np.log(sizes).sum(), factors / sizes
        return float((logarithm + np.log(np.abs(np.linalg.eigvals(factors[0])).max())) / self.lengths.sum())


class FloquetThreshold(ReproductionNumber):
    is_slow = True
    _last_start: tuple[Rows, Array] | None = None

    def period(self, rows: Rows) -> float:
        assert self.model.period is not None
        values = {parameter: rows[parameter.name] for parameter in self.model.parameters}
        return float(evaluate(self.model.resolve(self.model.period), values))

    def check_period(self, rows: Rows) -> None:
        system, period = self.reference.without_imports, self.period(rows)
        times = period * np.random.default_rng(0).random(200)
        state = self.reference.general_state(rows)[0]
        state = state + 0.01 * (state.max() or 1)
        now, later = (system.rates(times + shift, *state, *system.parameters(rows)) for shift in (0, period))
        swing = np.ptp(now, axis=1, keepdims=True)
        if not period > 0 or np.any(np.abs(now - later) > 0.02 * swing + 1e-9 * np.abs(now)):
            raise ComputationError(f'the equations do not repeat after {period:g}. Correct "period" in model.yaml.')

    def cycle(self, rows: Rows, steps: int) -> Cycle:
        from epipipe.numerics.integration import integrate

        system, period = self.reference.without_imports, self.period(rows)
        pieces = itertools.pairwise([0.0, *system.switching_times(rows, 0.0, period), period])
        nodes = np.unique(
            np.concatenate([np.linspace(a, b, int(np.ceil(steps * (b - a) / period)) + 1) for a, b in pieces])
        )
        times = nodes[:-1, None] + np.diff(nodes)[:, None] * _GAUSS
        state = self.reference.general_state(rows)[0]
        core = self.model.core_indices
        drift = np.abs(system.rates(times, *state, *system.parameters(rows))[core]).max() * period
        is_steady = not drift > 1e-9 * np.abs(state).max()
        states = np.broadcast_to(state[:, None, None], (len(state), *times.shape))
        is_held = is_steady or bool(self.model.disease_free) or self.reference.described.is_draining
        if not is_held:
            # Each finer mesh is for the same values, and shooting is most of the work.
            if self._last_start is None or self._last_start[0] != rows:
                self._last_start = dict(rows), self._periodic_start(rows, state, core)
            state = self._last_start[1]
            grid = np.concatenate([[0.0], times.ravel()])
            states = integrate(system, rows, {}, state, grid)[1:].T.reshape(states.shape)
        return Cycle(np.diff(nodes), times, states, *self.matrices(rows, states, times), is_steady, is_held, state)

    def _periodic_start(self, rows: Rows, state: Array, core: list[int]) -> Array:
        """The point at t = 0 of the disease-free periodic solution, by shooting."""
        from scipy.optimize import root

        from epipipe.numerics.integration import integrate

        system, span, scale = self.reference.without_imports, np.array([0.0, self.period(rows)]), np.abs(state).max()
        # An empty compartment that nothing fills would rest at any value, and lead the search astray.
        moving = [index for index in core if index in self._present]

        def full(values: Array) -> Array:
            start = state.copy()
            start[moving] = values * scale
            return start

        def mismatch(values: Array) -> Array:
            gap: Array = integrate(system, rows, {}, full(values), span)[-1, moving] / scale - values
            return gap

        values = state[moving] / scale
        if self.reference.described.initial:
            # A closed population has a whole family of solutions. Its own is the one that it settles to.
            for _ in range(500):
                values = values + (gap := mismatch(values))
                if np.abs(gap).max() < 1e-11:
                    break
        else:
            values = root(mismatch, values, options={"eps": 1e-10, "xtol": 1e-11}).x
        if np.abs(mismatch(values)).max() > 1e-9 or values.min() < -1e-9 or values.max() < 1e-6:
            raise ComputationError(
                "no periodic disease-free solution was found, so R0 is not defined. Give the state under"
                ' "disease_free".'
            )
        return full(values)

    def _threshold(self, cycle: Cycle, block: list[int], guess: float) -> float:
        from scipy.optimize import brentq

        new = cycle.new * np.isin(np.arange(self.size), block)[:, None]

        def excess(logarithm: float) -> float:
            return cycle.growth_rate(new / np.exp(logarithm) - cycle.transitions)

        if not guess > 0:
            return guess
        centre = np.log(guess)
        side = np.sign(excess(centre))
        for reach in (1e-6, 0.05, 0.5, 2.0, 6.0):
            if side * excess(centre + side * reach) <= 0:
                return (
                    float(np.exp(brentq(excess, *sorted([centre, centre + side * reach]), xtol=1e-13)))
                    if side
                    else guess
                )
        return np.nan

    def _at(self, rows: Rows, steps: int, guesses: Array | None = None) -> Array:
        cycle = self.cycle(rows, steps)
        if not theorem_applies(cycle.new, np.eye(self.size) + 0 * cycle.new).all():
            return np.full(len(self.blocks), np.nan)
        if guesses is None:
            guesses = self.radii(cycle.mean(cycle.new), cycle.mean(cycle.transitions))
        with np.errstate(all="ignore"):
            return np.array([self._threshold(cycle, b, g) for b, g in zip(self.blocks.values(), guesses, strict=True)])

    def converged(self, rows: Rows) -> tuple[Array, int]:
        """The components, and the number of steps at which halving them no longer matters."""
        cycle = self.cycle(rows, 32)
        stiffness = np.abs(cycle.transitions).max() * cycle.lengths.sum()
        steps = int(np.clip(2 ** np.ceil(np.log2(np.nan_to_num(stiffness) + 1)), 64, _MOST_STEPS // 4))
        values = self._at(rows, steps)
        while steps < _MOST_STEPS and np.isfinite(values).all():
            coarse, steps = values, 2 * steps
            values = self._at(rows, steps, coarse)
            if np.allclose(values, coarse, rtol=15 * _ACCURACY, atol=0):
                return values, steps
        return values * np.nan, steps

    def _components(self, rows: Rows) -> Array:
        found = []
        for member in zip(*rows.values(), strict=True):
            try:
                found.append(self.converged(dict(zip(rows, map(float, member), strict=True)))[0])
            except (ComputationError, np.linalg.LinAlgError):
                found.append(np.full(len(self.blocks), np.nan))
        return np.array(found).T

    def indices(self, scenario: Scenario, names: list[str]) -> Array:
        """By central differences on one mesh."""
        rows, step = rows_of(scenario), 1e-4
        values, steps = self.converged(rows)

        def logarithms(name: str, shift: float) -> Array:
            moved = scenario.rows_with({name: rows[name] * np.exp(shift)})
            with np.errstate(all="ignore"):
                return np.log(self._at({row: float(value) for row, value in moved.items()}, steps, values))

        with np.errstate(invalid="ignore"):
            columns = [logarithms(name, step) - logarithms(name, -step) for name in names]
        return np.round(np.transpose(columns) / (2 * step), 7)

    def averaged(self, rows: Rows) -> float:
        """R0 of the model with F and V averaged over a period."""
        cycle = self.cycle(rows, 512)
        return float(self.radii(cycle.mean(cycle.new), cycle.mean(cycle.transitions)).max(initial=0.0))
