"""The equilibrium equations as a polynomial system, in which totals and forces of infection are unknowns."""

import itertools
from collections.abc import Callable, Collection, Mapping, Sequence
from fractions import Fraction
from functools import cached_property

import flint
import sympy as sp

from epipipe.algebra.budget import NoAnswerError
from epipipe.algebra.domain import Domain
from epipipe.algebra.elimination import Branch, Elimination
from epipipe.algebra.forms import is_zero
from epipipe.algebra.rational import Polynomial, Ratio, Ring, coefficients, variables
from epipipe.model.calculus import symbols_of
from epipipe.model.phrases import phrase
from epipipe.model.printing import is_negative_term
from epipipe.model.terms import gains_and_losses, split_off_state

MOST_COMPARTMENTS = 24
BITS = 512


class SteadyStates:
    """All non-negative solutions of `rates` = 0 and `constraints` = 0, for general values of the other symbols."""

    def __init__(
        self,
        states: Sequence[sp.Symbol],
        rates: Mapping[sp.Symbol, sp.Expr],
        constraints: Sequence[sp.Expr],
        infected: Collection[sp.Symbol],
        domain: Domain,
        with_values: Callable[[sp.Expr], sp.Expr] = lambda rate: rate,
        by_prevalence: bool = False,
    ) -> None:
        """What is eliminated last is the force of infection, or with `by_prevalence` the infected themselves."""
        if len(states) > MOST_COMPARTMENTS:
            raise NoAnswerError(
                phrase("exact elimination is not tried beyond {count} compartments", count=MOST_COMPARTMENTS)
            )
        self.states = list(states)
        self.helpers: dict[sp.Symbol, sp.Expr] = {}
        self._late: list[sp.Symbol] = []
        # Values go in once the totals are named, since SymPy multiplies a number into a sum.
        valued = {name: with_values(rate) for name, rate in self._with_totals(rates).items()}
        valued |= self._balances(valued, by_prevalence)
        if by_prevalence:
            rewritten = list(valued.values())
            saturating = _in_denominators(rewritten)
            self._late = sorted((name for name in states if name in infected), key=lambda name: name in saturating)
        else:
            rewritten = self._with_forces(valued, set(infected), domain)
        equations = [*rewritten, *constraints, *(name - value for name, value in self.helpers.items())]
        unknowns = [*states, *self.helpers]
        self.ring = Ring([*unknowns, *equations])
        if any(symbols_of(item) & set(unknowns) for item in self.ring.generators[len(unknowns) :]):
            raise NoAnswerError(phrase("the equations are not rational in the compartments"))
        late = [self.ring.index[name] for name in (*self.helpers, *self._late)]
        self.elimination = Elimination(self.ring, domain, range(len(unknowns)), late)
        self.branches = self.elimination.branches([self.ring(equation) for equation in equations])

    def _helper(self, kind: str, value: sp.Expr) -> sp.Symbol:
        name = sp.Symbol(f"{kind}{len(self.helpers)}", positive=True)
        self.helpers[name] = value
        return name

    def _with_totals(self, rates: Mapping[sp.Symbol, sp.Expr]) -> dict[sp.Symbol, sp.Expr]:
        sums = {total for rate in rates.values() for total in rate.atoms(sp.Add) if set(total.args) <= set(self.states)}
        names = {total: self._helper("total", total) for total in sorted(sums, key=sp.default_sort_key)}
        return {compartment: rate.xreplace(names) for compartment, rate in rates.items()}

    def _balances(self, rates: dict[sp.Symbol, sp.Expr], always: bool) -> dict[sp.Symbol, sp.Expr]:
        """Where a total has an equation of its own, such as logistic growth, that replaces one member's."""
        found = {}
        used: set[sp.Symbol] = set()
        for name, total in self.helpers.items():
            members = [state for state in self.states if state in total.args]
            if rates.keys() >= set(members) and used.isdisjoint(members):
                change = sp.Add(*(rates[member] for member in members)).xreplace(
                    {members[0]: name - total + members[0]}
                )
                ring = Ring([change])
                ratio = ring(change)
                top = ring.expression(ratio.top)
                is_own = ratio.top.total_degree() > 1 and symbols_of(top).isdisjoint(self.states)
                if ratio and ratio.bottom.is_constant() and (always or is_own):
                    found[members[0]] = top
                    used.update(members)
        return found

    def _with_forces(self, rates: dict[sp.Symbol, sp.Expr], infected: set[sp.Symbol], domain: Domain) -> list[sp.Expr]:
        """Write the first term of each force of infection as that force, less its other terms."""
        varying = {*self.states, *self.helpers}
        carriers = infected | {name for name, total in self.helpers.items() if symbols_of(total) <= infected}
        pieces = {
            name: [split_off_state(term, varying) for term in gains_and_losses([rate], varying)]
            for name, rate in rates.items()
        }
        rewrites: dict[sp.Expr, sp.Expr] = {}
        forces: dict[sp.Expr, sp.Expr] = {}
        for name in (name for name in rates if name not in infected):
            weights: dict[sp.Expr, sp.Expr] = {}
            for coefficient, part in pieces[name]:
                if is_negative_term(coefficient) and name in sp.Mul.make_args(part) and symbols_of(part) & carriers:
                    weights[part / name] = weights.get(part / name, 0) + coefficient
            if not weights:
                continue
            first = min(weights, key=sp.default_sort_key)
            rest = sp.Add(*(weight / weights[first] * part for part, weight in weights.items() if part != first))
            if first.is_Symbol and rest == 0:
                self._late.append(first)
            elif domain.sign(first + rest) == domain.sign(-weights[first]) == 1:
                unit = next((known for known, value in forces.items() if is_zero(value - first - rest)), None)
                unit = (
                    unit or self._helper("force", -sp.Add(*(w * part for part, w in weights.items()))) / -weights[first]
                )
                forces[unit] = first + rest
                rewrites[first * name] = (unit - rest) * name
        return [sp.Add(*(factor * rewrites.get(part, part) for factor, part in terms)) for terms in pieces.values()]

    @property
    def has_continuum(self) -> bool:
        return any(branch.is_continuum for branch in self.branches)

    def formulas(self, branch: Branch) -> dict[int, Ratio]:
        """Every eliminated unknown of a branch, in terms of those that are left."""
        solved: dict[int, Ratio] = {}
        for index, value in reversed(branch.steps):
            for known in sorted((variables(value.top) | variables(value.bottom)) & solved.keys()):
                value = value.at(known, solved[known])
            solved[index] = value
        return solved

    @cached_property
    def eliminants(self) -> list[tuple[Branch, list[Polynomial]]]:
        isolated = (branch for branch in self.branches if not branch.is_continuum)
        return [(branch, [self.elimination.eliminant(branch, i) for i in branch.unknowns]) for branch in isolated]

    def points(self, values: Mapping[sp.Symbol, Fraction]) -> list[list[flint.arb]] | None:
        """The isolated solutions as certified balls, or None if these values are not general enough."""
        given = {
            self.ring.index[k]: flint.fmpq(*v.as_integer_ratio()) for k, v in values.items() if k in self.ring.index
        }

        def fixed(polynomial: Polynomial) -> Polynomial:
            return polynomial.subs(given) if given else polynomial

        eliminants = [(branch, [*map(fixed, polynomials)]) for branch, polynomials in self.eliminants]
        if any(p.is_zero() for p in (*map(fixed, self.elimination.generic), *(p for _, ps in eliminants for p in ps))):
            return None
        found = []
        with flint.ctx.workprec(BITS):
            for branch, polynomials in eliminants:
                roots = [real_roots(p, index) for p, index in zip(polynomials, branch.unknowns, strict=True)]
                for choice in itertools.product(*([root for root in some if not root < 0] for some in roots)):
                    point = dict(zip(branch.unknowns, choice, strict=True))
                    if all(_value(fixed(e), point).is_zero() for e in branch.equations) and _complete(
                        branch, point, fixed
                    ):
                        found.append([point[index] for index in range(len(self.states))])
        return found


def _in_denominators(rates: Sequence[sp.Expr]) -> frozenset[sp.Symbol]:
    powers = (power for rate in rates for power in rate.atoms(sp.Pow) if power.exp.is_negative)
    return frozenset().union(*(symbols_of(power.base) for power in powers))


def _complete(branch: Branch, point: dict[int, flint.arb], fixed: Polynomial) -> bool:
    """Add the eliminated unknowns to a point. False if one is negative or a denominator vanishes."""
    if any(_value(fixed(polynomial), point).is_zero() for polynomial in branch.nonzero):
        return False
    for index, ratio in reversed(branch.steps):
        bottom = _value(fixed(ratio.bottom), point)
        if bottom.is_zero():
            return False
        point[index] = _value(fixed(ratio.top), point) / bottom
        if point[index] < 0:
            return False
    return True


def _value(polynomial: Polynomial, point: Mapping[int, flint.arb]) -> flint.arb:
    """A ball that excludes zero, or exactly zero if the terms cancel to 75 digits."""
    total = size = flint.arb(0)
    for powers, coefficient in polynomial.terms():
        term = flint.arb(coefficient)
        for index, value in point.items():
            if powers[index]:
                term *= value ** int(powers[index])
        total, size = total + term, size + abs(term)
    if not total.contains(0):
        return total
    if total.rad() > size.upper() * 2.0**-250:
        raise NoAnswerError(phrase("a sign could not be certified"))
    return flint.arb(0)


def real_roots(polynomial: Polynomial, index: int) -> list[flint.arb]:
    """The distinct real roots of a polynomial in one generator, as balls at the working precision."""
    numbers = [part.leading_coefficient() if part else 0 for part in coefficients(polynomial, index)]
    if len(numbers) <= 2:
        return [flint.arb(-flint.fmpq(numbers[0]) / numbers[1])] if len(numbers) == 2 else []
    return [root.real for root, _ in flint.fmpq_poly(numbers).complex_roots() if root.imag.is_zero()]
