"""Proofs that the disease-free state attracts: the infected grow no faster than a linear system that decays.

The Lyapunov function is that of Shuai and van den Driessche (2013), with weights that need no eigenvector.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import sympy as sp

from epipipe.algebra.budget import NoAnswerError
from epipipe.algebra.forms import factored, length, tidy
from epipipe.algebra.linear import product, solve
from epipipe.algebra.rational import Ring
from epipipe.model.calculus import symbols_of
from epipipe.model.graphs import irreducible_blocks
from epipipe.theorems.certificates import DiseaseFreeProof, LinearFunction, Overestimate, Reduction, Splitting, Total
from epipipe.theorems.search import reductions
from epipipe.theorems.search.limits import Limits
from epipipe.theorems.search.polynomials import by_terms, cancelled
from epipipe.theorems.search.setting import Setting
from epipipe.theorems.search.signs import MOST_ASSUMPTIONS, Signs
from epipipe.theorems.search.threshold import find_strictness

_MOST_FORCES = 3
_LONGEST_WEIGHTS = 400
# Multiplied out. Factoring more takes long, and gives weights that are too long to print.
_MOST_TERMS = 1_200


def unconditional_proofs(setting: Setting, totals: tuple[Total, ...]) -> Iterator[DiseaseFreeProof]:
    for reduction in reductions.at_disease_free(setting):
        yield from _proofs(setting, totals, reduction, Signs(setting), [None])


def conditional_proofs(setting: Setting, totals: tuple[Total, ...]) -> Iterator[DiseaseFreeProof]:
    """Under an inequality among the parameters, or else with a threshold above R0."""
    for reduction in reductions.at_disease_free(setting):
        yield from _proofs(setting, totals, reduction, Signs(setting, may_assume=True), [None])
    estimates = list(_overestimates(setting))
    for reduction in reductions.at_disease_free(setting):
        yield from _proofs(setting, totals, reduction, Signs(setting), estimates)


def _proofs(
    setting: Setting,
    totals: tuple[Total, ...],
    reduction: Reduction,
    signs: Signs,
    estimates: Sequence[Overestimate | None],
) -> Iterator[DiseaseFreeProof]:
    infected = setting.model.infected
    try:
        settlings = reductions.find_settlings(reduction, infected)
    except NoAnswerError:
        return
    limits = Limits(setting, reduction, signs)
    for estimate in estimates:
        splitting = estimate.splitting if estimate else setting.splitting
        gaps = []
        for name, new, transitions in zip(infected, splitting.new, splitting.transitions, strict=True):
            linear = sp.Add(*((f - v) * x for f, v, x in zip(new, transitions, infected, strict=True)))
            gap = linear - reduction.rates[name]
            gaps.append(signs.plain(gap, limits.rewrites(gap)))
        if None in gaps:
            continue
        comparisons = limits.behind(gaps)
        used = [*gaps, *(surplus for comparison in comparisons for surplus in comparison.surplus)]
        assumed = signs.assumptions_in([*used, signs.assume(1 - estimate.threshold)] if estimate else used)
        if len(assumed) <= MOST_ASSUMPTIONS:
            function = _linear_function(setting, splitting)
            proof = DiseaseFreeProof(
                totals, reduction, comparisons, setting.splitting, tuple(gaps), settlings, function, estimate, assumed
            )
            if not estimate and (strictness := find_strictness(setting, reduction.state, comparisons, gaps)):
                yield replace(proof, strictness=strictness)
            yield proof


def _overestimates(setting: Setting) -> Iterator[Overestimate]:
    """F with a whole population in one class, and V without the outflows that can saturate."""
    state, own = setting.disease_free, setting.splitting
    gains = [own.new]
    for name in filter(setting.is_susceptible, setting.rates):
        members = setting.population_of(name)
        crowded = dict.fromkeys(members, sp.S.Zero) | {name: sp.Add(*members).xreplace(state)}
        gains.append(setting.new_at(state | crowded))
    steady = {}
    for name, infections in setting.new_infections.items():
        parts = by_terms(infections - setting.rates[name], setting.states)
        kept = (c * part for part, c in parts.items() if part.is_Symbol or setting.domain.sign(c) != 1)
        steady[name] = sp.Add(*kept)
    for transitions in dict.fromkeys([own.transitions, setting.linear_part(steady, state)]):
        for new in dict.fromkeys(gains):
            splitting = Splitting(new, transitions)
            if splitting == own or any(entry.has(sp.nan, sp.zoo) for row in new for entry in row):
                continue
            generations = _generations(splitting)
            matrix = generations.matrix if generations else []
            if len(matrix) == 1:
                yield Overestimate(splitting, matrix[0][0], 1)
            elif len(matrix) == 2 and matrix[0][0] == matrix[1][1] == 0:
                yield Overestimate(splitting, matrix[0][1] * matrix[1][0], 2)


@dataclass(frozen=True)
class _Generations:
    """With F = E·B, where B has a row for each force of infection: B, BV⁻¹ and the small matrix BV⁻¹E."""

    forces: list[tuple[sp.Expr, ...]]
    yields: list[list[sp.Expr]]
    matrix: list[list[sp.Expr]]


def _generations(splitting: Splitting) -> _Generations | None:
    forces: list[tuple[sp.Expr, ...]] = []
    shares: list[dict[int, sp.Expr]] = []
    for row in splitting.new:
        multiples = {index: _multiple(row, force) for index, force in enumerate(forces)}
        share = {index: multiple for index, multiple in multiples.items() if multiple is not None}
        if not share and any(entry != 0 for entry in row):
            share = {len(forces): sp.S.One}
            forces.append(row)
        shares.append(share)
    if not 0 < len(forces) <= _MOST_FORCES:
        return None
    entering = [[share.get(index, sp.S.Zero) for index in range(len(forces))] for share in shares]
    ring = Ring(entry for rows in (forces, splitting.transitions, entering) for row in rows for entry in row)
    try:
        columns = [[ring(entry) for entry in column] for column in zip(*splitting.transitions, strict=True)]
        solved = solve(columns, [[ring(entry) for entry in column] for column in zip(*forces, strict=True)])
        yields = [list(row) for row in zip(*solved, strict=True)]
        matrix = product(yields, [[ring(entry) for entry in row] for row in entering], ring.zero)
        if sum(len(entry) for row in (*yields, *matrix) for entry in row) > _MOST_TERMS:
            return None
        return _Generations(
            forces, *([[factored(ring, entry) for entry in row] for row in m] for m in (yields, matrix))
        )
    except NoAnswerError:
        return None


def _multiple(row: Sequence[sp.Expr], other: Sequence[sp.Expr]) -> sp.Expr | None:
    if [entry == 0 for entry in row] != [entry == 0 for entry in other]:
        return None
    ratios = {cancelled(mine / theirs) for mine, theirs in zip(row, other, strict=True) if theirs != 0}
    return ratios.pop() if len(ratios) == 1 else None


def _linear_function(setting: Setting, splitting: Splitting) -> LinearFunction | None:
    """With K = BV⁻¹E, the weights are ℓBV⁻¹ for a row ℓ at which both ℓ and ℓ(I − K) are non-negative if R0 < 1."""
    generations = _generations(splitting)
    if generations is None or sum(length(entry) for row in generations.matrix for entry in row) > _LONGEST_WEIGHTS:
        return None
    size, infected = len(generations.matrix), setting.model.infected
    names = sp.Matrix(size, size, lambda i, j: sp.Dummy() if generations.matrix[i][j] != 0 else 0)
    values = {names[i, j]: generations.matrix[i][j] for i in range(size) for j in range(size) if names[i, j] != 0}
    rest = sp.eye(size) - names
    if names.is_diagonal():
        row = sp.ones(1, size)
    elif len(irreducible_blocks(size, lambda i, j: names[i, j] != 0)) == 1:
        row = rest.adjugate()[size - 1, :]
    else:
        row = sp.ones(1, size) * rest.adjugate()
    margins = [sp.factor(entry).xreplace(values) if size > 1 else 1 - generations.matrix[0][0] for entry in row * rest]
    weights = (row.xreplace(values) * sp.Matrix(generations.yields)).applyfunc(tidy)
    forces = [
        sp.factor_terms(sp.Add(*(f * x for f, x in zip(force, infected, strict=True)))) for force in generations.forces
    ]
    decline = sp.Add(*(margin * force for margin, force in zip(margins, forces, strict=True)))
    if sum(map(length, weights)) > _LONGEST_WEIGHTS or not symbols_of(decline):
        return None
    return LinearFunction(dict(zip(infected, weights, strict=True)), decline)
