"""The SymPy symbols that stand for users' names and for time."""

from collections.abc import Iterable

import sympy as sp

# Its assumption makes it a different symbol from a parameter that a user calls `t`.
TIME = sp.Symbol("t", nonnegative=True)


def symbol(name: str) -> sp.Symbol:
    """Real, and not positive: SymPy must not simplify `max(0, S)` or `abs(x)` away."""
    return sp.Symbol(name, real=True)


def by_name(symbols: Iterable[sp.Symbol]) -> list[sp.Symbol]:
    """A set of symbols in an order that is the same in every process."""
    return sorted(symbols, key=lambda item: item.name)
