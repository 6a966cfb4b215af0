"""The groups of compartments between which individuals move: hosts, vectors, a reservoir, a counter."""

from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import sympy as sp

from epipipe.model.calculus import symbols_of
from epipipe.model.graphs import connected, reached
from epipipe.model.model import Model
from epipipe.model.monomials import Monomial, divides, monomials
from epipipe.model.terms import vanishes


class Link(NamedTuple):
    """The target gains `share` times what the source loses."""

    source: sp.Symbol
    target: sp.Symbol
    share: sp.Expr


@dataclass(frozen=True, eq=False)
class Census:
    """Who moves where, read from the equations multiplied out."""

    model: Model

    @cached_property
    def terms(self) -> dict[sp.Symbol, list[Monomial]]:
        model = self.model
        states, infected = frozenset(model.compartments), frozenset(model.infected)
        return {name: monomials(map(model.resolve, terms), states, infected) for name, terms in model.terms.items()}

    @cached_property
    def losses(self) -> dict[sp.Expr, list[tuple[sp.Symbol, Monomial]]]:
        """The negative terms by their part in the state, each with its compartment."""
        found: dict[sp.Expr, list[tuple[sp.Symbol, Monomial]]] = defaultdict(list)
        for name, terms in self.terms.items():
            for term in terms:
                if not term.is_gain:
                    found[term.part].append((name, term))
        return dict(found)

    def sources(self, gain: Monomial, target: sp.Symbol) -> list[Link]:
        """The outflows of other compartments of which this gain is a multiple."""
        return [
            Link(source, target, -gain.number * gain.coefficient / (loss.number * loss.coefficient))
            for source, loss in self.losses.get(gain.part, [])
            if source != target and gain.is_multiple_of(loss) and vanishes(loss.part, {source})
        ]

    @cached_property
    def links(self) -> list[Link]:
        """Where a cell and a virion both go into an infection, the infected cell comes from the cell."""
        model, found = self.model, []
        for target in model.compartments:
            for gain in self.terms[target]:
                sources = self.sources(gain, target) if gain.is_gain else []
                uninfected = [link for link in sources if link.source not in model.infected]
                if target in model.infected and uninfected:
                    sources = uninfected
                if not self._only_counts(gain, target):
                    found += [link for link in sources if not self._is_shed(gain, link)]
        return found

    def _is_shed(self, gain: Monomial, link: Link) -> bool:
        """Where all of a host's outflow arrives elsewhere, a further multiple of it is made and not moved."""
        if link.share == 1 or not {link.source, link.target} <= set(self.model.infected):
            return False
        outflow = gain.expression / link.share
        others = (name for name in self.model.compartments if name != link.target)
        return any(self._receives_all(name, outflow) for name in others)

    def _receives_all(self, name: sp.Symbol, outflow: sp.Expr) -> bool:
        """In (1 - f)*g*I the first term is the whole outflow, but the second takes a share of it back."""
        whole = next((term for term in self.terms[name] if term.expression == outflow), None)
        if whole is None or self._only_counts(whole, name):
            return False
        return not any(
            not term.is_gain and term.part == whole.part and term.is_multiple_of(whole) for term in self.terms[name]
        )

    def _only_counts(self, gain: Monomial, target: sp.Symbol) -> bool:
        """A counter repeats what other compartments gain. So does a total that has an equation of its own."""
        if target not in self.model.accumulators:
            return False
        alike = [
            term
            for name in self.model.core
            for term in self.terms[name]
            if term.part == gain.part and divides(term.coefficient, gain.coefficient)
        ]
        return bool(alike) and sp.Add(*(term.expression for term in alike)) == 0

    def is_certain(self, link: Link) -> bool:
        """Whether no more can arrive than leaves. In n*delta*I, n may be the virions of one cell."""
        number, factors = link.share.as_coeff_mul()
        return bool(number <= 1) and all(self._is_share(factor, link) for factor in factors)

    def _is_move(self, link: Link) -> bool:
        """Anything is a share of a bare number, as 0.05*I is of 0.5*I. Such shares must add up to the whole."""
        if link.share == 1 or not link.share.is_Rational or link.target not in self.model.infected:
            return self.is_certain(link)
        losses = [term for term in self.terms[link.source] if term.part == link.source and term.coefficient == 1]
        shares = [other.share for other in self.links if other.source == link.source and other.share.is_Rational]
        return self.is_certain(link) and (not losses or sum(shares) == 1)

    def _is_share(self, factor: sp.Expr, link: Link) -> bool:
        if isinstance(factor, sp.exp):
            return bool(factor.args[0].could_extract_minus_sign())
        if factor not in self.model.bounds:
            return False
        high = self.model.bounds[factor].high
        if high is not None:
            return high <= 1
        # The p of (1 - p) is also subtracted somewhere, from what the source gives.
        gains = [term for term in self.terms[link.target] if term.is_gain and factor in symbols_of(term.coefficient)]
        return any(loss.key == gain.key for gain in gains for _, loss in self.losses.get(gain.part, []))

    @cached_property
    def hosts(self) -> set[sp.Symbol]:
        """The uninfected compartments, and the infected that are surely made of them."""
        model = self.model
        moves = [
            (link.source, link.target)
            for link in self.links
            if self._is_move(link) or link.source not in model.infected
        ]
        moves += [(link.target, link.source) for link in self.links if self.is_certain(link)]
        for total in set().union(*(rate.atoms(sp.Add) for rate in model.equations.values())):
            members = [name for name in total.args if name in model.terms]
            if len(members) == len(total.args) and not set(members) <= set(model.infected):
                moves += [(members[0], name) for name in members] + [(name, members[0]) for name in members]
        return reached([*model.uninfected, *model.counted], moves)

    @cached_property
    def yields(self) -> dict[sp.Symbol, sp.Expr]:
        """Infected compartments that gain this multiple of a host's outflow and may be no hosts, such as virions."""
        found = {
            link.target: link.share
            for link in self.links
            if link.source in self.hosts and link.target not in self.hosts
        }
        for _ in self.model.infected:
            found = {link.target: found[link.source] for link in self.links if link.source in found} | found
        return {name: share for name, share in found.items() if name not in self.hosts}

    @cached_property
    def populations(self) -> list[list[sp.Symbol]]:
        return connected(self.model.compartments, [(link.source, link.target) for link in self.links])
