"""Search for admissible values at which a general claim fails."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction

import numpy as np

from epipipe.audit.comparison import Comparison, compare
from epipipe.audit.evidence import Evidence, UnknownError
from epipipe.audit.formulas import Formulas
from epipipe.equilibria.scenario import evaluate_scenario
from epipipe.model.claims import STABILITY_WORDS, Claim, Quantity
from epipipe.model.errors import ComputationError
from epipipe.model.model import Json
from epipipe.model.scenario import exact
from epipipe.numerics.system import rows_of
from epipipe.threshold.reproduction import reproduction_number

_TRIED = 48


class Counterexamples:
    """Tries the study's scenarios, the examples that the analysis found, then samples on both sides of R0 = 1."""

    def __init__(self, formulas: Formulas, scenarios: Sequence[Evidence], seconds: float) -> None:
        self.formulas, self.scenarios, self.seconds = formulas, scenarios, seconds
        self._computed: dict[tuple[Fraction, ...], Evidence | None] = {}

    def find(self, claim: Claim) -> tuple[tuple[Evidence, Comparison] | None, int]:
        """A counterexample if there is one, and at how many points the claim held."""
        quantity, held = Quantity.parse(claim.quantity), 0
        for evidence in self._candidates(quantity):
            try:
                comparison = compare(claim, evidence)
            except UnknownError:
                continue
            if not comparison.readings:
                continue
            # "The endemic state is stable" is about each one, so an unstable one beside it is a counterexample.
            if quantity.is_stability and comparison.readings[-1].value != claim.stated:
                if comparison.readings[-1].value in STABILITY_WORDS:
                    return (evidence, Comparison("refuted", comparison.readings[::-1])), held
                continue
            # A numerical search may have missed the very state that the claim is about.
            is_sure = quantity.kind != "endemic" or evidence.result["equilibria_complete"]
            is_sure |= quantity.is_count and comparison.readings[0].value > (comparison.stated or 0)
            is_false = comparison.verdict == "refuted" or (comparison.verdict == "close" and claim.form == "formula")
            if is_false and is_sure:
                return (evidence, comparison), held
            held += not is_false
        return None, held

    def _candidates(self, quantity: Quantity) -> Iterator[Evidence]:
        bounds = self.formulas.domain.bounds if self.formulas.model.infected else self.formulas.model.bounds
        for evidence in self.scenarios:
            if all(b.floats()[0] < evidence.scenario.values[name.name] < b.floats()[1] for name, b in bounds.items()):
                yield evidence
        if quantity.kind not in ("final", "peak"):
            yield from filter(None, map(self._at, (*_examples(self.formulas.analysis, quantity), *self._samples())))

    def _samples(self) -> list[dict[str, float]]:
        model, domain = self.formulas.model, self.formulas.domain
        number = reproduction_number(model, self.formulas.analysis)
        count = 6 if number.is_slow or len(model.compartments) > 24 else None
        columns = {name.name: domain.column(name)[:count] for name in model.parameters}
        r0 = number(rows_of(self.scenarios[0].scenario) | columns)
        groups = [np.flatnonzero((r0 > low) & (r0 < high)) for low, high in ((1.01, 1e4), (0.5, 0.99), (-1, 0.5))]
        chosen = [
            group[:: max(len(group) * share // _TRIED, 1)][: _TRIED // share]
            for group, share in zip(groups, (2, 3, 6), strict=True)
        ]
        ranked = sorted((rank, int(index)) for group in chosen for rank, index in enumerate(group))
        return [{name: column[index] for name, column in columns.items()} for _, index in ranked] if columns else []

    def _at(self, values: dict[str, float]) -> Evidence | None:
        base = self.scenarios[0]
        filler = {name.name: self.formulas.domain.column(name)[0] for name in base.model.parameters}
        point = {name: exact(values.get(name, value)) for name, value in filler.items()}
        key = tuple(point.values())
        if key not in self._computed:
            scenario = replace(base.scenario, name="", values=point, schedule={})
            try:
                result = evaluate_scenario(base.model, base.analysis, scenario, self.seconds)
                is_sound = result["r0"] is not None and result.get("r0_formula_holds", True)
                self._computed[key] = (
                    replace(base, scenario=scenario, result=result, simulation=None) if is_sound else None
                )
            except ComputationError:
                self._computed[key] = None
        return self._computed[key]


def _examples(analysis: Json, quantity: Quantity) -> Iterator[dict[str, float]]:
    if quantity.kind == "sensitivity":
        for indices in filter(None, analysis["sensitivity"].values()):
            yield from indices.get(quantity.subject, {}).get("examples", {}).values()
    if quantity.kind == "endemic":
        for entry in (entry for entry in analysis["bifurcation"].values() if entry and "examples" in entry):
            # Just below a backward bifurcation there are two endemic states, one of them unstable.
            yield {
                k: float(f"{v * 0.9999 ** (k in entry['transmission']):.7g}")
                for k, v in entry["examples"]["backward"].items()
            }
    if quantity.is_stability:
        for study in filter(
            None, [analysis["disease_free_stability"], *(item["stability"] for item in analysis["equilibria"])]
        ):
            conditions = (condition for factor in study["factors"] for condition in factor["conditions"])
            yield from filter(None, (condition.get("counterexample") for condition in conditions))
