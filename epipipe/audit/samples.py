"""Admissible values of a study's rows, drawn once for all its claims."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from epipipe.algebra.domain import SAMPLES
from epipipe.audit.evidence import Evidence
from epipipe.audit.formulas import Formulas
from epipipe.audit.numbers import Numbers
from epipipe.audit.region import Region
from epipipe.model.calculus import symbols_of
from epipipe.model.evaluation import Array
from epipipe.model.scenario import Scenario
from epipipe.model.symbols import symbol

_SLOW_SAMPLES = 6
_IMPLICIT_SAMPLES = 100
# Ranges of R0, with how many samples to try from each.
_TRIED = {(1.01, 1e4): 24, (0.5, 0.99): 16, (-1.0, 0.5): 8}


class Samples:
    """The free rows are drawn, and the tied ones follow them."""

    def __init__(self, formulas: Formulas, numbers: Numbers, base: Evidence) -> None:
        self.formulas, self.numbers, self.extra = formulas, numbers, base.extra
        self.base = replace(base.scenario, name="", schedule={}, derived=formulas.ties.derived)

    @property
    def _count(self) -> int:
        """Fewer where each R0 takes a simulation."""
        model = self.formulas.model
        if model.period is not None or len(model.compartments) > 24 or not self.formulas.has_threshold:
            return _SLOW_SAMPLES
        return _IMPLICIT_SAMPLES if self.formulas.reference.implicit else SAMPLES

    @cached_property
    def free(self) -> dict[str, Array]:
        base, domain, model = self.base, self.formulas.domain, self.formulas.model
        count = self._count
        columns = {}
        for row in (row for row in base.values if row not in base.derived):
            columns[row] = domain.column(symbol(row))[:count]
            # Such a row has a scale of its own, as a population has beside its first cases.
            if symbol(row) not in model.bounds or any(name.endswith("(0)") for name in base.followers([row])):
                columns[row] = _short(domain.column(symbol(f"{row} scaled"))[:count] * (float(base.values[row]) or 1))
        followed = {item.name for row in base.values for item in symbols_of(base.derived.get(row, symbol(row)))}
        if any(name.endswith("(0)") for name in followed):
            scale = domain.column(symbol("initial values scaled"))[:count]
            starts = (row for row in base.rows if row.endswith("(0)") and row not in base.derived)
            columns |= {row: _short(scale * float(base.rows[row])) for row in starts}
        return columns

    @cached_property
    def rows(self) -> dict[str, Array]:
        """Every row, at the samples that are admissible."""
        rows = self.rows_with(self.free)
        is_inside = np.atleast_1d(self.are_admissible(rows))
        return {name: np.broadcast_to(values, is_inside.shape)[is_inside] for name, values in rows.items()}

    def rows_with(self, free: Mapping[str, Any]) -> dict[str, Any]:
        return {name: float(value) for name, value in self.extra.items()} | self.base.rows_with(free)

    def are_admissible(self, rows: Mapping[str, Any]) -> Array:
        """Whether the parameters lie strictly inside their bounds, and no initial value is negative."""
        holds = np.ones(np.broadcast_shapes(*map(np.shape, rows.values())), bool)
        for name in self.formulas.model.parameters:
            low, high = self.formulas.domain.bounds[name].floats()
            holds &= (rows[name.name] == low) if low == high else (rows[name.name] > low) & (rows[name.name] < high)
        for name in self.base.initial:
            holds &= rows[f"{name}(0)"] >= 0
        values = {name: rows[name.name] for name in self.formulas.model.parameters}
        return holds & self.formulas.domain.are_as_presumed(values)

    @cached_property
    def r0(self) -> Array:
        count = len(next(iter(self.rows.values()), ()))
        return self.numbers.r0(self.rows) if count and self.formulas.has_threshold else np.zeros(count)

    def chosen(self, region: Region) -> list[dict[str, float]]:
        """A few samples in the region, from both sides of R0 = 1 in turn."""
        if not self.free or not len(self.r0):
            return []
        is_inside = region.mask(self.numbers, self.rows) if region.inequalities else True
        ranked: list[tuple[int, int]] = []
        for (low, high), count in _TRIED.items():
            group = np.flatnonzero(is_inside & (self.r0 > low) & (self.r0 < high))
            ranked += enumerate(group[:: max(len(group) // count, 1)][:count].tolist())
        return [{name: float(self.rows[name][index]) for name in self.free} for _, index in sorted(ranked)]

    def scenario(self, values: Mapping[str, float]) -> Scenario:
        """The free rows at these values. One that they leave out takes its first sample."""
        return self.base.changed({name: values.get(name, column[0]) for name, column in self.free.items()})


def _short(values: Array) -> Array:
    return np.array([float(f"{value:.10g}") for value in values])
