"""Group a paper's differential equations into systems."""

import hashlib
import math
import re
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import lru_cache

import sympy as sp

from epipipe.inputs.paper.formulas import Formula, with_number_apart
from epipipe.inputs.paper.symbols import symbols_in
from epipipe.inputs.pasted.block import EQUALS, last_side
from epipipe.inputs.pasted.left_sides import derivative_of
from epipipe.inputs.pasted.statements import Statement
from epipipe.model import limits
from epipipe.model.endings import without_ending
from epipipe.model.errors import ExpressionError
from epipipe.model.names import loose_spelling
from epipipe.model.parser import parse
from epipipe.model.symbols import symbol
from epipipe.model.tokens import plain_signs

# Theses often derive one equation after another, with a paragraph before each.
_MOST_LINES_BETWEEN = 8
_MOST_LINES_IN_A_BREAK = 40
_MOST_SYSTEMS = 50
# dx/dt = f(x, y) from a chapter on theory, dS/dt = 0 from one on equilibria, bounds from a proof, and adjoints.
_NO_MODEL = re.compile(r"0|.*=0|[fgFG]_?\w?\([\w,…]*\)|(?!.*piecewise).*[<>].*|.*/\(?dt\b.*|.*(?:∂|\+…\+).*")
_CONDITION = re.compile(r" *\w+(?:\([0t]\))? *[<>]=? *0[\s,.]*(?:\([\w.]+\))?")
_RESTATED = re.compile(r"\\(?:(?:Long)?(?:[lL]eft)?[rR]ightarrow|iff|implies)|[⇔⇒⟺⟹]")
# An equation whose left side is damaged, or terms that a page's break has parted from theirs.
_FRAGMENT = re.compile(r"\(*d ?\w+(?:\(t\))?\)?/\(?d ?[Tlr]?\)* *=.*|[-+][^=]*")


@dataclass
class System:
    """`unread` has the text among its equations that is no equation, and `notes` what was assumed."""

    equations: dict[str, Statement] = field(default_factory=dict)
    unread: list[Statement] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    last: int = 0
    is_one_display: bool = True

    @property
    def first(self) -> int:
        return min(item.line for item in self.equations.values())

    @property
    def signature(self) -> frozenset[tuple[str, str]]:
        """The same for two systems that differ only in how they are written."""
        values = {name: _value(item.right) for name, item in self.equations.items()}
        return frozenset(
            (name, _bare(item.right) if values[name] is None else f"{values[name]:.9e}")
            for name, item in self.equations.items()
        )

    @property
    def states_its_total(self) -> bool:
        """Whether it has an equation for N that is the sum of all the others."""
        if "N" not in self.equations:
            return False
        parts = tuple(name for name in self.equations if name != "N")
        stated, *values = (_value(self.equations[name].right, parts) for name in ("N", *parts))
        return stated is not None and None not in values and math.isclose(stated, sum(filter(None, values)))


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
            _add_the_rest(groups[-1], formula)
        elif groups and not formula.in_prose and _lines_between(groups[-1], formula, lines) <= 2:
            loose = [item for item in formula.statements if not item.left]
            groups[-1].unread += [item for item in loose[:1] if _FRAGMENT.fullmatch(plain_signs(item.right).strip())]
    groups = [group for group in _rejoined(groups) if _is_a_model(group)][:_MOST_SYSTEMS]
    signatures = [group.signature for group in groups]
    return [
        group
        for index, (group, signature) in enumerate(zip(groups, signatures, strict=True))
        if signature not in signatures[:index] and not any(_is_part_of(group, other) for other in groups)
    ]


def _is_a_model(group: System) -> bool:
    """dS/dt = P, dI/dt = Q only gives the right-hand sides names."""
    rights = [_bare(item.right) for item in group.equations.values()]
    return len(rights) > 1 and not all(re.fullmatch(r"[A-Za-z](_?\d)?", right) for right in rights)


def _add_the_rest(system: System, formula: Formula) -> None:
    """In a PDF's text a denominator starts a new line. The total, as in βSI/N, is the one whose end is plain."""
    name, is_mended = "", False
    has_conditions = any(not item.left and _CONDITION.fullmatch(plain_signs(item.right)) for item in formula.statements)
    for item in formula.statements:
        if item.left:
            name, is_mended = derivative_of(item.left), False
            continue
        text = plain_signs(item.right)
        if has_conditions and (_CONDITION.fullmatch(text) or re.fullmatch(r" *(?!N)\w+ *", text)):
            continue
        is_denominator = re.match(r"N_?\w?( ?[-+].*| +\([\d.]+\))?$", text)
        if name not in system.equations or not (is_denominator or (is_mended and text.startswith(("+", "-", ")")))):
            if not re.fullmatch(r"[A-Za-z]{2,} [\w ]+= ?[\d.,]+", text) and not _RESTATED.match(item.right):
                system.unread.append(item)
            name = ""
            continue
        equation, is_mended = system.equations[name], True
        right = f"{equation.right}{'/' if is_denominator else ' '}{item.right}"
        system.equations[name] = replace(equation, right=right)
        if is_denominator:
            system.notes.append(f"line {item.line}: this line was taken to start with the last term's denominator.")


def _rejoined(groups: list[System]) -> list[System]:
    """A page's heading, or a sentence, may stand within a system."""
    whole: list[System] = []
    for group in groups:
        if whole and _goes_on_in(whole[-1], group):
            whole[-1].equations |= group.equations
            whole[-1].unread += group.unread
            whole[-1].notes += [*group.notes, f"line {group.first}: the system was taken to go on here."]
            whole[-1].last = group.last
        else:
            whole.append(group)
    return whole


def _goes_on_in(first: System, second: System) -> bool:
    """Whether each needs the other. Those who stay, or leave only by death, are in no other equation."""
    gap = second.first - first.last
    if first.equations.keys() & second.equations.keys() or gap > _MOST_LINES_IN_A_BREAK or not _needs(second, first):
        return False
    are_last = all(
        name.startswith(("R", "D")) or name in symbols_in(item.right, second.equations)
        for name, item in second.equations.items()
    )
    is_a_total = all(name.startswith("N") for name in second.equations)
    return (gap <= _MOST_LINES_BETWEEN and are_last and not is_a_total) or _needs(first, second)


def _needs(system: System, other: System) -> bool:
    """Whether it uses a compartment that only the other has. A total may be a parameter."""
    known = system.equations | other.equations
    used = {name for item in system.equations.values() for name in symbols_in(item.right, known)}
    return bool(used & (other.equations.keys() - system.equations.keys()) - {"N"})


def _is_part_of(part: System, whole: System) -> bool:
    """Whether it has some of the other's equations, or cannot do without the other's compartments."""
    if not part.equations.keys() < whole.equations.keys():
        return False
    return part.signature < whole.signature or _needs(part, whole)


def _equations(formula: Formula) -> list[tuple[str, Statement]]:
    found = []
    for statement in formula.statements:
        if name := derivative_of(statement.left):
            right = _one_side(last_side(statement.right))
            if not _NO_MODEL.fullmatch(_bare(right)):
                found.append((name, replace(statement, right=right)))
    return found


def _one_side(right: str) -> str:
    """The last of `a - b - c = a - (b + c)`, if its sides are equal."""
    sides = EQUALS.split(right[: limits.EXPRESSION_LENGTH])
    if not 1 < len(sides) <= 4:
        return right
    first, *others = map(_value, sides)
    are_equal = first is not None and all(other is not None and math.isclose(other, first) for other in others)
    return sides[-1].strip() if are_equal else right


@lru_cache(maxsize=5000)
def _value(formula: str, parts_of_n: tuple[str, ...] = ()) -> float | None:
    """Its value where each name has an arbitrary one of its own. None, if it cannot be read."""
    formula = with_number_apart(formula)[0]
    names = symbols_in(formula, ())
    point = {symbol(name): _arbitrary(name) for name in names}
    if parts_of_n:
        point[symbol("N")] = sum(map(_arbitrary, parts_of_n))
    try:
        return float(parse(formula, names, names).xreplace(point))
    except (ExpressionError, TypeError, OverflowError):
        return None


def _arbitrary(name: str) -> sp.Float:
    return sp.Float(1 + int.from_bytes(hashlib.sha256(loose_spelling(name).encode()).digest()[:6]) / 2**48)


def _lines_between(system: System, formula: Formula, lines: list[str]) -> int:
    between = lines[system.last : min(formula.first - 1, system.last + 100)]
    count = sum(bool(re.search(r"(?<![\\{A-Za-z])[A-Za-z]{3}", line)) for line in between)
    if formula.first - system.last > 100:
        return 100
    return count + 1 if formula.in_prose and formula.first != system.last else count
