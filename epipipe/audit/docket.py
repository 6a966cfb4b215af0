"""A study's claims with the results that they need, and the verdicts on all of them."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from fractions import Fraction
from typing import TYPE_CHECKING, Protocol

from epipipe.audit.control import ControlAuditor
from epipipe.audit.evidence import Evidence
from epipipe.audit.extinction import ExtinctionAuditor
from epipipe.audit.outcomes import Judgement
from epipipe.audit.verdicts import Auditor
from epipipe.model.claims import Claim, Quantity
from epipipe.model.model import Model
from epipipe.model.scenario import Scenario
from epipipe.results.analysis import Analysis
from epipipe.results.claims import Claims, Form, JudgedClaim
from epipipe.results.control import Control, Optimality
from epipipe.results.formula import Expression
from epipipe.results.record import finite_numbers
from epipipe.results.result import Result
from epipipe.results.simulation import Simulation
from epipipe.results.stochastic import Chain

if TYPE_CHECKING:
    from epipipe.inputs.study import StudyFiles


class Results(Protocol):
    """Where the results come from: a project's files, or the API."""

    def model(self) -> Model: ...
    def analysis(self) -> Analysis: ...
    def scenario(self, name: str) -> Scenario: ...
    def result(self, name: str) -> Result: ...
    def simulation(self, name: str) -> Simulation: ...
    def optimality(self) -> Optimality: ...
    def optimum(self, name: str) -> Control: ...
    def chain(self, name: str) -> Chain: ...


@dataclass(frozen=True)
class AsTyped:
    stated: str
    where: str
    note: str


@dataclass(frozen=True)
class Docket:
    """`scenarios` are those that a claim is about, and `simulated` those of them whose simulation it needs.

    `controlled` and `optimised` are the same for the claims on optimal control, and `chained` for those on extinction.
    """

    seconds: float
    claims: list[Claim]
    as_typed: list[AsTyped]
    scenarios: list[str]
    simulated: list[str]
    controlled: list[str]
    optimised: list[str]
    chained: list[str]
    illustrative: dict[str, list[str]]
    extra: dict[str, dict[str, Fraction]]

    @classmethod
    def of(cls, files: "StudyFiles", seconds: float) -> "Docket":
        claims, every = [claim for claim, _ in files.claims], [*files.scenarios, *files.fitted]
        quantities = {claim: Quantity.parse(claim.quantity) for claim in claims}
        scenarios = _about([claim for claim in claims if not quantities[claim].is_of_control], every)
        controlled = _about([claim for claim in claims if quantities[claim].is_of_control], files.controlled)
        formulas = [claim.stated for claim in claims if claim.form == Form.FORMULA]
        formulas += [name for claim in claims for name in claim.names_in_when()]
        if controlled and files.settings.control:
            formulas += files.settings.control.objective_formulas
        return cls(
            seconds=seconds,
            claims=claims,
            as_typed=[AsTyped(entry.stated, entry.where, entry.note) for _, entry in files.claims],
            scenarios=scenarios,
            simulated=_about([claim for claim in claims if quantities[claim].is_simulated], every),
            controlled=controlled,
            optimised=_about([claim for claim in claims if quantities[claim].is_optimal_cost], controlled),
            chained=_about([claim for claim in claims if quantities[claim].is_of_chance], files.left_to_chance),
            illustrative={name: files.illustrative_rows(name) for name in (*scenarios, *controlled)},
            extra={name: files.extra_rows(formulas, name) for name in (*scenarios, *controlled)},
        )

    @finite_numbers()
    def verdicts(self, results: Results) -> Claims:
        if not self.claims:
            return Claims(claims=[])
        on_control = [claim for claim in self.claims if Quantity.parse(claim.quantity).is_of_control]
        on_chance = [claim for claim in self.claims if Quantity.parse(claim.quantity).is_of_chance]
        others = [claim for claim in self.claims if claim not in (*on_control, *on_chance)]
        verdicts: dict[Claim, Judgement] = {}
        if others:
            judged = Auditor(self._evidence(results), self.illustrative, self.seconds).audit(others)
            verdicts.update(zip(others, judged, strict=True))
        if on_chance:
            chains = {name: results.chain(name) for name in self.chained}
            on_extinction = ExtinctionAuditor(self._evidence(results), chains, self.illustrative, self.seconds)
            verdicts.update({claim: on_extinction.judge(claim) for claim in on_chance})
        if on_control:
            auditor = self._control_auditor(results)
            verdicts.update({claim: auditor.judge(claim) for claim in on_control})
        declared, pairs = results.model().names, zip(self.claims, self.as_typed, strict=True)
        return Claims(claims=[_judged(claim, typed, verdicts[claim], declared) for claim, typed in pairs])

    def _evidence(self, results: Results) -> dict[str, Evidence]:
        model, analysis = results.model(), results.analysis()
        return {
            name: Evidence(
                model,
                analysis,
                results.scenario(name),
                results.result(name),
                results.simulation(name) if name in self.simulated else None,
                self.extra[name],
            )
            for name in self.scenarios
        }

    def _control_auditor(self, results: Results) -> ControlAuditor:
        scenarios = {name: results.scenario(name).changed(self.extra[name]) for name in self.controlled}
        optima = {name: results.optimum(name) for name in self.optimised}
        return ControlAuditor(results.model(), results.optimality(), scenarios, optima, self.illustrative, self.seconds)


def _judged(claim: Claim, typed: AsTyped, judgement: Judgement, declared: Collection[str]) -> JudgedClaim:
    derived = judgement.computed_formula
    return JudgedClaim(
        id=claim.id,
        quantity=claim.quantity,
        form=Form(claim.form),
        stated=typed.stated,
        scenario=claim.scenario,
        when=claim.when,
        stated_formula=Expression(claim.stated, declared) if claim.form == Form.FORMULA else None,
        where=typed.where,
        note=typed.note,
        verdict=judgement.verdict,
        method=judgement.method,
        computed=judgement.computed,
        computed_formula=None if derived is None else Expression(derived, declared),
        explanation=judgement.explanation,
        counterexample=judgement.counterexample,
        likely_cause=judgement.likely_cause,
        checks=list(judgement.checks),
    )


def _about(claims: list[Claim], scenarios: Iterable[str]) -> list[str]:
    """A claim that names no scenario is about all."""
    return [name for name in scenarios if any(claim.scenario in ("", name) for claim in claims)]
