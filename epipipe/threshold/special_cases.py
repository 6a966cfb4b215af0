"""Values at which the general formulas are those of another model, which is then analysed in its own right.

With no births and deaths a population is closed, and with b = 0 the factor b/(b + I) is 0 and not 1. A total N is no
longer the size of the population once the initial values do not sum to it.
"""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
import sympy as sp

from epipipe.algebra.analysis import analyse_threshold
from epipipe.model.calculus import symbols_of
from epipipe.model.errors import ComputationError
from epipipe.model.evaluation import Array
from epipipe.model.model import Model
from epipipe.model.populations import Census
from epipipe.model.terms import vanishes
from epipipe.numerics.system import Rows
from epipipe.results.analysis import Analysis


class Departure(NamedTuple):
    """The parameters that are zero, and the totals to which the initial values do not sum."""

    zeros: tuple[sp.Symbol, ...] = ()
    untied: tuple[sp.Symbol, ...] = ()


class Case(NamedTuple):
    """The model has the same compartments and parameters as the general one."""

    model: Model
    analysis: Analysis


class SpecialCases:
    def __init__(self, model: Model, analysis: Analysis) -> None:
        self.model, self.analysis = model, analysis

    @cached_property
    def decisive(self) -> frozenset[sp.Symbol]:
        """The parameters that shape the state without infection, or a term's dependence on the state."""
        if self.analysis.r0.undefined:
            return self.model.used
        infected, found = set(self.model.infected), set[sp.Symbol]()
        for terms in Census(self.model).terms.values():
            for term in terms:
                found |= symbols_of(term.part if vanishes(term.part, infected) else term.expression)
        return frozenset(found)

    def _zeros(self, rows: Rows) -> dict[sp.Symbol, Array]:
        zeros = {name: np.asarray(rows[name.name] == 0) for name in self.model.parameters}
        found = {name: where for name, where in zeros.items() if where.any() and name in self.decisive}
        # With k = 0 the term r*I/(k + I) jumps at I = 0, unless r is 0 too.
        for inside in list(found):
            for factor in self._factors_beside.get(inside, ()):
                if factor not in self.decisive and (both := zeros[factor] & zeros[inside]).any():
                    found[factor] = both | found.get(factor, False)
        return found

    @cached_property
    def _factors_beside(self) -> dict[sp.Symbol, list[sp.Symbol]]:
        """For a parameter inside a term's dependence on the state, those that multiply that term."""
        found: dict[sp.Symbol, list[sp.Symbol]] = defaultdict(list)
        for terms in Census(self.model).terms.values():
            for term in terms:
                factors = [name for name in self.model.parameters if name in sp.Mul.make_args(term.coefficient)]
                for inside in symbols_of(term.part):
                    found[inside] += factors
        return found

    def untied(self, rows: Rows) -> dict[sp.Symbol, Array]:
        """Each total to which the initial values of some member do not sum, with those members."""
        found = {}
        for name, group in self.model.totals.items():
            if f"{group[0]}(0)" in rows:
                gap = np.real(sum(rows[f"{item}(0)"] for item in group) - rows[name.name])
                found[name] = np.asarray(np.abs(gap) > 1e-9 * np.abs(rows[name.name]))
        return {name: where for name, where in found.items() if where.any()}

    def at(self, rows: Rows) -> Case | None:
        """For one set of values. None where the general analysis holds."""
        return self._case(Departure(tuple(self._zeros(rows)), tuple(self.untied(rows))))

    def _case(self, departure: Departure) -> Case | None:
        return _analysed(self.model, departure, self.analysis.budget_seconds) if any(departure) else None

    def each(self, rows: Rows, compute: Callable[[Case | None, Rows], Array]) -> Array:
        """What `compute` gives, with each member in its own case. Its first axis is not one of the members."""
        zeros, untied = self._zeros(rows), self.untied(rows)
        if not zeros and not untied:
            return compute(None, rows)
        shape = np.broadcast_shapes(*(np.shape(value) for value in rows.values()))
        flags = np.array([np.broadcast_to(where, shape).ravel() for where in (*zeros.values(), *untied.values())])
        members = {name: np.broadcast_to(value, shape).ravel() for name, value in rows.items()}
        patterns, which = np.unique(flags.T, axis=0, return_inverse=True)
        parts = []
        for number, pattern in enumerate(patterns):
            departure = Departure(
                tuple(name for name, is_zero in zip(zeros, pattern, strict=False) if is_zero),
                tuple(name for name, differs in zip(untied, pattern[len(zeros) :], strict=True) if differs),
            )
            some = {name: values[which.ravel() == number] for name, values in members.items()}
            try:
                parts.append(compute(self._case(departure), some))
            except ComputationError:
                # A population that has become closed has no size without initial values. The limit may have one.
                parts.append(compute(None, some))
        result = np.zeros((len(parts[0]), flags.shape[1]), np.result_type(*parts))
        for number, part in enumerate(parts):
            result[:, which.ravel() == number] = part if part.ndim > 1 else part[:, None]
        return result.reshape(len(result), *shape)


@lru_cache(maxsize=64)
def _analysed(model: Model, departure: Departure, seconds: float) -> Case | None:
    """None where the zeros leave no model: a denominator is zero, no infection is left, or B/(K + B) jumps to 1."""
    zero = dict.fromkeys(departure.zeros, sp.S.Zero)

    def valued(expression: sp.Expr) -> sp.Expr:
        return model.resolve(expression).xreplace(zero)

    special = replace(
        model,
        terms={name: tuple(map(valued, terms)) for name, terms in model.terms.items()},
        definitions={name: value.xreplace(zero) for name, value in model.definitions.items()},
        flows=(),
        new_infections={name: valued(term) for name, term in model.new_infections.items()},
        disease_free={name: valued(value) for name, value in model.disease_free.items()},
        totals={name: group for name, group in model.totals.items() if name not in departure.untied},
    )
    if any(rate.has(sp.nan, sp.zoo) for rate in (*special.equations.values(), *special.disease_free.values())):
        return None
    infected, census = set(model.infected), Census(model)
    for term in (term for name in model.infected for term in census.terms[name] if vanishes(term.part, infected)):
        if valued(term.expression) != 0 and not vanishes(valued(term.part), infected):
            return None
    try:
        return Case(special, analyse_threshold(special, seconds))
    except ComputationError:
        return None
