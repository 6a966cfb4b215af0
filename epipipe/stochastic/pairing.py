"""Pair what one compartment loses with what another gains, in a model that is typed as equations."""

import itertools
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field

import sympy as sp

from epipipe.model.calculus import symbols_of
from epipipe.model.model import Model
from epipipe.model.monomials import Monomial, divides, monomials
from epipipe.model.names import listed
from epipipe.model.printing import is_negative_term, to_text
from epipipe.model.symbols import TIME
from epipipe.model.terms import gains_and_losses, vanishes
from epipipe.stochastic.counters import share_of
from epipipe.stochastic.transitions import Probe, Transition, add_up, needs_flows, subsets

_ON_RELEASE = (
    'If these are virions or the like, set "release" under "stochastic" in study.yaml instead: "bursts" if they come'
    ' all at once as a cell dies, or "steady" if one by one. The two have different chances of extinction.'
)


@dataclass(eq=False)
class _Family:
    """A term of one equation with its multiples, such as sigma*E with -p*sigma*E. It has the sign of its root."""

    compartment: sp.Symbol
    root: Monomial
    members: list[Monomial] = field(default_factory=list)

    @property
    def size(self) -> sp.Expr:
        total = sp.Add(*(term.expression for term in self.members))
        return total if self.root.is_gain else -total

    def takes(self, term: Monomial) -> bool:
        if term.part != self.root.part or term.coefficient == self.root.coefficient:
            return False
        is_wave = any(TIME in symbols_of(wave) for wave in term.coefficient.atoms(sp.sin, sp.cos))
        return term.is_multiple_of(self.root) or (is_wave and self.root.coefficient == 1)


def paired(model: Model, names: Sequence[sp.Symbol], probe: Probe, releases: bool) -> list[Transition]:
    """A factor such as N - I stays whole, unless another equation has it multiplied out.

    With `releases`, a gain that is larger than the loss that it is a multiple of is made anew.
    """
    kept = _Pairing(model, names, probe, releases, keeps_factors=True)
    transitions = kept.transitions()
    if kept.has_factors:
        opened = _Pairing(model, names, probe, releases, keeps_factors=False).transitions()
        if _unpaired(opened) < _unpaired(transitions):
            return opened
    return transitions


def _unpaired(transitions: Sequence[Transition]) -> int:
    return len({tuple(item.jump.items()) for item in transitions if len(item.jump) == 1})


def _families(name: sp.Symbol, terms: Sequence[Monomial]) -> list[_Family]:
    def simplest_first(term: Monomial) -> tuple[int, bool]:
        return sp.count_ops(term.coefficient) + len(symbols_of(term.coefficient)), not term.is_gain

    found: list[_Family] = []
    for term in sorted(terms, key=simplest_first):
        family = next((family for family in found if family.takes(term)), None)
        if family is None:
            family = _Family(name, term)
            found.append(family)
        family.members.append(term)
    return found


class _Pairing:
    def __init__(
        self, model: Model, names: Sequence[sp.Symbol], probe: Probe, releases: bool, keeps_factors: bool
    ) -> None:
        self.model, self.probe, self.releases, self.keeps_factors = model, probe, releases, keeps_factors
        self.states = frozenset(model.compartments)
        self.has_factors = False
        self._stand_ins: dict[sp.Expr, sp.Symbol] = {}
        pieces = {name: [piece for term in model.terms[name] for piece in self._pieces(name, term)] for name in names}
        self._meant = {stand_in: factor for factor, stand_in in self._stand_ins.items()}
        varying = self.states | self._meant.keys()
        self.terms = {name: monomials(pieces[name], varying, frozenset(model.infected)) for name in names}

    def _stand_in(self, factor: sp.Expr) -> sp.Symbol:
        return self._stand_ins.setdefault(factor, sp.Symbol(f"whole {len(self._stand_ins)}", real=True))

    def _pieces(self, name: sp.Symbol, typed: sp.Expr) -> list[sp.Expr]:
        term = self.model.resolve(typed)
        coefficient, varying = sp.factor_terms(term).as_independent(*self.states, as_Add=False)
        is_total = varying.is_Add and name in varying.args and self.states.issuperset(varying.args)
        if is_total and not is_negative_term(coefficient):
            # Births at the rate mu*N are not the deaths mu*S, mu*I and mu*R coming back.
            return [coefficient * self._stand_in(varying)]
        if not self.keeps_factors:
            return [term]
        if is_negative_term(coefficient):
            coefficient, varying = -coefficient, -varying
        taken = [-part for part in sp.Add.make_args(varying) if is_negative_term(part)]
        if len(taken) > 1 and self.states.issuperset(taken) and len(varying.args) == len(taken) + 1:
            # In v*(N - I - R), the susceptibles are written as what is left.
            return [coefficient * self._kept(varying)]
        return [sp.Mul(*map(self._kept, sp.Mul.make_args(piece))) for piece in gains_and_losses([term], self.states)]

    def _kept(self, factor: sp.Expr) -> sp.Expr:
        if factor.is_Add and symbols_of(factor) & self.states:
            self.has_factors = True
            return self._stand_in(factor)
        return factor

    def _written(self, expression: sp.Expr) -> sp.Expr:
        return expression.xreplace(self._meant)

    def _size(self, *families: _Family) -> sp.Expr:
        return self._written(sp.Add(*(family.size for family in families)))

    def _is_own(self, loss: _Family) -> bool:
        return vanishes(self._written(loss.root.part), {loss.compartment})

    def transitions(self) -> list[Transition]:
        found = [*self._diverted_births(), *self._inherited_births()]
        families = [family for name, terms in self.terms.items() for family in _families(name, terms)]
        losses = [family for family in families if not family.root.is_gain]
        claims: dict[_Family, list[_Family]] = defaultdict(list)
        joint: dict[tuple[_Family, ...], list[_Family]] = defaultdict(list)
        for gain in (family for family in families if family.root.is_gain):
            sources = self._sources(gain, losses)
            if not sources:
                found.append(Transition({gain.compartment: 1}, self._size(gain)))
            elif len(sources) == 1:
                claims[sources[0]].append(gain)
            else:
                joint[tuple(sources)].append(gain)
        for several, gains in joint.items():
            rivals = [loss for other in joint if other != several for loss in other]
            found += self._from_several(gains, several, [*rivals, *claims])
        taken = {loss for several in joint for loss in several}
        for loss in (loss for loss in losses if loss not in taken):
            found += self._shared_out(loss, claims[loss])
        found = self._rejoined(found)
        infected = set(self.model.infected)
        infections = [item for item in found if infected & {*item.targets} and not infected & {*item.sources}]
        return [self._as_reduction(self._as_restraint(item, infections), found) for item in found]

    def _rejoined(self, transitions: Sequence[Transition]) -> list[Transition]:
        """Of beta*c + (1 - beta)*c*q, the part beta*c*q is left over only once the other shares are taken."""
        found = list(transitions)
        gains = [item for item in found if not item.sources and item.targets[0] in self.model.infected]
        for loss in (item for item in transitions if not item.targets and item.sources[0] not in self.model.infected):
            for gain in gains:
                is_infection = gain in found and symbols_of(gain.rate) == symbols_of(sp.expand_mul(loss.rate))
                if is_infection and add_up([self.probe.general(gain.rate)], self.probe.general(loss.rate)):
                    found = [item for item in found if item not in (loss, gain)]
                    found.append(Transition({**loss.jump, **gain.jump}, gain.rate))
                    break
        return found

    def _as_restraint(self, item: Transition, infections: Sequence[Transition]) -> Transition:
        """In beta*N*I - beta*I^2, the second term is infection that does not happen, and no recovery."""
        for infection in infections:
            if infection.jump == {name: -step for name, step in item.jump.items()}:
                above, below = (symbols_of(part) & self.states for part in sp.fraction(item.rate / infection.rate))
                first, second = (symbols_of(sp.numer(each.rate)) - self.states for each in (item, infection))
                if above and not below and (first & second or first == second):
                    return Transition(infection.jump, -item.rate)
        return item

    def _as_reduction(self, item: Transition, others: Sequence[Transition]) -> Transition:
        """A move that would go on from an empty compartment only lessens the move in the other direction."""
        reverse = {name: -step for name, step in item.jump.items()}
        is_foreign = symbols_of(item.rate) & self.states and not vanishes(item.rate, {*item.sources})
        has_reverse = any(other.jump == reverse and vanishes(other.rate, {*other.sources}) for other in others)
        if item.sources and item.targets and is_foreign and has_reverse:
            return Transition(reverse, -item.rate)
        return item

    def _diverted_births(self) -> list[Transition]:
        """In mu*N - p*mu*I, nobody leaves S: some of those who are born go elsewhere."""
        found = []
        for name in self.terms:
            families = _families(name, self.terms[name])
            births = [f for f in families if f.root.is_gain and (f.root.part == 1 or f.root.part in self._meant)]
            for loss in families:
                is_fixed = not symbols_of(self._size(loss)) & {*self.states, TIME}
                if not births or loss.root.is_gain or is_fixed or self._is_own(loss):
                    continue
                is_inherited = Monomial(-loss.root.number, *loss.root.key) in self.terms.get(loss.root.part, [])
                is_share = any(loss.root.is_multiple_of(birth.root) or birth.root.coefficient == 1 for birth in births)
                if not is_inherited and not is_share:
                    continue
                for term in loss.members:
                    opposite = Monomial(-term.number, *term.key)
                    other = next((other for other, terms in self.terms.items() if opposite in terms), None)
                    self.terms[name].remove(term)
                    found.append(Transition({name: 1}, self._written(term.expression)))
                    if other is not None:
                        self.terms[other].remove(opposite)
                        found.append(Transition({other: 1}, self._written(opposite.expression)))
        return found

    def _inherited_births(self) -> list[Transition]:
        """With p*mu*I in I and (1 - p)*mu*I in S, the infected have children. None of them recovers or is spared."""
        found = []
        for rate, parent in itertools.product(self._vital_rates(), self.model.infected):
            shares = [
                (name, term)
                for name, terms in self.terms.items()
                for term in terms
                if name in self.model.core and term.part == parent and divides(rate, term.coefficient)
                if term.is_gain or name != parent
            ]
            lost = {term.coefficient for term in self.terms[parent] if term.part == parent and not term.is_gain}
            shares = [(name, term) for name, term in shares if term.coefficient not in lost - {rate}]
            is_inherited = any(
                name in self.model.infected and term.is_gain and term.expression != rate * parent
                for name, term in shares
            )
            if rate in lost and is_inherited and any(name not in self.model.infected for name, _ in shares):
                for name, term in shares:
                    self.terms[name].remove(term)
                    found.append(Transition({name: 1}, term.expression))
        return found

    def _vital_rates(self) -> list[sp.Expr]:
        """The rates at which an uninfected compartment gives birth, or dies and arrives nowhere."""
        gained = {term.key for name in self.model.core for term in self.terms.get(name, []) if term.is_gain}
        rates = []
        for name in (name for name in self.terms if name not in self.model.infected):
            rates += [term.coefficient for term in self.terms[name] if term.part == name and term.key not in gained]
            positive = [self.model.resolve(term) for term in self.model.terms[name] if not is_negative_term(term)]
            typed = monomials(positive, self.states, frozenset(self.model.infected))
            rates += [term.coefficient for term in typed if term.part == name and term.is_gain]
        return [rate for rate in dict.fromkeys(rates) if rate != 1]

    def _sources(self, gain: _Family, losses: Sequence[_Family]) -> list[_Family]:
        """At most one loss of each other compartment."""
        alike = [loss for loss in losses if loss.root.part == gain.root.part and loss.compartment != gain.compartment]
        matching = [loss for loss in alike if gain.root.is_multiple_of(loss.root)]
        matching = [loss for loss in matching if self._is_own(loss)] or matching
        matching = [loss for loss in matching if loss.root.coefficient == gain.root.coefficient] or matching
        infected = self.model.infected
        if not matching and gain.compartment in infected and not gain.root.part.is_Atom:
            for loss in alike:
                if loss.compartment not in infected and self._is_own(loss) and not self._is_claimed(loss):
                    raise needs_flows(
                        f"{loss.compartment} loses {to_text(self._size(loss))} and {gain.compartment} gains"
                        f" {to_text(self._size(gain))}, which may be one event or two"
                    )
        return list({loss.compartment: loss for loss in reversed(matching)}.values())[::-1]

    def _is_claimed(self, loss: _Family) -> bool:
        others = [term for name, terms in self.terms.items() if name != loss.compartment for term in terms]
        return any(term.is_gain and term.part == loss.root.part and term.is_multiple_of(loss.root) for term in others)

    def _from_several(
        self, gains: Sequence[_Family], sources: Sequence[_Family], claimed: Sequence[_Family]
    ) -> list[Transition]:
        """Each source gives its own part, or all go into each event, as a cell and a virion do."""
        core = [gain for gain in gains if gain.compartment in self.model.core] or list(gains)
        counters = [Transition({gain.compartment: 1}, self._size(gain)) for gain in gains if gain not in core]
        gained, target = self.probe.general(self._size(*core)), core[0].compartment
        lost = [self.probe.general(self._size(loss)) for loss in sources]
        is_alone = set(claimed).isdisjoint(sources)
        if is_alone and len(core) == 1 and add_up(lost, gained):
            return [*counters, *(Transition({loss.compartment: -1, target: 1}, self._size(loss)) for loss in sources)]
        if is_alone and all(add_up([each], gained) for each in lost):
            leaving = {loss.compartment: -1 for loss in sources}
            return [*counters, *(Transition(leaving | {gain.compartment: 1}, self._size(gain)) for gain in core)]
        names = listed((loss.compartment.name for loss in sources), "or")
        raise needs_flows(f"{target} gains {to_text(self._size(core[0]))}, which may come from {names}")

    def _shared_out(self, loss: _Family, gains: Sequence[_Family]) -> list[Transition]:
        """What no compartment receives leaves the model. A gain that is not moved is made anew."""
        moved = self._moved(loss, gains)
        found = [Transition({loss.compartment: -1, gain.compartment: 1}, self._size(gain)) for gain in moved]
        found += [Transition({gain.compartment: 1}, self._size(gain)) for gain in gains if gain not in moved]
        left = loss.size - sp.Add(*(term.expression for gain in moved for term in gain.members))
        return [*found, Transition({loss.compartment: -1}, self._written(left))]

    def _moved(self, loss: _Family, gains: Sequence[_Family]) -> Sequence[_Family]:
        if not gains:
            return []
        lost, probe = self._size(loss), self.probe
        core = [gain for gain in gains if gain.compartment in self.model.core]
        sizes, whole = {gain: probe.general(self._size(gain)) for gain in gains}, probe.general(lost)
        if add_up(list(sizes.values()), whole):
            return gains
        exact = [group for group in subsets(gains) if add_up([sizes[gain] for gain in group], whole)]
        readings = {frozenset(core).intersection(group) for group in exact} - {frozenset()}
        if len(readings) == 1:
            return [group for group in exact if frozenset(core).intersection(group)][-1]
        if exact and not readings and not (core and probe.fits(self._size(*core), lost)):
            return exact[-1]
        if not exact:
            moved = [gain for gain in gains if gain in core or not self._counts(gain, core)]
            if probe.fits(self._size(*moved), lost):
                return moved
        infected = {loss.compartment, *(gain.compartment for gain in core)} <= set(self.model.infected)
        released = [gain for gain in core if infected and not probe.fits(self._size(gain), lost)]
        if released and self.releases:
            return self._moved(loss, [gain for gain in gains if gain not in released])
        gained = listed(f"{gain.compartment} gains {to_text(self._size(gain))}" for gain in gains)
        raise needs_flows(
            f"{loss.compartment} loses {to_text(lost)}, while {gained}, so the terms cannot be paired in one way",
            _ON_RELEASE if released else "",
        )

    def _counts(self, gain: _Family, others: Sequence[_Family]) -> bool:
        """Whether it repeats what the others gain, or a named share of that."""
        shares = (share_of(self._size(gain), self._size(*group), self.probe) for group in subsets(others[:4]))
        return any(share is not None and (share == 1 or not share.is_number) for share in shares)
