"""The disease-free state at which R0 is taken, for given values."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import sympy as sp

from epipipe.algebra.disease_free import frozen
from epipipe.model.calculus import symbols_of
from epipipe.model.errors import ComputationError
from epipipe.model.evaluation import Array, Compiled
from epipipe.model.model import Model
from epipipe.model.names import listed
from epipipe.model.symbols import symbol
from epipipe.numerics.newton import newton
from epipipe.numerics.system import Rows, System
from epipipe.results.analysis import Analysis
from epipipe.threshold.special_cases import Case, SpecialCases

SEED_SHARE = 1e-4


class Reference:
    """Evaluates the state that analysis.json gives. Its arrays have one row for each compartment."""

    def __init__(self, model: Model, analysis: Analysis) -> None:
        assert analysis.disease_free, "only a model with infected compartments has this state"
        self.model, self.analysis = model, analysis
        self.described = analysis.disease_free
        self.names = [compartment.name for compartment in model.compartments]
        self.sizes = [name for name in self.described.initial if symbol(name) not in model.totals]
        self.inputs = [*model.parameters, *map(symbol, self.sizes)]
        self.cases = SpecialCases(model, analysis)
        self._of_cases: dict[Model, Reference] = {}
        self.implicit = [self.names.index(name) for name in self.described.implicit]
        self.formulas = [
            [state[name].value if name in state else sp.S.Zero for name in self.names]
            for state in (self.described.state, *self.described.others)
        ]
        self._candidates = [Compiled(formulas, self.inputs) for formulas in self.formulas]
        self._guess: Array | None = None

    def of_case(self, case: Case | None) -> "Reference":
        if case is None:
            return self
        if case.model not in self._of_cases:
            self._of_cases[case.model] = Reference(*case)
        return self._of_cases[case.model]

    def at(self, rows: Rows) -> "Reference":
        """That of the special case that these values are, if they are one and give it a size."""
        special = self.of_case(self.cases.at(rows))
        try:
            special.arguments(rows)
        except ComputationError:
            return self
        return special

    @cached_property
    def without_imports(self) -> System:
        imports = {symbol(k): v.value for k, v in self.described.imports.items()}
        terms = {
            name: (*terms, -imports[name]) if name in imports else terms for name, terms in self.model.terms.items()
        }
        return System(replace(self.model, terms=terms) if imports else self.model)

    def population(self, name: str, has_initial_values: bool) -> sp.Expr:
        """What a symbol such as N0 stands for, in the rows of the table."""
        model = self.model
        if symbol(name) in model.totals:
            return symbol(name)
        if has_initial_values:
            return sp.Add(*(symbol(f"{compartment}(0)") for compartment in self.described.initial[name]))
        total = None if model.total is None else frozen(model.resolve(model.total))
        if total is not None and len(self.described.initial) == 1 and not symbols_of(total) & model.terms.keys():
            return total
        r0, abbreviations = self.analysis.r0.expression, self.analysis.abbreviations.values()
        if r0 is None or any(symbol(name) in symbols_of(part.value) for part in (r0, *abbreviations)):
            rows = listed(f"{compartment}(0)" for compartment in self.names)
            raise ComputationError(
                f"the equations leave the size of the population open, and R0 depends on it. Add the rows {rows} "
                'to the parameter table, or give "disease_free" or "total" in model.yaml.'
            )
        return sp.S.One

    def arguments(self, rows: Rows) -> list[Any]:
        """The values of `inputs`: the parameters, then the initial populations."""
        values = [rows[parameter.name] for parameter in self.model.parameters]
        if self.sizes:
            sizes = [self.population(name, f"{self.names[0]}(0)" in rows) for name in self.sizes]
            values += list(Compiled(sizes, [*map(symbol, rows)])(*rows.values()))
        return values

    def state(self, rows: Rows) -> tuple[Array, Array]:
        """The state, NaN where none is non-negative, and whether it is the one that the formulas use."""

        def both(case: Case | None, members: Rows) -> Array:
            state, is_main = self.of_case(case).general_state(members)
            return np.concatenate([state, [is_main & (case is None)]])

        found = self.cases.each(rows, both)
        return found[:-1], found[-1] == 1

    def general_state(self, rows: Rows) -> tuple[Array, Array]:
        """The same from this analysis alone, even where the values are a special case."""
        arguments = self.arguments(rows)
        state = self._candidates[0](*arguments)
        is_main = _is_admissible(state)
        for other in self._candidates[1:]:
            state = np.where(_is_admissible(state), state, other(*arguments))
        state = np.where(_is_admissible(state), state, np.nan)
        return (self._with_implicit(state, rows) if self.implicit else state), is_main

    def initial_state(self, rows: Rows) -> Array:
        """The table's initial values. Without any, the disease-free state with a small infection."""
        if f"{self.names[0]}(0)" in rows:
            return np.array(np.broadcast_arrays(*(rows[f"{name}(0)"] for name in self.names)), float)
        state = self.state(rows)[0].copy()
        smallest = np.where(state > 0, state, np.inf).min(axis=0)
        seed = SEED_SHARE * np.where(np.isfinite(smallest), smallest, 1.0)
        largest = int(np.argmax(state.reshape(len(state), -1)[:, 0]))
        for block in self.analysis.blocks or [self.analysis.infected]:
            state[largest] -= np.where(np.isfinite(smallest), seed, 0)
            state[self.names.index(block[0])] += seed
        return state

    def _with_implicit(self, state: Array, rows: Rows) -> Array:
        """Newton's method for all members at once, and a simulation for those where it fails."""
        shape, flat = state.shape[1:], state.reshape(len(state), -1).copy()
        members = {name: np.broadcast_to(value, shape).ravel() for name, value in rows.items()}

        def member(index: int) -> dict[str, float]:
            return {name: float(values[index].real) for name, values in members.items()}

        if self._guess is None:
            self._guess = self._settled(flat[:, 0].real, member(0))
        points, is_good = self._polished(flat, members, np.tile(self._guess, (flat.shape[1], 1)))
        is_good &= (points.real > 0).sum(axis=1) >= max(np.count_nonzero(self._guess), 1)
        for index in np.flatnonzero(~is_good):
            points[index] = self._settled(flat[:, index].real, member(int(index)))
        flat[self.implicit] = (points if is_good.all() else self._polished(flat, members, points)[0]).T
        return flat.reshape(state.shape)

    def _closed_groups(self, rows: Rows) -> list[tuple[list[int], Any]]:
        """Each closed population that has no formula: its positions in `implicit`, and its size."""
        groups = {
            name: [position for position, index in enumerate(self.implicit) if self.names[index] in members]
            for name, members in self.described.initial.items()
        }
        if not any(groups.values()):
            return []
        values = dict(zip(self.inputs, self.arguments(rows), strict=True))
        return [(positions, values[symbol(name)]) for name, positions in groups.items() if positions]

    def _polished(self, state: Array, rows: Rows, starts: Array) -> tuple[Array, Array]:
        """Roots of the infection-free equations near the starts, and which of them are stable."""
        system, indices = self.without_imports, self.implicit

        def residuals(points: Array) -> tuple[Array, Array]:
            full = list(state)
            for index, values in zip(indices, points.T, strict=True):
                full[index] = values
            rates = system.rates(0.0, *full, *system.parameters(rows))
            slopes = system.jacobian_at(0.0, full, rows)[:, indices][:, :, indices]
            rates = rates[indices].T
            # A closed population has a state of every size. A pull towards its own singles that one out.
            for positions, size in self._closed_groups(rows):
                rates[:, positions[0]] += size - points[:, positions].sum(axis=1)
                slopes[:, positions[0], positions] -= 1
            return rates, slopes

        points, is_root = newton(residuals, starts.astype(state.dtype))
        growth = np.linalg.eigvals(np.nan_to_num(residuals(points)[1].real)).real.max(axis=-1)
        return points, is_root & (growth < 0)

    def _settled(self, state: Array, rows: Rows) -> Array:
        """The largest stable state that the population reaches without infection, from any size."""
        from epipipe.numerics.integration import integrate

        system = System(replace(self.without_imports.model, terms={
            name: tuple(frozen(self.model.resolve(term)) for term in terms) if index in self.implicit else ()
            for index, (name, terms) in enumerate(self.without_imports.model.terms.items())
        }))  # fmt: skip
        ends = []
        for size in (1e-3, 1.0, 1e3, 1e6, 1e9):
            start = state.copy()
            start[self.implicit] = size
            for positions, total in self._closed_groups(rows):
                start[np.array(self.implicit)[positions]] = total / len(positions)
            try:
                ends.append(integrate(system, rows, {}, start, np.array([0.0, 1e6]), 1e-6)[-1, self.implicit])
            except ComputationError:
                continue
        points, is_good = self._polished(state[:, None], rows, np.abs(np.reshape(ends, (-1, len(self.implicit)))))
        nothing = np.full(len(self.implicit), np.nan)
        return max(points[is_good], key=lambda point: (np.count_nonzero(point), point.sum()), default=nothing)


def _is_admissible(state: Array) -> Array:
    admissible: Array = (np.isfinite(state) & (state.real >= -1e-12 * np.abs(state).max(axis=0))).all(axis=0)
    return admissible
