"""If R0 > 1 and the assumed expressions are positive, a positive equilibrium attracts every solution with infection."""

import itertools
from collections.abc import Collection

import sympy as sp

from epipipe.theorems.certificates import (
    Between,
    EndemicProof,
    Excess,
    Invasion,
    Names,
    Reduction,
    Square,
    System,
    Term,
)
from epipipe.theorems.checker.arithmetic import FalseCertificateError, require
from epipipe.theorems.checker.steps import Steps, along, zeros


def verify_invasion(system: System, invasion: Invasion) -> None:
    """The hypotheses of uniform persistence. With R0 > 1 they give an equilibrium with every compartment positive."""
    steps, spreading = Steps(system), invasion.spreading
    steps.boundedness(invasion.totals)
    steps.reduction(invasion.reduction)
    steps.linearisation(invasion.splitting, invasion.reduction.state)
    conserved = [set(plane.members) for plane in invasion.reduction.planes if plane.decay == 0]
    for total in invasion.totals:
        is_absorbing = all(map(steps.exact.is_positive, total.losses.values()))
        require(is_absorbing or set(total.members) in conserved, "one bounded set absorbs all solutions")
    require(spreading and set(spreading) <= set(system.infected), "the spreading compartments are infected")
    for name in spreading:
        require(steps.exact.is_zero(system.rates[name].xreplace(zeros(spreading))), "only they spread infection")
        reached = [name]
        for source in reached:
            slopes = {other: system.rates[other].diff(source).xreplace(invasion.reduction.state) for other in spreading}
            reached += [
                other for other, slope in slopes.items() if other not in reached and steps.exact.is_positive(slope)
            ]
        require(len(reached) == len(spreading), "each spreading compartment leads to the others")
    require(not steps.settle(invasion.reduction, spreading, invasion.settlings), "one disease-free state attracts")
    _all_become_positive(steps, invasion.reduction, spreading, ())


def _all_become_positive(steps: Steps, reduction: Reduction, spreading: Names, present: Names) -> None:
    """From any one spreading compartment, with any one member of each conserved total."""
    conserved = [plane.members for plane in reduction.planes if plane.decay == 0]
    for start in itertools.product(spreading, *conserved):
        empty = steps.states - {*start, *present}
        while fed := {name for name in empty if steps.exact.is_positive(steps.faces[name], empty)}:
            empty -= fed
        require(not empty, "infection reaches every compartment")


def verify_endemic(system: System, proof: EndemicProof) -> None:
    steps, reduction, function = Steps(system), proof.reduction, proof.function
    steps.boundedness(proof.totals)
    steps.reduction(reduction)
    require(all(value != 0 for value in reduction.state.values()), "the state is positive")
    require(proof.spreading, "some compartment spreads infection")
    _all_become_positive(steps, reduction, proof.spreading, proof.present)
    if proof.invasion:
        require(proof.invasion.spreading == proof.spreading, "the same compartments spread infection")
        verify_invasion(system, proof.invasion)
    else:
        require(all(plane.decay == 0 for plane in reduction.planes), "limit sets on a plane hold infection")
    is_new = steps.are_new(function.assumed) and function.assumed.keys().isdisjoint(reduction.state.values())
    require(is_new and steps.is_constant(*function.assumed.values()), "the assumptions are about parameters")

    rates = {name: reduction.rates[name] for name in function.compartments}
    pieces = sp.Add(*(piece.expression for piece in function.pieces))
    used = set().union(pieces.free_symbols, *(rate.free_symbols for rate in rates.values()))
    require(used & steps.states <= rates.keys(), "the function's compartments depend on no others")
    may_vanish = _definite(steps, proof)
    for term in function.terms:
        _not_negative(steps, term, may_vanish)
    require(all(map(steps.exact.is_defined, function.multipliers.values())), "the multipliers are defined")
    at_rest = sp.Add(*(m * reduction.rates[name].xreplace(reduction.state) for name, m in function.multipliers.items()))
    difference = along(pieces, rates) + sp.Add(*(term.expression for term in function.terms)) - at_rest
    require(steps.exact.is_zero(difference.xreplace(function.assumed)), "the Lyapunov function's derivative")
    _largest_invariant_set(steps, proof, may_vanish)
    require(not steps.settle(reduction, function.compartments, proof.settlings), "the followers come to rest")


def _definite(steps: Steps, proof: EndemicProof) -> frozenset[sp.Symbol]:
    """The function is 0 only at the state, and has compact sublevel sets. Returns what may be 0 on those."""
    state, names = proof.reduction.state, proof.function.compartments
    totals = []
    for piece in proof.function.pieces:
        if isinstance(piece, Excess):
            total = sp.Add(*(piece.ratio.free_symbols & steps.states))
            require(steps.exact.is_zero(piece.ratio - total / total.xreplace(state)), "a logarithm is of a total")
            require(steps.is_constant(piece.weight) and steps.exact.is_positive(piece.weight), "a weight is positive")
            totals.append(total)
    may_vanish = steps.states - set(totals)
    rows = [[total.diff(name) for name in names] for total in totals]
    for piece in proof.function.pieces:
        if isinstance(piece, Square):
            row = [piece.base.diff(name) for name in names]
            is_linear = steps.is_constant(*row) and steps.exact.is_defined(piece.base)
            is_distance = is_linear and steps.exact.is_zero(piece.base.xreplace(state))
            require(is_distance, "a square is of a distance from the state")
            is_shared = sp.Add(*names) in totals and steps.is_constant(piece.weight * sp.Add(*names))
            weight = piece.weight * sp.Add(*names) if is_shared else piece.weight
            require(steps.exact.is_positive(weight, may_vanish), "a weight is positive")
            if steps.is_constant(weight):
                rows.append(row)
    require(_have_full_rank(steps, rows, len(names)), "the function vanishes only at the state")
    return may_vanish


def _have_full_rank(steps: Steps, rows: list[list[sp.Expr]], size: int) -> bool:
    """For all values: elimination finds in every column a pivot that is never 0."""
    for column in range(size):
        pivot = next((row for row in rows if any(steps.exact.is_positive(s * row[column]) for s in (1, -1))), None)
        if pivot is None:
            return False
        others = (row for row in rows if row is not pivot)
        rows = [[x - row[column] / pivot[column] * y for x, y in zip(row, pivot, strict=True)] for row in others]
    return True


def _not_negative(steps: Steps, term: Term, may_vanish: Collection[sp.Symbol]) -> None:
    exact = steps.exact
    require(exact.is_non_negative(term.weight) and exact.is_defined(term.expression), "a term's weight")
    if not isinstance(term, Square):
        require(exact.is_defined(term.expression, may_vanish), "a ratio stays positive")
    if isinstance(term, Between):
        share = (term.inner - 1) / (term.outer - 1)
        require(exact.is_non_negative(share) and exact.is_non_negative(1 - share), "a ratio lies between 1 and another")


def _largest_invariant_set(steps: Steps, proof: EndemicProof, may_vanish: Collection[sp.Symbol]) -> None:
    """LaSalle's step: a solution along which the derivative stays 0 is the state itself."""
    state, names = proof.reduction.state, sp.Add(*proof.function.compartments)
    known: dict[sp.Symbol, sp.Expr] = {}
    for deduction in proof.deductions:
        if isinstance(deduction.source, int):
            term = proof.function.terms[deduction.source]
            weights = [term.weight, term.weight * names, term.weight * names**2]
            require(any(steps.exact.is_positive(weight, may_vanish) for weight in weights), "a term's weight")
            if isinstance(term, Between):
                raise FalseCertificateError("a term says where it vanishes")
            vanishing = term.base if isinstance(term, Square) else term.ratio - 1
        else:
            require(deduction.source in known and steps.is_constant(known[deduction.source]), "a compartment rests")
            rate = proof.reduction.rates[deduction.source]
            vanishing = rate - rate.xreplace(state)
        is_solved = deduction.compartment not in known and not deduction.value.has(deduction.compartment, *known)
        require(is_solved and steps.exact.is_defined(deduction.value, may_vanish), "a deduction is new")
        factor = vanishing.xreplace(known) / (deduction.compartment - deduction.value)
        is_definite = steps.exact.is_positive(factor, may_vanish) or steps.exact.is_positive(-factor, may_vanish)
        require(is_definite, "a deduction follows")
        solved = {deduction.compartment: deduction.value}
        known = {name: value.xreplace(solved) for name, value in known.items()} | solved
    for name in proof.function.compartments:
        require(name in known and steps.exact.is_zero(known[name] - state[name]), "only the state is invariant")
