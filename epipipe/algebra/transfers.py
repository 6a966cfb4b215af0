"""Terms that leave one compartment while only a multiple of them arrives in another."""

from collections import defaultdict
from fractions import Fraction

import sympy as sp

from epipipe.algebra.budget import NoAnswerError
from epipipe.algebra.rational import Ring
from epipipe.algebra.structure import Structure
from epipipe.algebra.writer import Writer
from epipipe.model.calculus import symbols_of
from epipipe.model.phrases import phrase
from epipipe.model.terms import split_off_state
from epipipe.results.analysis import PartialTransfer

Ledger = dict[sp.Expr, dict[sp.Symbol, Fraction]]


def partial_transfers(structure: Structure) -> list[PartialTransfer]:
    writer = Writer.of(structure.model)
    found = []
    for part, ledger in _ledgers(structure).items():
        net = {monomial: sum(amounts.values()) for monomial, amounts in ledger.items()}
        for lost, amounts in ledger.items():
            sources = [name for name, amount in amounts.items() if amount < 0 and name in symbols_of(part)]
            if lost == 1 or net[lost] >= 0 or not sources:
                continue
            for gained in ledger:
                is_multiple = gained == lost or (net[gained] > 0 and not symbols_of(gained / lost) & symbols_of(lost))
                if not is_multiple:
                    continue
                for target, amount in ledger[gained].items():
                    if amounts.get(target, 0) < 0:
                        # The target loses that term too, and the multiple only lessens its loss.
                        continue
                    if amount > 0 and target != sources[0] and (gained != lost or _falls_short(amounts)):
                        leaves = sp.Rational(-amounts[sources[0]]) * lost * part
                        arrives = sp.Rational(amount) * gained * part
                        found.append(
                            PartialTransfer(
                                source=sources[0].name,
                                target=target.name,
                                leaves=writer.expression(leaves),
                                arrives=writer.expression(arrives),
                            )
                        )
    return found


def _falls_short(amounts: dict[sp.Symbol, Fraction]) -> bool:
    return sum(amount for amount in amounts.values() if amount > 0) < -min(amounts.values())


def _ledgers(structure: Structure) -> dict[sp.Expr, Ledger]:
    """With products expanded: for each part in the state and each monomial, what each compartment gets."""
    ledgers: dict[sp.Expr, Ledger] = defaultdict(lambda: defaultdict(lambda: defaultdict(Fraction)))
    for name, pieces in structure.pieces.items():
        for piece in pieces:
            coefficient, part = split_off_state(piece, structure.states)
            for term in _multiplied_out(coefficient):
                number, monomial = term.as_coeff_Mul()
                ledgers[part][monomial][name] += Fraction(number.p, number.q)
    return ledgers


def _multiplied_out(coefficient: sp.Expr) -> list[sp.Expr]:
    if not coefficient.has(sp.Add):
        return [coefficient]
    terms = []
    for addend in sp.Add.make_args(coefficient):
        ring = Ring([addend])
        ratio = ring(addend)
        if len(ratio) > 500:
            raise NoAnswerError(phrase("its products are too long to expand"))
        terms += [term / ring.expression(ratio.bottom) for term in sp.Add.make_args(ring.expression(ratio.top))]
    return terms
