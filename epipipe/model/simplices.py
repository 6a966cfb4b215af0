"""Populations that are written in shares. Their equations mean something only where those sum to at most 1."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache

import sympy as sp

from epipipe.model.model import Model
from epipipe.model.monomials import monomials
from epipipe.model.populations import Census


@dataclass(frozen=True)
class Simplex:
    """A sum of 1 cannot rise. With `is_whole` it cannot fall either: no member is left out.

    `may_repel` where the sum has a nonlinear gain, as deaths from the disease give once the equations are divided by
    the population's size. There may then be equilibria that are no shares.
    """

    members: tuple[sp.Symbol, ...]
    is_whole: bool
    may_repel: bool


@lru_cache(maxsize=16)
def simplices(model: Model) -> tuple[Simplex, ...]:
    census = Census(model)
    groups = (tuple(name for name in group if name in model.core) for group in census.populations)
    return tuple(filter(None, (_simplex(census, members) for members in groups if len(members) > 1)))


def _simplex(census: Census, members: tuple[sp.Symbol, ...]) -> Simplex | None:
    """Births must refill the population to exactly 1."""
    states, infected = frozenset(census.model.compartments), frozenset(census.model.infected)
    change = monomials([term.expression for name in members for term in census.terms[name]], states, infected)
    births = [term.expression for term in change if term.part == 1]
    healthy = [name for name in members if name not in infected]
    if not births or not healthy:
        return None
    rest = {healthy[0]: 1 - sp.Add(*members) + healthy[0]}
    at_one = monomials([term.expression.xreplace(rest) for term in change], states, infected)
    if any(term.is_gain or term.part == 1 for term in at_one):
        return None
    return Simplex(members, not at_one, any(term.is_gain and not term.part.is_Atom for term in change))


def within_simplices(model: Model, rates: Mapping[sp.Symbol, sp.Expr]) -> dict[sp.Symbol, sp.Expr]:
    """Rates that agree with these where the shares sum to 1, and that conserve that sum everywhere."""
    found = dict(rates)
    for simplex in simplices(model):
        if simplex.is_whole and simplex.may_repel:
            *others, last = simplex.members
            found[last] = -sp.Add(*(rates[name] for name in others))
    return found
