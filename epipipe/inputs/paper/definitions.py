"""Find what a paper says its equations' other symbols stand for: N = S + I + R, λ = βI/N."""

import re
from collections.abc import Collection
from typing import NamedTuple

from epipipe.inputs.paper.formulas import Formula
from epipipe.inputs.paper.symbols import symbols_in
from epipipe.inputs.paper.systems import System
from epipipe.inputs.paper.values import Printed, plain, value_of
from epipipe.inputs.pasted.left_sides import Head, derivative_of, head_of
from epipipe.model.errors import ExpressionError
from epipipe.model.names import NAME

# Further off, `λ = ...` is more likely an eigenvalue, and `N = ...` a limit.
_NEAR = 12
_ANALYSIS = re.compile(r"(?i)se[ti]{1,2}mbang|e[kq]uilibri|eigen|jacobi|[ck]h?ara[ck]teristi|routh")
_SUM = rf"{NAME.pattern}(?: ?\+ ?{NAME.pattern}){{1,300}}"
_TOTAL = re.compile(
    rf"\b({NAME.pattern}) ?= ?({_SUM})\b(?! ?[-+*/^(])|(?<![-+*/^] )\b({_SUM}) ?= ?({NAME.pattern})\b(?! ?[-+*/^(])"
)


class Definition(NamedTuple):
    head: Head
    text: str
    line: int


def candidates(
    system: System, formulas: list[Formula], lines: list[str], known: Collection[str]
) -> dict[str, Definition]:
    """By name, the definition nearest to the system."""
    found = [*_totals(system, lines), *_nearby(system, formulas, lines, known)]
    found.sort(key=lambda item: max(system.first - item.line, item.line - system.last), reverse=True)
    return {item.head.name: item for item in found}


def _totals(system: System, lines: list[str]) -> list[Definition]:
    totals = []
    if system.states_its_total:
        parts = [name for name in system.equations if name != "N"]
        totals.append(Definition(Head("N"), " + ".join(parts), system.equations["N"].line))
    for number, line in enumerate(lines, 1):
        if "+" not in line or "=" not in line:
            continue
        text = plain(line[:5000].replace("&", " ")).replace("(t)", "")
        for found in _TOTAL.finditer(text):
            name, parts = found[1] or found[4], NAME.findall(found[2] or found[3])
            is_alone = not re.search(r"[-+*/^]$", text[: found.start()].rstrip())
            if is_alone and name not in parts and set(parts) <= system.equations.keys():
                totals.append(Definition(Head(name), " + ".join(parts), number))
    return totals


def _nearby(system: System, formulas: list[Formula], lines: list[str], known: Collection[str]) -> list[Definition]:
    """Up to where the analysis starts: its abbreviations may use the model's letters again."""
    after = enumerate(lines[system.last : system.last + _NEAR], system.last + 1)
    last = next((number for number, line in after if _ANALYSIS.search(line)), system.last + _NEAR)
    nearby = []
    for statement in (item for formula in formulas for item in formula.statements):
        is_near = system.first - _NEAR <= statement.line <= last
        if (
            not is_near
            or not statement.left
            or derivative_of(statement.left)
            or "=" in statement.right.replace("<=", "")
        ):
            continue
        try:
            head = head_of(statement.left)
        except ExpressionError:
            continue
        names = symbols_in(statement.right, known)
        is_words = re.search(r"(?<![\\\w{])[A-Za-z][a-z]{3,} ", statement.right + " ") and "*" not in statement.right
        is_value = value_of(Printed(statement.line, statement.right), ".").number is not None
        # In a table's row `b = d   0.01`, both have that value.
        is_value = is_value or bool(re.search(r"  [\d.]", statement.right))
        is_at_rest = any(name.endswith("_star") and name.removesuffix("_star") in system.equations for name in names)
        if names and not (is_words or is_value or is_at_rest) and head.name not in [*names, *system.equations]:
            nearby.append(Definition(head, statement.right, statement.line))
    return nearby
