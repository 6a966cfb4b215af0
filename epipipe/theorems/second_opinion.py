"""A proof against numbers: its derivative at random states, and solutions from random starts."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import sympy as sp

from epipipe.model.evaluation import Array, Compiled
from epipipe.model.phrases import phrase
from epipipe.numerics.system import COMPLEX_STEP
from epipipe.results.record import Check, CheckStatus
from epipipe.theorems.certificates import Formulas, Reduction
from epipipe.theorems.samples import Points, Samples
from epipipe.theorems.search.setting import Setting

_POINTS = 3
_STATES = 300
_TOLERANCE = 1e-8


@dataclass(frozen=True)
class Assertion:
    """The reduction's state attracts. Where no limit is negative, the function falls at the stated derivative."""

    reduction: Reduction
    is_endemic: bool
    function: sp.Expr | None
    derivative: sp.Expr | None
    limits: Sequence[sp.Expr] = ()


def points_for(setting: Setting, samples: Samples, assumed: Formulas, is_endemic: bool) -> Points:
    """Values on the theorem's side of R0 = 1 that meet its further conditions."""
    points = samples.at(samples.drawn(200, is_mild=True), (2, 1.2) if is_endemic else (0.7, 0.2, 0.02))
    points = points.where(points.r0 > 1.1 if is_endemic else points.r0 < 0.9)
    if assumed and len(points):
        conditions = samples.evaluate([setting.as_typed(value) for value in assumed.values()], points)
        points = points.where((conditions > 0).all(axis=0))
    return points.where(slice(_POINTS))


def second_opinion(setting: Setting, samples: Samples, points: Points, assertion: Assertion) -> list[Check]:
    if not len(points):
        message = phrase("No sampled values meet the theorem's conditions, so it was not tried on numbers.")
        return [Check(code="trajectories", status=CheckStatus.SKIPPED, message=message)]
    trials = [_Trial(setting, samples, points.where(slice(i, i + 1)), assertion) for i in range(len(points))]
    checks = [
        _check(
            "trajectories",
            all(trial.converges() for trial in trials),
            phrase("Solutions from random starts, at sampled values, were compared with the state."),
        )
    ]
    if assertion.function is not None:
        message = phrase("The derivative was compared with the equations, and its sign tested, at random states.")
        checks.append(_check("derivative", all(trial.declines() for trial in trials), message))
    return checks


def _check(code: str, holds: bool, message: str) -> Check:
    return Check(code=code, status=CheckStatus.PASSED if holds else CheckStatus.FAILED, message=message)


class _Trial:
    """One set of values."""

    def __init__(self, setting: Setting, samples: Samples, point: Points, assertion: Assertion) -> None:
        self.assertion, self.names, self.inputs = assertion, list(setting.rates), samples.inputs
        self.values = point.values[:, 0].tolist()
        self.field = Compiled(list(setting.rates.values()), [*self.names, *self.inputs])
        self.free = samples.evaluate([setting.as_typed(value) for value in setting.disease_free.values()], point)[:, 0]
        self.size = self.free.max() or 1.0
        self.random = np.random.default_rng(1)
        conserved = [plane.members for plane in assertion.reduction.planes if plane.decay == 0]
        self.ends = [self._end(start) for start in self._states(2, conserved).T]
        self.target = self.ends[0] if assertion.is_endemic else self.free

    def _states(self, count: int, planes: Sequence[Sequence[sp.Symbol]]) -> Array:
        """Round the disease-free state, with the totals of these groups as they are there."""
        shares = self.random.random((len(self.names), count))
        states = np.where(self.free[:, None] > 0, self.free[:, None] * 1.5 * shares, self.size * shares**4)
        for members in planes:
            rows = [self.names.index(name) for name in members]
            states[rows] *= self.free[rows].sum() / states[rows].sum(axis=0)
        return states

    def _end(self, start: Array) -> Array:
        from scipy.integrate import ODEintWarning, odeint

        def rates(state: Array, _: float) -> Array:
            return self.field.scalars(*state.tolist(), *self.values)

        floor = self.size * (1e-60 if self.assertion.is_endemic else 1e-14)
        with warnings.catch_warnings():
            warnings.simplefilter("error", ODEintWarning)
            try:
                return odeint(rates, start, [0, 1e7], rtol=1e-9, atol=floor, mxstep=200_000)[-1]
            except ODEintWarning:
                return np.full(len(start), np.nan)

    def converges(self) -> bool:
        is_positive = not self.assertion.is_endemic or (self.target > 1e-12 * self.size).all()
        return bool(is_positive) and np.allclose(self.ends, self.target, rtol=1e-5, atol=1e-8 * self.size)

    def declines(self) -> bool:
        assertion = self.assertion
        known = dict(zip(assertion.reduction.state.values(), self.target, strict=True))
        known.pop(sp.S.Zero, None)
        formulas = Compiled(
            [assertion.function, assertion.derivative, *assertion.limits], [*self.names, *self.inputs, *known]
        )
        states = self._states(_STATES, [plane.members for plane in assertion.reduction.planes])
        rates = self.field(*states, *self.values)
        function, stated, *limits = formulas(*states, *self.values, *known.values())
        parts = []
        for step in 1j * COMPLEX_STEP * np.eye(len(self.names)):
            moved = formulas(*(states + step[:, None] * rates), *self.values, *known.values())
            parts.append(moved[0].imag / COMPLEX_STEP)
        # The endemic state is known only as well as the solver found it.
        noise = np.abs(parts).sum(axis=0) * (1e-5 if assertion.is_endemic else _TOLERANCE)
        is_inside = np.all([np.ones(_STATES, bool), *(limit >= 0 for limit in limits)], axis=0)
        is_same = np.abs(np.sum(parts, axis=0) - stated) <= noise
        return bool(is_same.all() and (function >= 0).all() and (stated <= noise)[is_inside].all())
