"""Which terms are new infections (van den Driessche and Watmough, 2002), decided with every bracket multiplied out.

An incidence grows from one gain, and takes in the terms that its brackets made: -p*beta*S*I beside beta*S*I, and
-beta*I^2 and -beta*R*I beside beta*N*I. What another infected compartment loses is a transfer.
"""

from collections.abc import Callable
from dataclasses import dataclass

import sympy as sp

from epipipe.model.calculus import symbols_of
from epipipe.model.monomials import Monomial, divides
from epipipe.model.populations import Census
from epipipe.model.terms import vanishes


@dataclass(frozen=True)
class Incidence:
    """The first term is the gain. `crowding` is that by which the target lessens it, as in beta*(N - I)*I."""

    target: sp.Symbol
    terms: tuple[Monomial, ...]
    crowding: Monomial | None

    @property
    def expression(self) -> sp.Expr:
        return sp.factor_terms(sp.Add(*(term.expression for term in self.terms)))


def find_incidences(census: Census) -> list[Incidence]:
    return _Split(census).incidences()


class _Split:
    def __init__(self, census: Census) -> None:
        self.census, self.model = census, census.model
        infected = set(self.model.infected)
        self.left = {
            name: [term for term in census.terms[name] if vanishes(term.part, infected)] for name in self.model.infected
        }
        self.found: list[Incidence] = []

    def incidences(self) -> list[Incidence]:
        for rule in (self.is_contact, self.is_crowded, self.is_nonlinear):
            self.take(rule)
        for rule in (self.needs_uninfected, self.is_own_growth, self.is_produced):
            if not self.found:
                self.take(rule)
        return self.found

    def take(self, rule: Callable[[Monomial, sp.Symbol], bool]) -> None:
        """Until none is left: the share p of an incidence looks like a transfer until its other share is taken."""
        before = None
        while before != len(self.found):
            before = len(self.found)
            for name, terms in self.left.items():
                for gain in sorted(terms, key=_simplest_first):
                    if gain.is_gain and gain in terms and rule(gain, name) and not self.is_rebate(gain, name):
                        self.add(gain, name)

    def add(self, gain: Monomial, name: sp.Symbol) -> None:
        crowding = self.crowding_of(gain, name)
        carrier = gain.part
        if crowding is not None:
            carrier = sp.Mul(*(factor for factor in sp.Mul.make_args(gain.part) if divides(factor, crowding.part)))
        others = [term for term in self.left[name] if term != gain and divides(carrier, term.part)]
        members = [term for term in others if self.belongs(term, gain, crowding, name)]
        # In (b0 - b1)*(N - I)*I, the second coefficient is crowded just as the first.
        if crowding:
            for term in others:
                partner = self.crowding_of(term, name)
                if partner and term.part == gain.part and _ratio(term, partner) == _ratio(gain, crowding):
                    members += [other for other in others if other == term or self.belongs(other, term, partner, name)]
        terms = tuple(dict.fromkeys([gain, *members]))
        self.left[name][:] = [term for term in self.left[name] if term not in terms]
        self.found.append(Incidence(name, terms, crowding))

    def belongs(self, term: Monomial, gain: Monomial, crowding: Monomial | None, name: sp.Symbol) -> bool:
        if term.key != gain.key and _has_rate_of(term, gain):
            return True
        if term.part.is_Symbol:
            return False
        if crowding is not None:
            return (
                divides(crowding.coefficient, term.coefficient) if crowding.coefficient != 1 else term.coefficient == 1
            )
        if term.is_gain or gain.part.is_Symbol:
            return False
        # In (b1 - b2*M)*S*I the susceptibles keep what the second term takes from the first.
        spared = symbols_of(gain.part).intersection(self.model.uninfected)
        is_spared = any(other.is_gain and other.key == term.key for item in spared for other in self.census.terms[item])
        return is_spared or not vanishes(term.part, {name})

    def crowding_of(self, term: Monomial, name: sp.Symbol) -> Monomial | None:
        """Susceptibles written as N - I - R, and a logistic factor, both hold the compartment that is filled."""
        fitting = [
            other
            for other in self.census.terms[name]
            if other.is_gain != term.is_gain and name in symbols_of(other.part)
        ]
        fitting = [other for other in fitting if self.is_share_taken_by(name, other.part / term.part)]
        fitting = [other for other in fitting if _share_a_rate(term, other)]
        return min(
            fitting, key=lambda other: (len(symbols_of(_ratio(term, other))), _simplest_first(other)), default=None
        )

    def is_share_taken_by(self, name: sp.Symbol, ratio: sp.Expr) -> bool:
        """Such as I, or I/N where the size N is a compartment too."""
        top, bottom = ratio.as_numer_denom()
        return bool(top == name) and not vanishes(bottom, set(self.model.infected))

    def is_rebate(self, gain: Monomial, name: sp.Symbol) -> bool:
        """In -(1 - a)*k*(S + I)*I, the gain a*k*S*I only lessens the deaths by crowding, which S suffers too."""
        losses = [term for term in self.left[name] if not term.is_gain and term.part == gain.part]
        return not gain.part.is_Symbol and any(_has_rate_of(gain, loss) for loss in losses)

    def is_contact(self, gain: Monomial, name: sp.Symbol) -> bool:
        return self.takes_uninfected(gain) and not self.is_transfer(gain, name)

    def is_crowded(self, gain: Monomial, name: sp.Symbol) -> bool:
        if self.crowding_of(gain, name) is None:
            return False
        return not any(loss.key == gain.key for _, loss in self.lost_elsewhere(gain, name))

    def is_nonlinear(self, gain: Monomial, name: sp.Symbol) -> bool:
        if gain.part.is_Symbol or self.is_shed(gain, name):
            return False
        return not self.is_transfer(gain, name) and not self.lessens_a_loss(gain, name)

    def is_shed(self, gain: Monomial, name: sp.Symbol) -> bool:
        """Virions made at p*I/(1 + e*F) are no more new infections than those made at p*I."""
        if name in self.census.hosts or vanishes(gain.part, {name}) or self.needs_uninfected(gain, name):
            return False
        return bool(self.found) and vanishes(gain.part, self.census.hosts.intersection(self.left))

    def needs_uninfected(self, gain: Monomial, name: sp.Symbol) -> bool:
        return any(vanishes(gain.part, {item}) for item in symbols_of(gain.part).intersection(self.model.uninfected))

    def is_own_growth(self, gain: Monomial, name: sp.Symbol) -> bool:
        return bool(gain.part == name)

    def is_produced(self, gain: Monomial, name: sp.Symbol) -> bool:
        """In a model that is already linear, such as E' = beta*N*I - sigma*E."""
        return not any(gain.is_multiple_of(loss) for _, loss in self.lost_elsewhere(gain, name))

    def takes_uninfected(self, gain: Monomial) -> bool:
        losers = [source for source, _ in self.census.losses.get(gain.part, [])]
        return any(source not in self.left and vanishes(gain.part, {source}) for source in losers)

    def lost_elsewhere(self, gain: Monomial, name: sp.Symbol) -> list[tuple[sp.Symbol, Monomial]]:
        losses = self.census.losses.get(gain.part, [])
        return [(source, loss) for source, loss in losses if source != name and loss in self.left.get(source, ())]

    def is_transfer(self, gain: Monomial, name: sp.Symbol) -> bool:
        """A virion that is used up in infecting a cell is no source of that cell. An isolated patient is."""
        losses = self.lost_elsewhere(gain, name)
        if not losses or not self.takes_uninfected(gain):
            return bool(losses)
        return any(gain.is_multiple_of(loss) and source in self.census.hosts for source, loss in losses)

    def lessens_a_loss(self, gain: Monomial, name: sp.Symbol) -> bool:
        """As gamma*e*M*I does in -gamma*(1 - e*M)*I."""
        losses = [term for term in self.left[name] if not term.is_gain and divides(term.part, gain.part)]
        return any(_has_rate_of(gain, loss) and loss.expression != -name for loss in losses)


def _simplest_first(term: Monomial) -> tuple[int, int]:
    return len(symbols_of(term.coefficient)), len(sp.Mul.make_args(term.part))


def _ratio(term: Monomial, other: Monomial) -> sp.Expr:
    return term.number * term.coefficient / (other.number * other.coefficient)


def _has_rate_of(term: Monomial, other: Monomial) -> bool:
    if other.coefficient != 1:
        return divides(other.coefficient, term.coefficient)
    return bool(abs(term.number) == abs(other.number)) and (other.number != 1 or not other.part.is_Symbol)


def _share_a_rate(term: Monomial, other: Monomial) -> bool:
    """Such as beta*N and beta, r and r/K, or 0.5 and 0.0005."""
    first, second = (item.coefficient.as_numer_denom()[0] for item in (term, other))
    if first != 1 and second != 1:
        return divides(first, second) or divides(second, first)
    return bool(first == second or abs(term.number) == abs(other.number))
