"""The way back to SymPy: the short, factored forms that a paper would print."""

from collections.abc import Collection, Iterable, Mapping
from functools import lru_cache

import flint
import sympy as sp

from epipipe.algebra.budget import NoAnswerError
from epipipe.algebra.rational import TOO_LARGE, Polynomial, Ratio, Ring, coefficients, variables

_MOST_TERMS = 1_500


@lru_cache(maxsize=100_000)
def length(expression: sp.Basic) -> int:
    """The number of operations in the expression as printed."""
    inside = sum(map(length, expression.args))
    if expression.is_Add or expression.is_Mul:
        is_negated = expression.is_Mul and expression.args[0] == -1
        return inside + len(expression.args) - (2 if is_negated else 1)
    is_reciprocal = expression.is_Pow and expression.exp == -1
    return inside if expression.is_Atom or is_reciprocal else inside + 1


def are_tiny(expressions: Collection[sp.Expr]) -> bool:
    """Short, and with no high power: multiplying them out or factoring them cannot take long."""
    powers = (power.exp for expression in expressions for power in expression.atoms(sp.Pow))
    return sum(map(length, expressions)) <= 120 and all(power.is_Rational and abs(power) <= 2 for power in powers)


def factored(ring: Ring, ratio: Ratio, large: Collection[sp.Symbol] = ()) -> sp.Expr:
    """The ratio in factors, each turned so that it is positive where the `large` symbols dominate."""
    if len(ratio) > _MOST_TERMS:
        raise NoAnswerError(TOO_LARGE)
    if not ring.generators or not ratio:
        return ring.expression(ratio.top) / ring.expression(ratio.bottom)
    typical = [flint.fmpq(9 if item in large else 3, 1 if item in large else 10) for item in ring.generators]
    constant, factors = flint.fmpq(1), []
    for polynomial, direction in ((ratio.top, 1), (ratio.bottom, -1)):
        content, parts = polynomial.factor()
        constant *= content**direction
        for part, power in parts:
            sign = -1 if len(part) > 1 and part(*typical) < 0 else 1
            constant *= sign ** int(power)
            factors.append((sign * part, direction * int(power)))
    mixed = [i for i, (part, power) in enumerate(factors) if power == 1 and min(part.coeffs()) < 0]
    if constant < 0 and mixed:
        index = max(mixed, key=lambda i: len(variables(factors[i][0])))
        if len(variables(factors[index][0])) > 1:
            constant, factors[index] = -constant, (-factors[index][0], 1)
    number = sp.Rational(int(constant.p), int(constant.q))
    return sp.Mul(number, *(_compact(ring, part, typical) ** power for part, power in factors))


def _compact(ring: Ring, polynomial: Polynomial, typical: list[flint.fmpq]) -> sp.Expr:
    """Bring back factors (1 - p) where that saves terms, and pull shared symbols out of a long sum."""
    generators = list(ring.generators)
    if 2 < len(polynomial) < 200 and min(polynomial.coeffs()) < 0:
        for index in sorted(variables(polynomial)):
            images = list(ring.context.gens())
            images[index] = 1 - images[index]
            if 1 < len(turned := polynomial.compose(*images)) < len(polynomial):
                polynomial, generators[index] = turned, 1 - generators[index]

    def nested(part: Polynomial) -> sp.Expr:
        counts = [sum(map(bool, powers)) for powers in zip(*part.monoms(), strict=True)] if len(part) > 2 else [0]
        if max(counts) < 2:
            return ring.expression(part, generators)
        index = counts.index(max(counts))
        rest = coefficients(part, index)[0]
        content, factors = (part - rest).factor()
        number = sp.Rational(int(content.p), int(content.q))
        pieces = []
        for factor, power in factors:
            negative = factor(*typical) < 0
            if negative:
                number *= (-1) ** int(power)
            pieces.append(nested(-factor if negative else factor) ** int(power))
        return sp.Mul(number, *pieces) + nested(rest)

    return nested(polynomial)


def tidy(expression: sp.Expr, large: Collection[sp.Symbol] = ()) -> sp.Expr:
    """The expression factored, unless it is shorter as it is."""
    if not expression.has(sp.Add):
        return expression
    try:
        ring = Ring([expression])
        return shortest([expression, factored(ring, ring(expression), large)])
    except NoAnswerError:
        return expression


def shortest(forms: Iterable[sp.Expr]) -> sp.Expr:
    return min(forms, key=length)


def is_zero(expression: sp.Expr) -> bool:
    """Whether the expression vanishes identically as a rational function of its parts."""
    return not Ring([expression])(expression)


def expanded(expression: sp.Expr, abbreviations: Mapping[sp.Symbol, sp.Expr]) -> sp.Expr:
    """The expression with its abbreviations written out, and theirs in turn."""
    while (written_out := expression.xreplace(abbreviations)) != expression:
        expression = written_out
    return expression
