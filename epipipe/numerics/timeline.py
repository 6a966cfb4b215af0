"""The times at which something happens in the equations: a switch, or the middle of a pulse or of a step.

A solver sees the equations only where it steps, so it is stopped at these times. They are the zeros and the turning
points of the parts of the equations that depend on time alone. Between them each part is monotone, and cannot hide.
"""

import math
from collections.abc import Iterable, Sequence

import numpy as np
import sympy as sp

from epipipe.model.calculus import derivative, symbols_of
from epipipe.model.evaluation import Array, Compiled
from epipipe.model.model import Model
from epipipe.model.symbols import TIME, by_name

_CELLS = 1000
_CELLS_PER_CYCLE = 12
_MOST_CELLS = 1_000_000
_DEEPEST_NESTING = 4
# A higher power of a wave is a train of pulses.
_MILD_POWERS = (2, 3)


def _can_be_sharp(node: sp.Basic) -> bool:
    if node.is_Pow:
        return node.exp not in _MILD_POWERS
    return bool(node.is_Relational or isinstance(node, sp.exp | sp.tanh | sp.Abs | sp.Min | sp.Max))


def _operands(node: sp.Basic) -> list[sp.Basic]:
    if node.is_Relational:
        return [node.lhs - node.rhs]
    if isinstance(node, sp.Min | sp.Max):
        return [first - second for first, second in sp.subsets(node.args, 2)]
    return list(node.args)


def _timed_parts(rates: Iterable[sp.Expr], compartments: frozenset[sp.Symbol]) -> list[sp.Expr]:
    """The parts in time alone that stand inside a function that can be sharp, or that hold one."""
    found: set[sp.Expr] = set()
    seen: dict[tuple[sp.Basic, bool], bool] = {}

    def holds_sharp(node: sp.Basic, is_inside: bool) -> bool:
        if TIME not in symbols_of(node) or node == TIME:
            return False
        if (node, is_inside) not in seen:
            is_sharp = _can_be_sharp(node)
            below = [holds_sharp(part, is_inside or is_sharp) for part in _operands(node)]
            seen[node, is_inside] = is_sharp or any(below)
            part = node
            if node.is_Add or node.is_Mul:
                part = node.func(*(item for item in node.args if not symbols_of(item) & compartments))
            is_timed = isinstance(part, sp.Expr) and TIME in symbols_of(part) and not symbols_of(part) & compartments
            if is_timed and (is_inside or seen[node, is_inside]):
                found.add(part)
        return seen[node, is_inside]

    for rate in rates:
        holds_sharp(rate, False)
    return sorted(found, key=sp.default_sort_key)


def _with_slopes(parts: Sequence[sp.Expr]) -> list[sp.Expr]:
    both = dict.fromkeys([*parts, *(derivative(part, TIME) for part in parts)])
    return [part for part in both if TIME in symbols_of(part)]


class Timeline:
    """Its methods take the values of `parameters`, in order."""

    def __init__(self, model: Model) -> None:
        compartments = frozenset(model.compartments)
        parts = _timed_parts(model.equations.values(), compartments)
        waves = {wave for rate in model.equations.values() for wave in rate.atoms(sp.sin, sp.cos)}
        phases = {wave.args[0] for wave in waves if not symbols_of(wave) & compartments}
        speeds = sorted((derivative(phase, TIME) for phase in phases), key=sp.default_sort_key)
        self.parameters = by_name(frozenset().union(*map(symbols_of, [*parts, *speeds])) - {TIME})
        arguments = [TIME, *self.parameters]
        self._all = Compiled(_with_slopes(parts), arguments)
        self.has_landmarks = self._all.size > 0
        once = [part for part in parts if not any(TIME in symbols_of(wave) for wave in part.atoms(sp.sin, sp.cos))]
        self._once = Compiled(_with_slopes(once), arguments)
        self._speeds = Compiled(speeds, arguments)
        self._last: tuple[tuple[float, ...], list[float]] = ((), [])

    def periods(self, values: Sequence[float], time: float = 0.0) -> list[float]:
        """Of each wave in the equations."""
        speeds = np.abs(self._speeds(time, *values))
        return [2 * math.pi / speed for speed in speeds.tolist() if 0 < speed < math.inf]

    def landmarks(self, values: Sequence[float], start: float, end: float) -> list[float]:
        """Those strictly between the two times, in order."""
        if not self.has_landmarks:
            return []
        key = (start, end, *values)
        if key != self._last[0]:
            cycles = (end - start) / min([*self.periods(values, start), *self.periods(values, end), math.inf])
            cells = min(_CELLS + _CELLS_PER_CYCLE * math.ceil(cycles), _MOST_CELLS)
            margin = 1e-11 * (end - start)
            times = _zeros(self._all, values, np.linspace(start, end, cells + 1))
            times = times[(times > start + margin) & (times < end - margin)]
            self._last = key, times[np.diff(times, prepend=-np.inf) > margin].tolist()
        return self._last[1]

    def events(self, values: Sequence[float], latest: float) -> list[float]:
        """The landmarks up to `latest` that belong to no wave, and so do not come back."""
        if not self._once.size:
            return []
        times: list[float] = _zeros(self._once, values, np.geomspace(1e-12 * latest, latest, 4 * _CELLS)).tolist()
        return times


def _zeros(functions: Compiled, values: Sequence[float], grid: Array) -> Array:
    """Where any function changes sign. The zeros of inner parts join the grid, and so reveal those of outer ones."""
    found = np.zeros(0)
    for _ in range(_DEEPEST_NESTING):
        signs = np.sign(np.nan_to_num(functions(grid, *values)))
        # Exact zeros are passed over: the tail of a pulse underflows to them.
        rows, columns = np.nonzero(signs)
        changes = np.flatnonzero((rows[1:] == rows[:-1]) & (np.diff(signs[rows, columns]) != 0))
        which, first = rows[changes], columns[changes]
        low, high = grid[first], grid[columns[changes + 1]]
        is_new = high - low > 1e-14 * high
        if not is_new.any():
            break
        which, low, high, side = which[is_new], low[is_new], high[is_new], signs[which, first][is_new]
        for _ in range(64):
            middle = (low + high) / 2
            if np.all((middle == low) | (middle == high)):
                break
            is_before = np.sign(functions(middle, *values)[which, np.arange(len(which))]) == side
            low, high = np.where(is_before, middle, low), np.where(is_before, high, middle)
        found = np.union1d(found, high)
        grid = np.union1d(grid, np.concatenate([low, high, np.nextafter(high, np.inf)]))
    return found
