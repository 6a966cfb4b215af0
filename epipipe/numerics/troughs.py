"""What a solver needs between two waves, where the infected can fall to 1e-1000 and still come back."""

import math
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

import numpy as np
import sympy as sp

from epipipe.model.calculus import derivative, symbols_of
from epipipe.model.evaluation import Array

Rates = Callable[[float, list[float]], Any]
"""A solver calls these millions of times, and on a few numbers lists are much quicker than arrays."""
LOWEST_LOG = -700.0
"""The logarithm of the least value that is handed out. It is not 0, so a run that starts from it can regrow."""
LIFTED_LOG = -460.0
_HIGHEST_LOG = 346.0
_WIDEST_GAP = 40.0
_NEARLY_CANCELLED = sp.Rational(1, 100_000)


def without_cancellation(rates: Sequence[sp.Expr], infected: Sequence[sp.Symbol]) -> list[sp.Expr]:
    """The rates, with parts such as 1 - exp(-k*I) and log(1 + k*I) in a form that keeps its digits for a small I."""
    nobody = dict.fromkeys(infected, sp.S.Zero)

    @cache
    def at_zero(node: sp.Expr) -> sp.Expr:
        return node.xreplace(nobody)

    def guarded(part: sp.Expr, size: sp.Expr) -> sp.Expr:
        # The midpoint rule, on the line from no infection to the state.
        present = [name for name in infected if name in symbols_of(part)]
        halves = {name: name / 2 for name in present}
        small = sp.Add(*(derivative(part, name).xreplace(halves) * name for name in present))
        return sp.Piecewise((small, part**2 < (_NEARLY_CANCELLED * size) ** 2), (part, True))

    @cache
    def mended(node: sp.Expr) -> sp.Expr:
        if node.is_Atom or not symbols_of(node) & nobody.keys() or not (node.is_Add or node.is_Mul or node.is_Function):
            return node
        if isinstance(node, sp.Piecewise):
            return sp.Piecewise(*((mended(value), when) for value, when in node.args))
        if isinstance(node, sp.log) and at_zero(node) == 0:
            return guarded(node, sp.S.One)
        if node.is_Add:
            lasting = [term for term in node.args if at_zero(term) != 0]
            if len(lasting) > 1 and sp.Add(*map(at_zero, lasting)) == 0:
                others = [mended(term) for term in node.args if term not in lasting]
                return sp.Add(guarded(sp.Add(*lasting), at_zero(lasting[0])), *others)
        parts = tuple(map(mended, node.args))
        return node if parts == node.args else node.func(*parts)

    return [mended(rate) for rate in rates]


class Logarithms:
    """A state in which the compartments at the positions `logged` are held as their logarithms."""

    def __init__(self, logged: Array) -> None:
        self.logged, self._positions = logged, logged.tolist()

    def state(self, held: Array) -> Array:
        """For one state, or a row for each of several."""
        state = held.copy()
        state[..., self.logged] = np.exp(np.clip(held[..., self.logged], LOWEST_LOG, -LOWEST_LOG))
        return state

    def lifted(self, held: list[float]) -> list[float]:
        """A state with the same rates for each person. Those of the rare depend only on their ratios."""
        state, rare = held.copy(), []
        for index in self._positions:
            log = held[index]
            if log < LIFTED_LOG:
                rare.append((log, index))
            else:
                # A trial step can overshoot far, and must still get finite rates.
                state[index] = math.exp(min(log, _HIGHEST_LOG))
        above = level = LIFTED_LOG
        for log, index in sorted(rare, reverse=True):
            level, above = max(level - min(above - log, _WIDEST_GAP), LOWEST_LOG), log
            state[index] = math.exp(level)
        return state

    def functions(self, rates: Rates, slopes: Rates) -> tuple[Rates, Rates]:
        """The rates and the Jacobian of the held state."""
        logged = self.logged

        def held_rates(time: float, held: list[float]) -> Any:
            state = self.lifted(held)
            values = rates(time, state)
            for index in self._positions:
                values[index] /= state[index]
            return values

        def held_slopes(time: float, held: list[float]) -> Array:
            state = self.lifted(held)
            matrix = slopes(time, state)
            sizes = np.array(state)[logged]
            matrix[:, logged] *= sizes
            matrix[logged] /= sizes[:, None]
            matrix[logged, logged] -= np.array(rates(time, state))[logged] / sizes
            return np.nan_to_num(matrix)

        return held_rates, held_slopes
