"""A verdict on each claim, with the right value and the reason."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from functools import partial

from epipipe.algebra.budget import Answer, GaveUp, sharing_a_process, within_budget
from epipipe.audit import causes, explanations
from epipipe.audit.comparison import Comparison, compare
from epipipe.audit.conventions import Convention, Conventions
from epipipe.audit.counterexamples import Counterexamples, Trial
from epipipe.audit.evidence import Evidence
from epipipe.audit.formulas import Formulas
from epipipe.audit.illustrative import doubt
from epipipe.audit.numbers import Numbers
from epipipe.audit.outcomes import Judgement, Proof, UnknownError, UnprovedError, undecidable
from epipipe.audit.proofs import prove
from epipipe.audit.right_formula import right_formula
from epipipe.audit.samples import Samples
from epipipe.audit.theorems import prove_globally_stable_at
from epipipe.audit.ties import Ties
from epipipe.model.calculus import symbols_of
from epipipe.model.claims import Claim, Quantity
from epipipe.model.phrases import phrase
from epipipe.model.symbols import symbol
from epipipe.results.claims import Form, Method, Verdict
from epipipe.results.record import Check, CheckStatus, Stability


class Auditor:
    """`illustrative` has, for each scenario, the rows whose values are not the source's."""

    def __init__(
        self, scenarios: Mapping[str, Evidence], illustrative: Mapping[str, Collection[str]], seconds: float
    ) -> None:
        self.scenarios, self.illustrative, self.seconds = scenarios, illustrative, seconds
        first = next(iter(scenarios.values()))
        self.model, self.analysis = first.model, first.analysis
        tables = tuple(evidence.scenario for evidence in scenarios.values())
        populations = self.analysis.initial_totals
        ties = Ties.of(tables, {name: group for name, group in populations.items() if name not in self.model.names})
        self.formulas = Formulas(self.model, self.analysis, tables, ties)
        numbers = Numbers(self.model, self.analysis)
        samples = Samples(self.formulas, numbers, first)
        self.counterexamples = Counterexamples(self.formulas, samples, list(scenarios.values()), seconds)
        self.conventions = Conventions(self.formulas, numbers, samples)
        # The paper's own R0s, each with the id of its claim, and the keys for which it has our formula.
        self.adopted: dict[str, Convention] = {}
        self.shared: set[str] = set()

    def audit(self, claims: Sequence[Claim]) -> list[Judgement]:
        return sharing_a_process(self.seconds, partial(self._audit, claims))

    def _audit(self, claims: Sequence[Claim]) -> list[Judgement]:
        """Claims about R0 come first, since the others may follow their convention."""
        ordered = sorted(claims, key=lambda claim: Quantity.parse(claim.quantity).kind != "R0")
        judged = {claim: self._judge(claim) for claim in ordered}
        refuted = [claim for claim in claims if judged[claim].verdict == Verdict.REFUTED]
        for claim in refuted:
            cause = self._within_budget(partial(self._cause, claim, refuted))
            judged[claim] = replace(judged[claim], likely_cause=cause or "")
        return [judged[claim] for claim in claims]

    def _within_budget(self, step: Callable[[], Answer]) -> Answer | None:
        outcome = within_budget(self.seconds, step)
        return None if isinstance(outcome, GaveUp) else outcome

    def _judge(self, claim: Claim) -> Judgement:
        quantity = Quantity.parse(claim.quantity)
        is_row = claim.stated in self.formulas.scenarios[0].values
        is_itself = claim.stated == ("R0" if str(quantity) == "R0" else quantity.subject)
        if is_itself and not is_row and not quantity.is_simulated:
            return undecidable(phrase("The stated formula is the quantity itself, which says nothing."))
        return self._in_scenario(claim, quantity) if claim.scenario else self._in_general(claim, quantity)

    def _cause(self, claim: Claim, refuted: Sequence[Claim]) -> str:
        if not self.formulas.has_threshold:
            return ""
        if claim.form == Form.FORMULA:
            return causes.of_formula(claim, refuted, self.formulas)
        if claim.form == Form.NUMBER and claim.scenario:
            return causes.of_number(claim, self.scenarios[claim.scenario], list(self.scenarios.values()), self.formulas)
        return ""

    def _in_general(self, claim: Claim, quantity: Quantity) -> Judgement:
        formula = right_formula(quantity, self.formulas) if claim.form != Form.WORD else None
        proof = within_budget(self.seconds, partial(prove, claim, self.formulas))
        if isinstance(proof, Proof):
            judgement = self._proved(claim, Verdict.CONFIRMED, proof, self.counterexamples.witness(claim))
            if judgement.verdict == Verdict.CONFIRMED and quantity.kind == "R0" and claim.form == Form.FORMULA:
                self.shared.add(self.conventions.key(quantity))
        else:
            judgement = self._equivalent_in_general(claim, quantity) or self._unproved(claim, quantity, proof)
        return replace(judgement, computed=formula or judgement.computed, computed_formula=formula)

    def _proved(self, claim: Claim, verdict: Verdict, proof: Proof, trial: Trial) -> Judgement:
        """A proof counts only once the claim has also held in numbers, at values where it says something."""
        if trial.counterexample:
            message = phrase("The claim was proved, but fails in numbers at admissible values.")
            judgement = undecidable(f"{message} {self._refuted_by(claim, *trial.counterexample).explanation}")
            return replace(judgement, checks=(Check(code="proof", status=CheckStatus.FAILED, message=message),))
        if not trial.held:
            return undecidable(
                phrase("No admissible values were found at which the claim applies, so it may hold only vacuously.")
            )
        message = phrase("The proved claim was also tested in numbers, at values where it applies.")
        check = Check(code="proof", status=CheckStatus.PASSED, message=message)
        return Judgement(verdict, proof.method, proof.explanation, claim.stated, checks=(check,))

    def _unproved(self, claim: Claim, quantity: Quantity, stopped: GaveUp | None) -> Judgement:
        if not self.formulas.has_threshold and (quantity.kind == "R0" or quantity.is_of_parameter):
            return undecidable(phrase("This model has no R0."))
        has_no_state = self.formulas.has_threshold and self.formulas.families == []
        if quantity.kind == "endemic" and not quantity.is_count and has_no_state:
            explanation = phrase("For general values the model has no endemic equilibrium.")
            return Judgement(Verdict.REFUTED, Method.PROOF, explanation, "none")
        adopted = [convention for convention in self._followed(claim, quantity) if convention in self.adopted.values()]
        trial = self.counterexamples.find(claim, [convention.view for convention in adopted])
        if (
            trial.counterexample
            and self._is_formula_for_r0(claim, quantity)
            and self.conventions.seems_to_cross_one(claim)
        ):
            return undecidable(
                phrase("It is not our R0. It crossed 1 with ours wherever it was tested, but that was not proved.")
            )
        if trial.counterexample:
            return self._refuted_by(claim, *trial.counterexample)
        sentences = [phrase("It was neither proved nor refuted.")]
        if stopped:
            sentences.append(phrase("The proof was given up: it takes too long, or its formulas grow too large."))
        elif "=" in claim.when and self._is_proved_without_edges(claim):
            sentences.append(phrase('It is proved where the inequalities in "when" are strict. Equality is left open.'))
        if trial.held:
            sentences.append(
                phrase(
                    "It held wherever it was tested, which is no proof. Sets of values tested: {count}.",
                    count=trial.held,
                )
            )
        return undecidable(" ".join(sentences))

    def _is_proved_without_edges(self, claim: Claim) -> bool:
        proof = self._within_budget(partial(prove, claim, self.formulas, without_edges=True))
        return proof is not None

    def _refuted_by(self, claim: Claim, evidence: Evidence, comparison: Comparison) -> Judgement:
        scenario = evidence.scenario
        values = {name: float(value) for name, value in {**scenario.values, **evidence.extra}.items()}
        if self.analysis.initial_totals or scenario.derived:
            values |= {f"{name}(0)": float(value) for name, value in scenario.initial.items()}
        if self.formulas.has_threshold:
            message = phrase("The counterexample satisfies every assumption of the claim, and R0 exists there.")
        else:
            message = phrase("The counterexample satisfies every assumption of the claim.")
        return Judgement(
            Verdict.REFUTED,
            Method.COUNTEREXAMPLE,
            explanations.of_counterexample(claim, values, scenario.name, comparison),
            comparison.computed(claim),
            counterexample=values,
            checks=(Check(code="counterexample", status=CheckStatus.PASSED, message=message),),
        )

    def _is_formula_for_r0(self, claim: Claim, quantity: Quantity) -> bool:
        return quantity.kind == "R0" and claim.form == Form.FORMULA and self.formulas.has_threshold

    def _equivalent_in_general(self, claim: Claim, quantity: Quantity) -> Judgement | None:
        if self._is_formula_for_r0(claim, quantity):
            identified = self._within_budget(partial(self.conventions.identify, claim))
            if identified is None:
                return None
            convention = self.conventions.of_formula(claim, identified)
            proof = identified.proof.remarking(phrase("It is a valid threshold."))
            judgement = self._proved(
                claim, Verdict.EQUIVALENT, proof, self.counterexamples.witness(claim, convention.view)
            )
            if judgement.verdict == Verdict.EQUIVALENT:
                self.adopted[claim.id] = convention
            return judgement
        followed = self._followed(claim, quantity)
        # A claim that may be right for our R0 too is not put down to a convention.
        if not followed or not self.counterexamples.find(claim).counterexample:
            return None
        for convention in followed:
            formulas = convention.formulas(self.formulas)
            if formulas and (found := self._within_budget(partial(prove, claim, formulas))):
                proof = replace(found, explanation=self._by_convention(convention))
                return self._proved(
                    claim, Verdict.EQUIVALENT, proof, self.counterexamples.witness(claim, convention.view)
                )
        return None

    def _followed(self, claim: Claim, quantity: Quantity) -> list[Convention]:
        """The conventions that would change this claim, and that the paper may follow."""
        if not self.formulas.has_threshold or quantity.kind == "R0":
            return []
        key, found = self.conventions.key(quantity), []
        names_r0 = claim.form == Form.FORMULA and symbol("R0") in symbols_of(self.model.formula(claim.stated))
        if quantity.kind == "sensitivity" or (names_r0 and not key):
            found = [convention for convention in self.adopted.values() if convention.key == key]
            if not found and key not in self.shared:
                found = self.conventions.usual(key)
        if quantity.is_of_parameter and symbol(quantity.subject) in self.model.bounds:
            tables = [self.scenarios[claim.scenario].scenario] if claim.scenario else self.formulas.scenarios
            followers = {row for table in tables for row in table.followers([quantity.subject])}
            if followers & self.model.names:
                found.append(self.conventions.with_rows_held(key))
        return found

    def _by_convention(self, convention: Convention) -> str:
        if convention.holds_rows:
            return convention.description
        for name, adopted in self.adopted.items():
            if adopted is convention:
                return phrase('It is right for the R0 of the claim "{name}", which is equivalent to ours.', name=name)
        return f"{phrase('It is right for another R0, which is a valid threshold.')} {convention.description}"

    def _in_scenario(self, claim: Claim, quantity: Quantity) -> Judgement:
        evidence = self.scenarios[claim.scenario]
        reason = doubt(claim, self.formulas, evidence.scenario, self.illustrative[claim.scenario])
        try:
            comparison = compare(claim, evidence)
        except UnprovedError as error:
            proof = None
            if claim.stated == Stability.STABLE and not reason and self.counterexamples.is_sound(evidence, quantity):
                proof = prove_globally_stable_at(quantity, self.formulas, evidence)
            if proof:
                return Judgement(Verdict.CONFIRMED, proof.method, proof.explanation, claim.stated)
            return undecidable(reason or str(error))
        except UnknownError as error:
            return undecidable(str(error))
        computed = comparison.computed(claim)
        if reason:
            return replace(self._despite_values(claim, quantity, comparison) or undecidable(reason), computed=computed)
        formula = None
        if comparison.verdict == Verdict.REFUTED:
            if claim.form == Form.FORMULA:
                formula = right_formula(quantity, self.formulas)
            if equivalent := self._equivalent_in_scenario(claim, quantity, evidence):
                return replace(equivalent, computed=computed, computed_formula=formula)
        explanation = explanations.of_computation(claim, evidence, comparison)
        return Judgement(comparison.verdict, Method.COMPUTATION, explanation, computed, formula)

    def _despite_values(self, claim: Claim, quantity: Quantity, comparison: Comparison) -> Judgement | None:
        """What holds for all values needs none from the source."""
        general = replace(claim, scenario="")
        if self.scenarios[claim.scenario].is_special:
            return None
        if comparison.verdict != Verdict.CONFIRMED:
            return self._equivalent_in_general(general, quantity)
        if proof := self._within_budget(partial(prove, general, self.formulas)):
            return Judgement(
                Verdict.CONFIRMED, Method.PROOF, f"{phrase('It holds for all values.')} {proof.explanation}"
            )
        return None

    def _equivalent_in_scenario(self, claim: Claim, quantity: Quantity, evidence: Evidence) -> Judgement | None:
        is_formula = self._is_formula_for_r0(claim, quantity) and not evidence.is_special
        if is_formula and (judgement := self._equivalent_in_general(replace(claim, scenario=""), quantity)):
            return judgement
        options = self._followed(claim, quantity)
        if quantity.kind == "R0":
            options = [other for other in self.adopted.values() if other.key == self.conventions.key(quantity)]
        if evidence.is_special:
            options = []
        for convention in options:
            try:
                comparison = compare(claim, convention.view(evidence))
            except UnknownError:
                continue
            if comparison.verdict != Verdict.REFUTED:
                own = convention.description if quantity.kind == "R0" else self._by_convention(convention)
                return _matching(claim, comparison, own)
        if quantity.kind == "R0" and claim.form != Form.WORD and (found := self.conventions.of_number(claim, evidence)):
            self.adopted[claim.id] = found[0]
            return _matching(claim, found[1], f"{found[0].description} {phrase('It is a valid threshold.')}")
        return None


def _matching(claim: Claim, comparison: Comparison, explanation: str) -> Judgement:
    value = comparison.computed(claim)
    if comparison.verdict == Verdict.CONFIRMED:
        remark = phrase("By that convention, the value is {value}.", value=value)
        return Judgement(Verdict.EQUIVALENT, Method.COMPUTATION, f"{explanation} {remark}")
    remark = phrase("By that convention, the value is {value}, which differs by less than 0.1%.", value=value)
    return Judgement(Verdict.CLOSE, Method.COMPUTATION, f"{explanation} {remark}")
