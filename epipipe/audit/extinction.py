"""Verdicts on a stated chance of extinction."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from decimal import Decimal
from functools import partial

import numpy as np
import sympy as sp

from epipipe.algebra.budget import within_budget
from epipipe.algebra.forms import expanded
from epipipe.audit.digits import judge_number, shown
from epipipe.audit.evidence import Evidence
from epipipe.audit.outcomes import Judgement, undecidable
from epipipe.model.claims import Claim, Quantity
from epipipe.model.names import listed
from epipipe.model.phrases import phrase
from epipipe.model.printing import to_text
from epipipe.model.symbols import symbol
from epipipe.results.claims import Form, Method, Verdict
from epipipe.results.stochastic import Chain
from epipipe.stochastic.branching import from_all

_WORST_FIRST = [Verdict.REFUTED, Verdict.UNDECIDABLE, Verdict.CLOSE, Verdict.CONFIRMED]


@dataclass(frozen=True)
class ExtinctionAuditor:
    scenarios: Mapping[str, Evidence]
    chains: Mapping[str, Chain]
    illustrative: Mapping[str, Collection[str]]
    seconds: float

    def judge(self, claim: Claim) -> Judgement:
        subject = Quantity.parse(claim.quantity).subject
        names = [claim.scenario] if claim.scenario else list(self.chains)
        judged = [self._in_scenario(claim, subject, name) for name in names]
        worst = min(judged, key=lambda item: _WORST_FIRST.index(item.verdict))
        if claim.scenario or worst.verdict is not Verdict.CONFIRMED:
            return worst
        for name in names:
            ours = _formula(self.chains[name], subject)
            if ours is not None and within_budget(self.seconds, partial(self._is_same, claim, ours, name)) is True:
                explanation = phrase("It is the formula from the branching process, where an outbreak is possible.")
                return Judgement(Verdict.CONFIRMED, Method.IDENTITY, explanation, to_text(ours), to_text(ours))
        return undecidable(phrase("It holds in each scenario, but was not proved for other values."), worst.computed)

    def _in_scenario(self, claim: Claim, subject: str, name: str) -> Judgement:
        chain, evidence = self.chains[name], self.scenarios[name]
        chance = chain.extinction_from_one[subject] if subject else chain.extinction_probability
        if chance is None:
            return undecidable(" ".join(finding.message for finding in chain.findings))
        computed = shown(chance)
        if claim.form == Form.NUMBER:
            if doubtful := sorted(evidence.scenario.rows.keys() & set(self.illustrative[name])):
                reason = phrase(
                    "It depends on {names}, whose values here are illustrative and not the source's.",
                    names=listed(doubtful),
                )
                return undecidable(reason, computed)
            judge: Callable[[float], Verdict] = partial(_judge_number, Decimal(claim.stated))
        else:
            stated = evidence.at(evidence.model.formula(claim.stated), evidence.result.disease_free)
            if not np.isfinite(stated):
                return undecidable(phrase("The stated formula has no value here."), computed)
            judge = partial(_judge_formula, stated)
        verdict = judge(chance)
        explanation = phrase('In "{scenario}", the branching process gives {value}.', scenario=name, value=computed)
        if verdict is Verdict.REFUTED and chain.extinction_probability_at_start is not None:
            reason = phrase("The rates change in time, and the claim may mean those of one moment.")
            return undecidable(f"{explanation} {reason}", computed)
        if verdict is Verdict.REFUTED and (started := chain.extinction_from_one_as_started):
            as_started = started[subject] if subject else from_all(started, chain.initial)
            if judge(as_started) is not Verdict.REFUTED:
                reason = phrase("The claim holds with the uninfected at their initial values instead.")
                return undecidable(f"{explanation} {reason}", computed)
        return Judgement(verdict, Method.COMPUTATION, explanation, computed)

    def _is_same(self, claim: Claim, ours: sp.Expr, name: str) -> bool:
        model, analysis = self.scenarios[name].model, self.scenarios[name].analysis
        known = {symbol(key): item.value for key, item in analysis.abbreviations.items()}
        if analysis.r0.expression is not None and "R0" not in model.names:
            known[symbol("R0")] = analysis.r0.expression.value
        if analysis.disease_free:
            state = analysis.disease_free.state
            known |= {
                symbol(f"{key}_dfe"): state[key].value for key in state if key not in analysis.disease_free.implicit
            }
        stated = model.formula(claim.stated) if claim.form == Form.FORMULA else sp.Rational(claim.stated)
        stated = stated.replace(sp.Min, lambda *parts: sp.Min(*(part for part in parts if part != 1)))
        return bool(sp.simplify(expanded(model.resolve(stated) - ours, known)) == 0)


def _judge_number(stated: Decimal, chance: float) -> Verdict:
    return judge_number(stated, chance, 1.0)


def _judge_formula(stated: float, chance: float) -> Verdict:
    """Papers give 1/R0 for R0 > 1, and take the 1 below the threshold as read."""
    return Verdict.CONFIRMED if np.isclose(min(stated, 1), chance, 1e-6, 0) else Verdict.REFUTED


def _formula(chain: Chain, subject: str) -> sp.Expr | None:
    """None too where a type cannot start an outbreak at these values, since the formulas then hold only nearby."""
    formulas = {name: item.value for name, item in chain.extinction_formulas.items()}
    if not formulas or any(formula.is_number for formula in formulas.values()):
        return None
    return formulas[subject] if subject else sp.Mul(*(item ** chain.initial[name] for name, item in formulas.items()))
