"""The assumptions of the next-generation theorem (van den Driessche and Watmough, 2002), checked."""

from collections.abc import Iterable

import sympy as sp

from epipipe.algebra.budget import NoAnswerError
from epipipe.algebra.context import Context
from epipipe.algebra.disease_free import frozen
from epipipe.algebra.domain import Domain, point_json
from epipipe.algebra.rational import Ring
from epipipe.model.model import Json
from epipipe.model.phrases import phrase
from epipipe.model.printing import to_text


def check_assumptions(context: Context) -> list[Json]:
    """All but the stability of the state without infection, which is part of the Routh–Hurwitz analysis."""
    domain, structure = context.domain, context.structure
    new, transitions = (
        [[*map(frozen, row)] for row in m] for m in (context.matrices.new, context.matrices.transitions)
    )
    off_diagonal = [-entry for i, row in enumerate(transitions) for j, entry in enumerate(row) if i != j]
    kept = set().union(*map(sp.Add.make_args, context.disease_free.imports.values()))
    feedback = [term for terms in structure.external.values() for term in terms if term not in kept]
    return [
        {"code": "new_infections_non_negative", "statement": phrase("F has no negative entry.")}
        | _all_non_negative(domain, (entry for row in new for entry in row)),
        {"code": "transfers_non_negative", "statement": phrase("V has no positive entry off its diagonal.")}
        | _all_non_negative(domain, off_diagonal),
        {
            "code": "infection_ends",
            "statement": phrase("V is a non-singular M-matrix: without new infections, all infection ends."),
        }
        | _positive_pivots(domain, transitions),
        {
            "code": "infection_free_set_invariant",
            "statement": phrase("Nobody becomes infected while all infected compartments are empty, except by import."),
            "status": "refuted" if feedback else "proved",
            "terms": [to_text(term) for term in feedback],
        },
    ]


def _all_non_negative(domain: Domain, entries: Iterable[sp.Expr]) -> Json:
    status = "proved"
    for entry in entries:
        outcome, point = domain.decide(entry)
        if outcome == "refuted":
            return {"status": outcome, "counterexample": point_json(point)}
        status = outcome if outcome != "proved" else status
    return {"status": status}


def _positive_pivots(domain: Domain, matrix: list[list[sp.Expr]]) -> Json:
    """A Z-matrix is a non-singular M-matrix if its column sums, or its pivots, are all positive."""
    if all(domain.sign(sp.Add(*column)) == 1 for column in zip(*matrix, strict=True)):
        return {"status": "proved"}
    ring = Ring(entry for row in matrix for entry in row)
    rows, pivots = [[*map(ring, row)] for row in matrix], []
    try:
        for index, row in enumerate(rows):
            if not row[index] or len(row[index]) > 2000:
                return {"status": "undecided"}
            pivots.append(ring.expression(row[index].top) / ring.expression(row[index].bottom))
            for below in (below for below in rows[index + 1 :] if below[index]):
                factor = below[index] / row[index]
                below[:] = [entry - factor * above for entry, above in zip(below, row, strict=True)]
    except NoAnswerError:
        return {"status": "undecided"}
    return _all_non_negative(domain, pivots)
