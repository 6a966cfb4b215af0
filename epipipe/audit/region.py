"""The values that a general claim is about: the admissible ones at which its `when` holds."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import sympy as sp

from epipipe.algebra.forms import tidy
from epipipe.audit.crossing import excess
from epipipe.audit.evidence import Evidence
from epipipe.audit.formulas import Formulas
from epipipe.audit.identity import maximands
from epipipe.audit.numbers import Numbers
from epipipe.model.calculus import derivative, symbols_of
from epipipe.model.conditions import Inequality, component_name, read_inequalities
from epipipe.model.evaluation import Array
from epipipe.model.symbols import symbol
from epipipe.numerics.system import Rows

_R0 = symbol("R0")
_MARGIN = 1e-9


@dataclass(frozen=True)
class _Fact:
    """`gap` is positive, or without `is_strict` not negative."""

    gap: sp.Expr
    is_strict: bool


@dataclass(frozen=True, eq=False)
class Region:
    formulas: Formulas
    inequalities: tuple[Inequality, ...]

    @classmethod
    def of(cls, when: str, formulas: Formulas) -> "Region":
        return cls(formulas, tuple(read_inequalities(when, formulas.model.formula)))

    def without_edges(self) -> "Region":
        return replace(self, inequalities=tuple(replace(i, relation=i.relation[0]) for i in self.inequalities))

    def contains(self, evidence: Evidence) -> bool:
        """Whether each inequality holds there by more than rounding, or is an exact equality that it allows."""
        for inequality in self.inequalities:
            gap, size = (evidence.at(part, {}) for part in (inequality.gap, inequality.left))
            if not (gap > _MARGIN * abs(size) or (gap == 0 and not inequality.is_strict)):
                return False
        return True

    def mask(self, numbers: Numbers, rows: Rows) -> Array:
        gaps = [self.formulas.model.resolve(inequality.gap) for inequality in self.inequalities]
        return np.all(numbers.of(gaps, rows) > 0, axis=0)

    def is_below_one(self, is_strict: bool = True) -> bool:
        """Whether R0 < 1 is proved to hold throughout."""
        if self._follows(1 - _R0, self._in_symbols, is_strict):
            return True
        return bool(self._components) and all(self._is_on_side(key, -1, is_strict) for key in self._components)

    def is_above_one(self) -> bool:
        if self._follows(_R0 - 1, self._in_symbols, True):
            return True
        return any(self._is_on_side(key, 1, True) for key in self._components)

    def implies_positive(self, expression: sp.Expr) -> bool:
        """For an expression in the parameters. True is a proof."""
        return self._follows(self.formulas.tied(expression), self._written_out, True)

    def simplified(self, expression: sp.Expr) -> sp.Expr:
        """A maximum as the option that is the largest throughout, if one is."""
        options = maximands(expression, self.formulas.domain) if self.inequalities else []
        for option in options:
            gaps = (self.formulas.tied(option - other) for other in options if other != option)
            if all(self._follows(gap, self._written_out, False) for gap in gaps):
                return option
        return expression

    @property
    def _components(self) -> list[str]:
        return [block[0] for block in self.formulas.analysis.blocks]

    def _is_on_side(self, key: str, side: int, is_strict: bool) -> bool:
        if self._follows(side * (symbol(component_name(key)) - 1), self._in_symbols, is_strict):
            return True
        formula = self.formulas.r0(key)
        if formula is None:
            return False
        return self._follows(
            side * excess(self.formulas.tied(formula), self.formulas.domain), self._written_out, is_strict
        )

    @cached_property
    def _in_symbols(self) -> list[_Fact]:
        """With R0 and its components as names. A bound on R0 from above is one on each component."""
        formulas, facts = self.formulas, []
        if any("R0" in scenario.values for scenario in formulas.scenarios):
            return []
        keys = {
            symbol(component_name(name)): symbol(component_name(block[0]))
            for block in formulas.analysis.blocks
            for name in block
        }
        for inequality in self.inequalities:
            gap = formulas.model.resolve(inequality.gap).xreplace(keys)
            gaps = [gap]
            if len(self._components) == 1 or formulas.domain.sign(derivative(gap, _R0)) == -1:
                gaps += [gap.xreplace({_R0: symbol(component_name(key))}) for key in self._components]
            facts += [_Fact(item, inequality.is_strict) for item in gaps]
        return facts

    @cached_property
    def _written_out(self) -> list[_Fact]:
        formulas, facts = self.formulas, []
        for fact in self._in_symbols or [_Fact(item.gap, item.is_strict) for item in self.inequalities]:
            gap = formulas.tied(formulas.at(fact.gap, {}))
            facts.append(_Fact(gap, fact.is_strict))
        facts += [_Fact(formulas.tied(outflow), True) for outflow in formulas.outflows]
        for key in self._components:
            formula = formulas.r0(key)
            if formula is None:
                continue
            for side in (1, -1):
                if self._follows(side * (symbol(component_name(key)) - 1), self._in_symbols, True):
                    facts.append(_Fact(side * excess(formulas.tied(formula), formulas.domain), True))
        return facts

    def _follows(self, goal: sp.Expr, facts: list[_Fact], is_strict: bool) -> bool:
        """Whether the goal is positive, is above a fact, or has a fact's sign."""
        sign = self.formulas.domain.sign
        if sign(goal) == 1:
            return True
        for fact in (fact for fact in facts if fact.gap != 0 and symbols_of(fact.gap) & symbols_of(goal)):
            is_strong_enough = fact.is_strict or not is_strict
            if sign(goal - fact.gap) == 1 or (is_strong_enough and sign(tidy(goal / fact.gap)) == 1):
                return True
            if fact.is_strict and sign(tidy(goal * fact.gap)) == 1:
                return True
        return False
