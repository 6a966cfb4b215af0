"""Totals that cannot grow without bound, each resting on the ones before it."""

from collections.abc import Iterator
from itertools import chain

import sympy as sp

from epipipe.algebra.budget import NoAnswerError
from epipipe.algebra.forms import is_zero, tidy
from epipipe.model.calculus import symbols_of
from epipipe.model.graphs import connected
from epipipe.model.phrases import phrase
from epipipe.model.terms import at_zero
from epipipe.theorems.certificates import Formulas, Names, Total
from epipipe.theorems.search.polynomials import by_terms
from epipipe.theorems.search.setting import Setting


def find_totals(setting: Setting) -> tuple[Total, ...]:
    totals: list[Total] = []
    bounded: set[sp.Symbol] = set()
    while bounded != setting.states:
        plain = (_total(setting, members, bounded, {}) for members in _groups(setting, bounded))
        weighted = (_total(setting, members, bounded, _weights(setting, members)) for members in _in_contact(setting))
        total = next(filter(None, chain(plain, weighted)), None)
        if total is None:
            raise NoAnswerError(phrase("no total was found that bounds the solutions"))
        totals.append(total)
        bounded.update(total.members)
    return tuple(totals)


def _groups(setting: Setting, bounded: set[sp.Symbol]) -> Iterator[Names]:
    """Whole populations, then one without a member that the others produce, then larger and smaller groups."""
    left = [group for group in setting.populations if not bounded.issuperset(group)]
    yield from left
    for group in left:
        yield from (tuple(name for name in group if name != out) for out in reversed(group) if len(group) > 1)
    for group in left:
        yield from ((*group, *other) for other in setting.populations if other != group)
    yield from ((name,) for name in setting.rates if name not in bounded)
    yield from _in_contact(setting)


def _in_contact(setting: Setting) -> Iterator[Names]:
    """Compartments that share a nonlinear term, which cancels in their sum: one age group, or cells without virions."""
    parts = {name: by_terms(rate, setting.states).keys() for name, rate in setting.rates.items()}
    contacts = {name: {part for part in own if not part.is_Atom} for name, own in parts.items()}
    links = [(name, other) for name in contacts for other in contacts if contacts[name] & contacts[other]]
    yield from map(tuple, connected(list(setting.rates), links))


def _weights(setting: Setting, members: Names) -> Formulas:
    """For each member that gains more by contact than the others lose, one over its yields: predators, immune cells."""
    sign = setting.domain.sign
    parts = {name: by_terms(setting.rates[name], setting.states) for name in members}
    weights = {}
    for name in members:
        yields = []
        for part, gain in parts[name].items():
            lost = -sp.Add(*(parts[other].get(part, sp.S.Zero) for other in members if other != name))
            if not part.is_Atom and sign(gain) == sign(lost) == 1 and sign(lost - gain) not in (0, 1):
                yields.append(tidy(gain / lost))
        if yields:
            weights[name] = 1 / sp.Add(*dict.fromkeys(yields))
    return weights


def _total(setting: Setting, members: Names, bounded: set[sp.Symbol], weights: Formulas) -> Total | None:
    if bounded.issuperset(members):
        return None
    sign = setting.domain.sign
    change = sp.Add(*(weights.get(name, 1) * setting.rates[name] for name in members))
    if is_zero(change):
        return Total(members, sp.S.Zero, dict.fromkeys(members, sp.S.Zero), sp.S.Zero, weights)
    parts = by_terms(change, setting.states)
    losses = {name: tidy(-parts.pop(name, sp.S.Zero)) for name in members}
    inflow, surplus = sp.S.Zero, sp.S.Zero
    for growing in _logistic_groups(members, parts):
        # r·x − q·x² = r²/q − r·x − q·(x − r/q)², for any r that outweighs the linear gains.
        crowding, total = -parts[growing[0] ** 2], sp.Add(*growing)
        gains = {term for name in growing for term in sp.Add.make_args(sp.expand(-losses[name])) if sign(term) == 1}
        growth = sp.Add(*gains)
        if growth != 0 and sign(crowding) == 1:
            for part, coefficient in by_terms(sp.expand(crowding * total**2), setting.states).items():
                parts[part] = tidy(parts.get(part, sp.S.Zero) + coefficient)
            losses |= {name: tidy(losses[name] + 2 * growth) for name in growing}
            inflow += tidy(growth**2 / crowding)
            surplus += crowding * (total - tidy(growth / crowding)) ** 2
    for part, coefficient in parts.items():
        if sign(coefficient) in (0, -1):
            surplus -= coefficient * part
        elif sign(coefficient) == 1 and symbols_of(part) & setting.states <= bounded:
            inflow += coefficient * part
        else:
            return None
    is_bounded = at_zero(inflow, setting.states).is_finite is not False and not inflow.has(sp.nan)
    allowed = (0, 1) if inflow == 0 else (1,)
    if is_bounded and all(sign(loss) in allowed for loss in losses.values()):
        losses |= {name: tidy(losses[name] / weight) for name, weight in weights.items()}
        return Total(members, inflow, losses, surplus, weights)
    return None


def _logistic_groups(members: Names, parts: dict[sp.Expr, sp.Expr]) -> list[Names]:
    """The members that crowd each other alike, or else each that crowds itself."""
    crowded = tuple(name for name in members if name**2 in parts)
    if len(crowded) > 1 and len({parts[name**2] for name in crowded}) == 1 and crowded[0] * crowded[1] in parts:
        return [crowded]
    return [(name,) for name in crowded]
