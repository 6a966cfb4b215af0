"""Cut a right-hand side into gains and losses, keeping together what the user wrote together."""

import math
from collections.abc import Iterable, Set

import sympy as sp

from epipipe.model.calculus import derivative, symbols_of
from epipipe.model.printing import is_negative_term

_MOST_PIECES = 2_000


def gains_and_losses(terms: Iterable[sp.Expr], states: Set[sp.Symbol]) -> list[sp.Expr]:
    """Signed products that sum to the terms. `(beta*S - gamma)*I` is two; `beta*(N - I - R)*I` is one."""
    return [piece for term in terms for part in sp.Add.make_args(term) for piece in _pieces(part, states)]


def _pieces(term: sp.Expr, states: Set[sp.Symbol]) -> list[sp.Expr]:
    factors = sp.Mul.make_args(term)
    if math.prod(len(factor.args) for factor in factors if factor.is_Add) > _MOST_PIECES:
        return [term]
    for index, factor in enumerate(factors):
        others = (*factors[:index], *factors[index + 1 :])
        if factor.is_Add and _separates(factor, others, states):
            return gains_and_losses((sp.Mul(*others, addend) for addend in factor.args), states)
    return [term] if term != 0 else []


def _separates(total: sp.Add, others: Iterable[sp.Expr], states: Set[sp.Symbol]) -> bool:
    losses = [addend for addend in total.args if is_negative_term(addend)]
    gains = [addend for addend in total.args if not is_negative_term(addend)]
    if not symbols_of(total) & states:
        return not gains
    if not gains or not losses or not any(symbols_of(other) & states for other in others):
        return True
    # What is left of a population, such as N - I - R or 1 - I/K, is one factor. A net rate is not.
    varying = [gain for gain in gains if symbols_of(gain) & states]
    has_constant_loss = any(not symbols_of(loss) & states for loss in losses)
    return any(has_constant_loss or not gain.is_Symbol for gain in varying)


def split_off_state(term: sp.Expr, states: Set[sp.Symbol]) -> tuple[sp.Expr, sp.Expr]:
    """A product as its signed coefficient and the part that depends on the state."""
    factors = sp.Mul.make_args(term)
    varying = [factor for factor in factors if symbols_of(factor) & states]
    return sp.Mul(*(factor for factor in factors if factor not in varying)), sp.Mul(*varying)


def at_zero(expression: sp.Expr, symbols: Iterable[sp.Symbol]) -> sp.Expr:
    """The expression with those symbols at zero, where I^p, min(r*I, B) and I > B are as for p, B > 0."""
    zero = dict.fromkeys(symbols, sp.S.Zero)
    decided = {}
    for node in expression.atoms(sp.Pow, sp.Min, sp.Max, sp.core.relational.Relational):
        if symbols_of(node) & zero.keys() and not (node.is_Pow and node.exp.is_Rational):
            positive = {name: sp.Dummy(positive=True) for name in symbols_of(node) - zero.keys()}
            decided[node] = node.xreplace(zero | positive).xreplace({v: k for k, v in positive.items()})
    return expression.xreplace(decided | zero)


def solved_for(rate: sp.Expr, compartment: sp.Symbol) -> tuple[sp.Expr, sp.Expr] | None:
    """The inflow and the outflow rate whose ratio is the compartment at an equilibrium, if its equation gives that.

    With no inflow, as in (beta*S - gamma)*I, the equation fixes S and says nothing of I.
    """
    inflow, outflow = at_zero(rate, [compartment]), -derivative(rate, compartment)
    is_linear = outflow != 0 and compartment not in symbols_of(outflow)
    return (inflow, outflow) if is_linear and inflow != 0 else None


def vanishes(term: sp.Expr, symbols: Set[sp.Symbol]) -> bool:
    """Whether the term is zero when all those symbols are."""
    present = symbols_of(term) & symbols
    if present and any(factor in symbols for factor in sp.Mul.make_args(term)):
        return True
    return bool(present) and at_zero(term, present) in (sp.S.Zero, sp.nan)
