"""Derivatives that stay in the expression language, and stay defined where a compartment is empty."""

from collections.abc import Sequence
from functools import lru_cache

import sympy as sp


@lru_cache(maxsize=200_000)
def symbols_of(expression: sp.Basic) -> frozenset[sp.Symbol]:
    """`free_symbols`, remembered: large models share their sums among thousands of terms."""
    if expression.is_Symbol:
        return frozenset([expression])
    return frozenset().union(*map(symbols_of, expression.args))


@lru_cache(maxsize=200_000)
def derivative(expression: sp.Expr, variable: sp.Symbol) -> sp.Expr:
    """Unlike `diff`, this gives p*I^(p - 1) and not p*I^p/I, and piecewise and not Heaviside."""
    if variable not in symbols_of(expression):
        return sp.S.Zero
    if expression.is_Symbol:
        return sp.S.One
    parts = expression.args
    if expression.is_Add:
        return sp.Add(*(derivative(part, variable) for part in parts if variable in symbols_of(part)))
    if expression.is_Mul:
        return sp.Add(
            *(
                sp.Mul(*parts[:index], derivative(part, variable), *parts[index + 1 :])
                for index, part in enumerate(parts)
                if variable in symbols_of(part)
            )
        )
    if expression.is_Pow:
        base, exponent = parts
        slope = sp.Mul(exponent, base ** (exponent - 1), derivative(base, variable))
        if variable in symbols_of(exponent):
            slope += expression * sp.log(base) * derivative(exponent, variable)
        return slope
    if isinstance(expression, sp.Piecewise):
        return sp.Piecewise(*((derivative(value, variable), when) for value, when in parts))
    if isinstance(expression, sp.Abs | sp.Max | sp.Min):
        return _derivative_of_kink(expression, variable)
    return expression.fdiff() * derivative(parts[0], variable)


def _derivative_of_kink(expression: sp.Expr, variable: sp.Symbol) -> sp.Expr:
    """At a tie, the derivative from the right: compartments grow from zero."""
    first, *others = expression.args
    second = -first if isinstance(expression, sp.Abs) else expression.func(*others)
    slopes = derivative(first, variable), derivative(second, variable)
    lead, tie = (second - first, sp.Min) if isinstance(expression, sp.Min) else (first - second, sp.Max)
    return sp.Piecewise((slopes[0], lead > 0), (slopes[1], lead < 0), (tie(*slopes), True))


def jacobian(expressions: Sequence[sp.Expr], variables: Sequence[sp.Symbol]) -> list[list[sp.Expr]]:
    return [[derivative(expression, variable) for variable in variables] for expression in expressions]
