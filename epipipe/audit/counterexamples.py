"""Test a general claim at admissible values: for a counterexample, or as a second opinion on its proof."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from epipipe.audit.comparison import Comparison, compare
from epipipe.audit.evidence import Evidence
from epipipe.audit.formulas import Formulas
from epipipe.audit.outcomes import UnknownError, UnprovedError
from epipipe.audit.region import Region
from epipipe.audit.samples import Samples
from epipipe.equilibria.scenario import evaluate_scenario
from epipipe.model.claims import Claim, Quantity
from epipipe.model.errors import ComputationError
from epipipe.results.analysis import Bifurcation
from epipipe.results.claims import Form, Verdict
from epipipe.results.record import Direction

View = Callable[[Evidence], Evidence]
"""Turns evidence into the same by a paper's convention."""


@dataclass(frozen=True)
class Trial:
    """`held` counts the sets of values at which the quantity existed and the claim held."""

    held: int
    counterexample: tuple[Evidence, Comparison] | None = None


class Counterexamples:
    """Tries the study's scenarios, the examples that the analysis found, then samples on both sides of R0 = 1."""

    def __init__(self, formulas: Formulas, samples: Samples, scenarios: Sequence[Evidence], seconds: float) -> None:
        self.formulas, self.samples, self.scenarios, self.seconds = formulas, samples, scenarios, seconds
        self._computed: dict[tuple[Fraction, ...], Evidence | None] = {}

    def find(self, claim: Claim, views: Sequence[View] = ()) -> Trial:
        """A counterexample must be one by our R0, and in each of the `views` too."""
        return self._tried(claim, [lambda evidence: evidence, *views], is_proved=False)

    def witness(self, claim: Claim, view: View = lambda evidence: evidence) -> Trial:
        """For a proved claim: the scenarios, and further values only until the claim has held once."""
        return self._tried(claim, [view], is_proved=True)

    def _tried(self, claim: Claim, views: Sequence[View], is_proved: bool) -> Trial:
        quantity, region, held = Quantity.parse(claim.quantity), Region.of(claim.when, self.formulas), 0

        def candidates() -> Iterator[Evidence | None]:
            yield from self.scenarios
            if quantity.is_simulated or (is_proved and held):
                return
            if not is_proved:
                yield from map(self._at, _examples(self.formulas, quantity))
            for values in self.samples.chosen(region):
                yield self._at(values)
                if is_proved and held:
                    return

        for evidence in filter(None, candidates()):
            if not region.contains(evidence):
                continue
            try:
                comparisons = [compare(claim, view(evidence)) for view in views]
            except UnprovedError:
                held += 1
                continue
            except UnknownError:
                continue
            if not comparisons[0].readings:
                continue
            if not all(_is_false(claim, comparison) for comparison in comparisons):
                held += 1
            elif self.is_sound(evidence, quantity) and self._agrees_with_formula(evidence, quantity):
                return Trial(held, (evidence, comparisons[0]))
        return Trial(held)

    def is_sound(self, evidence: Evidence, quantity: Quantity) -> bool:
        """Whether the values satisfy what every general statement assumes, and R0 exists there."""
        if not self.samples.are_admissible(evidence.rows()) or evidence.failed_checks(quantity):
            return False
        return not self.formulas.has_threshold or (evidence.result.r0 is not None and not evidence.is_special)

    def _agrees_with_formula(self, evidence: Evidence, quantity: Quantity) -> bool:
        """The numbers come from matrices and elimination. A general formula, where there is one, must give them too."""
        formula = self.formulas.of(quantity) if self.formulas.has_threshold else None
        if formula is None or self.formulas.is_implicit(formula):
            return True
        if quantity.kind == "sensitivity" and evidence.scenario.derived != self.formulas.ties.derived:
            return False
        expected = evidence.at(formula, {})
        found = [reading.value for reading in evidence.readings(quantity)]
        return bool(np.isclose(found, expected, rtol=1e-6, atol=1e-11 if quantity.is_of_parameter else 0).any())

    def _at(self, values: dict[str, float]) -> Evidence | None:
        base = self.scenarios[0]
        try:
            scenario = self.samples.scenario(values)
        except (ComputationError, TypeError):
            return None
        key = tuple(scenario.rows.values())
        if key not in self._computed:
            try:
                result = evaluate_scenario(base.model, base.analysis, scenario, self.seconds)
                self._computed[key] = replace(base, scenario=scenario, result=result, simulation=None)
            except ComputationError:
                self._computed[key] = None
        return self._computed[key]


def _is_false(claim: Claim, comparison: Comparison) -> bool:
    return comparison.verdict == Verdict.REFUTED or (comparison.verdict == Verdict.CLOSE and claim.form == Form.FORMULA)


def _examples(formulas: Formulas, quantity: Quantity) -> Iterator[dict[str, float]]:
    analysis = formulas.analysis
    if not formulas.has_threshold:
        return
    if quantity.kind == "sensitivity":
        for indices in filter(None, analysis.sensitivity.values()):
            if quantity.subject in indices:
                yield from indices[quantity.subject].examples.values()
    if quantity.is_stability or quantity.is_count:
        yield from filter(None, (theorem.counterexample for theorem in analysis.theorems))
    if quantity.kind == "endemic" or quantity.is_global:
        for entry in (entry for entry in analysis.bifurcation.values() if entry and entry.examples):
            yield _just_below_threshold(entry)
    if quantity.is_stability:
        studies = [analysis.disease_free_stability, *(item.stability for item in analysis.equilibria)]
        for factor in (factor for study in studies if study for factor in study.factors):
            yield from filter(None, (condition.counterexample for condition in factor.conditions))


def _just_below_threshold(bifurcation: Bifurcation) -> dict[str, float]:
    """Just below a backward bifurcation there are two endemic states, one of them unstable."""
    values = dict(bifurcation.examples[Direction.BACKWARD])
    for name in bifurcation.transmission:
        values[name] *= 0.9999
    return {name: float(f"{value:.7g}") for name, value in values.items()}
