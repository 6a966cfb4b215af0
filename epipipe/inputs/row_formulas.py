"""Values in terms of other rows, such as `μ*N0` and `N0 - I(0)`."""

import graphlib
import re
from collections.abc import Collection, Mapping
from fractions import Fraction

import sympy as sp

from epipipe.inputs.numbers import (
    as_fraction,
    refuse_footnote,
    refuse_range,
    with_decimal_points,
    without_percent_signs,
)
from epipipe.model import arithmetic, limits
from epipipe.model.errors import ExpressionError
from epipipe.model.letters import spell
from epipipe.model.names import NAME, listed, quoted
from epipipe.model.parser import parse_terms
from epipipe.model.symbols import TIME, symbol

_AT_START = "__at_start"
_INITIAL = re.compile(r"([^\W\d]\w*(?:\{\w+\})?)\s*\(\s*0\s*\)")


def parse_row_formula(text: str, rows: Collection[str], mark: str) -> sp.Expr:
    """The formula, in symbols named as the rows are. `I0` and `I(0)` stand for each other, where only one is a row."""
    meanings = {name: name for name in rows if not name.endswith("(0)")}
    for name in rows:
        if name.endswith("(0)"):
            stem = name.removesuffix("(0)")
            meanings = {stem + "0": name, stem + "_0": name} | meanings | {stem + _AT_START: name}

    def renamed(found: re.Match[str]) -> str:
        stem = re.sub("[{}]", "", spell(found[1]))
        for name in (stem + _AT_START, stem + "0", stem + "_0"):
            if name in meanings:
                return f"{name} "
        if stem in arithmetic.FUNCTIONS:
            return found[0]
        raise ExpressionError(f"{quoted(text)} uses {stem}(0), which is no row of the table. Add a row for it.")

    refuse_footnote(text)
    written = _INITIAL.sub(renamed, without_percent_signs(with_decimal_points(text.lstrip("= "), mark)))
    try:
        terms = parse_terms(written, meanings)
    except ExpressionError as error:
        if re.search("[0-9]", text) or any(name in meanings for name in NAME.findall(spell(text))):
            cause = str(error).replace(_AT_START, "(0)").replace("a compartment or a parameter", "a row of the table")
            raise ExpressionError(f"{quoted(text)} is not a number, nor a formula in other rows: {cause}") from error
        raise ExpressionError(f"{quoted(text)} is not a number. Write one such as 0.25, 1/5.2, 90% or 8e-8.") from error
    refuse_range(text, terms)
    formula = arithmetic.checked(sp.Add(*terms))
    if formula.has(TIME):
        raise ExpressionError(f"{quoted(text)} depends on time. Make it a definition in model.yaml.")
    return formula.xreplace({item: symbol(meanings[item.name]) for item in formula.free_symbols})


def in_order(formulas: Mapping[str, sp.Expr]) -> list[str]:
    """The rows, each after those that it uses, in an order that does not depend on the table's."""
    needs = {
        row: sorted(item.name for item in formulas[row].free_symbols if item.name in formulas)
        for row in sorted(formulas)
    }
    return list(graphlib.TopologicalSorter(needs).static_order())


def circle_in(formulas: Mapping[str, sp.Expr]) -> tuple[list[str], str]:
    """Rows that are given in terms of one another, if there are any, and the fault."""
    try:
        in_order(formulas)
    except graphlib.CycleError as error:
        circle = sorted(error.args[1][:-1])
        if len(circle) == 1:
            return circle, "it is given in terms of itself. Give the value that it starts from a row of its own."
        return circle, f"{listed(circle)} are given in terms of one another. Give one of them a number."
    return [], ""


def value_of(formula: sp.Expr, values: Mapping[str, Fraction]) -> Fraction:
    """Worked out from the inside, so that the limits on powers hold at each step."""

    def worked_out(node: sp.Basic) -> sp.Basic:
        if node.is_Symbol:
            return sp.Rational(values[node.name])
        if node.is_Piecewise:
            return next(worked_out(value) for value, condition in node.args if worked_out(condition))
        if not node.args:
            return node
        parts = [worked_out(part) for part in node.args]
        result = arithmetic.power(*parts) if node.is_Pow else node.func(*parts)
        if not isinstance(result, sp.Expr):
            return result
        return sp.Rational(as_fraction(arithmetic.checked(result)))

    return as_fraction(worked_out(formula))


def sources_of(rows: Collection[str], formulas: Mapping[str, sp.Expr]) -> set[str]:
    """These rows, and all that they follow, however indirectly."""
    found, waiting = set(rows), list(rows)
    while waiting:
        formula = formulas.get(waiting.pop())
        if formula is not None:
            new = {item.name for item in formula.free_symbols} - found
            found |= new
            waiting += new
    return found


def too_large(formulas: Mapping[str, sp.Expr]) -> str | None:
    """The first row that is past the limits once written out: rows that each use the last twice grow fast."""
    sizes: dict[str, int] = {}
    depths: dict[str, int] = {}
    for row in in_order(formulas):
        names = [node.name if node.is_Symbol else "" for node in sp.preorder_traversal(formulas[row])]
        sizes[row] = sum(sizes.get(name, 1) for name in names)
        depths[row] = 1 + max(depths.get(name, 0) for name in names)
        if sizes[row] > limits.EXPANDED_SIZE or depths[row] > limits.EXPRESSION_DEPTH:
            return row
    return None
