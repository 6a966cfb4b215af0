"""If R0 < 1 and the assumed expressions are positive, the disease-free state attracts every solution.

A proof with strictness holds for R0 = 1 too.
"""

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
    if proof.strictness:
        _at_threshold(steps, proof, limits)
    return steps.settle(reduction, system.infected, proof.settlings)


def _at_threshold(steps: Steps, proof: DiseaseFreeProof, limits: Formulas) -> None:
    """A block's Perron vector weighs its members. Where that sum is largest on K, their gaps are 0, so they are too."""
    require(proof.overestimate is None, "the gaps are those of the model's own F and V")
    infected, exact = steps.system.infected, steps.exact
    new = {(x, y): proof.splitting.new[i][j] for i, x in enumerate(infected) for j, y in enumerate(infected)}
    moves = {(x, y): -proof.splitting.transitions[i][j] for i, x in enumerate(infected) for j, y in enumerate(infected)}
    links = [pair for pair in new if pair[0] != pair[1] and not exact.is_zero(new[pair] + moves[pair])]
    require(all(exact.is_positive(new[pair] + moves[pair]) for pair in links), "a link of F − V is never 0")
    sources = {name: _sources(name, links) for name in infected}
    blocks = {frozenset(other for other in sources[name] if name in sources[other]) for name in infected}
    renewed = {block for block in blocks if any(not exact.is_zero(new[x, y]) for x in block for y in block)}
    require(renewed == {frozenset(step.members) for step in proof.strictness}, "every block with new infections")

    gaps = dict(zip(infected, proof.gaps, strict=True))
    for step in proof.strictness:
        may_vanish = {*steps.states, *limits} - set(step.members)
        for name in step.positive:
            require(exact.is_positive(_rise(steps, proof, name), may_vanish), "it would rise from 0")
            may_vanish.discard(name)
        is_strict = step.lagging in step.members and exact.is_positive(gaps[step.lagging], may_vanish)
        require(is_strict, "a gap is positive where there is infection")


def _sources(name: sp.Symbol, links: Collection[tuple[sp.Symbol, sp.Symbol]]) -> list[sp.Symbol]:
    found = [name]
    for target in found:
        found += [source for end, source in links if end == target and source not in found]
    return found


def _rise(steps: Steps, proof: DiseaseFreeProof, name: sp.Symbol) -> sp.Expr:
    """The rate of change of a compartment or a limit where it is 0. On K that is its least value, so the rate is 0."""
    for step in (step for step in proof.comparisons if name in step.forms):
        index = list(step.forms).index(name)
        rate = product(step.matrix, list(step.forms))[index] + step.surplus[index]
        reached = {x: value for x, value in proof.reduction.state.items() if step.forms[name] == value - x}
        return rate.xreplace({name: sp.S.Zero, **reached})
    require(name in steps.faces, "it is a compartment or a limit")
    return steps.faces[name]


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
