"""Build numbers, powers and function calls from parsed text, refusing what would be too large."""

import math
import re
from collections.abc import Callable, Sequence

import sympy as sp

from epipipe.model import limits
from epipipe.model.errors import ExpressionError
from epipipe.model.names import quoted

_OUT_OF_RANGE = "is outside the range of numbers (1e-300 to 1e300 in size). Rescale it."
_UNARY: dict[str, Callable[[sp.Expr], sp.Expr]] = {
    "exp": sp.exp,
    "log": sp.log,
    "ln": sp.log,
    "sqrt": sp.sqrt,
    "sin": sp.sin,
    "cos": sp.cos,
    "tanh": sp.tanh,
    "abs": sp.Abs,
}
FUNCTIONS = frozenset([*_UNARY, "min", "max", "piecewise"])


def literal(text: str) -> sp.Rational:
    """The exact value of a decimal number."""
    digits, _, exponent = text.lower().partition("e")
    whole, _, fraction = digits.partition(".")
    if len(digits) > limits.NUMBER_DIGITS or len(re.sub(r"^[-+]?0*", "", exponent)) > 3 or len(exponent) > 9:
        raise ExpressionError(f"{quoted(text)} {_OUT_OF_RANGE}")
    return sp.Integer(int(whole + fraction)) * sp.Integer(10) ** (int(exponent or 0) - len(fraction))


def checked(value: sp.Expr) -> sp.Expr:
    """The value itself, unless its numeric part is infinite, complex or out of range."""
    if value.has(sp.zoo, sp.nan, sp.oo, -sp.oo):
        raise ExpressionError("this divides by zero, or takes log(0). Check the numbers.")
    for factor in sp.Mul.make_args(value):
        if factor.is_Pow and factor.exp.is_Rational and abs(factor.exp) > limits.EXPONENT:
            raise ExpressionError(f"an exponent is above the limit of {limits.EXPONENT}. Check the powers.")
    constant = value if value.is_number else value.as_coeff_Mul()[0]
    size = constant if constant.is_Rational else constant.evalf(20)
    if not size.is_Number or value.has(sp.I):
        raise ExpressionError("this is not a real number. Check the roots and logarithms.")
    too_long = size.is_Rational and max(abs(size.p), size.q).bit_length() > 40 * limits.NUMBER_DIGITS
    if too_long or (size != 0 and not 1e-300 <= abs(float(size)) <= 1e300):
        raise ExpressionError(f"a number here {_OUT_OF_RANGE}")
    return value


def power(base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
    if exponent.is_number and abs(exponent.evalf()) > limits.EXPONENT:
        raise ExpressionError(f"an exponent is above the limit of {limits.EXPONENT}. Check the powers.")
    coefficient, rest = base.as_coeff_Mul()
    if exponent.is_Rational and abs(coefficient) not in (0, 1):
        if abs(exponent) * math.log10(max(abs(coefficient.p), coefficient.q)) > 20 * limits.NUMBER_DIGITS:
            raise ExpressionError(f"a power here {_OUT_OF_RANGE}")
        if exponent.q > 12:
            # SymPy would take the exact root, at a cost that grows with the exponent's denominator.
            rounded = sp.Rational(str(sp.Float(abs(coefficient), 30) ** sp.Float(exponent, 30)))
            return checked(rounded * (sp.sign(coefficient) * rest) ** exponent)
    return checked(base**exponent)


def number(value: sp.Basic) -> sp.Expr:
    if not isinstance(value, sp.Expr):
        raise ExpressionError("a comparison stands where a number is needed. Put it inside piecewise(...).")
    return value


def condition(value: sp.Basic) -> sp.Basic:
    if isinstance(value, sp.Expr):
        raise ExpressionError("a number stands where a condition is needed. Write one such as t < 10.")
    return value


def call(name: str, arguments: Sequence[sp.Basic]) -> sp.Expr:
    if name == "piecewise":
        if len(arguments) < 3 or len(arguments) % 2 == 0:
            raise ExpressionError("write piecewise(value, condition, ..., otherwise), ending with a value.")
        pieces = zip(map(number, arguments[::2]), [*map(condition, arguments[1::2]), sp.true], strict=True)
        return checked(sp.Piecewise(*pieces))
    values = [number(argument) for argument in arguments]
    if name in _UNARY:
        if len(values) != 1:
            raise ExpressionError(f"{name} takes one argument. Write decimals with a point, not a comma.")
        if name == "exp":
            # SymPy turns exp(n*log(2)) into 2^n, which must pass the same limits.
            for term in sp.Add.make_args(values[0]):
                coefficient, rest = term.as_coeff_Mul()
                if isinstance(rest, sp.log):
                    power(rest.args[0], coefficient)
        return checked(_UNARY[name](values[0]))
    if not 2 <= len(values) <= 20:
        raise ExpressionError(f"{name} takes 2 to 20 arguments, with commas between them.")
    return checked((sp.Min if name == "min" else sp.Max)(*values))
