"""The values that a row may take: the one answer for proofs, counterexamples, thresholds, samples and fits."""

import itertools
import math
from collections.abc import Iterable, Mapping
from fractions import Fraction
from functools import lru_cache

import sympy as sp

from epipipe.model.calculus import symbols_of
from epipipe.model.model import Bounds, Model
from epipipe.model.printing import is_negative_term
from epipipe.model.scenario import Scenario
from epipipe.model.symbols import by_name, symbol

_MOST_PRODUCTS = 200


def admissible_bounds(model: Model, scenarios: Iterable[Scenario] = ()) -> dict[sp.Symbol, Bounds]:
    """Each parameter's bounds: the table's, and a maximum of 1 for a share."""
    shares = {name: Bounds(model.bounds[name].low, Fraction(1)) for name in shares_of(model, scenarios)}
    return {**model.bounds, **shares}


def bounds_of_row(model: Model, scenario: Scenario, row: str, table: Mapping[str, Bounds] | None = None) -> Bounds:
    """The bounds of any row. One that is no parameter, such as `I(0)`, has those in `table`, or is not negative."""
    if symbol(row) in model.bounds:
        return admissible_bounds(model, [scenario])[symbol(row)]
    return (table or {}).get(row, Bounds())


def shares_of(model: Model, scenarios: Iterable[Scenario] = ()) -> list[sp.Symbol]:
    """Parameters with no maximum that stand in a factor (1 - p), unless a scenario puts them above 1."""
    above_one = {name for scenario in scenarios for name in _above_one(scenario)}
    return [name for name in _subtracted_from_one(model) if name.name not in above_one and name not in model.not_shares]


@lru_cache(maxsize=16)
def presumed_positive(model: Model) -> tuple[sp.Expr, ...]:
    """What the equations use as a share or a rate, though each bound alone may allow it to be negative.

    Those are factors such as (1 - p - q), and definitions in the parameters that multiply a compartment's gain.
    """
    gains = [
        term
        for compartment, terms in model.terms.items()
        for term in terms
        if not is_negative_term(term) and compartment not in symbols_of(model.resolve(term))
    ]
    factors = {factor for term in gains for factor in sp.Mul.make_args(term)}
    rates = [value for name, value in model.resolved_definitions.items() if name in factors]
    return (*_remainders(model), *(rate for rate in rates if symbols_of(rate) <= model.bounds.keys()))


def partitions_of(model: Model) -> list[tuple[sp.Symbol, ...]]:
    """Groups of shares that sum to less than 1, as p and q do in (1 - p - q). No share is in two."""
    groups: list[tuple[sp.Symbol, ...]] = []
    for remainder in sorted(_remainders(model), key=lambda remainder: -len(remainder.args)):
        members = by_name(symbols_of(remainder))
        is_plain = len(members) > 1 and remainder == 1 - sp.Add(*members)
        if is_plain and not any(name in group for group in groups for name in members):
            groups.append(tuple(members))
    return groups


@lru_cache(maxsize=16)
def _remainders(model: Model) -> tuple[sp.Expr, ...]:
    bounds = {name: bounds.floats() for name, bounds in admissible_bounds(model).items()}
    shares = {name for name, (low, high) in bounds.items() if 0 <= low < high <= 1}
    factors = {factor for rate in model.equations.values() for term in rate.atoms(sp.Mul) for factor in term.args}
    found = [
        factor
        for factor in factors
        if factor.is_Add and symbols_of(factor) <= shares and all(map(is_negative_term, sp.Add.make_args(factor - 1)))
    ]
    # Where the least values leave nothing over, every statement would hold for want of values.
    least = {name: sp.Rational(model.bounds[name].low) for name in shares}
    return tuple(sorted((factor for factor in found if factor.xreplace(least).is_positive), key=str))


def _above_one(scenario: Scenario) -> set[str]:
    settings: list[Mapping[str, Fraction | float]] = [scenario.values, *scenario.schedule.values()]
    return {name for values in settings for name, value in values.items() if value > 1}


@lru_cache(maxsize=16)
def _subtracted_from_one(model: Model) -> tuple[sp.Symbol, ...]:
    unbounded = [name for name, (low, high) in model.bounds.items() if high is None and 0 <= (low or 0) < 1]
    found: set[sp.Symbol] = set()
    for total in set().union(*(rate.atoms(sp.Add) for rate in model.equations.values())):
        candidates = symbols_of(total).intersection(unbounded) - found
        if candidates:
            products = set(sp.Add.make_args(sp.Add(*_products(total))))
            found |= {name for name in candidates if _has_complement(products, name, model)}
    return tuple(name for name in unbounded if name in found)


def _products(expression: sp.Expr) -> list[sp.Expr]:
    """The terms once brackets are multiplied out, as far as that stays small."""
    if expression.is_Add:
        return [product for term in expression.args for product in _products(term)]
    if expression.is_Mul:
        options = [_products(factor) for factor in expression.args]
        if 1 < math.prod(map(len, options)) <= _MOST_PRODUCTS:
            return [sp.Mul(*factors) for factors in itertools.product(*options)]
    return [expression]


def _has_complement(products: set[sp.Expr], name: sp.Symbol, model: Model) -> bool:
    """Whether the name stands in this sum only as x - name*x, which is (1 - name)*x."""
    holding = [product for product in products if name in symbols_of(product)]
    if not holding or not all(name in sp.Mul.make_args(product) for product in holding):
        return False
    return all(_is_share_of_another(product, products, name, model) for product in holding)


def _is_share_of_another(product: sp.Expr, products: set[sp.Expr], name: sp.Symbol, model: Model) -> bool:
    """The name may have a partner, as an efficacy has its coverage in (1 - e*c), or be the amplitude of a season."""
    factors = sp.Mul.make_args(product / name)
    if any(isinstance(wave, sp.sin | sp.cos) and product / name / wave in products for wave in factors):
        return True
    partners = [item for item in factors if item in model.bounds or isinstance(item, sp.sin | sp.cos)]
    for partner in (sp.S.One, *(item for item in partners if item not in model.not_shares)):
        whole = -product / name / partner
        # In scaled time, r*I - I is a net rate of growth.
        is_net_rate = whole.could_extract_minus_sign() and not symbols_of(whole) & model.bounds.keys()
        if whole in products and not is_net_rate:
            return True
    return False
