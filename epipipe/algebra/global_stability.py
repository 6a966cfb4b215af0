"""Global stability of the disease-free state, by the condition of Castillo-Chavez, Feng and Huang (2002).

If the infection-free system is globally stable, and the infected grow no faster than (F − V)x in
an invariant region, the disease-free state attracts that whole region when R0 < 1.
"""

import sympy as sp

from epipipe.algebra.budget import NoAnswerError
from epipipe.algebra.context import Context
from epipipe.algebra.forms import is_zero, tidy
from epipipe.algebra.region import Balance
from epipipe.model.calculus import derivative, symbols_of
from epipipe.model.model import Json
from epipipe.model.phrases import phrase
from epipipe.model.terms import at_zero

Limits = list[tuple[list[sp.Symbol], sp.Expr]]


def prove_global_stability(context: Context, balances: list[Balance]) -> Json:
    """The caller has shown non-negativity, local stability below R0 = 1, and that nothing is imported."""
    model, structure = context.model, context.structure
    uninfected = [name for name in context.free if name not in structure.infected]
    equations = {name: model.equations[name].xreplace(context.conserved) for name in structure.core}
    for name in uninfected:
        rate = at_zero(equations[name], model.infected)
        if any(symbols_of(derivative(rate, other)) & structure.states for other in uninfected):
            raise NoAnswerError(phrase("the model without infection is not linear"))
    bounded = {name for balance in balances if balance.kind != "undecided" for name in balance.compartments}
    if not bounded.issuperset(uninfected):
        raise NoAnswerError(phrase("the population was not shown to be bounded"))
    gaps = {}
    for name, new, transitions in zip(model.infected, context.matrices.new, context.matrices.transitions, strict=True):
        linear = sp.Add(*((f - v) * x for f, v, x in zip(new, transitions, model.infected, strict=True)))
        gap = linear - equations[name]
        gaps[name] = sp.S.Zero if is_zero(gap) else tidy(gap)
    totals = _population_limits(context, balances)
    singles = _compartment_limits(context, {name: equations[name] for name in uninfected})
    mixed = [*totals, *(one for one in singles if all(one[0][0] not in names for names, _ in totals))]
    for limits in ([], totals, singles, mixed):
        inside = _inside(limits)
        if all(context.domain.sign(gap.xreplace(inside)) in (0, 1) for gap in gaps.values()):
            return {
                "status": "proved",
                "region": [
                    {"compartments": [name.name for name in names], "at_most": context.formula(limit)}
                    for names, limit in limits
                ],
                "gap": {name.name: context.formula(gap) for name, gap in gaps.items()},
            }
    raise NoAnswerError(phrase("the infected were not shown to grow no faster than their linearisation"))


def _population_limits(context: Context, balances: list[Balance]) -> Limits:
    """Populations that stay below their disease-free size."""
    limits = []
    for balance in balances:
        names = [name for name in balance.compartments if name in context.point]
        size = sp.Add(*(context.point[name] for name in names))
        reaches = balance.kind == "bounded" and context.domain.sign(size - balance.bound) == 0
        if size != 0 and (reaches or balance.kind == "constant"):
            limits.append(([name for name in names if name in context.free], size))
    return limits


def _compartment_limits(context: Context, uninfected: dict[sp.Symbol, sp.Expr]) -> Limits:
    """Compartments that infection can only lower, and that are fed only by others of that kind."""
    domain = context.domain
    without = {name: at_zero(rate, context.model.infected) for name, rate in uninfected.items()}
    kept = {name for name, rate in uninfected.items() if domain.sign(without[name] - rate) in (0, 1)}
    for _ in uninfected:
        for name in list(kept):
            slopes = {other: derivative(without[name], other) for other in uninfected if other != name}
            if any(s != 0 and (other not in kept or domain.sign(s) != 1) for other, s in slopes.items()):
                kept.remove(name)
    return [([name], context.point[name]) for name in uninfected if name in kept and context.point[name] != 0]


def _inside(limits: Limits) -> dict[sp.Symbol, sp.Expr]:
    """A map from positive values onto the inside of the region."""
    return {name: limit * name / (1 + sp.Add(*names)) for names, limit in limits for name in names}
