"""An event while it is being derived, and the numerical tests by which rates are compared."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
import sympy as sp

from epipipe.model.calculus import symbols_of
from epipipe.model.errors import ComputationError
from epipipe.model.evaluation import Array, evaluate
from epipipe.model.model import Model
from epipipe.model.printing import to_text
from epipipe.model.symbols import TIME, by_name

Item = TypeVar("Item")
_POINTS = 12
_MOST_SUBSETS = 4096


@dataclass(frozen=True)
class Transition:
    jump: Mapping[sp.Symbol, int]
    rate: sp.Expr

    @property
    def sources(self) -> list[sp.Symbol]:
        return [name for name, step in self.jump.items() if step < 0]

    @property
    def targets(self) -> list[sp.Symbol]:
        return [name for name, step in self.jump.items() if step > 0]

    def __str__(self) -> str:
        sources, targets = (" + ".join(map(self._counted, ends)) for ends in (self.sources, self.targets))
        return f"{sources} -> {targets}".strip() + f": {to_text(self.rate)}"

    def _counted(self, name: sp.Symbol) -> str:
        return f"{self.jump[name]} {name}" if self.jump[name] > 1 else name.name


def needs_flows(reason: str, other_mend: str = "") -> ComputationError:
    message = (
        f'"stochastic" cannot use the model as it is written: {reason}. In model.yaml, write it as "flows", one for'
        f" each event, with rates that are never negative and are zero when their source is empty. {other_mend}"
    )
    return ComputationError(message.rstrip())


def subsets(items: Sequence[Item]) -> Iterator[tuple[Item, ...]]:
    """The smallest first, and only so many."""
    every = (group for size in range(1, len(items) + 1) for group in itertools.combinations(items, size))
    return itertools.islice(every, _MOST_SUBSETS)


class Probe:
    """Rates at a few fixed, irregular points: for general values, and for those of one scenario."""

    def __init__(self, model: Model, values: Mapping[sp.Symbol, float]) -> None:
        self.model, self.values = model, values
        self._random = np.random.default_rng(0)
        self._points: dict[sp.Symbol, Array] = {}
        self._count = _POINTS + 2 * len(model.compartments)

    def _point(self, expression: sp.Expr) -> dict[sp.Symbol, Array]:
        for name in by_name(symbols_of(expression) - self._points.keys()):
            widest = 1e4 if name == TIME or name in self.model.terms else 1.0
            self._points[name] = np.exp(self._random.uniform(np.log(0.05), np.log(widest), self._count))
        return self._points

    def general(self, expression: sp.Expr) -> Array:
        values = evaluate(expression, self._point(expression))
        return np.broadcast_to(np.nan_to_num(values, posinf=0, neginf=0), self._count)

    def here(self, expression: sp.Expr) -> Array:
        values = evaluate(expression, self._point(expression) | dict(self.values))
        return np.broadcast_to(np.nan_to_num(values, posinf=0, neginf=0), self._count)

    def fits(self, part: sp.Expr, whole: sp.Expr) -> bool:
        """Whether the part is no larger than the whole, at the scenario's values."""
        return bool(np.all(np.abs(self.here(part)) <= np.abs(self.here(whole)) * (1 + 1e-9)))


def add_up(parts: Sequence[Array], whole: Array) -> bool:
    size = np.abs(parts).sum(axis=0) + np.abs(whole)
    return bool(np.all(np.abs(np.sum(parts, axis=0) - whole) <= 1e-9 * size))
