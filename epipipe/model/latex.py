"""Print an expression as LaTeX."""

from collections.abc import Mapping, Sequence
from decimal import Decimal

import sympy as sp

from epipipe.model.notation import name_latex, number_latex
from epipipe.model.printing import TextPrinter


class LatexPrinter(TextPrinter):
    relations = {"<": "<", "<=": r"\le", ">": ">", ">=": r"\ge", "==": "=", "!=": r"\ne"}  # noqa: RUF012
    connectives = {sp.And: r" \wedge ", sp.Or: r" \vee "}  # noqa: RUF012

    def __init__(self, compartments: Sequence[str] = (), names: Mapping[str, str] | None = None) -> None:
        super().__init__(compartments)
        self.names = names or {}

    def name(self, name: str) -> str:
        return self.names.get(name) or name_latex(name)

    def bracket(self, text: str) -> str:
        return rf"\left({text}\right)" if r"\frac" in text or "cases" in text else f"({text})"

    def product(self, expression: sp.Expr) -> str:
        coefficient, above, below = self.split(expression)
        top, bottom = str(abs(coefficient.p)), str(coefficient.q)
        if coefficient.q > 9 and 10**40 % coefficient.q == 0:
            top, bottom = number_latex(f"{Decimal(top) / Decimal(bottom):g}"), "1"
        numerator = self._side(top, above, alone=bool(below) or bottom != "1")
        denominator = self._side(bottom, below, alone=True)
        sign = "-" if coefficient < 0 else ""
        return sign + (numerator if denominator == "1" else rf"\frac{{{numerator}}}{{{denominator}}}")

    def _side(self, integer: str, factors: Sequence[sp.Expr], alone: bool) -> str:
        if alone and integer == "1" and len(factors) == 1:
            return self(factors[0])
        text = "" if integer == "1" and factors else integer
        for part in map(self.factor, factors):
            text += _space_between(text, part) + part
        return text

    def power(self, base: sp.Expr, exponent: sp.Expr) -> str:
        if exponent == sp.S.Half:
            return rf"\sqrt{{{self(base)}}}"
        text = self.tight(base)
        if base.is_Symbol and "^" in text:
            text = self.bracket(text)
        return f"{text}^{{{self(exponent)}}}"

    def function(self, name: str, arguments: Sequence[sp.Basic]) -> str:
        inside = r",\ ".join(map(self, arguments))
        return rf"\left|{inside}\right|" if name == "abs" else f"\\{name}{self.bracket(inside)}"

    def piecewise(self, expression: sp.Piecewise) -> str:
        otherwise = r"\text{otherwise}"
        rows = (f"{self(value)} & {otherwise if when == sp.true else self(when)}" for value, when in expression.args)
        return r"\begin{cases}" + r" \\ ".join(rows) + r"\end{cases}"


def _space_between(text: str, factor: str) -> str:
    if not text:
        return ""
    if factor[0].isdigit():
        return r" \cdot "
    return r"\," if r"\mathit" in factor or r"\mathit" in text else " "
