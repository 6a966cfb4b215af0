"""A model as the theorems see it: compartments that may each take any value from 0 up."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain

import sympy as sp

from epipipe.algebra.context import Context
from epipipe.algebra.domain import Domain
from epipipe.algebra.forms import is_zero, tidy
from epipipe.algebra.structure import Structure
from epipipe.model.calculus import derivative, symbols_of
from epipipe.model.model import Model
from epipipe.model.names import unused_name
from epipipe.model.remainders import Remainder, find_remainders
from epipipe.model.symbols import symbol
from epipipe.model.terms import at_zero
from epipipe.theorems.certificates import Coordinates, Formulas, Names, Splitting, System
from epipipe.theorems.search.polynomials import collected


@dataclass(frozen=True, eq=False)
class Setting:
    """`meanings` has each compartment that the model leaves implicit, such as S for N − I − R.

    `totals` has each compartment of the model that is the sum of others, and so is left out.
    """

    model: Model
    context: Context | None
    rates: Formulas
    populations: tuple[Names, ...]
    new_infections: Formulas
    meanings: Formulas
    totals: Formulas

    @cached_property
    def domain(self) -> Domain:
        return Domain.of(self.model)

    @cached_property
    def system(self) -> System:
        bounds = {name: (low, high) for name, (low, high) in self.domain.bounds.items()}
        return System(self.rates, self.model.infected, bounds, tuple(self.domain.partitions))

    @cached_property
    def states(self) -> frozenset[sp.Symbol]:
        return frozenset(self.rates)

    def is_constant(self, expression: sp.Expr) -> bool:
        return not symbols_of(expression) & self.states

    def fresh(self, wanted: str) -> sp.Symbol:
        if wanted in {name.name for name in self.meanings}:
            wanted += "_"
        return self.context.fresh(wanted) if self.context else symbol(unused_name(wanted, self.model.names))

    def coordinates(self, original: Formulas) -> Coordinates:
        fixed = {name: value for name, value in self.meanings.items() if symbols_of(value).isdisjoint(self.totals)}
        return Coordinates(original, {name: self.totals.get(name, name) for name in original}, fixed)

    @cached_property
    def endemic(self) -> dict[sp.Symbol, sp.Expr]:
        return {name: self.fresh(f"{name}_star") for name in self.rates}

    @cached_property
    def disease_free(self) -> dict[sp.Symbol, sp.Expr]:
        assert self.context
        point, expand = self.context.point, self.context.domain.expand
        present = (name for name, value in self.meanings.items() if not is_zero(expand(value.xreplace(point))))
        known = {name: self.fresh(f"{name}_dfe") for name in present} | self.context.matrices.symbols
        return {name: known.get(name, sp.S.Zero) for name in self.rates}

    def as_typed(self, expression: sp.Expr) -> sp.Expr:
        """The expression in the model's own compartments, and their values at the two states."""
        back = dict(self.meanings)
        for name, value in self.meanings.items():
            back[self.endemic[name]] = value.xreplace({x: self.fresh(f"{x}_star") for x in self.model.core})
            if self.context and self.disease_free[name] != 0:
                back[self.disease_free[name]] = value.xreplace(self.context.point)
        return expression.xreplace(back)

    def new_at(self, point: Formulas) -> tuple[tuple[sp.Expr, ...], ...]:
        return self.linear_part(self.new_infections, point)

    def linear_part(self, rates: Formulas, point: Formulas) -> tuple[tuple[sp.Expr, ...], ...]:
        infected = self.model.infected
        return tuple(tuple(tidy(derivative(rates[x], y).xreplace(point)) for y in infected) for x in infected)

    @cached_property
    def splitting(self) -> Splitting:
        rest = {name: term - self.rates[name] for name, term in self.new_infections.items()}
        return Splitting(self.new_at(self.disease_free), self.linear_part(rest, self.disease_free))

    @cached_property
    def spreading(self) -> Names:
        """The infected compartments that lead to new infections."""
        infected, new, transitions = self.model.infected, self.splitting.new, self.splitting.transitions
        found = [j for j in range(len(infected)) if any(row[j] != 0 for row in new)]
        for i in found:
            found += [j for j, entry in enumerate(transitions[i]) if entry != 0 and j not in found]
        return tuple(infected[index] for index in sorted(found))

    def is_inwards(self, name: sp.Symbol) -> bool:
        """Whether the compartment is shown not to fall when it is empty."""
        return self.is_not_negative(at_zero(self.rates[name], [name]))

    def is_not_negative(self, rate: sp.Expr) -> bool:
        if rate.has(sp.nan, sp.zoo):
            return False
        sign = self.domain.sign
        return all(sign(term) in (0, 1) for term in sp.Add.make_args(rate)) or sign(rate) in (0, 1)

    def is_susceptible(self, name: sp.Symbol) -> bool:
        terms = self.new_infections.values()
        return name not in self.model.infected and any(_multiplies(name, term) for term in terms)

    def population_of(self, name: sp.Symbol) -> Names:
        return next(population for population in self.populations if name in population)


def _multiplies(name: sp.Symbol, term: sp.Expr) -> bool:
    """Whether the name stands above the line, and not only in a total below it."""
    below = {power: sp.Dummy() for power in term.atoms(sp.Pow) if power.exp.is_negative}
    return name in symbols_of(term.xreplace(below))


def setting_of(model: Model, context: Context | None, rates: Formulas, as_typed: bool = False) -> Setting:
    """`rates` are the equations of the compartments that do not merely accumulate."""
    structure = context.structure if context else Structure(model)
    populations = (tuple(name for name in group if name in rates) for group in structure.populations)
    infections = {name: sp.Add(*structure.new_infections[name]) for name in model.infected} if context else {}
    setting = Setting(model, context, rates, tuple(filter(None, populations)), infections, {}, {})
    if as_typed:
        return setting
    setting = _without_totals(setting)
    for term in infections.values():
        for part in sorted(term.atoms(sp.Add), key=sp.default_sort_key):
            setting = _with_complement(setting, part) or setting
    for remainder in find_remainders(structure.census) if context else ():
        if not any(symbols_of(value) & set(remainder.members) for value in setting.meanings.values()):
            setting = _with_remainder(setting, remainder) or setting
    for name in list(setting.rates) if context else ():
        if not setting.is_inwards(name) and setting.meanings.keys().isdisjoint(setting.population_of(name)):
            setting = next(_within_a_total(setting, name), setting)
    return setting


def _within_a_total(setting: Setting, name: sp.Symbol) -> Iterator[Setting]:
    """The equation drains an empty compartment, but only where its population is larger than it can be."""
    members = setting.population_of(name)
    inflow = at_zero(setting.rates[name], setting.states)
    wholes = [sp.S.One, *sorted(symbols_of(inflow), key=str)]
    options = chain(
        [_at_its_level(setting, name)], (_with_remainder(setting, Remainder(whole, members)) for whole in wholes)
    )
    return (option for option in options if option and all(map(option.is_inwards, members)))


def _at_its_level(setting: Setting, name: sp.Symbol) -> Setting | None:
    """Where births refill a population to a fixed level, as in a model in shares: with births that keep it there."""
    members = setting.population_of(name)
    total, change = sp.Add(*members), sp.Add(*(setting.rates[member] for member in members))
    decay, inflow = tidy(-derivative(change, name)), at_zero(change, setting.states)
    is_refilled = setting.is_constant(decay) and is_zero(inflow - decay * total - change)
    if not is_refilled or not setting.domain.sign(decay) == setting.domain.sign(inflow) == 1:
        return None
    rates = {**setting.rates, name: collected(setting.rates[name] - change, setting.states)}
    return replace(setting, rates=rates, meanings={**setting.meanings, name: tidy(inflow / decay) - total + name})


def _with_remainder(setting: Setting, remainder: Remainder) -> Setting | None:
    """The same as `_with_complement`, where the brackets were multiplied out."""
    rest = sp.Dummy(positive=True)

    def named(formulas: Formulas) -> Formulas:
        return {name: remainder.named_in(value, rest, setting.model) for name, value in formulas.items()}

    rewritten = replace(setting, rates=named(setting.rates), new_infections=named(setting.new_infections))
    return _with_complement(rewritten, remainder.expression, rest)


def _without_totals(setting: Setting) -> Setting:
    for name in (name for name in setting.rates if name not in setting.model.infected):
        groups = [*setting.populations, tuple(setting.rates)]
        for members in ([other for other in group if other != name] for group in groups):
            total = sp.Add(*members)
            difference = setting.rates[name] - sp.Add(*(setting.rates[other] for other in members))
            if len(members) > 1 and is_zero(difference.xreplace({name: total})):
                return _without_totals(_replaced(setting, name, total))
    return setting


def _replaced(setting: Setting, name: sp.Symbol, total: sp.Expr) -> Setting:
    populations = (tuple(other for other in group if other != name) for group in setting.populations)
    return replace(
        setting,
        rates={other: rate.xreplace({name: total}) for other, rate in setting.rates.items() if other != name},
        populations=tuple(filter(None, populations)),
        new_infections={other: term.xreplace({name: total}) for other, term in setting.new_infections.items()},
        totals={**setting.totals, name: total},
    )


def _with_complement(setting: Setting, rest: sp.Expr, written: sp.Expr | None = None) -> Setting | None:
    """With a compartment for N − I − R or 1 − I/K, if that cannot go negative. The equations have it as `written`."""
    written = rest if written is None else written
    members = [name for name in setting.rates if setting.domain.sign(derivative(rest, name)) == -1]
    if not set(members) & set(setting.model.infected) or not any(rate.has(written) for rate in setting.rates.values()):
        return None
    scale = -derivative(rest, members[0])
    whole = tidy(rest / scale + sp.Add(*members))
    if not setting.is_constant(scale) or not (whole in setting.states or setting.is_constant(whole)):
        return None
    name = _name_of_complement(setting, members[0], written)
    rates = {other: rate.xreplace({written: scale * name}) for other, rate in setting.rates.items()}
    own = rates.get(whole, sp.S.Zero) - sp.Add(*(rates[member] for member in members))
    if setting.is_constant(whole) and (births := -at_zero(own, [*setting.states, name])) != 0:
        # Births into the others are the deaths of the whole, among them the complement's own.
        own = collected(own + tidy(births / whole) * (whole - name - sp.Add(*members)), [*setting.states, name])
    joined = [group for group in setting.populations if set(group) & set(members)]
    apart = [group for group in setting.populations if group not in joined]
    changed = replace(
        setting,
        rates={name: own, **rates},
        populations=((name, *(other for group in joined for other in group)), *apart),
        new_infections={x: term.xreplace({written: scale * name}) for x, term in setting.new_infections.items()},
        meanings={**setting.meanings, name: whole - sp.Add(*members)},
    )
    if whole in setting.states:
        changed = _replaced(changed, whole, name + sp.Add(*members))
    return changed if setting.domain.sign(at_zero(changed.rates[name], [name])) in (0, 1) else None


def _name_of_complement(setting: Setting, first: sp.Symbol, written: sp.Expr) -> sp.Symbol:
    if not any(term.has(written) for term in setting.new_infections.values()):
        return setting.fresh("R" if not setting.meanings else f"R_{first}")
    return setting.fresh("S" if not setting.meanings and len(setting.model.infected) == 1 else f"S_{first}")
