"""The inequalities that limit a general claim, such as `R0[E] < 1 and beta > gamma`."""

import re
from collections.abc import Callable
from dataclasses import dataclass

import sympy as sp

from epipipe.model.errors import ExpressionError
from epipipe.model.names import NAME, quoted
from epipipe.model.printing import to_text

_COMPONENT = re.compile(rf"(?<!\w)R_?[0₀]\s*\[\s*({NAME.pattern})\s*\]")
_MARK = "R0_of_"
_JOINS = re.compile(r"\s(?:and|dan)\s|&&?|[,;∧]")
_RELATIONS = {
    "<=": re.compile(r"<=|[≤⩽≦]|\\le(?:q(?:slant)?)?(?![a-z])"),
    ">=": re.compile(r">=|[≥⩾≧]|\\ge(?:q(?:slant)?)?(?![a-z])"),
}


@dataclass(frozen=True)
class Inequality:
    left: sp.Expr
    relation: str
    right: sp.Expr

    @property
    def gap(self) -> sp.Expr:
        """What is positive where the inequality holds."""
        return self.left - self.right if self.relation.startswith(">") else self.right - self.left

    @property
    def is_strict(self) -> bool:
        return not self.relation.endswith("=")

    def __str__(self) -> str:
        text = f"{to_text(self.left)} {self.relation} {to_text(self.right)}"
        return re.sub(rf"{_MARK}(\w+)", r"R0[\1]", text)


def component_name(compartment: str) -> str:
    """The name that stands for R0[compartment] inside an expression."""
    return _MARK + compartment


def components_in(text: str) -> list[str]:
    return [found[1] for found in _COMPONENT.finditer(text)]


def read_inequalities(text: str, read: Callable[[str], sp.Expr]) -> list[Inequality]:
    """`read` parses one side. A chain such as `a < 1 < b` gives one inequality for each link."""
    plain = _COMPONENT.sub(lambda found: f" {component_name(found[1])} ", text).replace("$", "")
    for relation, spellings in _RELATIONS.items():
        plain = spellings.sub(relation, plain)
    if not plain.strip():
        return []
    inequalities: list[Inequality] = []
    for chain in _split_outside_brackets(plain, _JOINS)[::2]:
        parts = _split_outside_brackets(chain, re.compile("[<>]=?"))
        if len(parts) < 3 or re.search(r"\s(or|atau)\s", chain):
            raise ExpressionError(
                f'{quoted(text)} is not a list of inequalities. Write them as in R0 < 1, and join them with "and".'
            )
        sides = [read(side.strip()) for side in parts[::2]]
        inequalities += map(Inequality, sides, parts[1::2], sides[1:])
    return inequalities


def _split_outside_brackets(text: str, separator: re.Pattern[str]) -> list[str]:
    """The pieces, with the separator between each two."""
    parts, start = [], 0
    for found in separator.finditer(text):
        before = text[: found.start()]
        if sum(map(before.count, "([{")) == sum(map(before.count, ")]}")):
            parts += [text[start : found.start()], found[0]]
            start = found.end()
    return [*parts, text[start:]]
