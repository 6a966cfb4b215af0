"""Why a scenario's numbers may not be those that a claim is about."""

from collections.abc import Collection
from dataclasses import replace

import sympy as sp

from epipipe.algebra.forms import length, tidy
from epipipe.audit.formulas import Formulas
from epipipe.model.calculus import symbols_of
from epipipe.model.claims import Claim, Quantity
from epipipe.model.names import listed
from epipipe.model.phrases import phrase
from epipipe.model.scenario import Scenario
from epipipe.model.symbols import symbol
from epipipe.results.claims import Form


def doubt(claim: Claim, formulas: Formulas, scenario: Scenario, illustrative: Collection[str]) -> str:
    """A sentence if the claim needs a value that is missing or not the source's, and otherwise nothing."""
    quantity = Quantity.parse(claim.quantity)
    if quantity.is_simulated and not scenario.initial:
        return phrase("It depends on the initial values, which the table does not give.")
    doubtful = sorted(_needed(claim, quantity, formulas, scenario).intersection(illustrative)) if illustrative else []
    if len(doubtful) > 1:
        return phrase(
            "It depends on {names}, whose values here are illustrative and not the source's.", names=listed(doubtful)
        )
    if doubtful:
        return phrase("It depends on {name}, whose value here is illustrative and not the source's.", name=doubtful[0])
    return ""


def _needed(claim: Claim, quantity: Quantity, formulas: Formulas, scenario: Scenario) -> set[str]:
    model = formulas.model
    if quantity.is_simulated or not formulas.has_threshold:
        needed = {f"{name}(0)" for name in model.compartments} | {name.name for name in model.used}
    else:
        needed = {name.name for name in symbols_of(_source(quantity, formulas))}
        for name, members in formulas.reference.initial.items():
            if name in needed:
                needed |= {f"{member}(0)" for member in members}
    if claim.form == Form.FORMULA:
        needed |= {name.name for name in symbols_of(model.resolve(model.formula(claim.stated)))}
    if symbol(quantity.subject) in model.definitions:
        needed |= {name.name for name in symbols_of(model.resolve(symbol(quantity.subject)))}
    varied = {quantity.subject} if quantity.kind == "threshold" else set()
    for row, formula in reversed(list(scenario.derived.items())):
        if row in needed - varied:
            needed |= {name.name for name in symbols_of(formula)}
    return needed - varied


def _source(quantity: Quantity, formulas: Formulas) -> sp.Basic:
    """The quantity's formula if it has one, and otherwise all that it could depend on."""
    formula = formulas.of(replace(quantity, kind="R0", subject="") if quantity.kind == "threshold" else quantity)
    if formula is None or formulas.is_implicit(formula) or quantity.kind == "endemic":
        model = formulas.model
        return sp.Tuple(*(model.equations[name] for name in model.core), *formulas.disease_free.values())
    return tidy(formula) if length(formula) < 300 else formula
