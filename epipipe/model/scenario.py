"""One column of the parameter table, and the plain form in which stages pass it on."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any

import sympy as sp

from epipipe.model.evaluation import Compiled
from epipipe.model.model import Json
from epipipe.model.parser import parse_formula
from epipipe.model.printing import to_text
from epipipe.model.symbols import symbol

_AT_START = "__at_start"


@dataclass(frozen=True)
class Scenario:
    """`initial` is empty where the table gives no initial values.

    `derived` has the formula of each row that follows other rows, in symbols such as `mu` and `I(0)`. Each formula
    uses only earlier ones. `values` and `initial` hold the derived rows too, and the rows that they follow.
    """

    name: str
    values: Mapping[str, Fraction]
    initial: Mapping[str, Fraction] = field(default_factory=dict)
    schedule: Mapping[float, Mapping[str, float]] = field(default_factory=dict)
    derived: Mapping[str, sp.Expr] = field(default_factory=dict)

    @property
    def rows(self) -> dict[str, Fraction]:
        return {**self.values, **{f"{name}(0)": value for name, value in self.initial.items()}}

    def followers(self, varied: Collection[str]) -> dict[str, sp.Expr]:
        """The rows that move with the varied ones, in terms of rows that do not. A varied row follows nothing."""
        moving: dict[sp.Symbol, sp.Expr] = {}
        for row, formula in self.derived.items():
            written_out = formula.xreplace(moving)
            if row not in varied and any(item.name in varied for item in written_out.free_symbols):
                moving[symbol(row)] = written_out
        return {row.name: formula for row, formula in moving.items()}

    def rows_with(self, varied: Mapping[str, Any]) -> dict[str, Any]:
        """Every row as a float, with these numbers or arrays put in, and the derived rows following them."""
        rows: dict[str, Any] = {name: float(value) for name, value in self.rows.items()} | dict(varied)
        followers = self.followers(varied)
        if followers:
            followed = Compiled(list(followers.values()), [symbol(name) for name in rows])(*rows.values())
            rows.update(zip(followers, followed, strict=True))
        return rows

    def changed(self, changes: Mapping[str, Fraction | float]) -> "Scenario":
        """A copy with other values for some rows, such as `beta` or `S(0)`. The derived rows follow them."""
        given = {row: exact(value) for row, value in changes.items()}
        known = {symbol(row): sp.Rational(value) for row, value in (self.rows | given).items()}
        for row, formula in self.followers(changes).items():
            value = formula.xreplace(known)
            given[row] = Fraction(value.p, value.q) if value.is_Rational else exact(float(value))
        values, initial = dict(self.values), dict(self.initial)
        for row, value in given.items():
            if row.endswith("(0)"):
                initial[row.removesuffix("(0)")] = value
            else:
                values[row] = value
        derived = {row: formula for row, formula in self.derived.items() if row not in changes}
        return replace(self, values=values, initial=initial, derived=derived)

    def to_json(self) -> Json:
        content: Json = {
            "name": self.name,
            "values": {name: str(value) for name, value in self.values.items()},
            "initial": {name: str(value) for name, value in self.initial.items()},
            "schedule": [[time, dict(sorted(changes.items()))] for time, changes in sorted(self.schedule.items())],
        }
        if self.derived:
            content["derived"] = {row: to_text(formula) for row, formula in self.derived.items()}
        return content

    @classmethod
    def from_json(cls, data: Json) -> "Scenario":
        values, initial = ({k: Fraction(v) for k, v in data[key].items()} for key in ("values", "initial"))
        shadowed = frozenset({"t", "pi"} & values.keys())
        derived = {row: _formula_in_rows(text, shadowed) for row, text in data.get("derived", {}).items()}
        return cls(data["name"], values, initial, dict(data["schedule"]), derived)


def _formula_in_rows(text: str, shadowed: frozenset[str]) -> sp.Expr:
    """The grammar of formulas has no names such as `I(0)`, so they pass through it under another."""
    formula = parse_formula(re.sub(r"(?<=\w)\(0\)", _AT_START, text), shadowed)
    return formula.xreplace({item: symbol(item.name.replace(_AT_START, "(0)")) for item in formula.free_symbols})


def exact(value: Fraction | float) -> Fraction:
    """The rational that a number was typed as: 0.1 is 1/10."""
    return value if isinstance(value, Fraction) else Fraction(repr(float(value)))
