"""Verdicts on a paper's Hamiltonian, adjoint equations, characterisations and optimal cost."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import cached_property, partial

import numpy as np
import sympy as sp

from epipipe.algebra.budget import NoAnswerError, within_budget
from epipipe.algebra.rational import Ring
from epipipe.audit.digits import judge_number, shown
from epipipe.audit.outcomes import Judgement, undecidable
from epipipe.control.derivation import controlled
from epipipe.model.calculus import derivative, symbols_of
from epipipe.model.claims import Claim, Quantity
from epipipe.model.evaluation import evaluate_precisely
from epipipe.model.model import Bounds, Model
from epipipe.model.names import listed
from epipipe.model.phrases import phrase
from epipipe.model.printing import to_text
from epipipe.model.scenario import Scenario, exact
from epipipe.model.symbols import TIME, by_name, symbol
from epipipe.results.claims import Method, Verdict
from epipipe.results.control import Control, Dependence, Optimality

_POINTS = 12
_WORST_FIRST = [Verdict.REFUTED, Verdict.UNDECIDABLE, Verdict.CLOSE, Verdict.EQUIVALENT, Verdict.CONFIRMED]


@dataclass(frozen=True)
class ControlAuditor:
    """`scenarios` hold the rows that the problem and the claims use. `solutions` are needed for the optimal cost."""

    plain_model: Model
    optimality: Optimality
    scenarios: Mapping[str, Scenario]
    solutions: Mapping[str, Control]
    illustrative: Mapping[str, Collection[str]]
    seconds: float

    @cached_property
    def model(self) -> Model:
        return controlled(self.plain_model, self.optimality.goal)

    def judge(self, claim: Claim) -> Judgement:
        quantity = Quantity.parse(claim.quantity)
        judge = self._cost if quantity.is_optimal_cost else self._formula
        names = [claim.scenario] if claim.scenario else list(self.scenarios)
        return min((judge(claim, quantity, name) for name in names), key=lambda item: _WORST_FIRST.index(item.verdict))

    def _cost(self, claim: Claim, quantity: Quantity, name: str) -> Judgement:
        found, stated = self.solutions[name], Decimal(claim.stated)
        if found.objective is None:
            reasons = [warning.message for warning in found.warnings]
            return undecidable(" ".join([phrase("No optimal control was found."), *reasons]))
        computed = shown(found.objective)
        used = {item.name for item in self.model.parameters} | {f"{item}(0)" for item in self.model.compartments}
        if doubtful := sorted(used.intersection(self.illustrative[name]) - self.optimality.goal.controls.keys()):
            reason = phrase(
                "It depends on {names}, whose values here are illustrative and not the source's.",
                names=listed(doubtful),
            )
            return undecidable(reason, computed)
        verdict = judge_number(stated, found.objective, abs(found.objective_without_control or 0.0))
        if verdict is not Verdict.REFUTED:
            explanation = phrase("The best control found has the objective {value}.", value=computed)
        elif self.optimality.goal.sense.sign * (float(stated) - found.objective) > 0:
            explanation = phrase("A control within the bounds does better, with the objective {value}.", value=computed)
        else:
            reason = phrase(
                "No start reached the stated objective: the best found is {value}. That is a local optimum, so a"
                " better one is not ruled out.",
                value=computed,
            )
            return undecidable(reason, computed)
        return Judgement(verdict, Method.COMPUTATION, explanation, computed)

    def _formula(self, claim: Claim, quantity: Quantity, name: str) -> Judgement:
        scenario, stated = self.scenarios[name], self.model.formula(claim.stated)
        controls = self.optimality.goal.controls
        # A row that the problem does not use, such as a named weight or bound, stands for its value.
        given = {
            symbol(row): sp.Rational(value)
            for row, value in scenario.values.items()
            if row not in self.model.names or (claim.scenario and row not in controls and not _varies(row, scenario))
        }
        compare = partial(self._compared, scenario=scenario, given=given)
        if quantity.kind == "adjoint":
            return self._adjoint(stated, quantity.subject, compare)
        if quantity.subject not in controls:
            return compare(stated, self.optimality.hamiltonian.value)
        item = next(item for item in self.optimality.characterisations if item.control == quantity.subject)
        if item.dependence is Dependence.LINEAR:
            if stated.has(sp.Piecewise):
                return undecidable(phrase("The control enters linearly. State its switching function alone."))
            return compare(stated, item.slope.value)
        if item.stationary is None or item.optimal is None:
            return undecidable(phrase("The control has no characterisation in closed form."))
        inner, low, high = _unclipped(stated.xreplace(given))
        judgement = compare(inner, item.stationary.value)
        bounds = [sp.Rational(exact(end)) for end in controls[item.control]]
        if any(
            end is not None and abs(end - own) > 1e-12 * abs(own) for end, own in zip((low, high), bounds, strict=True)
        ):
            explanation = phrase("The formula is clipped at other bounds than those in study.yaml.")
            judgement = Judgement(Verdict.REFUTED, Method.COMPUTATION, explanation)
        return replace(judgement, computed=str(item.optimal.expression), computed_formula=str(item.optimal.expression))

    def _adjoint(self, stated: sp.Expr, compartment: str, compare: "partial[Judgement]") -> Judgement:
        adjoint = next(item for item in self.optimality.adjoints if item.compartment == compartment)
        derived = adjoint.rate.value
        judgement = compare(stated, derived)
        if judgement.verdict is not Verdict.REFUTED:
            return judgement

        def is_stated(other: sp.Expr) -> bool:
            return compare(stated, other).verdict is Verdict.CONFIRMED

        totals = [name for name, value in self.model.resolved_definitions.items() if _is_total(value, self.model)]
        if totals and is_stated(-derivative(self._hamiltonian_holding(totals), symbol(compartment))):
            if all(self._is_conserved(total) for total in totals):
                explanation = phrase(
                    "It holds {names} constant, which the equations conserve. That shifts the adjoints, and leaves the"
                    " optimal control as it is.",
                    names=listed(totals),
                )
                return replace(
                    judgement,
                    verdict=Verdict.EQUIVALENT,
                    method=Method.IDENTITY,
                    explanation=explanation,
                    counterexample=None,
                )
            cause = phrase(
                "{names} is treated as a constant, though it depends on the compartments.", names=listed(totals)
            )
            return replace(judgement, likely_cause=cause)
        if is_stated(-derived):
            return replace(judgement, likely_cause=phrase("The minus sign before the derivative of H is missing."))
        opposite = {symbol(item.name): -symbol(item.name) for item in self.optimality.adjoints}
        if is_stated(-derived.xreplace(opposite)):
            cause = phrase("The running cost has the opposite sign, as where the Hamiltonian is defined with minus it.")
            return replace(judgement, likely_cause=cause)
        return judgement

    def _hamiltonian_holding(self, totals: list[sp.Symbol]) -> sp.Expr:
        definitions = {name: value for name, value in self.model.definitions.items() if name not in totals}
        return replace(self.model, definitions=definitions).resolve(self.optimality.hamiltonian.value)

    def _is_conserved(self, total: sp.Symbol) -> bool:
        return _is_zero(sp.Add(*(self.model.equations[member] for member in self.model.resolve(total).args)))

    def _compared(
        self, stated: sp.Expr, derived: sp.Expr, scenario: Scenario, given: Mapping[sp.Symbol, sp.Expr]
    ) -> Judgement:
        text, remark = to_text(derived), ""
        multipliers = set(map(symbol, self.optimality.multipliers))
        if multipliers & symbols_of(derived) and not multipliers & symbols_of(stated):
            derived = derived.xreplace(dict.fromkeys(multipliers, sp.S.Zero))
            remark = phrase("It has no multiplier, so it was judged where no limit is reached.")
        first, second = (self.model.resolve(side).xreplace(given) for side in (stated, derived))
        gap, point = self._largest_gap(first, second, scenario)
        if gap > 1e-3:
            explanation = phrase("The stated formula and the derived one have different values at an admissible point.")
            judgement = Judgement(Verdict.REFUTED, Method.COUNTEREXAMPLE, explanation, counterexample=point)
        elif gap > 1e-30:
            explanation = phrase("The two formulas differ, by less than 0.1% at each point tried.")
            judgement = Judgement(Verdict.CLOSE, Method.COMPUTATION, explanation)
        elif within_budget(self.seconds, partial(_is_zero, first - second)) is True:
            explanation = phrase("The stated formula is identical to the derived one.")
            judgement = Judgement(Verdict.CONFIRMED, Method.IDENTITY, explanation)
        else:
            judgement = undecidable(phrase("No difference was found, but the two formulas were not proved identical."))
        explanation = f"{judgement.explanation} {remark}".strip()
        return replace(judgement, explanation=explanation, computed=text, computed_formula=text)

    def _largest_gap(self, first: sp.Expr, second: sp.Expr, scenario: Scenario) -> tuple[float, dict[str, float]]:
        """As a share of the two values. Points alternate between the scenario's sizes and sizes near 1."""
        random, names = np.random.default_rng(1), by_name(symbols_of(first) | symbols_of(second))
        largest, worst = 0.0, {}
        for index in range(_POINTS):
            point = {name: self._drawn(name, scenario if index % 2 else None, random) for name in names}
            one, other = (
                evaluate_precisely(side, {name: exact(value) for name, value in point.items()})
                for side in (first, second)
            )
            gap = float(abs(one - other) / (abs(one) + abs(other) + 1e-20))
            if gap > largest:
                largest, worst = gap, {name.name: value for name, value in point.items()}
        return largest, worst

    def _drawn(self, name: sp.Symbol, scenario: Scenario | None, random: np.random.Generator) -> float:
        share = round(random.uniform(0.1, 0.9), 2)
        if name.name in self.optimality.goal.controls:
            low, high = self.optimality.goal.controls[name.name]
            value = low + share * (high - low)
        elif name in self.model.compartments:
            value = share * float(sum(scenario.initial.values())) if scenario else share
        elif name in self.model.bounds:
            size = float(scenario.values[name.name]) if scenario else 1.0
            value = float(np.clip(share * (size or 1.0), *self.model.bounds.get(name, Bounds()).floats()))
        elif name == TIME or name.name in self.optimality.multipliers:
            value = 10 * share
        else:
            value = 10 * (share - 0.3)
        return float(f"{value:.6g}")


def _varies(row: str, scenario: Scenario) -> bool:
    return any(row in changes for changes in scenario.schedule.values())


def _is_total(value: sp.Expr, model: Model) -> bool:
    return bool(value.is_Add) and set(value.args) <= set(model.compartments)


def _is_zero(expression: sp.Expr) -> bool:
    try:
        return not Ring([expression])(expression)
    except NoAnswerError:
        return False


def _unclipped(formula: sp.Expr) -> tuple[sp.Expr, sp.Expr | None, sp.Expr | None]:
    """What stands inside min(high, max(low, ...)), in either order, and the two bounds where they are given."""
    ends: dict[type, sp.Expr] = {}
    while isinstance(formula, sp.Min | sp.Max) and type(formula) not in ends:
        numbers = [part for part in formula.args if part.is_number]
        others = [part for part in formula.args if not part.is_number]
        if len(numbers) != 1 or len(others) != 1:
            break
        ends[type(formula)], formula = numbers[0], others[0]
    return formula, ends.get(sp.Max), ends.get(sp.Min)
