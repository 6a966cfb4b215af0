"""The reason for a verdict that numbers decided, in words that blame nobody."""

from epipipe.audit.comparison import Comparison
from epipipe.audit.evidence import Evidence
from epipipe.model.claims import Claim, Quantity
from epipipe.model.phrases import phrase
from epipipe.results.claims import Form, Verdict


def of_computation(claim: Claim, evidence: Evidence, comparison: Comparison) -> str:
    quantity, readings = Quantity.parse(claim.quantity), comparison.readings
    if not readings:
        if quantity.kind == "threshold":
            return phrase("No admissible value brings it to 1.")
        return phrase("This scenario has no endemic equilibrium.")
    sentences = [_agreement(claim, quantity, comparison), readings[0].reason]
    if (
        quantity.kind == "R0"
        and comparison.stated is not None
        and (comparison.stated - 1) * (readings[0].value - 1) < 0
    ):
        sentences.append(phrase("The two lie on different sides of 1."))
    if claim.form == Form.FORMULA and comparison.verdict == Verdict.REFUTED and evidence.is_special:
        sentences.append(phrase("These values are a special case, in which our general formula does not hold either."))
    if len(readings) > 1:
        sentences.append(phrase("There are {count} values, and the nearest was judged.", count=len(readings)))
    if quantity.kind == "endemic" and not evidence.lists_every_endemic_state:
        sentences.append(phrase("The list of equilibria is not proved complete."))
    if quantity.kind == "final" and evidence.simulation and evidence.simulation.limit:
        sentences.append(phrase("The final value is the limit in time."))
    elif quantity.kind == "final" and evidence.simulation:
        sentences.append(phrase("The final value is the one at t = {time}.", time=f"{evidence.simulation.until:g}"))
    return " ".join(filter(None, sentences))


def _agreement(claim: Claim, quantity: Quantity, comparison: Comparison) -> str:
    verdict = comparison.verdict
    if claim.form == Form.WORD or quantity.is_count:
        if verdict == Verdict.CONFIRMED:
            return phrase("The computation agrees.")
        return phrase("The computation gives another answer.")
    if claim.form == Form.NUMBER:
        if verdict == Verdict.CONFIRMED:
            return phrase("The computed value agrees with the printed digits.")
        if verdict == Verdict.CLOSE:
            return phrase("The computed value differs from the printed digits, by less than 0.1%.")
        return phrase("The equations and the table give another value.")
    if verdict == Verdict.CONFIRMED:
        return phrase("At this scenario's values, the stated formula gives the computed value.")
    if verdict == Verdict.CLOSE:
        return phrase("At this scenario's values, the stated formula is within 0.1% of the computed value.")
    return phrase("At this scenario's values, the stated formula gives {value}.", value=f"{comparison.stated:.7g}")


def of_counterexample(claim: Claim, values: dict[str, float], scenario: str, comparison: Comparison) -> str:
    quantity, reading = Quantity.parse(claim.quantity), comparison.readings[0]
    shown = ", ".join(f"{name} = {value:.10g}" for name, value in values.items())
    sentences = [phrase("Counterexample: {values}.", values=shown)]
    if scenario:
        sentences.append(phrase('These are the values of the scenario "{name}".', name=scenario))
    if reading.reason:
        sentences.append(reading.reason)
    elif quantity.is_stability and reading.value == "stable":
        sentences.append(phrase("There, such an equilibrium is stable."))
    elif quantity.is_stability:
        sentences.append(phrase("There, such an equilibrium is unstable."))
    else:
        sentences.append(phrase("There, {quantity} is {value}.", quantity=quantity, value=comparison.computed(claim)))
    if claim.form == Form.FORMULA:
        sentences.append(phrase("The stated formula gives {value}.", value=f"{comparison.stated:.7g}"))
    if claim.form == Form.NUMBER and not quantity.is_count:
        sentences.append(phrase('With no "scenario", the claim is about all values.'))
    return " ".join(sentences)
