"""Compare what a claim states with the values that its quantity has at one set of parameter values."""

from dataclasses import dataclass
from decimal import Decimal

import numpy as np

from epipipe.audit.digits import judge_number, shown
from epipipe.audit.evidence import LOCAL, NOT_GLOBAL, Evidence, Reading
from epipipe.audit.outcomes import UnknownError, UnprovedError
from epipipe.model.claims import STABILITY_WORDS, Claim, Quantity
from epipipe.model.phrases import phrase
from epipipe.results.claims import Form, Verdict
from epipipe.results.record import Stability

_NEAREST_FIRST = [Verdict.CONFIRMED, Verdict.CLOSE, Verdict.UNDECIDABLE, Verdict.REFUTED]


@dataclass(frozen=True)
class Comparison:
    """`stated` is the claim's own value here, if that is a number. `readings` has the judged one first."""

    verdict: Verdict
    readings: list[Reading]
    stated: float | None = None

    def computed(self, claim: Claim) -> str:
        printed = Decimal(claim.stated) if claim.form == Form.NUMBER else None
        texts = [item.value if isinstance(item.value, str) else shown(item.value, printed) for item in self.readings]
        return "; ".join(texts) or "none"


def compare(claim: Claim, evidence: Evidence) -> Comparison:
    """Where the quantity has several values the nearest is judged. Where it surely has none, the claim is refuted.

    With no scenario, a word is about each value, so the farthest is judged.
    """
    quantity = Quantity.parse(claim.quantity)
    readings = evidence.readings(quantity, _stated_threshold(claim, quantity, evidence))
    judged = [(*_judge(claim, quantity, evidence, reading), reading) for reading in readings]
    is_about_each = quantity.is_stability and not claim.scenario
    judged.sort(key=lambda item: _distance(*item), reverse=is_about_each)
    verdict, stated = judged[0][:2] if judged else (Verdict.REFUTED, None)
    comparison = Comparison(verdict, [reading for *_, reading in judged], stated)
    if verdict == Verdict.UNDECIDABLE:
        raise _doubt_about_stability(comparison.readings[0].value)
    if _needs_every_state(quantity, comparison, is_about_each) and not evidence.lists_every_endemic_state:
        raise UnknownError(
            phrase(
                "The list of equilibria is not proved complete, so an endemic one may be missing. Endemic equilibria"
                " found: {count}.",
                count=readings[0].value if quantity.is_count else len(readings),
            )
        )
    return comparison


def _distance(verdict: Verdict, stated: float | None, reading: Reading) -> tuple[int, float]:
    return _NEAREST_FIRST.index(verdict), 0.0 if stated is None else abs(reading.value - stated)


def _stated_threshold(claim: Claim, quantity: Quantity, evidence: Evidence) -> float | None:
    if quantity.kind != "threshold" or claim.form == Form.WORD:
        return None
    if claim.form == Form.NUMBER:
        return float(claim.stated)
    value = evidence.at(evidence.model.formula(claim.stated), evidence.result.disease_free)
    return value if np.isfinite(value) else None


def _doubt_about_stability(found: str) -> UnknownError:
    if found == LOCAL:
        return UnprovedError(phrase("It is locally stable here, but global stability was not proved."))
    if found == Stability.MARGINAL:
        return UnknownError(phrase("An eigenvalue has the real part 0, so the linearisation cannot decide stability."))
    return UnknownError(phrase("The equations have no derivative at that state, so its stability was not decided."))


def _needs_every_state(quantity: Quantity, comparison: Comparison, is_about_each: bool) -> bool:
    """Whether an endemic equilibrium that was missed could change the verdict."""
    if quantity.kind != "endemic":
        return False
    if not comparison.readings:
        return True
    if quantity.is_count:
        found = comparison.readings[0].value
        return found == 0 if comparison.stated is None else found <= comparison.stated
    return not is_about_each and not quantity.is_global and comparison.verdict != Verdict.CONFIRMED


def _judge(claim: Claim, quantity: Quantity, evidence: Evidence, reading: Reading) -> tuple[Verdict, float | None]:
    value = reading.value
    if claim.form == Form.WORD:
        return _judge_word(claim.stated, value), None
    scale = _scale(quantity, evidence, reading)
    if claim.form == Form.NUMBER:
        stated = float(claim.stated)
        verdict = judge_number(Decimal(claim.stated), value, scale)
    else:
        verdict, stated = _judge_formula(claim, quantity, evidence, reading, scale)
    is_on_wrong_side = quantity.kind == "R0" and round(stated - 1, 12) * round(value - 1, 12) < 0
    if is_on_wrong_side or (quantity.is_count and stated != value):
        return Verdict.REFUTED, stated
    return verdict, stated


def _judge_word(stated: str, value: str | float) -> Verdict:
    if not isinstance(value, str):
        holds = value > 0 if stated == "positive" else value < 0
    elif value == NOT_GLOBAL:
        holds = stated == Stability.UNSTABLE
    elif value in STABILITY_WORDS:
        holds = stated == value
    else:
        return Verdict.UNDECIDABLE
    return Verdict.CONFIRMED if holds else Verdict.REFUTED


def _scale(quantity: Quantity, evidence: Evidence, reading: Reading) -> float:
    """The size of the quantity's kind, beside which a value counts as 0."""
    if quantity.kind == "final" and evidence.simulation:
        return 1e3 * abs(evidence.simulation.peak[quantity.subject].value or 0.0)
    if quantity.kind == "R0" or quantity.is_of_parameter:
        return 1e-6
    return max((abs(value) for value in reading.state.values() if value is not None), default=0.0)


def _judge_formula(
    claim: Claim, quantity: Quantity, evidence: Evidence, reading: Reading, scale: float
) -> tuple[Verdict, float]:
    formula, value = evidence.model.formula(claim.stated), reading.value
    stated = evidence.at(formula, reading.state)
    if not np.isfinite(stated):
        raise UnknownError(phrase("The stated formula has no value here."))
    # A formula that subtracts nearly equal numbers magnifies the rounding of the computed state.
    noise = abs(evidence.at(formula, reading.state, nudge=1e-11) - stated) + 1e-9 * abs(value)
    if quantity.is_simulated or evidence.model.period is not None:
        noise += 1e-7 * abs(value)
    if not noise <= 1e-5 * max(abs(value), abs(stated), 1e-6 * scale):
        raise UnknownError(phrase("The stated formula is too sensitive to rounding here."))
    if quantity.kind == "sensitivity":
        noise += 1e-11
    gap = abs(stated - value)
    if gap <= noise:
        return Verdict.CONFIRMED, stated
    return (Verdict.CLOSE if gap <= 1e-3 * abs(value) else Verdict.REFUTED), stated
