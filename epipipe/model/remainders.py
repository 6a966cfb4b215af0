"""What is left of a population, such as N − I − R, where a model has no equation for its susceptibles."""

from dataclasses import dataclass

import sympy as sp

from epipipe.model.model import Model
from epipipe.model.monomials import Monomial, monomials
from epipipe.model.populations import Census


@dataclass(frozen=True)
class Remainder:
    whole: sp.Expr
    members: tuple[sp.Symbol, ...]

    @property
    def expression(self) -> sp.Expr:
        return self.whole - sp.Add(*self.members)

    def named_in(self, rate: sp.Expr, name: sp.Expr, model: Model) -> sp.Expr:
        """The rate with `name` for each copy of the remainder, multiplied out or not. Without one, the rate itself."""
        terms = monomials([rate], frozenset(model.compartments), frozenset(model.infected))
        left = {term.expression / term.number: term.number for term in terms}
        copies = []
        for gain in (term for term in terms if term.is_gain):
            factor = gain.expression / self.whole
            losses = [(factor * member).as_coeff_Mul() for member in self.members]
            if all(-left.get(product, 0) >= number for number, product in losses):
                left[gain.expression / gain.number] = sp.S.Zero
                left |= {product: left[product] + number for number, product in losses}
                copies.append(factor * name)
        if not copies:
            return rate
        return sp.Add(*copies, *(number * product for product, number in left.items()))


def find_remainders(census: Census) -> list[Remainder]:
    """Those from which an infected compartment is filled. It is one of their members."""
    found = []
    for name in census.model.infected:
        terms = census.terms[name]
        options = [
            _remainder_behind(gain, loss, name, census)
            for gain in terms
            for loss in terms
            if gain.is_gain and not loss.is_gain and not loss.part.is_Symbol
        ]
        if fitting := [option for option in options if option]:
            found.append(max(fitting, key=lambda option: len(option.members)))
    return list(dict.fromkeys(found))


def _remainder_behind(gain: Monomial, loss: Monomial, name: sp.Symbol, census: Census) -> Remainder | None:
    whole = -name * gain.expression / loss.expression
    if not whole.is_Atom or whole in census.model.infected:
        return None
    numbers = {term.expression / term.number: term.number for term in census.terms[name]}
    members = []
    for member in census.model.compartments:
        number, product = (gain.expression * member / whole).as_coeff_Mul()
        if -numbers.get(product, 0) >= number:
            members.append(member)
    return Remainder(whole, tuple(members))
