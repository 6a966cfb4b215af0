"""Proofs that the endemic state exists and attracts."""

from collections.abc import Iterator
from functools import cache, partial

import sympy as sp

from epipipe.algebra.budget import NoAnswerError
from epipipe.algebra.forms import is_zero
from epipipe.model.calculus import derivative, symbols_of
from epipipe.model.terms import at_zero
from epipipe.theorems.certificates import (
    Deduction,
    EndemicProof,
    Excess,
    Invasion,
    LyapunovFunction,
    Names,
    Reduction,
    Square,
    Total,
)
from epipipe.theorems.search import reductions
from epipipe.theorems.search.polynomials import cancelled, top_and_bottom
from epipipe.theorems.search.setting import Setting
from epipipe.theorems.search.squares import square_functions
from epipipe.theorems.search.volterra import volterra_function


def invasions(setting: Setting, totals: tuple[Total, ...]) -> Iterator[Invasion]:
    for reduction in reductions.at_disease_free(setting):
        try:
            settlings = reductions.find_settlings(reduction, setting.spreading)
        except NoAnswerError:
            continue
        yield Invasion(setting.spreading, totals, reduction, setting.splitting, settlings)


def endemic_proofs(
    setting: Setting, totals: tuple[Total, ...], invasion: Invasion | None, may_assume: bool
) -> Iterator[EndemicProof]:
    unfed = (name for name, rate in setting.rates.items() if is_zero(at_zero(rate, [name])))
    present = tuple(name for name in unfed if name not in setting.model.infected)
    for reduction in reductions.at_endemic(setting):
        names = _drivers(setting, reduction)
        try:
            for function in _functions(setting, reduction, names, may_assume):
                deductions = _deductions(setting, reduction, function)
                settlings = reductions.find_settlings(reduction, names)
                yield EndemicProof(
                    setting.spreading, totals, reduction, function, deductions, settlings, invasion, present
                )
        except NoAnswerError:
            continue


def _drivers(setting: Setting, reduction: Reduction) -> Names:
    """The spreading compartments, and all that they depend on. The others only follow."""
    found = list(setting.spreading)
    for name in found:
        used = symbols_of(cancelled(reduction.rates[name]))
        found += [other for other in setting.rates if other in used and other not in found]
    return tuple(name for name in setting.rates if name in found)


def _functions(setting: Setting, reduction: Reduction, names: Names, may_assume: bool) -> Iterator[LyapunovFunction]:
    if not may_assume and (function := volterra_function(setting, reduction, names)):
        yield function
    yield from square_functions(setting, reduction, names, may_assume)


def _deductions(setting: Setting, reduction: Reduction, function: LyapunovFunction) -> tuple[Deduction, ...]:
    """Solve what vanishes with the derivative for one compartment after another, the simplest first."""
    vanishing: dict[int | sp.Symbol, sp.Expr] = {}
    for number, term in enumerate(function.terms):
        if isinstance(term, Excess | Square):
            vanishing[number] = term.ratio - 1 if isinstance(term, Excess) else term.base
    deductions: list[Deduction] = []
    known: dict[sp.Symbol, sp.Expr] = {}
    solve = cache(partial(_solved, setting))
    while True:
        for name in (name for name, value in known.items() if setting.is_constant(value)):
            vanishing[name] = reduction.rates[name] - reduction.rates[name].xreplace(reduction.state)
        options = (solve(source, item.xreplace(known)) for source, item in vanishing.items())
        deduction = min(
            filter(None, options), key=lambda one: len(symbols_of(one.value) & setting.states), default=None
        )
        if deduction is None:
            return tuple(deductions)
        deductions.append(deduction)
        solved = {deduction.compartment: deduction.value}
        known = {name: cancelled(value.xreplace(solved)) for name, value in known.items()} | solved


def _solved(setting: Setting, source: int | sp.Symbol, vanishing: sp.Expr) -> Deduction | None:
    sign = setting.domain.sign
    factors = sp.Mul.make_args(cancelled(top_and_bottom(vanishing)[0]))
    doubtful = sp.Mul(*(factor for factor in factors if not sign(factor)))
    for name in (name for name in setting.rates if name in symbols_of(doubtful)):
        lead = cancelled(derivative(doubtful, name))
        if name not in symbols_of(lead) and sign(lead):
            return Deduction(source, name, cancelled(-at_zero(doubtful, [name]) / lead))
    return None
