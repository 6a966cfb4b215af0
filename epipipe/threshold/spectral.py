"""R0, its components and its sensitivity indices as numbers, for one set of values or for arrays of them."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
import sympy as sp

from epipipe.algebra.forms import expanded
from epipipe.model.evaluation import Array, Compiled
from epipipe.model.model import Model
from epipipe.model.scenario import Scenario
from epipipe.model.symbols import TIME, symbol
from epipipe.numerics.system import COMPLEX_STEP, Rows, System, complex_steps, rows_of, solve_each, stacked
from epipipe.results.analysis import Analysis
from epipipe.results.formula import Matrix
from epipipe.threshold.reference import Reference
from epipipe.threshold.special_cases import Case

_MOST_ENTRIES = 1_000_000


class ReproductionNumber:
    """Where F and V break the assumptions of the next-generation theorem, R0 is NaN."""

    is_slow = False

    def __init__(self, model: Model, analysis: Analysis) -> None:
        self.model, self.analysis = model, analysis
        self.reference = Reference(model, analysis)
        self.undefined = analysis.r0.undefined
        self._of_cases: dict[Model, ReproductionNumber] = {model: self}
        self.size = len(model.infected)
        self.blocks = {block[0]: [analysis.infected.index(name) for name in block] for block in analysis.blocks}
        present = self.reference.described.symbols
        self._present = [self.reference.names.index(name) for name in present]
        self._state_symbols = [symbol(name) for name in present.values()]

    def of_case(self, case: Case | None) -> "ReproductionNumber":
        if case is None:
            return self
        if case.model not in self._of_cases:
            self._of_cases[case.model] = type(self)(*case)
        return self._of_cases[case.model]

    def at(self, rows: Rows) -> "ReproductionNumber":
        """That of the special case that these values are, if they are one."""
        reference = self.reference.at(rows)
        return self.of_case(Case(reference.model, reference.analysis))

    def key_of(self, special: "ReproductionNumber", key: str) -> str:
        """Which of these blocks holds that block of a special case."""
        members = set(special.blocks[key])
        return max(self.blocks, key=lambda own: len(members.intersection(self.blocks[own])))

    @cached_property
    def _matrices(self) -> Compiled:
        assert self.analysis.F
        assert self.analysis.V
        entries = _entries(self.analysis.F, self.analysis.V)
        if self.undefined:
            entries = [sp.nan for _ in entries]
        return Compiled(entries, [TIME, *self.model.parameters, *self._state_symbols])

    @cached_property
    def _exponents(self) -> Compiled:
        return Compiled([part.value for part in self.analysis.r0.not_negative], [TIME, *self.model.parameters])

    def is_smooth(self, rows: Rows) -> Array:
        """False where an incidence in I^p has p < 1, and so no derivative."""
        exponents = self._exponents(0.0, *(rows[parameter.name] for parameter in self.model.parameters))
        return np.asarray((exponents.real >= 0).all(axis=0))

    @cached_property
    def abbreviations(self) -> dict[sp.Symbol, sp.Expr]:
        return {symbol(name): part.value for name, part in self.analysis.abbreviations.items()}

    @cached_property
    def formulas(self) -> dict[str, sp.Expr]:
        """Each component with its abbreviations written out. Empty if R0 has no closed form."""
        return {key: expanded(part.value, self.abbreviations) for key, part in self.analysis.r0.components.items()}

    @cached_property
    def _compiled_formulas(self) -> Compiled:
        return Compiled(list(self.formulas.values()), [*self.reference.inputs, *self._state_symbols])

    def matrices(self, rows: Rows, state: Array, time: Any = 0.0) -> tuple[Array, Array]:
        """F and V at a disease-free state, as stacks."""
        parameters = [rows[parameter.name] for parameter in self.model.parameters]
        both = stacked(self._matrices(time, *parameters, *state[self._present]), self.size)
        return both[..., : self.size, :], both[..., self.size :, :]

    def radii(self, new: Array, transitions: Array, blocks: Sequence[list[int]] = ()) -> Array:
        """The spectral radius of each block of FV⁻¹: those at the disease-free state, unless others are given."""
        holds = theorem_applies(new, transitions)
        matrix = np.where(holds[..., None, None], np.nan_to_num(_next_generation(new, transitions)), 0)
        radii = [
            np.abs(np.linalg.eigvals(matrix[..., b, :][..., b])).max(axis=-1) for b in blocks or self.blocks.values()
        ]
        return np.where(holds, np.reshape(radii, (len(radii), *holds.shape)), np.nan)

    def by_formula(self, rows: Rows, state: Array) -> Array:
        return self._compiled_formulas(*self.reference.arguments(rows), *state[self._present])

    def components(self, rows: Rows) -> Array:
        """One row for each block, over the shape of the values."""

        def of_members(case: Case | None, members: Rows) -> Array:
            special = self.of_case(case)
            values = special.general_components(members)
            if special is self:
                return values
            merged = np.zeros((len(self.blocks), *values.shape[1:]))
            for key, row in zip(special.blocks, values, strict=True):
                index = list(self.blocks).index(self.key_of(special, key))
                merged[index] = np.maximum(merged[index], row)
            return merged

        return self.reference.cases.each(rows, of_members) if self.blocks else self.general_components(rows)

    def general_components(self, rows: Rows) -> Array:
        """The same from this analysis alone, even where the values are a special case."""
        shape = np.broadcast_shapes(*(np.shape(value) for value in rows.values()))
        if self.undefined:
            return np.full((len(self.blocks), *shape), np.nan)
        count, step = int(np.prod(shape)), max(_MOST_ENTRIES // self.size**2, 1)
        members = {name: np.broadcast_to(value, shape).reshape(count) for name, value in rows.items()}
        parts = [self._components({k: v[at : at + step] for k, v in members.items()}) for at in range(0, count, step)]
        return np.where(self.is_smooth(rows), np.concatenate(parts, axis=1).reshape(len(self.blocks), *shape), np.nan)

    def _components(self, rows: Rows) -> Array:
        state, is_main = self.reference.general_state(rows)
        new, transitions = self.matrices(rows, state)
        if not self.formulas:
            return self.radii(new, transitions)
        values = np.where(theorem_applies(new, transitions), self.by_formula(rows, state), np.nan)
        if (others := ~is_main | np.isnan(values).any(axis=0)).any():
            values[:, others] = self.radii(new[others], transitions[others])
        return values

    def __call__(self, rows: Rows) -> Array:
        largest: Array = self.components(rows).max(axis=0, initial=0.0)
        return largest

    def indices(self, scenario: Scenario, names: list[str]) -> Array:
        """(p/R)·∂R/∂p for each block and row, by perturbation of the Perron root with a complex step."""
        perturbed = stepped_rows(scenario, names)
        matrices = _next_generation(*self.matrices(perturbed, self.reference.state(perturbed)[0]))
        found = []
        for block in self.blocks.values():
            matrix = matrices[:, block][:, :, block]
            right, left = (_perron_vector(m) for m in (matrix[0].real, matrix[0].real.T))
            with np.errstate(all="ignore"):
                found.append(left @ matrix.imag @ right / COMPLEX_STEP / (left @ matrix[0].real @ right))
        return np.reshape(found, (len(found), len(names)))

    def effective(self, system: System, times: Array, states: Array, rows: Rows) -> Array:
        """The spectral radius of FV⁻¹ with the rates for each infected person at each state of a trajectory."""
        if self.undefined == "infected_list_incomplete":
            first = {name: np.ravel(value)[0] for name, value in rows.items()}
            if self.at(first).undefined:
                return np.full(len(times), np.nan)
        matrices = self.analysis.effective
        assert matrices
        function, step = system.compile(_entries(matrices.F, matrices.V)), _MOST_ENTRIES // self.size**2
        arguments = np.broadcast_arrays(times, *np.maximum(states, 1e-100).T, *system.parameters(rows))
        # A route that is closed at the disease-free state, such as beta*S*I^2, belongs to none of its blocks.
        found, whole = [], [list(range(self.size))]
        for at in range(0, len(times), step):
            both = stacked(function(*(argument[at : at + step] for argument in arguments)), self.size)
            found.append(self.radii(both[:, : self.size], both[:, self.size :], whole)[0])
        return np.concatenate(found)


def _entries(new: Matrix, transitions: Matrix) -> list[sp.Expr]:
    return [entry for row in (*new.values, *transitions.values) for entry in row]


def stepped_rows(scenario: Scenario, names: Sequence[str]) -> Rows:
    """As `complex_steps`, with the derived rows following the row that is moved."""
    rows = rows_of(scenario)
    stepped = complex_steps(rows, names)
    for index, name in enumerate(names):
        if followers := scenario.followers([name]):
            moved = scenario.rows_with({name: stepped[name][index]})
            for row in followers:
                stepped[row] = np.where(np.arange(len(names)) == index, rows[row] + 1j * moved[row].imag, stepped[row])
    return stepped


def _next_generation(new: Array, transitions: Array) -> Array:
    return solve_each(transitions.swapaxes(-1, -2), new.swapaxes(-1, -2)).swapaxes(-1, -2)


def theorem_applies(new: Array, transitions: Array) -> Array:
    """Whether F ≥ 0 and V is a non-singular M-matrix, up to rounding."""
    size = new.shape[-1]
    with np.errstate(all="ignore"):
        noise = 1e-12 * np.abs(np.einsum("...ii->...i", transitions))[..., None, :]
        signs = np.isfinite(new) & (new >= -noise) & ((transitions <= noise) | np.eye(size, dtype=bool))
        times = solve_each(transitions, np.ones((size, 1)))
        applies: Array = signs.all(axis=(-2, -1)) & ((times > 0) & np.isfinite(times)).all(axis=(-2, -1))
    return applies


def _perron_vector(matrix: Array) -> Array:
    values, vectors = np.linalg.eig(np.nan_to_num(matrix))
    return np.abs(vectors[:, np.argmax(values.real)])
