"""Simpler equations that agree with the model's wherever a solution can end up, and how the rest follows."""

from collections.abc import Callable, Iterable, Iterator

import sympy as sp

from epipipe.algebra.budget import NoAnswerError
from epipipe.algebra.forms import is_zero, tidy
from epipipe.model.calculus import derivative, symbols_of
from epipipe.model.graphs import irreducible_blocks
from epipipe.model.phrases import phrase
from epipipe.model.terms import at_zero
from epipipe.theorems.certificates import Formulas, Names, Plane, Reduction, Settling
from epipipe.theorems.search.polynomials import by_terms, cancelled, collected, slopes
from epipipe.theorems.search.setting import Setting

Rewrite = Callable[[Setting, Plane, Formulas], Formulas]


def at_disease_free(setting: Setting) -> Iterator[Reduction]:
    state = setting.disease_free
    absent = [name for name, value in state.items() if value == 0]
    logistic = [name for name, rate in setting.rates.items() if name**2 in by_terms(at_zero(rate, absent), state)]
    centring = {name: name / state[name] for name in logistic if state[name] != 0}
    planes = [Plane(plane.members, sp.Add(*plane.members).xreplace(state), plane.decay) for plane in _planes(setting)]
    for some, rates in _variants(setting, [plane for plane in planes if plane.level != 0], (_total_named, _refilled)):
        yield Reduction(state, some, rates, centring)


def at_endemic(setting: Setting) -> Iterator[Reduction]:
    rewrites = (_total_named, _refilled, _without_susceptible, _without_last)
    for planes, rates in _variants(setting, _planes(setting), rewrites):
        yield Reduction(setting.endemic, planes, rates)


def on_every_plane(setting: Setting) -> Reduction:
    planes, rates = _planes(setting), setting.rates
    for plane in planes:
        rates = _total_named(setting, plane, rates)
    left = (group for group in setting.populations if all(plane.members != group for plane in planes))
    weighted = filter(None, (_counting_the_dead(setting, group) for group in left))
    return Reduction(setting.endemic, (*planes, *weighted), rates)


def _counting_the_dead(setting: Setting, members: Names) -> Plane | None:
    """Where the disease kills d for every γ who recover, N + (d/γ)R changes as N would without those deaths."""
    change = by_terms(sp.Add(*(setting.rates[name] for name in members)), setting.states)
    inflow, sign = change.pop(sp.S.One, sp.S.Zero), setting.domain.sign
    if sign(inflow) != 1 or change.keys() != set(members):
        return None
    for name in members:
        decay, gains = -change[name], by_terms(setting.rates[name] - change[name] * name, setting.states)
        deaths = {other: -decay - change[other] for other in members if not is_zero(decay + change[other])}
        ratios = {cancelled(rate / gains[other]) for other, rate in deaths.items() if other in gains}
        if deaths.keys() == gains.keys() and len(ratios) == 1 and sign(decay) == sign(1 + sp.Add(*ratios)) == 1:
            return Plane(members, tidy(inflow / decay), tidy(decay), {name: 1 + ratios.pop()})
    return None


def _planes(setting: Setting) -> list[Plane]:
    planes = []
    for members in (group for group in setting.populations if len(group) > 1):
        change = cancelled(sp.Add(*(setting.rates[name] for name in members)))
        decay = tidy(-derivative(change, members[0]))
        inflow = cancelled(change + decay * sp.Add(*members))
        if change == 0:
            planes.append(Plane(members, _conserved_level(setting, members), sp.S.Zero))
        elif setting.is_constant(decay * inflow) and setting.domain.sign(decay) == setting.domain.sign(inflow) == 1:
            planes.append(Plane(members, tidy(inflow / decay), decay))
    return planes


def _conserved_level(setting: Setting, members: Names) -> sp.Expr:
    assert setting.context
    level = setting.as_typed(sp.Add(*members).xreplace(setting.disease_free))
    closed = tidy(setting.context.domain.expand(level))
    return closed if setting.domain.sign(closed) == 1 else sp.Add(*members).xreplace(setting.endemic)


def _variants(
    setting: Setting, planes: list[Plane], rewrites: Iterable[Rewrite]
) -> Iterator[tuple[tuple[Plane, ...], Formulas]]:
    """The plainest first: with the conserved totals alone, and then with those that only attract."""
    seen: list[Formulas] = []
    for some in (tuple(plane for plane in planes if plane.decay == 0), tuple(planes)):
        for rewrite in rewrites:
            rates = setting.rates
            for plane in some:
                rates = rewrite(setting, plane, _total_named(setting, plane, rates))
            if rates not in seen:
                seen.append(rates)
                yield some, rates


def _total_named(_: Setting, plane: Plane, rates: Formulas) -> Formulas:
    sums = {part for rate in rates.values() for part in rate.atoms(sp.Add) if set(part.args) >= set(plane.members)}
    named = {part: part - sp.Add(*plane.members) + plane.level for part in sums}
    return {name: rate.xreplace(named) for name, rate in rates.items()}


def _refilled(setting: Setting, plane: Plane, rates: Formulas) -> Formulas:
    """What returns to the susceptible from the others, as a constant inflow: γI is γ(N − S) where N = S + I."""
    changed = dict(rates)
    for name in filter(setting.is_susceptible, plane.members):
        parts = by_terms(rates[name], setting.states)
        gains = [parts[other] for other in plane.members if other != name and other in parts]
        if gains:
            refilled = rates[name] + gains[0] * (plane.level - sp.Add(*plane.members))
            changed[name] = collected(refilled, setting.states)
            break
    return changed


def _without(plane: Plane, rates: Formulas, names: list[sp.Symbol]) -> Formulas:
    rest = {name: plane.level - sp.Add(*plane.members) + name for name in names}
    return {name: rate.xreplace(rest) for name, rate in rates.items()}


def _without_susceptible(setting: Setting, plane: Plane, rates: Formulas) -> Formulas:
    return _without(plane, rates, list(filter(setting.is_susceptible, plane.members))[:1])


def _without_last(setting: Setting, plane: Plane, rates: Formulas) -> Formulas:
    others = [name for name in plane.members if name not in setting.spreading and not setting.is_susceptible(name)]
    return _without(plane, rates, others[-1:])


def centred(reduction: Reduction) -> dict[sp.Symbol, sp.Expr]:
    at_rest = {name: rate.xreplace(reduction.state) for name, rate in reduction.rates.items()}
    return {name: rate - reduction.centring.get(name, 1) * at_rest[name] for name, rate in reduction.rates.items()}


def find_settlings(reduction: Reduction, resting: Iterable[sp.Symbol]) -> tuple[Settling, ...]:
    """The other compartments, in an order in which each group follows those before it."""
    state, rates, settled = reduction.state, centred(reduction), set(resting)
    settlings: list[Settling] = []
    while True:
        for plane in reduction.planes:
            if len(set(plane.members) - settled) == 1:
                settled.update(plane.members)
        left = [name for name in rates if name not in settled]
        if not left:
            return tuple(settlings)
        current = {name: cancelled(rates[name].xreplace({x: state[x] for x in settled})) for name in left}
        members = _first_to_settle(current)
        rows = [slopes(current[name], name, {x: state[x] for x in members}) for name in members]
        settlings.append(Settling(members, tuple(tuple(row[name] for name in members) for row in rows)))
        settled.update(members)


def _first_to_settle(rates: Formulas) -> Names:
    names = list(rates)
    for block in irreducible_blocks(len(names), lambda i, j: names[j] in symbols_of(rates[names[i]])):
        members = tuple(names[index] for index in block)
        is_closed = all(symbols_of(rates[name]) & rates.keys() <= set(members) for name in members)
        if is_closed and not any(is_zero(derivative(rates[name], name)) for name in members):
            return members
    raise NoAnswerError(phrase("the equations leave {names} free to rest anywhere", names=", ".join(map(str, names))))
