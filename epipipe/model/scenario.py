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

    `schedule` sets the derived rows too. `scheduled_by_user` is the schedule without them, where that is another.
    """

    name: str
    values: Mapping[str, Fraction]
    initial: Mapping[str, Fraction] = field(default_factory=dict)
    schedule: Mapping[float, Mapping[str, float]] = field(default_factory=dict)
    derived: Mapping[str, sp.Expr] = field(default_factory=dict)
    scheduled_by_user: Mapping[float, Mapping[str, float]] = field(default_factory=dict)

    @property
    def rows(self) -> dict[str, Fraction]:
        return {**self.values, **{f"{name}(0)": value for name, value in self.initial.items()}}

    def followers(self, varied: Collection[str]) -> dict[str, sp.Expr]:
        """The rows that move with the varied ones, in terms of rows that do not. A varied row follows nothing."""
        moving = self._members_of_totals(varied)
        for row, formula in self.derived.items():
            written_out = formula.xreplace(moving)
            if row not in varied and any(item.name in varied for item in written_out.free_symbols):
                moving[symbol(row)] = written_out
        return {row.name: formula for row, formula in moving.items()}

    def is_total(self, row: str) -> bool:
        """Whether the row is a parameter that is the plain sum of initial values."""
        formula = self.derived.get(row)
        if formula is None or not formula.is_Add or row.endswith("(0)"):
            return False
        return all(part.is_Symbol and part.name.endswith("(0)") for part in formula.args)

    def _members_of_totals(self, varied: Collection[str]) -> dict[sp.Symbol, sp.Expr]:
        """A varied total takes its population along: the members that are free keep their proportions."""
        moving: dict[sp.Symbol, sp.Expr] = {}
        totals = [row for row in self.derived if row in varied and self.is_total(row)]
        for total in totals:
            scale = sp.Dummy()
            members = [item for item in self.derived[total].args if item not in moving]
            free = [item for item in members if item.name not in varied and item.name not in self.derived]
            scaled = {item: scale * sp.Rational(self.rows[item.name]) for item in free}
            known = moving | scaled
            for row, formula in self.derived.items():
                if row not in varied:
                    known[symbol(row)] = formula.xreplace(known)
            whole = self.derived[total].xreplace(known)
            slope = whole.diff(scale)
            if slope != 0 and not slope.has(scale):
                needed = (symbol(total) - whole.xreplace({scale: sp.S.Zero})) / slope
                moving |= {item: value.xreplace({scale: needed}) for item, value in scaled.items() if value != 0}
        return moving

    def rows_with(self, varied: Mapping[str, Any]) -> dict[str, Any]:
        """Every row as a float, with these numbers or arrays put in, and the derived rows following them."""
        rows: dict[str, Any] = {name: float(value) for name, value in self.rows.items()} | dict(varied)
        followers = self.followers(varied)
        if followers:
            followed = Compiled(list(followers.values()), [symbol(name) for name in rows])(*rows.values())
            rows.update(zip(followers, followed, strict=True))
        return rows

    def schedule_with(self, varied: Mapping[str, Any]) -> Mapping[float, Mapping[str, Any]]:
        """The schedule, with the derived rows following both it and these numbers or arrays."""
        if not self.scheduled_by_user or not self.schedule:
            return self.schedule
        start = self.rows_with(varied)
        held = {row: start[row] for row in start if row in varied or row.endswith("(0)")}
        schedule, so_far = {}, dict(held)
        for time, changes in sorted(self.scheduled_by_user.items()):
            so_far |= changes
            now = self.rows_with(so_far)
            following = [row for row in self.followers(changes) if row not in so_far]
            schedule[time] = dict(changes) | {row: now[row] for row in following}
        return schedule

    def with_schedule(self, given: Mapping[float, Mapping[str, float]]) -> "Scenario":
        """A copy with this schedule, and with the derived rows following it."""
        expanded = replace(self, schedule=given, scheduled_by_user=given).schedule_with({})
        schedule = {time: {row: float(value) for row, value in some.items()} for time, some in expanded.items()}
        return replace(self, schedule=schedule, scheduled_by_user={} if schedule == given else given)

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
        now = {symbol(row): sp.Rational(value) for row, value in (self.rows | given).items()}
        derived = {
            row: formula
            for row, formula in self.derived.items()
            if row not in changes or (self.is_total(row) and formula.xreplace(now) == now[symbol(row)])
        }
        copy = replace(self, values=values, initial=initial, derived=derived)
        return copy.with_schedule(self.scheduled_by_user) if self.scheduled_by_user and self.schedule else copy

    def with_estimates(self, estimates: Mapping[str, float]) -> "Scenario":
        """A copy with a fit's values, to the digits that the fit can fix."""
        return self.changed({row: Fraction(f"{value:.10g}") for row, value in estimates.items() if row in self.rows})

    def to_json(self) -> Json:
        content: Json = {
            "name": self.name,
            "values": {name: str(value) for name, value in self.values.items()},
            "initial": {name: str(value) for name, value in self.initial.items()},
            "schedule": [[time, dict(sorted(changes.items()))] for time, changes in sorted(self.schedule.items())],
        }
        if self.derived:
            content["derived"] = {row: to_text(formula) for row, formula in self.derived.items()}
        if self.scheduled_by_user:
            given = sorted(self.scheduled_by_user.items())
            content["scheduled_by_user"] = [[time, dict(sorted(changes.items()))] for time, changes in given]
        return content

    @classmethod
    def from_json(cls, data: Json) -> "Scenario":
        values, initial = ({k: Fraction(v) for k, v in data[key].items()} for key in ("values", "initial"))
        shadowed = frozenset({"t", "pi"} & values.keys())
        derived = {row: _formula_in_rows(text, shadowed) for row, text in data.get("derived", {}).items()}
        given = dict(data.get("scheduled_by_user", []))
        return cls(data["name"], values, initial, dict(data["schedule"]), derived, given)


def _formula_in_rows(text: str, shadowed: frozenset[str]) -> sp.Expr:
    """The grammar of formulas has no names such as `I(0)`, so they pass through it under another."""
    formula = parse_formula(re.sub(r"(?<=\w)\(0\)", _AT_START, text), shadowed)
    return formula.xreplace({item: symbol(item.name.replace(_AT_START, "(0)")) for item in formula.free_symbols})


def exact(value: Fraction | float) -> Fraction:
    """The rational that a number was typed as: 0.1 is 1/10."""
    return value if isinstance(value, Fraction) else Fraction(repr(float(value)))
