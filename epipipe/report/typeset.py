"""Formulas cut into pieces that fit a line, since neither TeX nor a browser can break a fraction."""

from collections.abc import Iterator, Mapping, Sequence

import sympy as sp

from epipipe.model.errors import ExpressionError
from epipipe.model.latex import LatexPrinter
from epipipe.model.letters import GREEK
from epipipe.model.model import Model
from epipipe.model.printing import is_negative_term, without_sign
from epipipe.report.document import Block, Equation, Math, Span
from epipipe.report.wording import R0, name, say, words
from epipipe.results.analysis import Analysis
from epipipe.results.formula import Expression, Formula, Matrix

_LINE = 52
_MOST_LISTED = 60
_UNDEFINED = sp.Symbol("undefined value")


def width(expression: sp.Basic) -> float:
    """About how many letters wide the expression is when typeset."""
    if expression.is_Symbol:
        stem = next((letter for letter in GREEK.values() if expression.name.startswith(letter)), expression.name[0])
        index = expression.name.removeprefix(stem).replace("_dfe", "0").replace("_star", "0").lstrip("_")
        return 1.2 + 0.8 * len(index)
    if expression.is_Add:
        return sum(width(without_sign(term)) + 2.2 for term in expression.args) - 2.2
    if expression.is_Mul or expression.is_Pow:
        factors = sp.Mul.make_args(expression)
        below = [factor for factor in factors if factor.is_Pow and is_negative_term(factor.exp)]
        above = [factor for factor in factors if factor not in below]
        return max(sum(map(_factor_width, above)), sum(map(_factor_width, below)))
    if expression.args:
        return sum(map(width, expression.args)) + 2 * len(expression.args) + 3
    return min(len(str(expression)), 12)


def _factor_width(factor: sp.Expr) -> float:
    base, exponent = factor.args if factor.is_Pow else (factor, sp.S.One)
    size = width(base)
    if base.is_Add:
        size += 1.6
    if exponent not in (1, -1):
        size += width(exponent)
    return size


class Typesetter:
    def __init__(self, model: Model, analysis: Analysis, further: Mapping[str, str] | None = None) -> None:
        """`further` has the LaTeX of more names, which are written after the compartments."""
        self._model, compartments = model, analysis.compartments
        at_disease_free = analysis.disease_free.symbols.values() if analysis.disease_free else []
        order = [*compartments, *at_disease_free, *(f"{key}_star" for key in compartments)]
        names = {f"{key}(0)": name(f"{key}(0)").latex for key in compartments}
        names[_UNDEFINED.name] = rf"\text{{{words('undefined')}}}"
        if model.infected:
            names[analysis.r0.symbol] = R0.latex
        self.latex = LatexPrinter([*order, *(further or {})], {**names, **(further or {})})

    def read(self, formula: Formula | Expression | sp.Expr) -> sp.Expr:
        """A limit that does not exist, such as the slope of I^0.7 at 0, is a word and no reason to stop."""
        try:
            value = formula.value if isinstance(formula, Formula | Expression) else formula
        except ExpressionError:
            return _UNDEFINED
        return _UNDEFINED if value.has(sp.nan, sp.zoo, sp.oo, -sp.oo) else value

    def in_own_names(self, formula: Formula | Expression) -> sp.Expr:
        """With the user's definitions in place of their values."""
        return self._model.with_names(self.read(formula))

    def inline(self, formula: Formula | Expression | sp.Expr) -> list[Span]:
        return [Math(piece) for piece in self.pieces(self.read(formula), _LINE / 2)]

    def equation(
        self, left: str, formula: Formula | Expression | sp.Expr, relation: str = "=", tail: str = ""
    ) -> Equation:
        value = self.read(formula)
        if width(value) <= 24:
            pieces = [self.latex(value)]
        else:
            pieces = list(self._terms(self.latex.ordered_terms(value), _LINE))
        return _equation(left, relation, self.latex(value), pieces, tail)

    def sum(self, left: str, terms: Sequence[sp.Expr], relation: str = "=", tail: str = "") -> Equation:
        """An equation whose terms keep their order."""
        return _equation(left, relation, self.latex.sum(terms), list(self._terms(terms, _LINE)) or ["0"], tail)

    def _terms(self, terms: Sequence[sp.Expr], line: float) -> Iterator[str]:
        for index, term in enumerate(terms):
            size = without_sign(term)
            if is_negative_term(term):
                sign, pieces = "-", self._factor(size, line) if size.is_Add else self.pieces(size, line)
            else:
                sign, pieces = "+" if index else "", self.pieces(size, line)
            # After an empty group, TeX spaces a sign as one between two terms.
            yield from _enclosed(f"{{}} {sign}" if index else sign, pieces, "")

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
            return self._quotient(coefficient, above, below, line)
        if expression.is_Pow:
            exponent = "1/2" if expression.exp == sp.S.Half else self.latex(expression.exp)
            return _enclosed("(", self.pieces(expression.base, line), f")^{{{exponent}}}")
        *others, last = expression.args
        inside = [piece for argument in others for piece in _enclosed("", self.pieces(argument, line), r",\ ")]
        inside += self.pieces(last, line)
        function = type(expression).__name__.lower()
        return _enclosed("|", inside, "|") if function == "abs" else _enclosed(f"\\{function}(", inside, ")")

    def _quotient(self, coefficient: sp.Rational, above: list[sp.Expr], below: list[sp.Expr], line: float) -> list[str]:
        top = [piece for factor in above for piece in self._factor(factor, line)]
        if abs(coefficient) != 1 or not above:
            top.insert(0, self.latex(abs(coefficient)))
        if coefficient < 0:
            top = _enclosed("-", top, "")
        if not below:
            return top
        if len(below) == 1:
            bottom = self.pieces(below[0], line)
        else:
            bottom = [piece for factor in below for piece in self._factor(factor, line)]
        return top + _enclosed(r"\,/\,[", bottom, "]")

    def matrix(self, label: str, matrix: Matrix) -> list[Block]:
        """In brackets if it fits a page. Otherwise its entries that are not zero, one by one."""
        names = [self.latex.name(key) for key in matrix.compartments]
        filled = [(i, j) for i, row in enumerate(matrix.entries) for j, entry in enumerate(row) if not entry.is_zero]
        if len(filled) > _MOST_LISTED:
            count = str(len(names))
            return [say("{name} has {count} rows. Its entries are in analysis.json.", name=Math(label), count=count)]
        entries = [[self.in_own_names(entry) for entry in row] for row in matrix.entries]
        if len(names) <= 10 and sum(max(map(width, column)) + 2 for column in zip(*entries, strict=True)) <= 88:
            rows = r" \\ ".join(" & ".join(map(self.latex, row)) for row in entries)
            latex = rf"{label} = \begin{{pmatrix}} {rows} \end{{pmatrix}}"
            return [Equation(latex, [latex])]
        listed = [self.equation(rf"{label}_{{{names[i]},\,{names[j]}}}", entries[i][j]) for i, j in filled]
        return [say("The entries of {name} that are not zero, by row and column:", name=Math(label)), *listed]


def _equation(left: str, relation: str, right: str, pieces: list[str], tail: str) -> Equation:
    if left:
        right, pieces = f"{left} {relation} {right}", [f"{left} {relation} {{}}", *pieces]
    if tail:
        right, pieces = f"{right} {tail}", [*pieces, f"{{}} {tail}"]
    return Equation(right, pieces)


def _enclosed(opening: str, pieces: Sequence[str], closing: str) -> list[str]:
    result = list(pieces)
    result[0] = f"{opening} {result[0]}".strip()
    result[-1] += closing
    return result
