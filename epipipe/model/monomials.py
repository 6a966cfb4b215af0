"""A right-hand side with every bracket multiplied out: one form, however it was typed."""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterable, Set
from dataclasses import dataclass
from functools import cached_property, lru_cache

import sympy as sp

from epipipe.model.calculus import symbols_of
from epipipe.model.evaluation import evaluate
from epipipe.model.terms import at_zero, vanishes

_MOST_PRODUCTS = 2_000
Key = tuple[sp.Expr, sp.Expr]


@dataclass(frozen=True)
class Monomial:
    """In -2*beta*S*I/N with N a parameter, the number is -2, the coefficient beta/N and the part S*I."""

    number: sp.Rational
    coefficient: sp.Expr
    part: sp.Expr

    @property
    def key(self) -> Key:
        return self.coefficient, self.part

    @cached_property
    def is_gain(self) -> bool:
        return bool(self.number > 0)

    @cached_property
    def expression(self) -> sp.Expr:
        return sp.Mul(self.number, self.coefficient, self.part)

    def is_multiple_of(self, other: "Monomial") -> bool:
        """In the coefficient alone. A bare number has only its shares for multiples, or every rate would be one."""
        if other.coefficient != 1:
            return divides(other.coefficient, self.coefficient)
        if self.coefficient == 1:
            return bool(abs(self.number) <= abs(other.number))
        return not other.part.is_Atom or (other.part == self.part and abs(self.number) == abs(other.number) != 1)


@lru_cache(maxsize=100_000)
def _powers(product: sp.Expr) -> dict[sp.Expr, sp.Expr]:
    factors = [factor for factor in sp.Mul.make_args(product) if factor != 1]
    return dict(factor.args if factor.is_Pow and factor.exp.is_Rational else (factor, sp.S.One) for factor in factors)


def divides(factor: sp.Expr, product: sp.Expr) -> bool:
    """Whether the product holds every factor of the other, above or below the line, at least as often."""
    held = _powers(product)
    return all(base in held and held[base] / power >= 1 for base, power in _powers(factor).items())


def monomials(terms: Iterable[sp.Expr], states: Set[sp.Symbol], infected: Set[sp.Symbol]) -> list[Monomial]:
    """Like terms are added up. What is zero without infection only as a whole, such as 1 - exp(-I), stays whole."""
    found = [_monomial(product, states) for term in terms for product in _products(term)]
    return _kept_whole(_divided_out(_collected(found), states), states, infected)


def regrouped(terms: Iterable[Monomial]) -> list[sp.Expr]:
    """Gains and losses, in which sigma*E - p*sigma*E is the one gain sigma*(1 - p)*E."""
    by_part: dict[sp.Expr, dict[Monomial, list[Monomial]]] = defaultdict(dict)
    for term in sorted(terms, key=lambda term: (len(_powers(term.coefficient)), not term.is_gain)):
        groups = by_part[term.part]
        wholes = [whole for whole in groups if term.is_multiple_of(whole) and whole.coefficient != term.coefficient]
        reduced = [whole for whole in wholes if whole.is_gain != term.is_gain or len(groups[whole]) > 1]
        groups.setdefault(reduced[0] if reduced else term, []).append(term)
    return [_as_one(whole, members) for groups in by_part.values() for whole, members in groups.items()]


def _as_one(whole: Monomial, members: list[Monomial]) -> sp.Expr:
    share = sp.Add(*(term.number * term.coefficient / (whole.number * whole.coefficient) for term in members))
    if whole.coefficient == 1 and whole.part == 1:
        return sp.Mul(whole.number, share, evaluate=False) if share != 1 else whole.number
    return sp.Mul(whole.number, whole.coefficient, whole.part, share)


@lru_cache(maxsize=100_000)
def _products(expression: sp.Expr) -> tuple[sp.Expr, ...]:
    if expression.is_Add:
        return tuple(product for term in expression.args for product in _products(term))
    if expression.is_Pow and expression.base.is_Add and expression.exp.is_Integer:
        if expression.exp < 0:
            return (sp.Mul(*(factor**expression.exp for factor in _factors_of_denominator(expression.base))),)
        options = [_products(expression.base)] * int(expression.exp) if expression.exp <= 3 else []
    else:
        options = [_products(factor) for factor in expression.args] if expression.is_Mul else []
    if not options or math.prod(map(len, options)) > _MOST_PRODUCTS:
        return (expression,)
    return tuple(sp.Mul(*factors) for factors in itertools.product(*options))


@lru_cache(maxsize=10_000)
def _factors_of_denominator(total: sp.Add) -> tuple[sp.Expr, ...]:
    """N + a*N*I and N*(1 + a*I) must be recognised as one denominator."""
    numbers = {term.as_coeff_Mul()[0] for term in total.args}
    if len(numbers) == 1 and (number := numbers.pop()) != 1:
        return (number, *_factors_of_denominator(sp.Add(*(term / number for term in total.args))))
    occurrences = sum(len(symbols_of(term)) for term in total.args)
    is_small = len(total.args) <= 24 and all(
        abs(power.exp) <= 2 for power in total.atoms(sp.Pow) if power.exp.is_number
    )
    if occurrences == len(symbols_of(total)) or not is_small or not total.is_polynomial():
        return (total,)
    number, factors = sp.factor_list(total)
    return (number, *(base**power for base, power in factors))


def _monomial(product: sp.Expr, states: Set[sp.Symbol]) -> Monomial:
    number, rest = product.as_coeff_Mul()
    factors = sp.Mul.make_args(rest)
    varying = [factor for factor in factors if not symbols_of(factor).isdisjoint(states)]
    return Monomial(number, sp.Mul(*(factor for factor in factors if factor not in varying)), sp.Mul(*varying))


def _collected(terms: Iterable[Monomial]) -> list[Monomial]:
    """The numbers in 0.5*(1 - I)*I - 0.2*I stay apart, since nothing else tells infection from recovery."""
    sums: dict[tuple[Key, bool], sp.Rational] = defaultdict(lambda: sp.S.Zero)
    for term in terms:
        stays_apart = term.coefficient == 1 and term.part.is_Symbol and term.is_gain
        sums[term.key, stays_apart] += term.number
    return [Monomial(number, *key) for (key, _), number in sums.items() if number != 0]


def _divided_out(terms: list[Monomial], states: Set[sp.Symbol]) -> list[Monomial]:
    """Over a common denominator, gamma*I became gamma*I*(S + I)/(S + I), multiplied out. This undoes that."""
    buckets: dict[tuple[sp.Expr, sp.Expr], list[Monomial]] = defaultdict(list)
    for term in terms:
        powers = _powers(term.part) | _powers(term.coefficient)
        sums = [base for base, power in powers.items() if base.is_Add and power < 0]
        inside = frozenset().union(*map(symbols_of, sums))
        rate = sp.Mul(*(f for f in sp.Mul.make_args(term.coefficient) if symbols_of(f).isdisjoint(inside)))
        for denominator in sums:
            buckets[denominator, rate].append(term)
    for (denominator, _), members in buckets.items():
        quotient = _exact_quotient(members, denominator)
        if quotient is not None:
            rest = [term for term in terms if term not in members]
            return _divided_out(_collected([*rest, *(_monomial(product, states) for product in quotient)]), states)
    return terms


def _exact_quotient(members: list[Monomial], denominator: sp.Add) -> list[sp.Expr] | None:
    """The sum with the denominator cancelled, if it is made of whole copies of the denominator."""
    if len(members) < len(denominator.args):
        return None
    rest = sp.Add(*(term.expression * denominator for term in members))
    quotient: list[sp.Expr] = []
    while rest != 0 and len(quotient) < len(members):
        present = {term.as_coeff_Mul()[1] for term in sp.Add.make_args(rest)}
        candidates = (term / denominator.args[0] for term in sp.Add.make_args(rest))
        fitting = (c for c in candidates if all((c * term).as_coeff_Mul()[1] in present for term in denominator.args))
        factor = next(fitting, None)
        if factor is None:
            return None
        quotient.append(factor)
        rest -= sp.Add(*(factor * term for term in denominator.args))
    return quotient if rest == 0 else None


def _kept_whole(terms: list[Monomial], states: Set[sp.Symbol], infected: Set[sp.Symbol]) -> list[Monomial]:
    lasting = [term for term in terms if not vanishes(term.part, infected)]
    if all(symbols_of(term.part).isdisjoint(infected) for term in lasting):
        return terms
    buckets: dict[sp.Expr, list[tuple[sp.Rational, Monomial]]] = defaultdict(list)
    for term in lasting:
        number, left = at_zero(term.expression, infected).as_coeff_Mul()
        buckets[left].append((number, term))
    for bucket in buckets.values():
        if len(bucket) > 1 and sum(number for number, _ in bucket) == 0:
            members = [term for _, term in bucket]
            terms = [*(term for term in terms if term not in members), _joined(members, states)]
    return terms


def _joined(members: list[Monomial], states: Set[sp.Symbol]) -> Monomial:
    """One monomial, whose part is positive for small values."""
    whole = _monomial(sp.factor_terms(sp.Add(*(term.expression for term in members))), states)
    factors, number = [], whole.number
    for factor in sp.Mul.make_args(whole.part):
        is_negative = factor.is_Add and evaluate(factor, dict.fromkeys(symbols_of(factor), 0.1)) < 0
        factors.append(-factor if is_negative else factor)
        number = -number if is_negative else number
    return Monomial(number, whole.coefficient, sp.Mul(*factors))
