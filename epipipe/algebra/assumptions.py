"""The assumptions of the next-generation theorem (van den Driessche and Watmough, 2002), checked."""

from collections.abc import Iterable

import sympy as sp

from epipipe.algebra.budget import NoAnswerError
from epipipe.algebra.context import Context
from epipipe.algebra.disease_free import frozen
from epipipe.algebra.domain import Domain, Point, point_json
from epipipe.algebra.rational import Ring
from epipipe.model.phrases import phrase
from epipipe.model.printing import to_text
from epipipe.results.analysis import Assumption
from epipipe.results.formula import Expression
from epipipe.results.record import Status

Decision = tuple[Status, Point | None]


def check_assumptions(context: Context) -> list[Assumption]:
    """All but the stability of the state without infection, which is part of the Routh–Hurwitz analysis."""
    domain, structure = context.domain, context.structure
    new, transitions = (
        [[*map(frozen, row)] for row in m] for m in (context.matrices.new, context.matrices.transitions)
    )
    off_diagonal = [-entry for i, row in enumerate(transitions) for j, entry in enumerate(row) if i != j]
    kept = set().union(*map(sp.Add.make_args, context.disease_free.imports.values()))
    feedback = [term for terms in structure.external.values() for term in terms if term not in kept]
    return [
        _assumption(
            "new_infections_non_negative",
            phrase("F has no negative entry."),
            _all_non_negative(domain, (entry for row in new for entry in row)),
        ),
        _assumption(
            "transfers_non_negative",
            phrase("V has no positive entry off its diagonal."),
            _all_non_negative(domain, off_diagonal),
        ),
        _assumption(
            "infection_ends",
            phrase("V is a non-singular M-matrix: without new infections, all infection ends."),
            _positive_pivots(domain, transitions),
        ),
        Assumption(
            code="infection_free_set_invariant",
            statement=phrase("Nobody becomes infected while all infected compartments are empty, except by import."),
            status=Status.REFUTED if feedback else Status.PROVED,
            terms=[Expression(to_text(term), context.model.names) for term in feedback],
        ),
    ]


def _assumption(code: str, statement: str, decision: Decision) -> Assumption:
    status, point = decision
    if status == Status.REFUTED:
        return Assumption(code=code, statement=statement, status=status, counterexample=point_json(point))
    return Assumption(code=code, statement=statement, status=status)


def _all_non_negative(domain: Domain, entries: Iterable[sp.Expr]) -> Decision:
    status = Status.PROVED
    for entry in entries:
        outcome, point = domain.decide(entry)
        if outcome == Status.REFUTED:
            return outcome, point
        if outcome != Status.PROVED:
            status = outcome
    return status, None


def _positive_pivots(domain: Domain, matrix: list[list[sp.Expr]]) -> Decision:
    """A Z-matrix is a non-singular M-matrix if its column sums, or its pivots, are all positive."""
    if all(domain.sign(sp.Add(*column)) == 1 for column in zip(*matrix, strict=True)):
        return Status.PROVED, None
    ring = Ring(entry for row in matrix for entry in row)
    rows, pivots = [[*map(ring, row)] for row in matrix], []
    try:
        for index, row in enumerate(rows):
            if not row[index] or len(row[index]) > 2000:
                return Status.UNDECIDED, None
            pivots.append(ring.expression(row[index].top) / ring.expression(row[index].bottom))
            for below in (below for below in rows[index + 1 :] if below[index]):
                factor = below[index] / row[index]
                below[:] = [entry - factor * above for entry, above in zip(below, row, strict=True)]
    except NoAnswerError:
        return Status.UNDECIDED, None
    return _all_non_negative(domain, pivots)
