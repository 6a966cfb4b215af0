"""Exact tests of whether two formulas are the same function of the parameters."""

from collections import defaultdict
from fractions import Fraction
from functools import lru_cache

import sympy as sp

from epipipe.algebra.budget import NoAnswerError
from epipipe.algebra.domain import Domain
from epipipe.algebra.rational import Ratio, Ring, coefficients
from epipipe.model.calculus import symbols_of
from epipipe.model.evaluation import evaluate_precisely
from epipipe.model.model import Bounds
from epipipe.model.symbols import by_name

_HIGHEST_POWER = 12


def identical(first: sp.Expr, second: sp.Expr, domain: Domain) -> bool:
    """True is a proof. False means only that none was found."""
    if _differ_at_a_point(first, second, domain):
        return False
    if first.has(sp.Max) or second.has(sp.Max):
        left, right = maximands(first, domain), maximands(second, domain)
        if len(left) > 1 or len(right) > 1:
            same = [[identical(a, b, domain) for b in right] for a in left]
            return all(map(any, same)) and all(map(any, zip(*same, strict=True)))
    try:
        difference = _exponentials_named(_canonical(first - second, domain))
        ring = Ring([difference, *(root.base for root in difference.atoms(sp.Pow) if root.exp.is_Rational)])
        remainder = Ratio(ring(difference).top)
        for index, root in enumerate(ring.generators):
            if root.is_Pow and root.exp == sp.S.Half:
                square, parts = ring(root.base), coefficients(remainder.top, index)
                terms = (Ratio(part) * square ** (k // 2) * ring(root) ** (k % 2) for k, part in enumerate(parts))
                remainder = sum(terms, ring.zero)
        return not remainder
    except NoAnswerError:
        return False


def _exponentials_named(expression: sp.Expr) -> sp.Expr:
    """exp(-x) and the exp(-x/2) of a square root as powers of one symbol, so that they can cancel."""
    multiples: dict[sp.Expr, dict[sp.Expr, sp.Rational]] = defaultdict(dict)
    for power in expression.atoms(sp.exp):
        number, rest = power.args[0].as_coeff_Mul(rational=True)
        multiples[rest][power] = number
    named: dict[sp.Expr, sp.Expr] = {}
    for numbers in multiples.values():
        name, unit = sp.Dummy(positive=True), sp.gcd_list(list(numbers.values()))
        if all(abs(number / unit) <= _HIGHEST_POWER for number in numbers.values()):
            named |= {power: name ** (number / unit) for power, number in numbers.items()}
    return expression.xreplace(named)


def _differ_at_a_point(first: sp.Expr, second: sp.Expr, domain: Domain) -> bool:
    """This spares the algebra for a false identity, where it takes longest."""
    point = {}
    for index, name in enumerate(by_name(symbols_of(first - second))):
        low, high = domain.bounds.get(name, Bounds())
        share = Fraction(3 + index, 17 + 2 * index)
        if low is None:
            point[name] = share if high is None else high - share
        else:
            point[name] = low + share * (1 if high is None else high - low)
    return bool(abs(evaluate_precisely(first - second, point)) > 1e-20)


def vanishes_at_roots(expression: sp.Expr, polynomial: sp.Expr, unknown: sp.Symbol) -> bool:
    """Whether the polynomial divides the expression's numerator."""
    try:
        ring = Ring([unknown, expression, polynomial])
        top, divisor = ring(expression).top, ring(polynomial).top
        return bool(top.is_zero() or top.gcd(divisor).degrees()[0] == divisor.degrees()[0])
    except NoAnswerError:
        return False


def maximands(expression: sp.Expr, domain: Domain) -> list[sp.Expr]:
    largest = next((factor for factor in sp.Mul.make_args(expression) if isinstance(factor, sp.Max)), None)
    if largest is None or domain.sign(expression / largest) != 1:
        return [expression]
    return [expression / largest * option for option in largest.args]


@lru_cache(maxsize=10_000)
def _canonical(expression: sp.Expr, domain: Domain) -> sp.Expr:
    """Each square root split over its positive factors, so that equal roots are written alike."""
    if expression.is_Atom or not isinstance(expression, sp.Expr) or isinstance(expression, sp.Piecewise):
        return expression
    parts = [_canonical(part, domain) for part in expression.args]
    if isinstance(expression, sp.Abs) and (sign := domain.sign(parts[0])):
        return sign * parts[0]
    if isinstance(expression, sp.exp):
        return sp.Mul(*map(sp.exp, sp.Add.make_args(sp.expand_mul(parts[0]))))
    if not (expression.is_Pow and expression.exp.is_Rational and expression.exp.q == 2):
        return expression.func(*parts)
    ring = Ring([parts[0]])
    ratio, outside, inside = ring(parts[0]), sp.S.One, sp.S.One
    for polynomial, direction in ((ratio.top, 1), (ratio.bottom, -1)):
        content, factors = polynomial.factor()
        inside *= sp.Rational(int(content.p), int(content.q)) ** direction
        for factor, power in factors:
            value = ring.expression(factor)
            if sign := domain.sign(value):
                outside *= sp.sqrt(sp.expand_mul(sign * value)) ** (direction * int(power))
                inside *= sign ** int(power)
            else:
                inside *= value ** (direction * int(power))
    size, rest = sp.expand_mul(inside).as_content_primitive()
    return (outside * sp.sqrt(size) * sp.sqrt(rest)) ** expression.exp.p
