"""Normalised sensitivity indices of R0, (p/R0)·∂R0/∂p, and the critical value of each parameter."""

import sympy as sp

from epipipe.algebra.budget import NoAnswerError
from epipipe.algebra.context import Context
from epipipe.algebra.domain import point_json
from epipipe.algebra.forms import expanded, factored, length, shortest, tidy
from epipipe.algebra.rational import Ratio, Ring, coefficients
from epipipe.algebra.reproduction import Component
from epipipe.model.calculus import derivative, symbols_of
from epipipe.model.model import Json
from epipipe.model.phrases import phrase

_MOST_PRINTED = 150


def _parameters(context: Context, component: Component) -> list[sp.Symbol]:
    used = symbols_of(context.domain.expand(component.expression))
    if used & {context.matrices.symbols[name] for name in context.disease_free.implicit}:
        raise NoAnswerError(phrase("R0 depends on a disease-free state that has none"))
    return [name for name in context.model.parameters if name in used]


def indices(context: Context, component: Component) -> Json:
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
        entry: Json = context.formula(short) if length(short) <= _MOST_PRINTED else {"expression": None}
        examples = {word: domain.example([side * index]) for word, side in (("positive", 1), ("negative", -1))}
        if None not in examples.values():
            entry |= {"sign": "varies", "examples": {word: point_json(point) for word, point in examples.items()}}
        else:
            sign = domain.sign(short) if length(domain.expand(short)) < 2500 else None
            entry["sign"] = {1: "positive", -1: "negative", 0: "zero", None: "undecided"}[sign]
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


def critical_values(context: Context, component: Component) -> Json:
    """The formulas that solve R0 = 1 for each parameter in which that equation is linear or quadratic."""
    if not component.power:
        raise NoAnswerError(phrase("R0 is not a root of a rational function"))
    known, found = context.reproduction.abbreviations, {}
    for name in _parameters(context, component):
        holding = {item: value for item, value in known.items() if name in symbols_of(context.domain.expand(value))}
        form = expanded(component.expression**component.power, holding)
        if length(form) > 2 * _MOST_PRINTED:
            continue
        ring = Ring([name, form])
        if any(name in symbols_of(generator) for generator in ring.generators[1:]):
            continue
        parts = coefficients(ring(form - 1).top, 0)
        roots = []
        if len(parts) == 2:
            roots = [factored(ring, Ratio(-parts[0], parts[1]), context.large)]
        elif len(parts) == 3:
            c, b, a = (factored(ring, Ratio(part), context.large) for part in parts)
            roots = [(side * sp.sqrt(b**2 - 4 * a * c) - b) / (2 * a) for side in (1, -1)]
        low = context.model.bounds[name].low
        roots = [root for root in roots if length(root) <= _MOST_PRINTED]
        roots = [root for root in roots if low is None or low < 0 or context.domain.sign(root) != -1]
        if roots:
            found[name.name] = [context.formula(root) for root in roots]
    return found
