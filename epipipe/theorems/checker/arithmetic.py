"""Exact identities and signs of rational functions, for all values inside the bounds."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import flint
import sympy as sp

from epipipe.theorems.certificates import System

_SPARE_GENERATORS = 80
_MOST_WORK = 3_000_000


class FalseCertificateError(Exception):
    """The message names the step that does not hold."""


def require(holds: object, step: str) -> None:
    if not holds:
        raise FalseCertificateError(step)


@dataclass(frozen=True)
class Quotient:
    top: Any
    bottom: Any

    @staticmethod
    def of(top: Any, bottom: Any) -> "Quotient":
        require(not bottom.is_zero(), "a denominator is not zero")
        common = top.gcd(bottom)
        return Quotient(top / common, bottom / common)

    def __add__(self, other: "Quotient") -> "Quotient":
        common = self.bottom.gcd(other.bottom)
        mine, theirs = self.bottom / common, other.bottom / common
        return Quotient.of(_times(self.top, theirs) + _times(other.top, mine), _times(self.bottom, theirs))

    def __mul__(self, other: "Quotient") -> "Quotient":
        return Quotient.of(_times(self.top, other.top), _times(self.bottom, other.bottom))

    def __neg__(self) -> "Quotient":
        return Quotient(-self.top, self.bottom)

    def inverse(self) -> "Quotient":
        return Quotient.of(self.bottom, self.top)


def _times(left: Any, right: Any) -> Any:
    require(len(left) * len(right) <= _MOST_WORK, "the formulas are small enough to verify")
    return left * right


class Arithmetic:
    """Each symbol is a generator. So is each part that is not rational, and the logarithm of each prime polynomial."""

    def __init__(self, system: System) -> None:
        self.bounds, self.partitions = system.bounds, system.partitions
        size = len(system.bounds) + 2 * len(system.rates) + _SPARE_GENERATORS
        self.context = flint.fmpq_mpoly_ctx.get(("y", size), "lex")
        self.one = self.context.constant(1)
        self.generators: list[sp.Expr | str] = []
        self.known: dict[sp.Expr, Quotient] = {}

    def quotient(self, node: sp.Expr) -> Quotient:
        if node not in self.known:
            self.known[node] = self._converted(node)
        return self.known[node]

    def _converted(self, node: sp.Expr) -> Quotient:
        if node.is_Rational:
            return Quotient(self.one * flint.fmpq(int(node.p), int(node.q)), self.one)
        if node.is_Add or node.is_Mul:
            result, *others = map(self.quotient, node.args)
            for other in others:
                result = result + other if node.is_Add else result * other
            return result
        if node.is_Pow and node.exp.is_Integer:
            return self._power(self.quotient(node.base), int(node.exp))
        if isinstance(node, sp.exp) and (multiple := node.args[0].as_coeff_Mul()[0]).is_Integer and multiple != -1:
            # SymPy writes the powers of exp(−x) as exp(x), exp(−2x) and so on.
            return self._power(self.quotient(sp.exp(-node.args[0] / multiple)), -int(multiple))
        if isinstance(node, sp.log):
            return self._logarithm(self.quotient(node.args[0]))
        require(not node.has(sp.nan, sp.zoo, sp.oo), "the formulas are defined")
        return Quotient(self._generator(node), self.one)

    @staticmethod
    def _power(base: Quotient, exponent: int) -> Quotient:
        require(abs(exponent) <= 20, "the powers are small enough to verify")
        turned = base if exponent > 0 else base.inverse()
        return Quotient(turned.top ** abs(exponent), turned.bottom ** abs(exponent))

    def _logarithm(self, argument: Quotient) -> Quotient:
        total, constant = self.one * 0, flint.fmpq(1)
        for polynomial, side in ((argument.top, 1), (argument.bottom, -1)):
            content, factors = polynomial.factor()
            constant *= content**side
            for factor, power in factors:
                total += self._generator(f"log|{factor}|") * (side * int(power))
        if abs(constant) != 1:
            total += self._generator(f"log|{constant}|")
        return Quotient(total, self.one)

    def _generator(self, part: sp.Expr | str) -> Any:
        if part not in self.generators:
            require(len(self.generators) < self.context.nvars(), "the formulas are small enough to verify")
            self.generators.append(part)
        return self.context.gen(self.generators.index(part))

    def is_zero(self, expression: sp.Expr) -> bool:
        return bool(self.quotient(expression).top.is_zero())

    def is_positive(self, expression: sp.Expr, may_vanish: Collection[sp.Symbol] = ()) -> bool:
        """Also where any of the symbols `may_vanish` are 0."""
        return self._is_positive(self.quotient(expression), may_vanish)

    def _is_positive(self, value: Quotient, may_vanish: Collection[sp.Symbol] = ()) -> bool:
        top, bottom = (self._sign(part, may_vanish) for part in (value.top, value.bottom))
        return top * bottom == 1

    def is_non_negative(self, expression: sp.Expr) -> bool:
        if expression.is_Pow and expression.exp.is_even:
            return self.is_defined(expression)
        if (expression.is_Add or expression.is_Mul) and all(map(self.is_non_negative, expression.args)):
            return True
        return self.is_zero(expression) or self.is_positive(expression)

    def is_defined(self, expression: sp.Expr, may_vanish: Collection[sp.Symbol] = ()) -> bool:
        """No denominator can be zero, and every logarithm is of something positive."""
        below = [power.base for power in expression.atoms(sp.Pow) if power.exp.is_negative]
        arguments = [logarithm.args[0] for logarithm in expression.atoms(sp.log)]
        return all(self.is_positive(argument, may_vanish) for argument in arguments) and all(
            self.is_positive(base, may_vanish) or self.is_positive(-base, may_vanish) for base in below
        )

    def _sign(self, polynomial: Any, may_vanish: Collection[sp.Symbol]) -> int:
        """1 or −1 if it, or each prime factor, has coefficients of one sign, with ranges mapped onto y > 0. Else 0."""
        if polynomial.is_zero():
            return 0
        if sign := self._sign_of_coefficients(polynomial, may_vanish):
            return sign
        content, factors = polynomial.factor()
        sign = 1 if content > 0 else -1
        for factor, power in factors:
            sign *= self._sign_of_coefficients(factor, may_vanish) ** int(power)
        return sign

    def _sign_of_coefficients(self, polynomial: Any, may_vanish: Collection[sp.Symbol]) -> int:
        sign = self._sign_in_ranges(polynomial, may_vanish, mapped=())
        if sign or not self.partitions:
            return sign
        for group in self.partitions:
            polynomial = self._homogeneous(polynomial, group)
        return self._sign_in_ranges(polynomial, may_vanish, mapped=[name for g in self.partitions for name in g])

    def _homogeneous(self, polynomial: Any, group: Collection[sp.Symbol]) -> Any:
        """With y/(1 + Σy) for each of the group, which maps y > 0 onto its simplex, and that denominator cleared."""
        indices = [index for index, part in enumerate(self.generators) if part in group]
        whole = sum((self.context.gen(index) for index in indices), self.one)
        by_degree: dict[int, dict[tuple[int, ...], Any]] = {}
        for powers, coefficient in polynomial.terms():
            by_degree.setdefault(int(sum(powers[index] for index in indices)), {})[powers] = coefficient
        result = self.one * 0
        for degree, terms in by_degree.items():
            result += _times(self.context.from_dict(terms), whole ** (max(by_degree) - degree))
        return result

    def _sign_in_ranges(self, polynomial: Any, may_vanish: Collection[sp.Symbol], mapped: Collection[sp.Symbol]) -> int:
        vanishing = {}
        for index, degree in enumerate(polynomial.degrees()):
            if degree <= 0:
                continue
            part = self.generators[index]
            low, high = (Fraction(0), None) if part in mapped else self._range(part)
            if low is None or isinstance(part, str):
                return 0
            if part.is_Symbol and part in may_vanish:
                vanishing[index] = 0
            elif not part.free_symbols.isdisjoint(may_vanish):
                return 0
            if low != 0 or high is not None:
                polynomial = self._mapped(polynomial, index, low, high)
        if vanishing and polynomial.subs(vanishing).is_zero():
            return 0
        signs = {1 if coefficient > 0 else -1 for coefficient in polynomial.coeffs()}
        return signs.pop() if len(signs) == 1 else 0

    def _mapped(self, polynomial: Any, index: int, low: Fraction, high: Fraction | None) -> Any:
        """With low + y, or (low + high·y)/(1 + y), for one generator, and that denominator cleared."""
        y, start = self.context.gen(index), flint.fmpq(low.numerator, low.denominator)
        top, bottom = start + y, self.one
        if high is not None:
            top, bottom = start + flint.fmpq(high.numerator, high.denominator) * y, 1 + y
        degree, result = int(polynomial.degrees()[index]), self.one * 0
        for power in range(degree + 1):
            coefficient = polynomial.subs({index: 0})
            result += _times(coefficient, top**power * bottom ** (degree - power))
            polynomial = (polynomial - coefficient) / y
        return result

    def _range(self, part: sp.Expr | str) -> tuple[Fraction | None, Fraction | None]:
        if isinstance(part, str):
            return None, None
        if part.is_Symbol:
            return self.bounds.get(part, (Fraction(0), None))
        if isinstance(part, sp.exp):
            return Fraction(0), (Fraction(1) if self.is_positive(-part.args[0]) else None)
        if part == sp.pi or (part.is_Pow and self.is_positive(part.base)):
            return Fraction(0), None
        return None, None

    def pivots(self, matrix: Sequence[Sequence[sp.Expr]]) -> list[Quotient]:
        """Of elimination without exchanges. Their product is the determinant."""
        rows = [[self.quotient(entry) for entry in row] for row in matrix]
        for index, row in enumerate(rows):
            for below in (below for below in rows[index + 1 :] if not below[index].top.is_zero()):
                factor = -(below[index] * row[index].inverse())
                below[:] = [entry + factor * above for entry, above in zip(below, row, strict=True)]
        return [row[index] for index, row in enumerate(rows)]

    def is_m_matrix(self, matrix: Sequence[Sequence[sp.Expr]]) -> bool:
        """No positive entry off the diagonal, and positive pivots: then y' = −matrix·y keeps y ≥ 0, and decays."""
        off_diagonal = [entry for i, row in enumerate(matrix) for j, entry in enumerate(row) if i != j]
        if not all(self.is_non_negative(-entry) for entry in off_diagonal):
            return False
        if all(self.is_positive(sp.Add(*column)) for column in zip(*matrix, strict=True)):
            return True
        return all(map(self._is_positive, self.pivots(matrix)))
