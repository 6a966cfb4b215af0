"""Whether two formulas are always on the same side of 1."""

import math

import sympy as sp

from epipipe.algebra.domain import Domain
from epipipe.algebra.forms import tidy
from epipipe.audit.identity import maximands


def excess(expression: sp.Expr, domain: Domain) -> sp.Expr:
    """An expression with the sign of `expression - 1`, and without its roots where they can be cleared."""
    factors = [factor.as_base_exp() for factor in sp.Mul.make_args(expression)]
    order = math.lcm(*(int(power.q) for _, power in factors if power.is_Rational))
    if order > 1 and _is_never_negative(factors, domain):
        return sp.Mul(*(base ** (power * order) for base, power in factors)) - 1
    roots = [power for power in expression.atoms(sp.Pow) if power.exp == sp.S.Half]
    if len(roots) == 1:
        # The larger root of a quadratic passes 1 with the quadratic's value there, if the smaller stays below 1.
        root = sp.Dummy()
        linear = expression.xreplace({roots[0]: root})
        slope, middle = linear.diff(root), linear.xreplace({root: 0})
        if not slope.has(root) and domain.sign(1 - middle + slope * roots[0]) == 1:
            return slope**2 * roots[0].base - (1 - middle) ** 2
    return expression - 1


def _is_never_negative(factors: list[tuple[sp.Expr, sp.Expr]], domain: Domain) -> bool:
    return all((power.is_Rational and power.q % 2 == 0) or domain.sign(base) == 1 for base, power in factors)


def cross_one_together(first: sp.Expr, second: sp.Expr, domain: Domain) -> bool:
    """True is a proof. Of two maxima, each option must have a partner in the other."""
    left, right = ([excess(option, domain) for option in maximands(item, domain)] for item in (first, second))
    same = [[b != 0 and domain.sign(tidy(a / b)) == 1 for b in right] for a in left]
    return all(map(any, same)) and all(map(any, zip(*same, strict=True)))
