"""Normalised sensitivity indices of R0, (p/R0)·∂R0/∂p, and the critical value of each parameter."""

import sympy as sp

from epipipe.algebra.budget import NoAnswerError
from epipipe.algebra.context import Context
from epipipe.algebra.domain import point_json
from epipipe.algebra.forms import expanded, factored, length, shortest, tidy
from epipipe.algebra.rational import Ratio, Ring, coefficients
from epipipe.algebra.reproduction import Component
from epipipe.model.calculus import derivative, symbols_of
from epipipe.model.phrases import phrase
from epipipe.results.analysis import CriticalValue, SensitivityIndex, Sign

_MOST_PRINTED = 150
_SIGNS = {1: Sign.POSITIVE, -1: Sign.NEGATIVE, 0: Sign.ZERO, None: Sign.UNDECIDED}


def _parameters(context: Context, component: Component) -> list[sp.Symbol]:
    used = symbols_of(context.domain.expand(component.expression))
    if used & {context.matrices.symbols[name] for name in context.disease_free.implicit}:
        raise NoAnswerError(phrase("R0 depends on a disease-free state that has none"))
    return [name for name in context.model.parameters if name in used]


def indices(context: Context, component: Component) -> dict[str, SensitivityIndex]:
    """For each parameter of this component: the formula if it is short, and the sign if it is fixed."""
    domain, known = context.domain, context.reproduction.abbreviations
    form, scale = (
        (component.expression**component.power, component.power) if component.power else (component.expression, 1)
    )
    found = {}
    for name in _parameters(context, component):
        index = sp.Add(*(name * term / scale for term in sp.Add.make_args(_logarithmic_derivative(form, name, known))))
        short = tidy(index, context.large) if length(index) < _MOST_PRINTED else index
        if length(short) < 60:
            short = shortest([short, tidy(context.in_outflows(index), context.large)])
        entry = SensitivityIndex(expression=None, sign=Sign.UNDECIDED)
        if length(short) <= _MOST_PRINTED:
            entry = SensitivityIndex(**dict(context.formula(short)), sign=Sign.UNDECIDED)
        rising, falling = point_json(domain.example([index])), point_json(domain.example([-index]))
        if rising is not None and falling is not None:
            entry = entry.changed(sign=Sign.VARIES, examples={Sign.POSITIVE: rising, Sign.NEGATIVE: falling})
        elif length(domain.expand(short)) < 2500:
            entry = entry.changed(sign=_SIGNS[domain.sign(short)])
        found[name.name] = entry
    return found


def _total_derivative(expression: sp.Expr, name: sp.Symbol, known: dict[sp.Symbol, sp.Expr]) -> sp.Expr:
    inner = ((item, _total_derivative(known[item], name, known)) for item in symbols_of(expression) & known.keys())
    return derivative(expression, name) + sp.Add(
        *(derivative(expression, k) * slope for k, slope in inner if slope != 0)
    )


def _logarithmic_derivative(expression: sp.Expr, name: sp.Symbol, known: dict[sp.Symbol, sp.Expr]) -> sp.Expr:
    """Factor by factor, which gives the sums of simple terms that papers print."""
    if expression.is_Mul:
        return sp.Add(*(_logarithmic_derivative(factor, name, known) for factor in expression.args))
    if expression.is_Pow and expression.exp.is_Rational:
        return expression.exp * _logarithmic_derivative(expression.base, name, known)
    if expression in known and not known[expression].is_Add:
        return _logarithmic_derivative(known[expression], name, known)
    return _total_derivative(expression, name, known) / expression


def critical_values(context: Context, component: Component) -> dict[str, list[CriticalValue]]:
    """The formulas that solve R0 = 1 for each parameter in which that equation is linear or quadratic.

    For an R0 of rank two, 1 is an eigenvalue there. It is the larger one only where `if_positive` is.
    """
    if component.quadratic is None:
        equation, margin = component.expression**component.power - 1, sp.S.One
    else:
        trace, determinant = component.quadratic
        equation, margin = 1 - trace + determinant, 2 - trace
    known, domain, found = context.reproduction.abbreviations, context.domain, {}
    for name in _parameters(context, component):
        holding = {item: value for item, value in known.items() if name in symbols_of(domain.expand(value))}
        low, entries = context.model.bounds[name].low, []
        for root in _roots(context, expanded(equation, holding), name):
            if length(root) > _MOST_PRINTED or (low is not None and low >= 0 and domain.sign(root) == -1):
                continue
            condition = tidy(expanded(margin, holding).xreplace({name: root}), context.large)
            sign = domain.sign(condition) if length(condition) <= _MOST_PRINTED else None
            if sign == 1:
                entries.append(CriticalValue(**dict(context.formula(root))))
            elif sign is None:
                if_positive = context.formula(shortest([margin, condition]))
                entries.append(CriticalValue(**dict(context.formula(root)), if_positive=if_positive))
        if entries:
            found[name.name] = entries
    return found


def _roots(context: Context, equation: sp.Expr, name: sp.Symbol) -> list[sp.Expr]:
    if length(equation) > 2 * _MOST_PRINTED + 1:
        return []
    ring = Ring([name, equation])
    if any(name in symbols_of(generator) for generator in ring.generators[1:]):
        return []
    parts = coefficients(ring(equation).top, 0)
    if len(parts) == 2:
        return [factored(ring, Ratio(-parts[0], parts[1]), context.large)]
    if len(parts) == 3:
        c, b, a = (factored(ring, Ratio(part), context.large) for part in parts)
        return [(side * sp.sqrt(b**2 - 4 * a * c) - b) / (2 * a) for side in (1, -1)]
    return []
