"""Likely causes of a refuted claim. Each is a guess, and is shown as one."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from decimal import Decimal

import numpy as np

from epipipe.audit.comparison import compare
from epipipe.audit.digits import judge_number, significant_digits
from epipipe.audit.evidence import Evidence, UnknownError
from epipipe.audit.formulas import Formulas
from epipipe.audit.proofs import prove
from epipipe.model.calculus import symbols_of
from epipipe.model.claims import Claim, Quantity
from epipipe.model.evaluation import evaluate
from epipipe.model.names import listed
from epipipe.model.symbols import symbol


def _siblings(claim: Claim, formulas: Formulas) -> list[Claim]:
    """The same statement about each other compartment, or each other component of R0."""
    quantity, analysis = Quantity.parse(claim.quantity), formulas.analysis
    others = []
    if quantity.subject in analysis["compartments"] and quantity.kind in ("endemic", "disease_free", "final", "peak"):
        others = [replace(quantity, subject=name) for name in analysis["compartments"][:30]]
    elif quantity.kind in ("R0", "threshold", "sensitivity") and len(analysis["blocks"]) > 1:
        others = [replace(quantity, component=block[0]) for block in analysis["blocks"]]
    return [replace(claim, quantity=str(other)) for other in others if other != quantity]


def of_formula(claim: Claim, refuted: Sequence[Claim], formulas: Formulas) -> str:
    for sibling in _siblings(claim, formulas):
        is_trivial = sibling.stated == Quantity.parse(sibling.quantity).subject
        if not is_trivial and prove(sibling, formulas):
            twins = (other for other in refuted if other.quantity == sibling.quantity and other.form == "formula")
            if any(prove(replace(twin, quantity=claim.quantity), formulas) for twin in twins):
                return f"the formulas for {claim.quantity} and {sibling.quantity} stand in each other's place."
            return f"it is the formula for {sibling.quantity}."
    if Quantity.parse(claim.quantity).kind == "R0" and claim.form == "formula":
        for text, name in ((f"sqrt({claim.stated})", "square"), (f"({claim.stated})^2", "square root")):
            if prove(replace(claim, stated=text), formulas):
                return f"it is the {name} of R0, which counts generations differently and has the same threshold."
    return ""


def of_number(claim: Claim, evidence: Evidence, scenarios: Sequence[Evidence], formulas: Formulas) -> str:
    printed = Decimal(claim.stated)
    if significant_digits(printed) < 3:
        return ""
    causes = [f"the value of {other.quantity}" for other in _siblings(claim, formulas) if _holds(other, evidence)]
    causes += [f"its value in the scenario {other.scenario.name}" for other in scenarios if _holds(claim, other)]
    is_r0 = Quantity.parse(claim.quantity).kind == "R0"
    if is_r0 and judge_number(printed, compare(claim, evidence).readings[0].value ** 2) == "confirmed":
        causes.append("the square of R0, which has the same threshold")
    if causes:
        return f"the printed number is {listed(causes, 'or')}."
    changes = list(_single_changes(claim, evidence, formulas)) if formulas.model.infected else []
    return f"the printed number follows from {listed(changes, 'or from')}." if changes else ""


def _holds(claim: Claim, evidence: Evidence) -> bool:
    try:
        return compare(claim, evidence).verdict == "confirmed"
    except UnknownError:
        return False


def _single_changes(claim: Claim, evidence: Evidence, formulas: Formulas) -> Iterator[str]:
    """Short values only, with three digits fewer than the number: a longer one would always be found."""
    printed, formula = Decimal(claim.stated), formulas.of(Quantity.parse(claim.quantity))
    digits = min(significant_digits(printed) - 3, 3)
    values = {symbol(name): value for name, value in evidence.result["values"].items()}
    if formula is None or digits < 1 or formulas.is_implicit(formula) or not symbols_of(formula) <= values.keys():
        return
    for name in (name for name in formulas.model.parameters if name in symbols_of(formula)):
        low, high = formulas.domain.bounds[name].floats()
        decade = int(np.floor(np.log10(abs(values[name]) or 0.1))) - digits + 1
        options = np.outer(10.0 ** np.arange(decade - 3, decade + 4), np.arange(10 ** (digits - 1), 10**digits)).ravel()
        options = options[(options >= low) & (options <= high)]
        results = evaluate(formula, values | {name: options})
        near = np.flatnonzero(np.abs(results - float(printed)) <= 1e-2 * abs(float(printed)))
        matches = [options[index] for index in near if judge_number(printed, results[index]) == "confirmed"]
        if len(matches) == 1:
            yield f"{name} = {matches[0]:.3g} in place of {values[name]:.6g}"
