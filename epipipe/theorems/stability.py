"""The theorems about the equilibria. What one of them gives is used to settle the others."""

from collections.abc import Callable
from functools import cached_property, partial

import sympy as sp

from epipipe.algebra.budget import Answer, GaveUp, NoAnswerError, within_budget
from epipipe.algebra.context import Context
from epipipe.algebra.forms import length
from epipipe.model.phrases import phrase
from epipipe.model.scenario import Scenario
from epipipe.model.symbols import symbol
from epipipe.results.analysis import Analysis, Family, GlobalStability, Regime
from epipipe.results.record import Direction, EquilibriumKind, Stability, Status
from epipipe.results.result import Result
from epipipe.results.theorems import Hypothesis, Part, Step, Theorem, TheoremId
from epipipe.theorems import proofs, statements
from epipipe.theorems.certificates import Invasion, Total
from epipipe.theorems.counterexamples import Counterexample, Counterexamples
from epipipe.theorems.invariance import scope_of
from epipipe.theorems.proofs import GlobalProof, UniquenessProof
from epipipe.theorems.samples import Samples
from epipipe.theorems.search.setting import Setting
from epipipe.theorems.writing import disease_free, endemic
from epipipe.theorems.writing.pen import Pen

_LONGEST_CONDITION = 120
_NOT_HURWITZ = phrase("the Routh–Hurwitz conditions were not proved")


class StabilityTheorems:
    """`totals` are verified bounds on the solutions, or the reason why there are none."""

    def __init__(
        self,
        setting: Setting,
        context: Context,
        analysis: Analysis,
        totals: tuple[Total, ...] | GaveUp,
        evaluate: Callable[[Scenario], Result],
    ) -> None:
        self.setting, self.context, self.analysis, self.totals = setting, context, analysis, totals
        self.pen, self.scope = Pen(setting), scope_of(setting)
        imports = context.disease_free.imports
        self.samples = Samples(context, {x: context.model.equations[x] - imports.get(x, 0) for x in context.model.core})
        self.counterexamples = Counterexamples(self.samples, analysis, evaluate)

    def all(self) -> list[Theorem]:
        return [
            self.disease_free_local(),
            self.disease_free_global,
            self.endemic_existence,
            self.endemic_local(),
            self.endemic_global,
            self.bifurcation(),
        ]

    def _attempt(self, step: Callable[[], Answer]) -> Answer | GaveUp:
        return within_budget(self.analysis.budget_seconds, step)

    def _counterexample(self, search: Callable[[], Counterexample | None]) -> Counterexample | None:
        """With imports there is none, since a scenario would be judged with them."""
        found = None if self.context.disease_free.imports else self._attempt(search)
        return None if isinstance(found, GaveUp) else found

    def _reason(self, step: str, otherwise: str) -> str:
        return self.analysis.unfinished.get(step, otherwise)

    @cached_property
    def _is_threshold(self) -> bool:
        return {item.status for item in self.analysis.assumptions} == {Status.PROVED}

    def disease_free_local(self) -> Theorem:
        key, local = TheoremId.DISEASE_FREE_LOCAL, self.analysis.disease_free_stability
        if not self._is_threshold:
            return statements.undecided(key, phrase("the assumptions of the next-generation theorem were not proved"))
        scope = [statements.SAME_TOTAL] if self.context.conserved else []
        if local and local.status == Status.PROVED:
            return statements.proved(key, disease_free.local_stability(self.pen, self.context), scope=scope)
        if isinstance(proof := self._disease_free_proof, GlobalProof) and not proof.conditions:
            return statements.proved(key, disease_free.local_from_blocks(self.pen, self.context), scope=scope)
        if local and any(item.expression and item.expression.is_zero for f in local.factors for item in f.coefficients):
            return statements.undecided(key, phrase("the disease-free states form a continuum"))
        return statements.undecided(key, self._reason("disease_free_stability", _NOT_HURWITZ))

    @cached_property
    def _disease_free_proof(self) -> GlobalProof | GaveUp:
        if isinstance(self.totals, GaveUp):
            return self.totals
        return self._attempt(partial(proofs.prove_disease_free, self.setting, self.totals, self.samples))

    @property
    def region(self) -> GlobalStability | None:
        proof = self._disease_free_proof
        return proof.region if isinstance(proof, GlobalProof) and not self.context.disease_free.imports else None

    def _global(self, key: TheoremId, proof: GlobalProof | GaveUp) -> Theorem:
        if isinstance(proof, GaveUp):
            return statements.undecided(key, proof.reason)
        scope = list(self.scope)
        if key == TheoremId.ENDEMIC_GLOBAL and self.setting.spreading != self.context.model.infected:
            names = self.pen.inline(*self.setting.spreading)
            scope.append(phrase("Infection here means that one of {names} is above 0.", names=names))
        return statements.globally_proved(key, proof, scope)

    @cached_property
    def disease_free_global(self) -> Theorem:
        theorem = self._global(TheoremId.DISEASE_FREE_GLOBAL, self._disease_free_proof)
        if theorem.status == Status.PROVED:
            return theorem
        if found := self._counterexample(self.counterexamples.persistence_below_threshold):
            return statements.refuted(theorem, phrase("there is an equilibrium with infection although R0 < 1"), found)
        return theorem

    @cached_property
    def _invasion(self) -> Invasion | None:
        if isinstance(self.totals, GaveUp):
            return None
        found = self._attempt(partial(proofs.find_invasion, self.setting, self.totals))
        return None if isinstance(found, GaveUp) else found

    @cached_property
    def _family(self) -> Family | None:
        """The endemic family, if elimination has shown that there is one alone."""
        families = [family for family in self.analysis.equilibria if family.kind == EquilibriumKind.ENDEMIC]
        is_whole = "equilibria" not in self.analysis.unfinished and not self.context.disease_free.imports
        return families[0] if len(families) == 1 and is_whole else None

    @cached_property
    def _has_formula(self) -> bool:
        return bool(self._family and self._family.exists == Regime.ABOVE)

    @cached_property
    def _endemic_proof(self) -> GlobalProof | GaveUp:
        if isinstance(self.totals, GaveUp):
            return self.totals
        if not self._invasion and not self._has_formula:
            return GaveUp(phrase("an endemic state was not shown to exist whenever R0 > 1"))
        return self._attempt(partial(self._prove_endemic, self.totals))

    def _prove_endemic(self, totals: tuple[Total, ...]) -> GlobalProof:
        """Without conditions if it can, and by a Lyapunov function if it can."""
        setting, samples, invasion = self.setting, self.samples, self._invasion
        for may_assume in (False, True):
            proof = proofs.prove_by_function(setting, totals, samples, invasion, may_assume)
            if not proof and invasion and (alone := self._uniqueness) and (may_assume or not alone.assumed):
                proof = proofs.prove_by_contraction(setting, samples, invasion, alone.assumed, may_assume)
            if proof:
                return proof
        raise NoAnswerError(phrase("no Lyapunov function was found"))

    @cached_property
    def _uniqueness(self) -> UniquenessProof | None:
        family = self._family
        if family and (family.polynomial is None or max(family.polynomial.positive_roots.above) == 1):
            return UniquenessProof(endemic.at_most_one(self.pen, family.polynomial is not None))
        if self._invasion is None:
            return None
        found = self._attempt(partial(proofs.prove_uniqueness, self.setting, self.samples, self._invasion))
        return None if isinstance(found, GaveUp) else found

    @cached_property
    def _endemic_failure(self) -> Counterexample | None:
        if isinstance(proof := self._endemic_proof, GlobalProof) and not proof.conditions:
            return None
        return self._counterexample(self.counterexamples.without_one_stable_state)

    def _unless_refuted(self, theorem: Theorem, by_count: bool, by_instability: bool) -> Theorem:
        found = None if theorem.status == Status.PROVED else self._endemic_failure
        if found is None:
            return theorem
        if by_instability and any(item.stability == Stability.UNSTABLE for item in found.endemic):
            return statements.refuted(theorem, phrase("an endemic state is unstable although R0 > 1"), found)
        if by_count and len(found.endemic) > 1:
            return statements.refuted(theorem, phrase("there are several endemic states"), found)
        if not found.endemic:
            return statements.refuted(theorem, phrase("there is no endemic state although R0 > 1"), found)
        return theorem

    @cached_property
    def endemic_global(self) -> Theorem:
        theorem = self._global(TheoremId.ENDEMIC_GLOBAL, self._endemic_proof)
        return self._unless_refuted(theorem, by_count=True, by_instability=True)

    @cached_property
    def endemic_existence(self) -> Theorem:
        key, proof = TheoremId.ENDEMIC_EXISTENCE, self._endemic_proof
        if self._has_formula:
            return statements.proved(key, endemic.by_formula(self.pen))
        theorem = statements.undecided(key, self._reason("equilibria", phrase("the endemic states were not counted")))
        if self._invasion:
            exists = endemic.persistence(self.pen, self._invasion)
            alone = self._uniqueness
            if alone and not alone.assumed:
                return statements.proved(key, [*exists, *alone.steps])
            if isinstance(proof, GlobalProof) and proof.lyapunov:
                unique = phrase(
                    "The Lyapunov function of the theorem on global stability shows that there is no other."
                )
                theorem = statements.proved(key, [*exists, Step(text=unique)], proof.conditions, self.scope)
            elif alone:
                conditions = proofs.hypotheses(self.setting, alone.assumed)
                theorem = statements.proved(key, [*exists, *alone.steps], conditions, self.scope)
        return self._unless_refuted(theorem, by_count=True, by_instability=False)

    def endemic_local(self) -> Theorem:
        key, family, proof = TheoremId.ENDEMIC_LOCAL, self._family, self._endemic_proof
        is_hurwitz = family and family.stability and family.stability.status == Status.PROVED
        if is_hurwitz and self.endemic_existence.status == Status.PROVED:
            return statements.proved(key, endemic.by_routh_hurwitz())
        theorem = statements.undecided(key, _NOT_HURWITZ)
        if isinstance(proof, GlobalProof):
            follows = phrase("The theorem on global stability shows this too.")
            theorem = statements.proved(key, [Step(text=follows)], proof.conditions)
        return self._unless_refuted(theorem, by_count=False, by_instability=True)

    def bifurcation(self) -> Theorem:
        key, parts = TheoremId.BIFURCATION, list(self.analysis.bifurcation.values())
        directions = {part.direction if part and not part.reason else Direction.UNDECIDED for part in parts}
        by_coefficient = Step(
            text=phrase("The sign of a coefficient on the centre manifold decides (Castillo-Chavez and Song, 2004)."),
            part=Part.BIFURCATION,
        )
        if directions in ({Direction.FORWARD}, {Direction.BACKWARD}) and self._is_threshold:
            return statements.in_direction(directions.pop(), statements.proved(key, [by_coefficient]))
        if self.disease_free_global.status == Status.PROVED and self._is_threshold:
            text = phrase(
                "If R0 < 1 the disease-free state attracts every solution, so there is no endemic state. The endemic"
                " states that branch off at R0 = 1 must then lie above it."
            )
            return statements.in_direction(Direction.FORWARD, statements.proved(key, [Step(text=text)]))
        if len(parts) == 1 and parts[0] and directions == {Direction.EITHER}:
            a = parts[0].a.value.xreplace({symbol(name): value.value for name, value in parts[0].where.items()})
            shown = a if length(a) <= _LONGEST_CONDITION else parts[0].a.value
            condition = Hypothesis(**dict(self.pen.formula(sp.factor_terms(-shown))), relation=">")
            scope = [phrase("Where the opposite inequality holds, it is backward.")]
            return statements.proved(key, [by_coefficient], [condition], scope).changed(direction=Direction.EITHER)
        reasons = [reason for step, reason in self.analysis.unfinished.items() if step.startswith("bifurcation")]
        return statements.undecided(key, reasons[0] if reasons else phrase("the sign of its coefficient was not found"))
