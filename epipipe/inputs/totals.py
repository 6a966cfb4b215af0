"""Check the equation that a paper gives for a total against the sum of its compartments' equations."""

import random

import sympy as sp

from epipipe.model.model import Model
from epipipe.model.phrases import phrase
from epipipe.model.printing import DecimalPrinter
from epipipe.model.symbols import TIME, by_name

_POINTS = 6
_DIGITS = 40
_MOST_OPERATIONS = 300


def mismatch_of_total(model: Model, total: sp.Symbol, stated: sp.Expr) -> str:
    """What differs, or nothing. The two are compared at random points, to many more digits than rounding touches."""
    value = model.resolve(total)
    parts = [value.diff(name) * rate for name, rate in model.equations.items() if value.has(name)]
    summed, resolved = sp.Add(value.diff(TIME), *parts), model.resolve(stated)
    names = by_name(summed.free_symbols | resolved.free_symbols)
    generator = random.Random(0)
    for index in range(_POINTS):
        # Large values too, to reach the other side of a switch such as min(nu, S) or t < 100.
        point = {
            name: sp.Float(generator.uniform(0.1, 0.9) * 10 ** generator.randint(0, index), _DIGITS) for name in names
        }
        if not _agree([*sp.Add.make_args(summed), -resolved], point):
            break
    else:
        return ""
    difference = summed - resolved
    if sp.count_ops(difference) > _MOST_OPERATIONS or any(
        power.exp.is_Rational and abs(power.exp) > 4 for power in difference.atoms(sp.Pow)
    ):
        return phrase(
            "The equation given for {total} is not the sum of the equations of its parts. "
            "The results use its definition, and not that equation.",
            total=total.name,
        )
    show = DecimalPrinter([name.name for name in model.compartments])
    return phrase(
        "The equation given for {total} is not the sum of the equations of its parts: the sum less that equation is "
        "{difference}. The results use its definition, and not that equation.",
        total=total.name,
        difference=show(model.with_names(sp.expand_mul(difference))),
    )


def _agree(terms: list[sp.Expr], point: dict[sp.Symbol, sp.Float]) -> bool:
    """Whether the terms cancel. A point at which they have no real value says nothing."""
    try:
        values = [sp.N(term.xreplace(point), _DIGITS) for term in terms]
    except (TypeError, ValueError, OverflowError):
        return True
    if not all(value.is_Number and value.is_finite for value in values):
        return True
    return bool(abs(sum(values)) <= 1e-25 * sum(map(abs, values)))
