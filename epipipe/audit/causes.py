"""Likely causes of a refuted claim. Each is a guess, and is shown as one."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from decimal import Decimal

import numpy as np

from epipipe.audit.comparison import compare
from epipipe.audit.digits import judge_number, significant_digits
from epipipe.audit.evidence import Evidence
from epipipe.audit.formulas import Formulas
from epipipe.audit.outcomes import UnknownError
from epipipe.audit.proofs import prove
from epipipe.model.calculus import symbols_of
from epipipe.model.claims import Claim, Quantity
from epipipe.model.evaluation import evaluate
from epipipe.model.phrases import phrase
from epipipe.model.symbols import symbol
from epipipe.results.claims import Form, Verdict


def _siblings(claim: Claim, formulas: Formulas) -> list[Claim]:
    """The same statement about each other compartment, or each other component of R0."""
    quantity, analysis = Quantity.parse(claim.quantity), formulas.analysis
    others = []
    if quantity.subject in analysis.compartments and quantity.kind in ("endemic", "disease_free", "final", "peak"):
        others = [replace(quantity, subject=name) for name in analysis.compartments[:30]]
    elif quantity.kind in ("R0", "threshold", "sensitivity") and len(analysis.blocks) > 1:
        others = [replace(quantity, component=block[0]) for block in analysis.blocks]
    return [replace(claim, quantity=str(other)) for other in others if other != quantity]


def of_formula(claim: Claim, refuted: Sequence[Claim], formulas: Formulas) -> str:
    for sibling in _siblings(claim, formulas):
        is_trivial = sibling.stated == Quantity.parse(sibling.quantity).subject
        if not is_trivial and prove(sibling, formulas):
            twins = (other for other in refuted if other.quantity == sibling.quantity and other.form == Form.FORMULA)
            if any(prove(replace(twin, quantity=claim.quantity), formulas) for twin in twins):
                return phrase(
                    "The formulas for {first} and {second} stand in each other's place.",
                    first=claim.quantity,
                    second=sibling.quantity,
                )
            return phrase("It is the formula for {quantity}.", quantity=sibling.quantity)
    return ""


def of_number(claim: Claim, evidence: Evidence, scenarios: Sequence[Evidence], formulas: Formulas) -> str:
    printed = Decimal(claim.stated)
    if significant_digits(printed) < 3:
        return ""
    causes = [
        phrase("The printed number is the value of {quantity}.", quantity=other.quantity)
        for other in _siblings(claim, formulas)
        if _holds(other, evidence)
    ]
    causes += [
        phrase('The printed number is its value in the scenario "{name}".', name=other.scenario.name)
        for other in scenarios
        if _holds(claim, other)
    ]
    return " ".join(causes or _single_changes(claim, evidence, formulas))


def _holds(claim: Claim, evidence: Evidence) -> bool:
    try:
        return compare(claim, evidence).verdict == Verdict.CONFIRMED
    except UnknownError:
        return False


def _single_changes(claim: Claim, evidence: Evidence, formulas: Formulas) -> Iterator[str]:
    """Short values only, with three digits fewer than the number: a longer one would always be found."""
    printed, formula = Decimal(claim.stated), formulas.of(Quantity.parse(claim.quantity))
    digits = min(significant_digits(printed) - 3, 3)
    values = {symbol(name): value for name, value in evidence.result.values.items()}
    if formula is None or digits < 1 or formulas.is_implicit(formula) or not symbols_of(formula) <= values.keys():
        return
    for name in (name for name in formulas.model.parameters if name in symbols_of(formula)):
        low, high = formulas.domain.bounds[name].floats()
        decade = int(np.floor(np.log10(abs(values[name]) or 0.1))) - digits + 1
        options = np.outer(10.0 ** np.arange(decade - 3, decade + 4), np.arange(10 ** (digits - 1), 10**digits)).ravel()
        options = options[(options >= low) & (options <= high)]
        results = evaluate(formula, values | {name: options})
        near = np.flatnonzero(np.abs(results - float(printed)) <= 1e-2 * abs(float(printed)))
        matches = [options[index] for index in near if judge_number(printed, results[index]) == Verdict.CONFIRMED]
        if len(matches) == 1:
            yield phrase(
                "The printed number follows from {name} = {value} in place of {given}.",
                name=name,
                value=f"{matches[0]:.3g}",
                given=f"{values[name]:.6g}",
            )
