"""Formulas as the LaTeX of a proof."""

from collections.abc import Iterable, Sequence

import sympy as sp

from epipipe.algebra.forms import length
from epipipe.model.latex import LatexPrinter
from epipipe.model.printing import TextPrinter, is_negative_term, without_sign
from epipipe.results.formula import Formula
from epipipe.results.theorems import BREAK
from epipipe.theorems.certificates import Formulas
from epipipe.theorems.search.setting import Setting

FUNCTION = r"\mathcal{L}"
LIMIT_SET = r"\Omega"
_WIDEST_MATRIX = 34


def signed(coefficient: sp.Expr, factor: sp.Expr) -> sp.Expr:
    """The product, as −(a + b)·x and not (−a − b)·x."""
    if all(map(is_negative_term, sp.Add.make_args(coefficient))):
        return -(-coefficient * factor)
    return coefficient * factor


class Pen:
    """Symbols in `bracketed` are written out as what they stand for, in brackets that keep a sign plain."""

    def __init__(self, setting: Setting, bracketed: Formulas | None = None) -> None:
        self.setting, context = setting, setting.context
        states = [setting.endemic, setting.disease_free] if context else []
        order = [str(name) for name in (*setting.rates, *(value for state in states for value in state.values()))]
        names = {context.r0.name: r"\mathcal{R}_0"} if context else {}
        self.text, self.plain = TextPrinter(order), LatexPrinter(order, names)
        names = names | {name.name: self.enclosed(value) for name, value in (bracketed or {}).items()}
        self.printer = LatexPrinter([*order, *(name.name for name in bracketed or ())], names)
        self.outflows = {rate: name for name, rate in context.outflows.items()} if context else {}

    def __call__(self, expression: sp.Expr) -> str:
        return self.printer(sp.S(expression))

    def enclosed(self, expression: sp.Expr) -> str:
        """A sum is in brackets, with its gains first."""
        if not expression.is_Add:
            return self.plain(expression)
        return self.plain.bracket(self._joined(self.plain, sorted(self._terms(expression), key=is_negative_term), " "))

    def short(self, expression: sp.Expr) -> sp.Expr:
        """With the outflow rates by their names."""
        return expression.xreplace(self.outflows)

    def formula(self, expression: sp.Expr) -> Formula:
        return Formula.of(self.setting.as_typed(expression), self.text, self.plain)

    def inline(self, *expressions: sp.Expr) -> str:
        return ", ".join(f"${self(expression)}$" for expression in expressions)

    def _terms(self, expression: sp.Expr) -> list[sp.Expr]:
        return list(self.plain.ordered_terms(expression)) if expression.is_Add else [expression]

    @staticmethod
    def _joined(printer: LatexPrinter, terms: Sequence[sp.Expr], gap: str) -> str:
        written = printer(terms[0])
        for term in terms[1:]:
            written += f"{gap}{'-' if is_negative_term(term) else '+'} {printer(without_sign(term))}"
        return written

    def sum(self, *parts: sp.Expr) -> str:
        """The parts in this order, with none of them multiplied out or merged."""
        terms = [term for part in parts if part != 0 for term in self._terms(sp.S(part))]
        return self._joined(self.printer, terms or [sp.S.Zero], BREAK + "{} ")

    def equation(self, left: sp.Expr | str, *parts: sp.Expr, tail: str = "") -> str:
        written = f"{left if isinstance(left, str) else self(left)} = {{}}{BREAK}{self.sum(*parts)}"
        return f"{written}{BREAK}{{}} {tail}" if tail else written

    def change(self, expression: sp.Expr) -> str:
        """The derivative in time."""
        if expression.is_Symbol and self.printer.name(expression.name) == self.plain.name(expression.name):
            return rf"\frac{{d{self(expression)}}}{{dt}}"
        return rf"\frac{{d}}{{dt}}{self.enclosed(expression) if expression.is_Add else self(expression)}"

    def times(self, weight: sp.Expr, latex: str) -> str:
        if weight == 1:
            return latex
        written = self(weight)
        return rf"{self.printer.bracket(written) if weight.is_Add else written}\,{latex}"

    def matrix(self, label: str, rows: Sequence[Sequence[sp.Expr]], names: Iterable[sp.Symbol]) -> list[str]:
        """In brackets if it fits a line. Otherwise its entries that are not zero."""
        if sum(max(map(_width, column)) + 2 for column in zip(*rows, strict=True)) <= _WIDEST_MATRIX:
            body = r" \\ ".join(" & ".join(map(self, row)) for row in rows)
            return [rf"{label} = \begin{{pmatrix}} {body} \end{{pmatrix}}"]
        letters = [self(name) for name in names]
        return [
            self.equation(rf"[{label}]_{{{letters[i]},\,{letters[j]}}}", entry)
            for i, row in enumerate(rows)
            for j, entry in enumerate(row)
            if entry != 0
        ]


def _width(expression: sp.Expr) -> int:
    return max(map(length, sp.fraction(expression))) + 1
