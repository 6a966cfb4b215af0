"""Parsed expressions as CasADi's. No text passes between the two."""

import operator
from collections.abc import Callable, Mapping, Sequence
from functools import reduce
from typing import Any

import casadi
import sympy as sp


class Blend(sp.Function):  # type: ignore[misc]
    """A share of one value, and the rest of another. A value whose share is zero need not be finite."""


def _blend(share: Any, one: Any, other: Any) -> Any:
    return casadi.if_else(share > 0, share * one, 0) + casadi.if_else(share < 1, (1 - share) * other, 0)


_FUNCTIONS: dict[type, Callable[..., Any]] = {
    Blend: _blend,
    sp.exp: casadi.exp,
    sp.log: casadi.log,
    sp.sin: casadi.sin,
    sp.cos: casadi.cos,
    sp.tanh: casadi.tanh,
    sp.Abs: casadi.fabs,
    sp.Not: casadi.logic_not,
    sp.ITE: casadi.if_else,
    sp.Lt: operator.lt,
    sp.Le: operator.le,
    sp.Gt: operator.gt,
    sp.Ge: operator.ge,
    sp.Eq: operator.eq,
    sp.Ne: operator.ne,
}
_JOINS: dict[type, Callable[[Any, Any], Any]] = {
    sp.Add: operator.add,
    sp.Mul: operator.mul,
    sp.Min: casadi.fmin,
    sp.Max: casadi.fmax,
    sp.And: casadi.logic_and,
    sp.Or: casadi.logic_or,
}


def translate(expressions: Sequence[sp.Expr], values: Mapping[sp.Symbol, Any]) -> Any:
    """The expressions as a column, with these CasADi expressions or numbers for their symbols."""
    done: dict[sp.Basic, Any] = {name: casadi.SX(value) for name, value in values.items()}

    def translated(node: sp.Basic) -> Any:
        if node not in done:
            done[node] = built(node)
        return done[node]

    def built(node: sp.Basic) -> Any:
        if node.is_Number or node.is_NumberSymbol:
            return casadi.SX(float(node))
        if isinstance(node, sp.Piecewise):
            result = translated(node.args[-1].expr)
            for value, when in node.args[-2::-1]:
                result = casadi.if_else(translated(when), translated(value), result)
            return result
        parts = [translated(part) for part in node.args]
        if node.is_Pow:
            return _power(*parts)
        if node.func in _JOINS:
            return reduce(_JOINS[node.func], parts)
        return _FUNCTIONS[node.func](*parts)

    return casadi.vertcat(casadi.SX(0, 1), *map(translated, expressions))


def _power(base: Any, exponent: Any) -> Any:
    if exponent.is_constant() and float(exponent).is_integer():
        return base**exponent
    # An iterate may step a hair below zero, where I^1.5 has no real value.
    return casadi.fmax(base, 1e-100) ** exponent
