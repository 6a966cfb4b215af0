"""Group a paper's differential equations into systems."""

import re
from contextlib import suppress
from dataclasses import dataclass, field, replace

from epipipe.inputs.paper.formulas import Formula
from epipipe.inputs.paper.symbols import symbols_in
from epipipe.inputs.pasted.block import last_side
from epipipe.inputs.pasted.left_sides import derivative_of
from epipipe.inputs.pasted.statements import Statement
from epipipe.model.endings import without_ending
from epipipe.model.errors import ExpressionError
from epipipe.model.tokens import plain_signs

# Theses often derive one equation after another, with a paragraph before each.
_MOST_LINES_BETWEEN = 8
_MOST_SYSTEMS = 50
# dx/dt = f(x, y) from a chapter on theory, dS/dt = 0 from one on equilibria, and bounds from a proof.
_NO_MODEL = re.compile(r"0|.*=0|[fgFG]_?\w?\([\w,…]*\)|(?!.*piecewise).*[<>].*|.*/\(?dt\b.*")


@dataclass
class System:
    """`unread` has the text among its equations that is no equation."""

    equations: dict[str, Statement] = field(default_factory=dict)
    unread: list[Statement] = field(default_factory=list)
    last: int = 0
    is_one_display: bool = True

    @property
    def first(self) -> int:
        return min(item.line for item in self.equations.values())

    @property
    def signature(self) -> frozenset[tuple[str, str]]:
        return frozenset((name, _bare(item.right)) for name, item in self.equations.items())


def _bare(right: str) -> str:
    with suppress(ExpressionError):
        right = without_ending(right)[0]
    return re.sub(r"\s|\(t\)", "", plain_signs(right))


def systems_of(formulas: list[Formula], lines: list[str]) -> list[System]:
    """In the paper's order. One that only repeats another, or some of its equations, is left out."""
    groups: list[System] = []
    for formula in formulas:
        equations = _equations(formula)
        for index, (name, statement) in enumerate(equations):
            is_new = not groups or name in groups[-1].equations
            if not is_new and index == 0:
                between = _lines_between(groups[-1], formula, lines)
                is_derived_in_turn = len(equations) == 1 and (
                    len(groups[-1].equations) == 1 or not groups[-1].is_one_display
                )
                is_new = between > (_MOST_LINES_BETWEEN if is_derived_in_turn else 0)
                if between and not is_new:
                    groups[-1].is_one_display = False
            if is_new:
                groups.append(System())
            groups[-1].equations[name] = statement
            groups[-1].last = formula.last
        if equations:
            groups[-1].unread += [item for item in formula.statements if not item.left]
    groups = [group for group in groups if len(group.equations) > 1][:_MOST_SYSTEMS]
    signatures = [group.signature for group in groups]
    return [
        group
        for index, (group, signature) in enumerate(zip(groups, signatures, strict=True))
        if signature not in signatures[:index] and not any(_is_part_of(group, other) for other in groups)
    ]


def _is_part_of(part: System, whole: System) -> bool:
    """Whether it has some of the other's equations, or cannot do without the other's compartments."""
    if not part.equations.keys() < whole.equations.keys():
        return False
    used = {name for item in part.equations.values() for name in symbols_in(item.right, whole.equations)}
    return part.signature < whole.signature or bool(used & (whole.equations.keys() - part.equations.keys()) - {"N"})


def _equations(formula: Formula) -> list[tuple[str, Statement]]:
    found = []
    for statement in formula.statements:
        if name := derivative_of(statement.left):
            right = last_side(statement.right)
            if not _NO_MODEL.fullmatch(_bare(right)):
                found.append((name, replace(statement, right=right)))
    return found


def _lines_between(system: System, formula: Formula, lines: list[str]) -> int:
    between = lines[system.last : min(formula.first - 1, system.last + 100)]
    count = sum(bool(re.search(r"(?<![\\{A-Za-z])[A-Za-z]{3}", line)) for line in between)
    if formula.first - system.last > 100:
        return 100
    return count + 1 if formula.in_prose and formula.first != system.last else count
