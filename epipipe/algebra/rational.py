"""Exact rational functions on FLINT's polynomials, and the way in from SymPy.

Size guards stop a step before it is slow, so that giving up does not depend on the machine.
"""

import functools
import operator
import random
from collections.abc import Iterable, Sequence
from typing import Any

import flint
import sympy as sp

from epipipe.algebra.budget import NoAnswerError
from epipipe.model.phrases import phrase

Polynomial = Any  # flint.fmpq_mpoly, whose stubs do not cover its arithmetic
_MOST_PRODUCTS = 1_500_000
_MOST_TERMS = 60_000
_MOST_DEGREE = 400
PRIME = 2**61 - 1
TOO_LARGE = phrase("its formulas grow too large")


def times(left: Polynomial, right: Polynomial) -> Polynomial:
    if len(left) * len(right) > _MOST_PRODUCTS:
        raise NoAnswerError(TOO_LARGE)
    product = left * right
    if len(product) > _MOST_TERMS or product.total_degree() > _MOST_DEGREE:
        raise NoAnswerError(TOO_LARGE)
    return product


def coefficients(polynomial: Polynomial, index: int) -> list[Polynomial]:
    """The coefficients of the powers of one generator, from the constant up."""
    generator, found = polynomial.context().gen(index), []
    while not polynomial.is_zero():
        found.append(polynomial.subs({index: 0}))
        polynomial = (polynomial - found[-1]) / generator
    return found


def substituted(polynomial: Polynomial, index: int, top: Polynomial, bottom: Polynomial) -> Polynomial:
    """The polynomial with top/bottom for one generator, times bottom to that generator's degree."""
    if polynomial.degrees()[index] <= 0:
        return polynomial
    *lower, result = coefficients(polynomial, index)
    scale = bottom**0
    for coefficient in reversed(lower):
        scale = times(scale, bottom)
        result = times(result, top) + times(coefficient, scale)
    return result


def variables(polynomial: Polynomial) -> set[int]:
    return {index for index, degree in enumerate(polynomial.degrees()) if degree > 0}


class Ratio:
    """A quotient of polynomials in lowest terms."""

    __slots__ = ("bottom", "top")

    def __init__(self, top: Polynomial, bottom: Polynomial = None) -> None:
        if bottom is None:
            bottom = top.context().constant(1)
        elif bottom.is_zero():
            raise NoAnswerError(phrase("a denominator is zero"))
        elif not bottom.is_one():
            common = top.gcd(bottom) * bottom.leading_coefficient()
            top, bottom = top / common, bottom / common
        self.top, self.bottom = top, bottom

    def __bool__(self) -> bool:
        return not self.top.is_zero()

    def __len__(self) -> int:
        return len(self.top) + len(self.bottom)

    def __neg__(self) -> "Ratio":
        return Ratio(-self.top, self.bottom)

    def __add__(self, other: "Ratio") -> "Ratio":
        if not self or not other:
            return self or other
        if self.bottom == other.bottom:
            return Ratio(self.top + other.top, self.bottom)
        common = self.bottom.gcd(other.bottom)
        left, right = self.bottom / common, other.bottom / common
        return Ratio(times(self.top, right) + times(other.top, left), times(self.bottom, right))

    def __sub__(self, other: "Ratio") -> "Ratio":
        return self + -other

    def __mul__(self, other: "Ratio") -> "Ratio":
        return Ratio(times(self.top, other.top), times(self.bottom, other.bottom))

    def __truediv__(self, other: "Ratio") -> "Ratio":
        return Ratio(times(self.top, other.bottom), times(self.bottom, other.top))

    def __pow__(self, exponent: int) -> "Ratio":
        top = bottom = self.bottom**0
        for _ in range(abs(exponent)):
            top, bottom = times(top, self.top), times(bottom, self.bottom)
        return Ratio(top, bottom) if exponent > 0 else Ratio(bottom, top)

    def at(self, index: int, value: "Ratio") -> "Ratio":
        """With a value for one generator."""
        top, bottom = (substituted(part, index, value.top, value.bottom) for part in (self.top, self.bottom))
        excess = max(self.bottom.degrees()[index], 0) - max(self.top.degrees()[index], 0)
        return Ratio(top, bottom) * Ratio(value.bottom) ** int(excess) if excess else Ratio(top, bottom)


class Ring:
    """Rational functions of whatever the given expressions hold.

    Anything that is not a sum, a product or a whole power, such as exp(-mu*tau), is one generator.
    With `whole_sums`, so is each sum.
    """

    def __init__(self, expressions: Iterable[sp.Expr], whole_sums: bool = False) -> None:
        self.index: dict[sp.Expr, int] = {}
        seen: set[sp.Expr] = set()
        waiting = list(expressions)[::-1]
        while waiting:
            node = waiting.pop()
            if node in seen or node.is_Rational:
                continue
            seen.add(node)
            if node.is_Mul or (node.is_Add and not whole_sums):
                waiting += node.args[::-1]
            elif node.is_Pow and node.exp.is_Integer:
                waiting.append(node.base)
            else:
                self.index[_root_of(node)[0]] = self.index.get(_root_of(node)[0], len(self.index))
        self.generators = list(self.index)
        self.context = flint.fmpq_mpoly_ctx.get(("x", max(len(self.index), 1)), "lex")
        self._converted = {node: Ratio(self.context.gen(index)) for node, index in self.index.items()}
        self.zero, self.one = self(sp.S.Zero), self(sp.S.One)

    def __call__(self, expression: sp.Expr) -> Ratio:
        if expression not in self._converted:
            self._converted[expression] = self._convert(expression)
        return self._converted[expression]

    def _convert(self, node: sp.Expr) -> Ratio:
        if node.is_Rational:
            return Ratio(self.context.constant(flint.fmpq(int(node.p), int(node.q))))
        if node.is_Pow:
            base, exponent = (node.base, int(node.exp)) if node.exp.is_Integer else _root_of(node)
            return self(base) ** exponent
        result, *others = map(self, node.args)
        for other in others:
            result = result + other if node.is_Add else result * other
        return result

    def residues(self, expressions: Iterable[sp.Expr], seed: int) -> list[flint.nmod]:
        """The values modulo `PRIME` at a pseudo-random point, with nothing multiplied out."""
        draw = random.Random(seed)
        known = {generator: flint.nmod(draw.randrange(1, PRIME), PRIME) for generator in self.generators}

        def residue(node: sp.Expr) -> Any:
            if node not in known:
                if node.is_Rational:
                    known[node] = flint.nmod(int(node.p), PRIME) / int(node.q)
                elif node.is_Pow:
                    base, exponent = (node.base, int(node.exp)) if node.exp.is_Integer else _root_of(node)
                    known[node] = residue(base) ** exponent
                else:
                    known[node] = functools.reduce(
                        operator.add if node.is_Add else operator.mul, map(residue, node.args)
                    )
            return known[node]

        return [residue(expression) for expression in expressions]

    def expression(self, polynomial: Polynomial, generators: Sequence[sp.Expr] = ()) -> sp.Expr:
        """The polynomial as a SymPy sum, multiplied out."""
        generators = generators or self.generators
        return sp.Add(
            *(
                sp.Mul(
                    sp.Rational(int(coefficient.p), int(coefficient.q)),
                    *(generators[index] ** int(power) for index, power in enumerate(powers) if power),
                )
                for powers, coefficient in polynomial.terms()
            )
        )


def _root_of(node: sp.Expr) -> tuple[sp.Expr, int]:
    """x^(-3/2) is the generator sqrt(x) to the power -3."""
    if node.is_Pow and node.exp.is_Rational and node.exp.q == 2:
        return sp.Pow(node.base, sp.S.Half, evaluate=False), int(node.exp.p)
    return node, 1
