"""Non-negativity, the balance of each population, and the invariant region."""

from dataclasses import dataclass

import sympy as sp

from epipipe.algebra.budget import NoAnswerError
from epipipe.algebra.domain import Domain
from epipipe.algebra.forms import factored, shortest, tidy
from epipipe.algebra.rational import Ring
from epipipe.algebra.structure import Structure
from epipipe.model.calculus import derivative, symbols_of
from epipipe.model.symbols import TIME
from epipipe.model.terms import at_zero
from epipipe.results.analysis import BalanceKind
from epipipe.results.record import Status


@dataclass(frozen=True)
class Balance:
    """`change` is the derivative of the sum of `compartments`.

    Where the `kind` is bounded, the sum tends to at most `bound`.
    """

    compartments: list[sp.Symbol]
    change: sp.Expr
    kind: BalanceKind
    bound: sp.Expr | None = None


def non_negativity(structure: Structure, domain: Domain) -> dict[sp.Symbol, tuple[sp.Expr, Status]]:
    """Each equation on the face where its compartment is empty, and whether it points inwards there."""
    faces = {name: at_zero(rate, [name]) for name, rate in structure.model.equations.items()}
    return {name: (face, _points_inwards(face, domain)) for name, face in faces.items()}


def _points_inwards(face: sp.Expr, domain: Domain) -> Status:
    if face.has(sp.nan, sp.zoo):
        return Status.UNDECIDED
    if all(domain.sign(term) in (0, 1) for term in sp.Add.make_args(face)):
        return Status.PROVED
    return domain.decide(face)[0]


def balances(structure: Structure, domain: Domain) -> list[Balance]:
    found = []
    for population in structure.populations:
        if not set(population) <= set(structure.accumulators):
            whole = _balance(structure, domain, population)
            living = [name for name in population if name in structure.core]
            found.append(
                whole
                if whole.kind != BalanceKind.UNDECIDED or living == population
                else _balance(structure, domain, living)
            )
    return found


def _balance(structure: Structure, domain: Domain, members: list[sp.Symbol]) -> Balance:
    change = sp.Add(*(structure.model.equations[name] for name in members))
    try:
        ring = Ring([change])
        ratio = ring(change)
        change = shortest([factored(ring, ratio), ring.expression(ratio.top) / ring.expression(ratio.bottom)])
    except NoAnswerError:
        return Balance(members, change, BalanceKind.UNDECIDED)
    if change == 0:
        return Balance(members, change, BalanceKind.CONSTANT)
    inflow = tidy(at_zero(change, structure.states))
    rates = {name: tidy(-derivative(change, name)) for name in members}
    if not any(symbols_of(rate) & {TIME, *structure.states} for rate in (*rates.values(), inflow)):
        total = sp.Add(*members)
        for rate in sorted(dict.fromkeys(rates.values()), key=sp.count_ops):
            slack = inflow - rate * total - change
            if domain.sign(inflow) == domain.sign(rate) == 1 and domain.sign(slack) in (0, 1):
                written = inflow - rate * total - sp.Add(*(tidy(rates[name] - rate) * name for name in members))
                return Balance(
                    members,
                    written if domain.sign(written - change) == 0 else change,
                    BalanceKind.BOUNDED,
                    tidy(inflow / rate),
                )
        slowest = list(dict.fromkeys(rates.values()))
        is_all = domain.sign(inflow - sp.Add(*(rate * name for name, rate in rates.items())) - change) in (0, 1)
        if is_all and len(slowest) <= 10 and all(domain.sign(value) == 1 for value in (inflow, *slowest)):
            return Balance(members, change, BalanceKind.BOUNDED, inflow / sp.Min(*slowest))
    return Balance(members, change, BalanceKind.NON_INCREASING if domain.sign(change) == -1 else BalanceKind.UNDECIDED)
