"""What each compartment and each term of a model is for."""

from dataclasses import dataclass
from functools import cached_property

import sympy as sp

from epipipe.model.calculus import symbols_of
from epipipe.model.flows import match_flows
from epipipe.model.graphs import connected
from epipipe.model.model import Flow, Model
from epipipe.model.printing import is_negative_term
from epipipe.model.terms import gains_and_losses, split_off_state, vanishes


@dataclass(frozen=True, eq=False)
class Structure:
    model: Model

    @cached_property
    def states(self) -> frozenset[sp.Symbol]:
        return frozenset(self.model.compartments)

    @cached_property
    def infected(self) -> frozenset[sp.Symbol]:
        return frozenset(self.model.infected)

    @cached_property
    def pieces(self) -> dict[sp.Symbol, list[sp.Expr]]:
        """Each compartment's gains and losses."""
        model = self.model
        return {name: gains_and_losses(map(model.resolve, terms), self.states) for name, terms in model.terms.items()}

    @property
    def accumulators(self) -> list[sp.Symbol]:
        return list(self.model.accumulators)

    @property
    def core(self) -> list[sp.Symbol]:
        return list(self.model.core)

    @cached_property
    def flows(self) -> list[Flow]:
        return match_flows(self.pieces, self.states)

    @cached_property
    def populations(self) -> list[list[sp.Symbol]]:
        """Groups between which nobody moves: hosts, vectors, a reservoir, a counter."""
        transfers = [(flow.source, flow.target) for flow in self.flows if flow.source and flow.target]
        return connected(self.model.compartments, transfers)

    @cached_property
    def susceptible(self) -> list[sp.Symbol]:
        """Uninfected compartments that lose people through contact with the infected."""
        infections = {split_off_state(term, self.states)[1] for terms in self.new_infections.values() for term in terms}
        return [
            name
            for name in self.model.uninfected
            if any(self._is_infection_of(name, term, infections) for term in self.pieces[name])
        ]

    def _is_infection_of(self, name: sp.Symbol, term: sp.Expr, infections: set[sp.Expr]) -> bool:
        if not is_negative_term(term) or not vanishes(term, {name}):
            return False
        feeds = any(name in symbols_of(infection) for infection in infections)
        return split_off_state(term, self.states)[1] in infections or (feeds and vanishes(term, self.infected))

    @cached_property
    def external(self) -> dict[sp.Symbol, list[sp.Expr]]:
        """Terms of infected compartments that are there even when nobody is infected."""
        return {
            name: [term for term in self.pieces[name] if not vanishes(term, self.infected)]
            for name in self.model.infected
        }

    @cached_property
    def new_infections(self) -> dict[sp.Symbol, list[sp.Expr]]:
        """The terms of 𝓕 (van den Driessche and Watmough, 2002), by infected compartment.

        They are the gains that involve the uninfected too, or are nonlinear in the infected, and that
        do not come from another infected compartment. Where the user names any, the others have none.
        """
        model = self.model
        if model.new_infections:
            given = {name: model.resolve(term) for name, term in model.new_infections.items()}
            terms = {name: gains_and_losses([given.get(name, sp.S.Zero)], self.states) for name in model.infected}
            return {name: [term for term in some if vanishes(term, self.infected)] for name, some in terms.items()}
        return self._by_contact or {name: self._own_growth(name) for name in model.infected}

    @cached_property
    def _by_contact(self) -> dict[sp.Symbol, list[sp.Expr]]:
        """Empty where no term has the form of a contact."""
        found = {name: self._new_infections_of(name) for name in self.model.infected}
        return found if any(found.values()) else {}

    def _own_growth(self, name: sp.Symbol) -> list[sp.Expr]:
        """In the logistic form (beta - g)*I - beta*I^2/N, all that is left of the infections is beta*I."""
        linear = [term for term in self.pieces[name] if split_off_state(term, self.states)[1] == name]
        return [part for term in linear for part in sp.Add.make_args(sp.expand_mul(term)) if not is_negative_term(part)]

    @cached_property
    def transitions(self) -> dict[sp.Symbol, list[sp.Expr]]:
        """The terms of 𝓥: what is left of each infected equation, with the sign reversed."""
        rest = {}
        for name, infections in self.new_infections.items():
            own = [term for term in self.pieces[name] if term not in self.external[name]]
            rest[name] = list(sp.Add.make_args(sp.Add(*infections, *(-term for term in own))))
        return rest

    def _new_infections_of(self, name: sp.Symbol) -> list[sp.Expr]:
        gains = [
            term
            for term in self.pieces[name]
            if not is_negative_term(term) and vanishes(term, self.infected) and self._is_infection(term, name)
        ]
        # In beta*S*I - p*beta*S*I, the second term is the factor (1 - p) multiplied out, and no outflow.
        contacts = [gain for gain in gains if symbols_of(gain) & (self.states - self.infected)]
        parts = {split_off_state(gain, self.states)[1]: gain for gain in contacts}
        corrections = [
            term
            for term in self.pieces[name]
            if is_negative_term(term)
            and (gain := parts.get(split_off_state(term, self.states)[1])) is not None
            and not symbols_of(term / gain) & symbols_of(gain)
        ]
        return gains + corrections

    def _is_infection(self, gain: sp.Expr, target: sp.Symbol) -> bool:
        part = split_off_state(gain, self.states)[1]
        if part.is_Symbol:
            return False
        uninfected = self.states - self.infected
        needs_uninfected = any(vanishes(part, {name}) for name in symbols_of(part) & uninfected)
        return needs_uninfected or not (self._lost_from.get(part, set()) - {target})

    @cached_property
    def _lost_from(self) -> dict[sp.Expr, set[sp.Symbol]]:
        sources: dict[sp.Expr, set[sp.Symbol]] = {}
        for name in self.model.infected:
            for term in self.pieces[name]:
                if is_negative_term(term) and vanishes(term, {name}):
                    sources.setdefault(split_off_state(term, self.states)[1], set()).add(name)
        return sources

    @cached_property
    def debatable(self) -> list[tuple[sp.Symbol, sp.Expr]]:
        """Gains that no infected compartment loses, yet that count as transitions: shedding, infected births."""
        return [
            (flow.target, flow.rate)
            for flow in self.flows
            if flow.target in self.infected
            and flow.source not in self.infected
            and split_off_state(flow.rate, self.states)[1] in self.infected
            and not self.model.new_infections
            and (self._by_contact or flow.target not in symbols_of(flow.rate))
        ]
