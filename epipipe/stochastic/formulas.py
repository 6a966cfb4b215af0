"""The chance of extinction as a formula, where the fixed point can be solved for."""

from collections.abc import Mapping, Sequence

import sympy as sp
from sympy.utilities.iterables import strongly_connected_components

from epipipe.model.evaluation import Array, evaluate
from epipipe.stochastic.branching import Birth

_MOST_TYPES = 8
_LONGEST = 250


def extinction_formulas(
    births: Sequence[Birth], chances: Array, values: Mapping[sp.Symbol, float]
) -> list[sp.Expr] | None:
    """One for each type. The numbers choose among the roots, and each formula is checked against them."""
    if len(chances) > _MOST_TYPES:
        return None
    unknowns = [sp.Symbol(f"chance {index}") for index in range(len(chances))]
    letters = {birth.rate: sp.Symbol(f"rate {index}", positive=True) for index, birth in enumerate(births)}
    numbers = {letter: float(evaluate(rate, values)) for rate, letter in letters.items()}
    numbers |= dict(zip(unknowns, chances.tolist(), strict=True))
    equations = dict.fromkeys(unknowns, sp.S.Zero)
    for birth in births:
        ends = sp.Mul(*(unknown**count for unknown, count in zip(unknowns, birth.offspring, strict=True)))
        equations[unknowns[birth.parent]] += letters[birth.rate] * (ends - unknowns[birth.parent])
    known = {unknown: sp.Integer(int(numbers[unknown])) for unknown in unknowns if numbers[unknown] in (0, 1)}
    free = [unknown for unknown in unknowns if unknown not in known]
    needs = [(one, other) for one in free for other in free if equations[one].has(other)]
    for group in strongly_connected_components((free, needs)):
        solved = _solved({unknown: equations[unknown].xreplace(known) for unknown in group}, numbers)
        if solved is None:
            return None
        known |= solved
    meant = {letter: rate for rate, letter in letters.items()}
    formulas = [sp.factor(known[unknown].xreplace(meant)) for unknown in unknowns]
    are_right = all(abs(evaluate(item, values) - chance) < 1e-9 for item, chance in zip(formulas, chances, strict=True))
    return formulas if are_right and max(map(sp.count_ops, formulas)) <= _LONGEST else None


def _solved(
    equations: Mapping[sp.Symbol, sp.Expr], numbers: Mapping[sp.Symbol, float]
) -> dict[sp.Symbol, sp.Expr] | None:
    """Eliminates one unknown after another, each by the factor of its own equation that is zero at the numbers."""
    if not equations:
        return {}
    numerators = {unknown: sp.numer(sp.together(equation)) for unknown, equation in equations.items()}
    unknown = min(numerators, key=lambda item: sp.degree(numerators[item], item))
    if not numerators[unknown].is_polynomial():
        return None
    factors = [factor for factor, _ in sp.factor_list(numerators[unknown])[1]]
    degrees = (1, 2) if len(equations) == 1 else (1,)
    roots = [root for item in factors if sp.degree(item, unknown) in degrees for root in sp.roots(item, unknown)]
    root = next((root for root in roots if abs(evaluate(root, numbers) - numbers[unknown]) < 1e-9), None)
    if root is None:
        return None
    others = _solved(
        {key: item.xreplace({unknown: root}) for key, item in numerators.items() if key != unknown}, numbers
    )
    return None if others is None else others | {unknown: sp.factor(root.xreplace(others))}
