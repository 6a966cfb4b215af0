"""The other ways to split the infected part of the Jacobian into F - V (van den Driessche and Watmough, 2002)."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import sympy as sp

from epipipe.algebra.forms import expanded
from epipipe.audit.formulas import Formulas
from epipipe.audit.identity import maximands
from epipipe.audit.numbers import Numbers
from epipipe.model.evaluation import Array
from epipipe.model.graphs import irreducible_blocks
from epipipe.model.names import listed
from epipipe.model.phrases import phrase
from epipipe.model.printing import is_negative_term, to_text
from epipipe.model.symbols import TIME, symbol
from epipipe.numerics.system import Rows, solve_each
from epipipe.threshold.spectral import theorem_applies

_MOST_SPLITS = 512
_MOST_INFECTED = 12


@dataclass(frozen=True)
class Gain:
    """A positive term of the Jacobian. We count it in F if `is_new`. A transfer is what its source loses."""

    row: int
    column: int
    rate: sp.Expr
    is_new: bool
    is_transfer: bool = False


Split = frozenset[Gain]
"""The gains that change sides, from F to V or from V to F."""


class Splits:
    """For R0, or for its component `key`. Only the groups of compartments that reproduce infection take part."""

    def __init__(self, formulas: Formulas, numbers: Numbers, key: str) -> None:
        self.formulas, self.numbers, self.names = formulas, numbers, formulas.analysis.infected
        self.groups: list[list[int]] = []
        if len(self.names) > _MOST_INFECTED or formulas.model.period is not None:
            return
        new, transitions = formulas.analysis.F, formulas.analysis.V
        assert new
        assert transitions
        self.new, self.transitions = sp.Matrix(new.values), sp.Matrix(transitions.values)
        self.groups = [
            group
            for group in irreducible_blocks(
                len(self.names), lambda i, j: self.new[i, j] != 0 or self.transitions[i, j] != 0
            )
            if any(self.new[group, group]) and (not key or self.names.index(key) in group)
        ]

    @cached_property
    def gains(self) -> list[Gain]:
        found = []
        for i, j in (pair for group in self.groups for pair in itertools.product(group, repeat=2)):
            found += [Gain(i, j, term, True) for term in _positive_terms(self.new[i, j])]
            if i == j:
                terms = sp.Add.make_args(sp.expand_mul(-self.transitions[i, i]))
                found += [Gain(i, i, term, False) for term in terms if term != 0 and not is_negative_term(term)]
            else:
                for term in _positive_terms(-self.transitions[i, j]):
                    is_transfer = self.formulas.domain.sign(self.transitions[j, j] - term) in (0, 1)
                    found.append(Gain(i, j, term, False, is_transfer))
        return found

    @cached_property
    def usual(self) -> list[Split]:
        """Those that papers choose: shedding or infected births as new infections, or one kind of case alone."""
        debatable = [gain for gain in self.gains if not gain.is_new and not gain.is_transfer]
        new = [gain for gain in self.gains if gain.is_new]
        options = [frozenset(debatable), *(frozenset([gain]) for gain in debatable[:4])]
        for row in sorted({gain.row for gain in new})[:4]:
            options.append(frozenset(gain for gain in new if gain.row != row))
        if len(new) <= 3:
            options += [frozenset([gain]) for gain in new]
        return [split for split in dict.fromkeys(options) if self._is_split(split)]

    @cached_property
    def all(self) -> list[Split]:
        """The usual ones, and then those nearest to ours."""
        subsets = (some for size in range(len(self.gains)) for some in itertools.combinations(self.gains, size + 1))
        others = filter(self._is_split, map(frozenset, itertools.islice(subsets, _MOST_SPLITS)))
        return list(dict.fromkeys([*self.usual, *others]))

    def _is_split(self, split: Split) -> bool:
        """Each group keeps some new infections: to leave out a strain is no other way of counting."""
        rows = {gain.row for gain in self.gains if gain.is_new != (gain in split)}
        return bool(split) and all(rows.intersection(group) for group in self.groups)

    def radii(self, splits: Sequence[Split], rows: Rows) -> Array:
        """One row for each split. It is NaN where F has a negative entry or V is no M-matrix."""
        size = len(self.names)
        values = self.numbers.of([*self.new, *self.transitions, *(gain.rate for gain in self.gains)], rows)
        shape = values.shape[1:]
        both = np.moveaxis(values[: 2 * size**2], 0, -1).reshape(*shape, 2, size, size)
        moved = np.zeros((len(splits), *shape, size, size))
        for gain, rate in zip(self.gains, values[2 * size**2 :], strict=True):
            holding = [index for index, split in enumerate(splits) if gain in split]
            moved[holding, ..., gain.row, gain.column] += -rate if gain.is_new else rate
        radii = []
        for group in self.groups:
            new, transitions = ((both[..., k, :, :] + moved)[..., group, :][..., group] for k in range(2))
            holds = theorem_applies(new, transitions)
            matrix = np.where(holds[..., None, None], np.nan_to_num(solve_each(transitions, new)), 0)
            radii.append(np.where(holds, np.abs(np.linalg.eigvals(matrix)).max(axis=-1), np.nan))
        return np.max(radii, axis=0)

    def is_eigenvalue(self, split: Split, formula: sp.Expr) -> bool:
        """Whether the formula, or each option of a maximum, solves det(F - x·V) = 0 for all values."""
        moved = sp.zeros(len(self.names))
        for gain in split:
            moved[gain.row, gain.column] += -gain.rate if gain.is_new else gain.rate
        formulas, unknown = self.formulas, sp.Dummy()
        pencil = (self.new + moved) - unknown * (self.transitions + moved)
        pencil = expanded(pencil.xreplace(formulas.present | {TIME: 0}), formulas.abbreviations)
        determinants = [_determinant(pencil[group, group].tolist()) for group in self.groups]
        solves = [
            [formulas.are_same(determinant.xreplace({unknown: option}), sp.S.Zero) for determinant in determinants]
            for option in maximands(formula, formulas.domain)
        ]
        return all(map(any, solves)) and all(map(any, zip(*solves, strict=True)))

    def described(self, split: Split) -> Iterator[str]:
        """Sentences on how it differs from ours."""
        into_new, out_of_new = (
            listed(self._shown(gain) for gain in self.gains if gain in split and gain.is_new == is_new)
            for is_new in (False, True)
        )
        if into_new:
            yield phrase("That split also counts {terms} as new infections.", terms=into_new)
        if out_of_new:
            yield phrase("That split puts {terms} into V, and holds where V stays an M-matrix.", terms=out_of_new)

    def _shown(self, gain: Gain) -> str:
        return f"{to_text(gain.rate * symbol(self.names[gain.column]))} (→ {self.names[gain.row]})"


def _positive_terms(entry: sp.Expr) -> list[sp.Expr]:
    """The entry's terms, with sums multiplied out but a factor such as (1 - p) kept whole."""
    if entry.is_Add and not any(map(is_negative_term, entry.args)):
        return [term for part in entry.args for term in _positive_terms(part)]
    if entry.is_Mul:
        return [sp.Mul(*factors) for factors in itertools.product(*map(_positive_terms, entry.args))]
    return [] if entry == 0 else [entry]


def _determinant(matrix: list[list[sp.Expr]]) -> sp.Expr:
    """By minors, with nothing multiplied out: these matrices are sparse, and FLINT does the rest."""
    minors = {frozenset[int](): sp.S.One}
    for row in matrix:
        larger: dict[frozenset[int], sp.Expr] = {}
        for taken, minor in minors.items():
            for column in (j for j, entry in enumerate(row) if entry != 0 and j not in taken):
                sign = (-1) ** len([other for other in taken if other > column])
                larger[taken | {column}] = larger.get(taken | {column}, 0) + sign * row[column] * minor
        minors = larger
    return sp.Add(*minors.values())
