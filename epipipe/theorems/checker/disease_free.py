"""If R0 < 1 and the assumed expressions are positive, the disease-free state attracts every solution."""

from collections.abc import Collection

import sympy as sp

from epipipe.theorems.certificates import Comparison, DiseaseFreeProof, Formulas, Overestimate, Reduction, System
from epipipe.theorems.checker.arithmetic import require
from epipipe.theorems.checker.steps import Steps, along, product


def verify_disease_free(system: System, proof: DiseaseFreeProof) -> set[sp.Symbol]:
    """Returns the compartments that must start above 0."""
    steps, reduction = Steps(system), proof.reduction
    steps.boundedness(proof.totals)
    steps.reduction(reduction)
    steps.linearisation(proof.splitting, reduction.state)
    names = [*proof.assumed, *(name for comparison in proof.comparisons for name in comparison.forms)]
    is_distinct = len(set(names)) == len(names) and set(names).isdisjoint(reduction.state.values())
    require(is_distinct and steps.are_new(names), "the named expressions have symbols of their own")
    require(steps.is_constant(*proof.assumed.values()), "the assumptions are about parameters")

    limits: dict[sp.Symbol, sp.Expr] = {}
    for comparison in proof.comparisons:
        _comparison(steps, reduction, comparison, proof.assumed, limits, names)
        limits |= comparison.forms

    splitting = proof.splitting
    if proof.overestimate:
        _overestimate(steps, proof.overestimate, proof.assumed)
        splitting = proof.overestimate.splitting
    gains, losses = product(splitting.new, system.infected), product(splitting.transitions, system.infected)
    gaps = [gap.xreplace({**proof.assumed, **limits}) for gap in proof.gaps]
    for name, gain, loss, gap in zip(system.infected, gains, losses, gaps, strict=True):
        require(steps.exact.is_zero(gain - loss - gap - reduction.rates[name]), "the gap to the linearisation")
    require(all(_holds_on_limit_sets(steps, gap, limits) for gap in proof.gaps), "the gaps are not negative")

    if function := proof.function:
        weights = [function.weights[name] for name in system.infected]
        value = sp.Add(*(weight * name for weight, name in zip(weights, system.infected, strict=True)))
        stated = -function.decline - sp.Add(*(weight * gap for weight, gap in zip(weights, gaps, strict=True)))
        require(steps.exact.is_zero(along(value, reduction.rates) - stated), "the Lyapunov function's derivative")
    return steps.settle(reduction, system.infected, proof.settlings)


def _holds_on_limit_sets(steps: Steps, expression: sp.Expr, limits: Collection[sp.Symbol]) -> bool:
    return steps.exact.is_non_negative(expression) and steps.exact.is_defined(expression, limits)


def _comparison(
    steps: Steps,
    reduction: Reduction,
    step: Comparison,
    assumed: Formulas,
    earlier: Formulas,
    named: Collection[sp.Symbol],
) -> None:
    """On a compact invariant set, a solution of g' ≥ Mg with a stable cooperative M cannot be negative."""
    rates, forms = steps.centred(reduction), list(step.forms.values())
    unproved = set(named) - assumed.keys() - earlier.keys()
    entries = [entry for row in step.matrix for entry in row]
    require(all(item.free_symbols.isdisjoint(named) for item in (*forms, *entries)), "a limit is in the compartments")
    for form, change, surplus in zip(forms, product(step.matrix, forms), step.surplus, strict=True):
        require(surplus.free_symbols.isdisjoint(unproved), "a limit rests on earlier ones")
        require(_holds_on_limit_sets(steps, surplus, earlier), "a limit's surplus is not negative")
        stated = change + surplus.xreplace({**assumed, **earlier})
        require(steps.exact.is_zero(along(form, rates) - stated), "a limit's equation")
    # Above its disease-free value a compartment is positive, which is all that a logistic one needs.
    above = [name for name, value in reduction.state.items() if value != 0 and forms == [value - name]]
    require(steps.decays(step.matrix) or (above and steps.is_logistic(step.matrix, above[0])), "a limit attracts")


def _overestimate(steps: Steps, estimate: Overestimate, assumed: Formulas) -> None:
    """det(V − zF) = det V·(1 − threshold·z^power), so the spectral radius is below 1 with the threshold."""
    steps.next_generation(estimate.splitting)
    z, exact = sp.Dummy(), steps.exact
    new, transitions = estimate.splitting.new, estimate.splitting.transitions
    mixed = [[v - z * f for f, v in zip(*rows, strict=True)] for rows in zip(new, transitions, strict=True)]
    ratio = exact.quotient(sp.S.One)
    for above, below in zip(exact.pivots(mixed), exact.pivots(transitions), strict=True):
        ratio = ratio * above * below.inverse()
    difference = ratio + exact.quotient(estimate.threshold * z**estimate.power - 1)
    require(estimate.power > 0 and difference.top.is_zero(), "the overestimate's threshold")
    require(any(exact.is_zero(1 - estimate.threshold - item) for item in assumed.values()), "the threshold is assumed")
