"""What each compartment and each term of a model is for."""

from dataclasses import dataclass
from functools import cached_property

import sympy as sp

from epipipe.algebra.split import Incidence, find_incidences
from epipipe.model.calculus import symbols_of
from epipipe.model.flows import match_flows
from epipipe.model.model import Flow, Model
from epipipe.model.monomials import Monomial, monomials, regrouped
from epipipe.model.populations import Census
from epipipe.model.printing import is_negative_term
from epipipe.model.terms import gains_and_losses, split_off_state, vanishes

Terms = dict[sp.Symbol, list[sp.Expr]]


@dataclass(frozen=True, eq=False)
class Structure:
    """Everything is decided on the equations multiplied out. Terms are shown as typed where that says the same."""

    model: Model

    @cached_property
    def states(self) -> frozenset[sp.Symbol]:
        return frozenset(self.model.compartments)

    @cached_property
    def infected(self) -> frozenset[sp.Symbol]:
        return frozenset(self.model.infected)

    @cached_property
    def census(self) -> Census:
        return Census(self.model)

    @cached_property
    def pieces(self) -> Terms:
        """Each compartment's gains and losses, as typed."""
        model = self.model
        return {name: gains_and_losses(map(model.resolve, terms), self.states) for name, terms in model.terms.items()}

    @cached_property
    def canonical(self) -> Terms:
        """Each compartment's gains and losses, in the form that every typing has in common."""
        return {name: regrouped(terms) for name, terms in self.census.terms.items()}

    @property
    def accumulators(self) -> list[sp.Symbol]:
        return list(self.model.accumulators)

    @property
    def core(self) -> list[sp.Symbol]:
        return list(self.model.core)

    @cached_property
    def flows(self) -> list[Flow]:
        return match_flows(self.canonical, self.states)

    @property
    def populations(self) -> list[list[sp.Symbol]]:
        """Groups between which nobody moves: hosts, vectors, a reservoir, a counter."""
        return self.census.populations

    @cached_property
    def susceptible(self) -> list[sp.Symbol]:
        """Uninfected compartments that lose people through contact with the infected."""
        infections = [term for terms in self.new_infections.values() for term in terms]
        feeding = frozenset().union(*map(symbols_of, infections))

        def is_infection(term: Monomial, name: sp.Symbol) -> bool:
            return not term.is_gain and vanishes(term.part, {name}) and vanishes(term.part, self.infected)

        return [
            name
            for name in self.model.uninfected
            if name in feeding and any(is_infection(term, name) for term in self.census.terms[name])
        ]

    @cached_property
    def external(self) -> Terms:
        """Terms of infected compartments that are there even when nobody is infected."""
        return {
            name: [term for term in self.canonical[name] if not vanishes(term, self.infected)]
            for name in self.model.infected
        }

    @cached_property
    def incidences(self) -> list[Incidence]:
        """Empty where the user names the new infections."""
        return [] if self.model.new_infections else find_incidences(self.census)

    @cached_property
    def proliferation(self) -> dict[sp.Symbol, sp.Expr]:
        """A compartment's own logistic growth, beside infection by contact. Crowding can turn it into a loss."""
        if all(incidence.crowding for incidence in self.incidences):
            return {}
        return {
            incidence.target: incidence.expression
            for incidence in self.incidences
            if incidence.crowding
            and incidence.terms[0].part == incidence.target
            and not symbols_of(incidence.expression) & self.states <= self.infected
        }

    @cached_property
    def new_infections(self) -> Terms:
        """The terms of 𝓕 (van den Driessche and Watmough, 2002). Where the user names any, the others have none."""
        model = self.model
        if not model.new_infections:
            return {name: self._new_infections_of(name) for name in model.infected}
        found = {}
        for name in model.infected:
            given = model.resolve(model.new_infections.get(name, sp.S.Zero))
            terms = gains_and_losses([given], self.states)
            if not all(vanishes(term, self.infected) for term in terms):
                terms = regrouped(self._monomials([given]))
            found[name] = [term for term in terms if vanishes(term, self.infected)]
        return found

    def _new_infections_of(self, name: sp.Symbol) -> list[sp.Expr]:
        own = [incidence for incidence in self.incidences if incidence.target == name]
        typed = self._as_typed(name, [term for incidence in own for term in incidence.terms])
        if typed is None or name in self.proliferation or any(map(is_negative_term, typed)):
            return [incidence.expression for incidence in own]
        return typed

    @cached_property
    def transitions(self) -> Terms:
        """The terms of 𝓥: what is left of each infected equation, with the sign reversed."""
        return {name: list(sp.Add.make_args(-sp.Add(*self._others_of(name)))) for name in self.model.infected}

    def _others_of(self, name: sp.Symbol) -> list[sp.Expr]:
        if self.model.new_infections:
            rest = self._monomials([self.model.equations[name], *(-term for term in self.new_infections[name])])
        else:
            taken = {term for incidence in self.incidences if incidence.target == name for term in incidence.terms}
            rest = [term for term in self.census.terms[name] if term not in taken]
        rest = [term for term in rest if vanishes(term.part, self.infected)]
        typed = self._as_typed(name, rest)
        return regrouped(rest) if typed is None else typed

    def _monomials(self, terms: list[sp.Expr]) -> list[Monomial]:
        return monomials(terms, self.states, self.infected)

    def _as_typed(self, name: sp.Symbol, terms: list[Monomial]) -> list[sp.Expr] | None:
        """The typed pieces that multiply out to exactly these terms, if there are such."""
        keys = {(term.key, term.is_gain) for term in terms}
        chosen = [
            piece
            for piece in self.pieces[name]
            if all((term.key, term.is_gain) in keys for term in self._monomials([piece]))
        ]
        return chosen if set(self._monomials(chosen)) == set(terms) else None

    @cached_property
    def debatable(self) -> list[tuple[sp.Symbol, sp.Expr]]:
        """Gains that no infected compartment loses, yet that count as transitions: shedding, infected births."""
        if self.model.new_infections:
            return []
        taken = {(incidence.target, term.key) for incidence in self.incidences for term in incidence.terms}
        return [
            (flow.target, flow.rate)
            for flow in self.flows
            if flow.target in self.infected
            and flow.source not in self.infected
            and split_off_state(flow.rate, self.states)[1] in self.infected
            and not any((flow.target, term.key) in taken for term in self._monomials([flow.rate]))
        ]
