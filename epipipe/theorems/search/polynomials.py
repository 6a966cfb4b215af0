"""The ways in which the search takes an equation apart."""

import itertools
from collections.abc import Collection, Mapping, Sequence

import sympy as sp

from epipipe.algebra.forms import factored, is_zero, tidy
from epipipe.algebra.rational import Ratio, Ring
from epipipe.model.calculus import symbols_of


def cancelled(expression: sp.Expr) -> sp.Expr:
    """In lowest terms and in factors, even where that is longer."""
    ring = Ring([expression])
    return factored(ring, ring(expression))


def top_and_bottom(expression: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    ring = Ring([expression])
    ratio = ring(expression)
    return ring.expression(ratio.top), factored(ring, Ratio(ratio.bottom))


def by_monomials(polynomial: sp.Expr, names: Collection[sp.Symbol]) -> dict[sp.Expr, sp.Expr]:
    """Each product of those names, with its coefficient."""
    ring = Ring([polynomial])
    ratio = ring(polynomial)
    parts: dict[sp.Expr, list[sp.Expr]] = {}
    for term in sp.Add.make_args(ring.expression(ratio.top)):
        coefficient, monomial = _split(term, [item for item in sp.Mul.make_args(term) if _base(item) in names])
        parts.setdefault(monomial, []).append(coefficient)
    bottom = ring.expression(ratio.bottom)
    ordered = sorted(parts, key=sp.default_sort_key)
    return {monomial: cancelled(sp.Add(*parts[monomial]) / bottom) for monomial in ordered if ratio}


def by_terms(rate: sp.Expr, states: Collection[sp.Symbol]) -> dict[sp.Expr, sp.Expr]:
    """Each part that depends on the state, with its coefficient. Denominators stay as they are."""
    parts: dict[sp.Expr, sp.Expr] = {}
    for term in _products(rate, frozenset(states)):
        coefficient, part = _split(term, [item for item in sp.Mul.make_args(term) if symbols_of(item) & set(states)])
        parts[part] = parts.get(part, sp.S.Zero) + coefficient
    return {part: parts[part] for part in sorted(parts, key=sp.default_sort_key) if not is_zero(parts[part])}


def collected(rate: sp.Expr, states: Collection[sp.Symbol]) -> sp.Expr:
    """With one term for each part that depends on the state."""
    return sp.Add(*(tidy(coefficient) * part for part, coefficient in by_terms(rate, states).items()))


def _base(factor: sp.Expr) -> sp.Expr:
    return factor.base if factor.is_Pow and factor.exp.is_Integer else factor


def _split(term: sp.Expr, chosen: Sequence[sp.Expr]) -> tuple[sp.Expr, sp.Expr]:
    return sp.Mul(*(factor for factor in sp.Mul.make_args(term) if factor not in chosen)), sp.Mul(*chosen)


def _products(expression: sp.Expr, states: frozenset[sp.Symbol]) -> list[sp.Expr]:
    if not symbols_of(expression) & states:
        return [expression]
    if expression.is_Add:
        return [product for term in expression.args for product in _products(term, states)]
    if expression.is_Mul:
        options = [_products(factor, states) for factor in expression.args]
        return [sp.Mul(*choice) for choice in itertools.product(*options)]
    return [expression]


def slopes(expression: sp.Expr, own: sp.Symbol, point: Mapping[sp.Symbol, sp.Expr]) -> dict[sp.Symbol, sp.Expr]:
    """The m with expression − its value at the point = Σ m·(x − point), where `own` takes what is not linear."""
    found = {}
    for name in (own, *(other for other in point if other != own)):
        moved = expression.xreplace({name: point[name]})
        found[name] = cancelled((expression - moved) / (name - point[name]))
        expression = moved
    return found
