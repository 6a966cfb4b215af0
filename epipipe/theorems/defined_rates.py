"""Theorems for a model with a defined rate that some values make negative, such as 1/(1/a - 1/b).

Its author means the rate to be positive. What is proved with it as a parameter of its own holds on that condition.
"""

from dataclasses import replace

import sympy as sp

from epipipe.algebra.context import Context
from epipipe.algebra.domain import Domain
from epipipe.algebra.forms import expanded, is_zero, tidy
from epipipe.model.admissible import shares_of
from epipipe.model.calculus import symbols_of
from epipipe.model.model import Bounds, Model
from epipipe.results.record import Status
from epipipe.results.theorems import Hypothesis, Theorem


def with_rates_as_parameters(model: Model) -> Model:
    """Each definition in the parameters alone whose sign is open becomes a positive parameter."""
    for name in list(model.definitions):
        value = model.resolve(name)
        if symbols_of(value) <= model.bounds.keys() and Domain.of(model).sign(value) is None:
            others = {key: part for key, part in model.definitions.items() if key != name}
            freed = replace(model, definitions=others, bounds={**model.bounds, name: Bounds()})
            if name in freed.used:
                model = freed
    return model


def have_the_same_terms(own: Context, freed: Context) -> bool:
    """Whether R0, the disease-free state and each abbreviation mean the same in both, so that one report serves."""
    ours, theirs = _terms(own, own.model), _terms(freed, own.model)
    return all(name in ours and is_zero(ours[name] - value) for name, value in theirs.items())


def _terms(context: Context, model: Model) -> dict[sp.Symbol, sp.Expr]:
    known = context.reproduction.abbreviations
    terms = {**known, **context.disease_free.state, context.r0: context.reproduction.expression}
    return {name: model.resolve(expanded(value, known)) for name, value in terms.items()}


def conditions(own: Context, freed: Model) -> list[Hypothesis]:
    """What the bounds of `freed` ask beyond those of the model itself."""
    model = own.model
    positive = [name for name in freed.bounds if name not in model.bounds]
    positive += [1 - name for name in shares_of(freed)]
    values = [tidy(model.resolve(value)) for value in positive]
    return [Hypothesis(**dict(own.formula(value)), relation=">") for value in values if own.domain.sign(value) != 1]


def improved(theorem: Theorem, freed: Theorem, assumed: list[Hypothesis]) -> Theorem:
    """A counterexample of the freed model is none of ours, since its rates need not obey their definitions."""
    if theorem.status == freed.status == Status.UNDECIDED:
        return freed
    if theorem.steps or freed.status not in (Status.PROVED, Status.CONDITIONAL):
        return theorem
    needed = [*assumed, *freed.conditions]
    found = freed.changed(status=Status.CONDITIONAL if needed else Status.PROVED, conditions=needed)
    if theorem.status != Status.REFUTED:
        return found
    return found.changed(
        status=Status.REFUTED, reason=theorem.reason, counterexample=theorem.counterexample, witness=theorem.witness
    )
