"""Compare what a claim states with the values that its quantity has at one set of parameter values."""

from dataclasses import dataclass
from decimal import Decimal

import numpy as np

from epipipe.audit.digits import Verdict, judge_number, shown
from epipipe.audit.evidence import Evidence, Reading, UnknownError
from epipipe.model.claims import Claim, Quantity

_RANK = {"confirmed": 0, "close": 1, "refuted": 2}


@dataclass(frozen=True)
class Comparison:
    """`stated` is the claim's own value here, if that is a number. `readings` has the judged one first."""

    verdict: Verdict
    readings: list[Reading]
    stated: float | None = None

    def computed(self, claim: Claim) -> str:
        printed = Decimal(claim.stated) if claim.form == "number" else None
        texts = [item.value if isinstance(item.value, str) else shown(item.value, printed) for item in self.readings]
        return "; ".join(texts) or "none"


def compare(claim: Claim, evidence: Evidence) -> Comparison:
    """Where the quantity has several values the nearest is judged. Where it has none, the claim is refuted."""
    quantity = Quantity.parse(claim.quantity)
    readings = evidence.readings(quantity)
    if not readings:
        return Comparison("refuted", [])
    judged = [_judge(claim, quantity, evidence, reading) for reading in readings]

    def distance(index: int) -> tuple[int, float]:
        verdict, stated = judged[index]
        return _RANK[verdict], 0 if stated is None else abs(readings[index].value - stated)

    order = sorted(range(len(readings)), key=distance)
    return Comparison(judged[order[0]][0], [readings[index] for index in order], judged[order[0]][1])


def _judge(claim: Claim, quantity: Quantity, evidence: Evidence, reading: Reading) -> tuple[Verdict, float | None]:
    value = reading.value
    if claim.form == "word":
        word = value if isinstance(value, str) else "positive" if value > 0 else "negative" if value < 0 else "zero"
        return ("confirmed" if word == claim.stated else "refuted"), None
    scale = (
        1e-6
        if quantity.kind in ("R0", "sensitivity", "threshold")
        else max(map(abs, reading.state.values()), default=0.0)
    )
    if quantity.kind == "final" and evidence.simulation:
        scale = 1e3 * abs(evidence.simulation["peak"][quantity.subject]["value"])
    verdict: Verdict
    if claim.form == "number":
        stated = float(claim.stated)
        verdict = judge_number(Decimal(claim.stated), value, scale)
    else:
        formula = evidence.model.formula(claim.stated)
        stated = evidence.at(formula, reading.state)
        if not np.isfinite(stated):
            raise UnknownError("the stated formula has no value here")
        # A formula that subtracts nearly equal numbers magnifies the rounding of the computed state.
        noise = abs(evidence.at(formula, reading.state, nudge=1e-11) - stated) + 1e-9 * abs(value)
        noise += 1e-7 * abs(value) * (quantity.kind in ("final", "peak") or evidence.model.period is not None)
        if not noise <= 1e-5 * max(abs(value), abs(stated), 1e-6 * scale):
            raise UnknownError("the stated formula is too sensitive to rounding here")
        gap = abs(stated - value)
        verdict = "confirmed" if gap <= noise else "close" if gap <= 1e-3 * abs(value) else "refuted"
    is_on_wrong_side = quantity.kind == "R0" and (stated - 1) * round(value - 1, 12) < 0
    return ("refuted" if is_on_wrong_side or (quantity.is_count and stated != value) else verdict), stated
