"""Classes that have no equation, since they are what is left of a total: the S of N - I - R.

Such a class gets its equation back before terms are paired. Then one death lowers both I and N, and where N is
constant, each birth replaces a death.
"""

from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np
import sympy as sp

from epipipe.model.calculus import symbols_of
from epipipe.model.model import Model
from epipipe.model.monomials import monomials
from epipipe.model.populations import Census
from epipipe.model.printing import is_negative_term, to_text
from epipipe.model.symbols import TIME
from epipipe.model.terms import gains_and_losses, vanishes
from epipipe.stochastic.transitions import Probe


@dataclass(frozen=True)
class Remainder:
    """`whole` is a constant, or a compartment with an equation of its own."""

    whole: sp.Expr
    members: frozenset[sp.Symbol]

    @property
    def size(self) -> sp.Expr:
        return self.whole - sp.Add(*self.members)

    @property
    def symbol(self) -> sp.Symbol:
        """Named as it is written, so that a message about it can be read."""
        return sp.Symbol(f"({to_text(self.size)})", real=True)


def _as_remainder(total: sp.Expr, model: Model) -> Remainder | None:
    """What the sum is a multiple of, as 1 - (I + R)/N is of N - I - R. One of its members is infected."""
    parts = sp.Add.make_args(sp.expand_mul(total))
    gains = [part for part in parts if not is_negative_term(part)]
    taken = [-part for part in parts if is_negative_term(part)]
    if len(gains) != 1:
        return None
    for part in taken:
        for infected in symbols_of(part).intersection(model.infected):
            whole, members = gains[0] * infected / part, frozenset(other * infected / part for other in taken)
            is_constant = symbols_of(whole).isdisjoint({TIME, *model.compartments})
            if members <= model.terms.keys() and (is_constant or whole in model.uninfected):
                return Remainder(whole, members)
    return None


def remainders_in(expressions: Iterable[sp.Expr], model: Model) -> list[Remainder]:
    """Those with the most members first."""
    sums = {total for expression in expressions for total in expression.atoms(sp.Add)}
    found = {remainder for total in sums if (remainder := _as_remainder(total, model))}
    return sorted(found, key=lambda remainder: (-len(remainder.members), remainder.symbol.name))


def _unwritten(model: Model, start: Mapping[sp.Symbol, float]) -> Iterator[Remainder]:
    """Beside S, I and N, the recovered may be in no formula at all."""
    census = Census(model)
    for whole in model.uninfected:
        if [whole] not in census.populations:
            continue
        loses_others = any(not term.is_gain and not vanishes(term.part, {whole}) for term in census.terms[whole])
        for group in census.populations:
            is_used = any(whole in symbols_of(model.equations[name]) for name in group)
            can_hold = not set(group).isdisjoint(model.infected) and sum(start[name] for name in group) <= start[whole]
            if can_hold and (is_used or loses_others):
                yield Remainder(whole, frozenset(group))


def restored(
    model: Model, probe: Probe, start: Mapping[sp.Symbol, float], totals: Collection[sp.Symbol]
) -> tuple[Model, list[Remainder]]:
    """The model with an equation for each remainder that needs one. `totals` are known to leave nothing over."""
    terms = [model.resolve(term) for typed in model.terms.values() for term in typed]
    found: list[Remainder] = []
    taken = set(totals)
    for remainder in [*remainders_in(terms, model), *_unwritten(model, start)]:
        involved = {remainder.whole, *remainder.members} & model.terms.keys()
        if taken.isdisjoint(involved) and (fuller := _with_equation(model, remainder, probe)):
            model = fuller
            found.append(remainder)
            taken |= involved
    return model, found


def _with_equation(model: Model, remainder: Remainder, probe: Probe) -> Model | None:
    """None if that equation would take the remainder below zero, or if nothing is gained by it."""
    whole, hidden = remainder.whole, remainder.symbol
    classes = [hidden, *(name for name in model.compartments if name in remainder.members)]
    states = {hidden, *model.compartments}

    def named(total: sp.Expr) -> sp.Expr:
        return hidden * sp.cancel(total / remainder.size) if _as_remainder(total, model) == remainder else total

    def pieces(name: sp.Symbol) -> list[sp.Expr]:
        terms = [model.resolve(term).replace(lambda node: node.is_Add, named) for term in model.terms[name]]
        return gains_and_losses(terms, states)

    def by_class(piece: sp.Expr) -> sp.Expr:
        return sp.Add(*(piece / whole * name for name in classes))

    terms = {name: pieces(name) for name in model.compartments}
    of_whole = []
    if whole in model.terms:
        for term in monomials(terms[whole], states, set(model.infected)):
            is_death = not term.is_gain and whole in term.part.as_powers_dict() and vanishes(term.part, {whole})
            of_whole.append(by_class(term.expression) if is_death else term.expression)
    else:
        births = {name: [term for term in terms[name] if symbols_of(term).isdisjoint(states)] for name in classes[1:]}
        if not any(births.values()):
            return None
        for name, own in births.items():
            terms[name] = list(sp.Add.make_args(sp.Add(*(by_class(t) if t in own else t for t in terms[name]))))
    left = [*of_whole, *(-term for name in classes[1:] for term in terms[name])]
    slope = sp.Add(*(term.expression for term in monomials(left, states, set(model.infected))))
    emptied = {hidden: sp.S.Zero} | ({whole: sp.Add(*remainder.members)} if whole in model.terms else {})
    parts = [probe.general(term.xreplace(emptied)) for term in sp.Add.make_args(slope)]
    if np.any(np.sum(parts, axis=0) < -1e-9 * np.abs(parts).sum(axis=0)):
        return None
    return replace(model, terms={name: tuple(own) for name, own in terms.items()} | {hidden: sp.Add.make_args(slope)})
