"""Expressions as analysis.json holds them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import sympy as sp

from epipipe.model.latex import LatexPrinter
from epipipe.model.model import Model
from epipipe.model.printing import TextPrinter
from epipipe.results.formula import Expression, Formula, Matrix

Rows = Sequence[Sequence[sp.Expr]]


@dataclass(frozen=True)
class Writer:
    model: Model
    text: TextPrinter
    latex: LatexPrinter

    @classmethod
    def of(cls, model: Model) -> "Writer":
        names = [name.name for name in model.compartments]
        return cls(model, TextPrinter(names), LatexPrinter(names))

    def expression(self, value: sp.Expr) -> Expression:
        """Only the text is kept, so that the API computes from the same form as a stage that reads the file."""
        return Expression(self.text(value), self.model.names)

    def formula(self, value: sp.Expr) -> Formula:
        return Formula(expression=self.expression(value), latex=self.latex(value))

    def formulas(self, values: Mapping[sp.Symbol, sp.Expr]) -> dict[str, Formula]:
        return {name.name: self.formula(value) for name, value in values.items()}

    def plain_matrix(self, rows: Rows, names: Sequence[sp.Symbol]) -> Matrix:
        """Without LaTeX, for a matrix that no report shows."""
        entries = [[self.expression(entry) for entry in row] for row in rows]
        return Matrix(compartments=[name.name for name in names], entries=entries)

    def matrix(self, rows: Rows, names: Sequence[sp.Symbol]) -> Matrix:
        return self.plain_matrix(rows, names).changed(latex=[[self.latex(entry) for entry in row] for row in rows])
