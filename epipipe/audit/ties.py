"""The relations between rows that every scenario keeps, and that a claim about all values may rely on."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import sympy as sp

from epipipe.model.calculus import symbols_of
from epipipe.model.printing import to_text
from epipipe.model.scenario import Scenario
from epipipe.model.symbols import by_name, symbol

Substitution = dict[sp.Symbol, sp.Expr]


@dataclass(frozen=True)
class Ties:
    """`derived` is as in a scenario. `populations` has what each symbol such as N0 stands for."""

    derived: Mapping[str, sp.Expr] = field(default_factory=dict)
    populations: Mapping[sp.Symbol, sp.Expr] = field(default_factory=dict)

    @classmethod
    def of(cls, scenarios: Sequence[Scenario], members: Mapping[str, Sequence[str]]) -> "Ties":
        """`members` has the compartments whose initial values make up each population."""
        derived = {
            row: formula
            for row, formula in scenarios[0].derived.items()
            if all(other.derived.get(row) == formula for other in scenarios)
        }
        related = {*map(symbol, derived)}.union(*map(symbols_of, derived.values()))
        populations = {}
        for name, compartments in members.items():
            starts = [symbol(f"{compartment}(0)") for compartment in compartments]
            if related.intersection(starts):
                present = (x for x in starts if x in related or any(table.rows[x.name] for table in scenarios))
                populations[symbol(name)] = sp.Add(*present)
            elif all(_is_in_shares(scenario, compartments) for scenario in scenarios):
                populations[symbol(name)] = sp.S.One
        return cls(derived, populations)

    def __bool__(self) -> bool:
        return bool(self.derived or self.populations)

    def substitution(self, varied: str = "") -> Substitution:
        """Each tied symbol in terms of free ones. The `varied` row follows nothing. A total moves its members."""
        known: Substitution = {}
        for row, formula in self.derived.items():
            if row != varied or _is_total(symbol(row), formula):
                change = _solved(symbol(row), formula.xreplace(known))
                known = {name: value.xreplace(change) for name, value in known.items()} | change
        return known | {name: value.xreplace(known) for name, value in self.populations.items()}

    def moves_others(self, row: str) -> bool:
        """Whether a row or a population follows this one."""
        return any(symbol(row) in symbols_of(value) for value in self.substitution(row).values())

    def shown(self, involving: set[sp.Symbol]) -> list[str]:
        """The relations that touch these symbols, or the rows that those follow."""
        wanted = set(involving)
        found = []
        for name, value in self.populations.items():
            if name in wanted:
                wanted |= symbols_of(value)
                found.append(f"{name} = {to_text(value)}")
        for row, formula in reversed(list(self.derived.items())):
            if symbol(row) in wanted or (_is_total(symbol(row), formula) and symbols_of(formula) & wanted):
                wanted |= symbols_of(formula)
                found.append(f"{row} = {to_text(formula)}")
        return found


def _is_in_shares(scenario: Scenario, compartments: Sequence[str]) -> bool:
    return bool(scenario.initial) and abs(sum(float(scenario.initial[name]) for name in compartments) - 1) < 1e-12


def _is_total(row: sp.Symbol, formula: sp.Expr) -> bool:
    return not row.name.endswith("(0)") and all(item.name.endswith("(0)") for item in symbols_of(formula))


def _solved(row: sp.Symbol, formula: sp.Expr) -> Substitution:
    """A total such as N stays, and fixes one initial value in turn: papers write their formulas in N."""
    if _is_total(row, formula):
        for start in by_name(symbols_of(formula)):
            if start not in symbols_of(formula - start):
                return {start: row - (formula - start)}
    return {row: formula}
