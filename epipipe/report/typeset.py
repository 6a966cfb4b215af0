"""Formulas cut into pieces that fit a line, since neither TeX nor a browser can break a fraction."""

from collections.abc import Iterator, Sequence

import sympy as sp

from epipipe.model.latex import LatexPrinter
from epipipe.model.model import Json, Model
from epipipe.model.names import GREEK
from epipipe.model.printing import is_negative_term, without_sign
from epipipe.report.document import Block, Equation, Math, Text, say

_LINE = 52
_MOST_LISTED = 60


def width(expression: sp.Basic) -> float:
    """About how many letters wide the expression is when typeset."""
    if expression.is_Symbol:
        stem = next((name for name in GREEK.values() if expression.name.startswith(name)), expression.name[0])
        return 1.2 + 0.8 * len(
            expression.name.removeprefix(stem).replace("_dfe", "0").replace("_star", "0").lstrip("_")
        )
    if expression.is_Add:
        return sum(width(without_sign(term)) + 2.2 for term in expression.args) - 2.2
    if expression.is_Mul or expression.is_Pow:
        sides = [0.0, 0.0]
        for factor in sp.Mul.make_args(expression):
            base, exponent = factor.as_base_exp() if factor.is_Pow else (factor, sp.S.One)
            sides[is_negative_term(exponent)] += (
                width(base) + 1.6 * bool(base.is_Add) + (abs(exponent) != 1) * width(exponent)
            )
        return max(sides)
    return (
        sum(map(width, expression.args)) + 2 * len(expression.args) + 3
        if expression.args
        else min(len(str(expression)), 12)
    )


class Typesetter:
    def __init__(self, model: Model, analysis: Json) -> None:
        self.model, names = model, analysis["compartments"]
        order = [
            *names,
            *analysis.get("disease_free", {}).get("symbols", {}).values(),
            *(f"{name}_star" for name in names),
        ]
        self.latex = LatexPrinter(order, {analysis["r0"]["symbol"]: r"\mathcal{R}_0"} if model.infected else {})

    def read(self, formula: Json | str | sp.Expr) -> sp.Expr:
        source = formula["expression"] if isinstance(formula, dict) else formula
        return self.model.formula(source) if isinstance(source, str) else source

    def inline(self, formula: Json | str | sp.Expr) -> Text:
        return [Math(piece) for piece in self.pieces(self.read(formula), 26)]

    def equation(self, left: str, formula: Json | str | sp.Expr, relation: str = "=", tail: str = "") -> Equation:
        return self.sum(left, self.latex.ordered_terms(self.read(formula)), relation, tail, whole=self.read(formula))

    def sum(
        self, left: str, terms: Sequence[sp.Expr], relation: str = "=", tail: str = "", whole: sp.Expr | None = None
    ) -> Equation:
        """An equation whose terms keep their order."""
        head = f"{left} {relation} " if left else ""
        is_short = whole is not None and width(whole) <= 24
        latex = self.latex(whole) if whole is not None else self.latex.sum(terms)
        pieces = [latex] if is_short else list(self._terms(terms, _LINE)) or ["0"]
        return Equation(
            f"{head}{latex} {tail}".strip(), [f"{head}{{}}"] * bool(head) + pieces + [f"{{}} {tail}"] * bool(tail)
        )

    def _terms(self, terms: Sequence[sp.Expr], line: float) -> Iterator[str]:
        for index, term in enumerate(terms):
            sign = "-" if is_negative_term(term) else "+" * bool(index)
            size = without_sign(term)
            first, *rest = self._factor(size, line) if sign == "-" and size.is_Add else self.pieces(size, line)
            yield from ["{} " * bool(index) + f"{sign} {first}".strip(), *rest]

    def _factor(self, factor: sp.Expr, line: float) -> list[str]:
        if width(factor) <= line:
            return [self.latex.factor(factor)]
        return _enclosed("(", self.pieces(factor, line), ")") if factor.is_Add else self.pieces(factor, line)

    def pieces(self, expression: sp.Expr, line: float) -> list[str]:
        if width(expression) <= line or isinstance(expression, sp.Piecewise) or expression.is_Atom:
            return [self.latex(expression)]
        if expression.is_Add:
            return list(self._terms(self.latex.ordered_terms(expression), line))
        coefficient, above, below = self.latex.split(expression)
        if expression.is_Mul or below:
            top = [self.latex(abs(coefficient))] * (abs(coefficient) != 1 or not above)
            top += [piece for factor in above for piece in self._factor(factor, line)]
            bottom = [
                piece
                for factor in below
                for piece in (self._factor(factor, line) if len(below) > 1 else self.pieces(factor, line))
            ]
            return _enclosed("-" * bool(coefficient < 0), top, "") + (
                _enclosed(r"\,/\,[", bottom, "]") if below else []
            )
        if expression.is_Pow:
            exponent = "1/2" if expression.exp == sp.S.Half else self.latex(expression.exp)
            return _enclosed("(", self.pieces(expression.base, line), f")^{{{exponent}}}")
        arguments = [
            _enclosed("", self.pieces(part, line), r",\ " * (part is not expression.args[-1]))
            for part in expression.args
        ]
        function = type(expression).__name__.lower()
        ends = ("|", "|") if function == "abs" else (f"\\{function}(", ")")
        return _enclosed(ends[0], [piece for pieces in arguments for piece in pieces], ends[1])

    def matrix(self, label: str, described: Json) -> list[Block]:
        """In brackets if it fits a page. Otherwise its entries that are not zero, one by one."""
        texts, names = described["entries"], described["compartments"]
        filled = [(i, j) for i, row in enumerate(texts) for j, entry in enumerate(row) if entry != "0"]
        if len(filled) > _MOST_LISTED:
            return [say("{} has {} rows. Its entries are in analysis.json.", Math(label), str(len(names)))]
        entries = [[*map(self.read, row)] for row in texts]
        if len(names) <= 10 and sum(max(map(width, column)) + 2 for column in zip(*entries, strict=True)) <= 88:
            rows = r" \\ ".join(" & ".join(map(self.latex, row)) for row in entries)
            latex = rf"{label} = \begin{{pmatrix}} {rows} \end{{pmatrix}}"
            return [Equation(latex, [latex])]
        listed = [
            self.equation(rf"{label}_{{{self.latex.name(names[i])},\,{self.latex.name(names[j])}}}", entries[i][j])
            for i, j in filled
        ]
        return [say("The entries of {} that are not zero, by row and column:", Math(label)), *listed]


def _enclosed(opening: str, pieces: Sequence[str], closing: str) -> list[str]:
    result = list(pieces)
    result[0] = f"{opening} {result[0]}".strip()
    result[-1] += closing
    return result
