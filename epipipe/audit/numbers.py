"""Formulas about a model as numbers, for one set of rows or for arrays of them."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
import sympy as sp

from epipipe.model.calculus import symbols_of
from epipipe.model.conditions import component_name
from epipipe.model.evaluation import Array, Compiled
from epipipe.model.model import Model
from epipipe.model.symbols import TIME, by_name, symbol
from epipipe.numerics.system import Rows
from epipipe.results.analysis import Analysis
from epipipe.threshold.reproduction import reproduction_number
from epipipe.threshold.spectral import ReproductionNumber


class Numbers:
    def __init__(self, model: Model, analysis: Analysis) -> None:
        self.model, self.analysis = model, analysis
        self._compiled: dict[tuple[sp.Expr, ...], tuple[list[sp.Symbol], Compiled]] = {}

    @cached_property
    def number(self) -> ReproductionNumber:
        return reproduction_number(self.model, self.analysis)

    def r0(self, rows: Rows, key: str = "") -> Array:
        """R0, or the component with that key."""
        if key:
            return self.number.components(rows)[list(self.number.blocks).index(key)]
        return self.number(rows)

    def of(self, expressions: Sequence[sp.Expr], rows: Rows) -> Array:
        """One row for each expression. They may use the rows, the disease-free values, R0 and its components."""
        if (key := tuple(expressions)) not in self._compiled:
            names = by_name(frozenset().union(*map(symbols_of, expressions)))
            self._compiled[key] = names, Compiled(expressions, names)
        names, compiled = self._compiled[key]
        known: dict[sp.Symbol, Any] = {TIME: 0.0} | {symbol(name): value for name, value in rows.items()}
        if not known.keys() >= set(names):
            known = self._of_state(rows) | known
        if not known.keys() >= set(names):
            known = self._of_threshold(rows) | known
        shape = np.broadcast_shapes(*map(np.shape, rows.values()))
        values = compiled(*(np.broadcast_to(known.get(name, np.nan), shape) for name in names))
        return values if names else np.multiply.outer(values, np.ones(shape))

    def _of_state(self, rows: Rows) -> dict[sp.Symbol, Any]:
        reference = self.number.reference
        state = dict(zip(reference.names, reference.state(rows)[0], strict=True))
        present = {symbol(alias): state[name] for name, alias in reference.described.symbols.items()}
        return dict(zip(reference.inputs, reference.arguments(rows), strict=True)) | present

    def _of_threshold(self, rows: Rows) -> dict[sp.Symbol, Any]:
        components = self.number.components(rows)
        known = {symbol("R0"): components.max(axis=0, initial=0.0)}
        for block, values in zip(self.analysis.blocks, components, strict=True):
            known |= {symbol(component_name(name)): values for name in block}
        return known
