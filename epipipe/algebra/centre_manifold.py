"""The direction of the bifurcation at R0 = 1 (Castillo-Chavez and Song, 2004).

With w and v the right and left null vectors of the Jacobian, a = v·D²f(w, w). The bifurcation is
forward where a < 0 and backward where a > 0.
"""

import sympy as sp

from epipipe.algebra.budget import NoAnswerError
from epipipe.algebra.context import Context
from epipipe.algebra.domain import point_json
from epipipe.algebra.forms import factored, length, tidy
from epipipe.algebra.linear import solve
from epipipe.algebra.next_generation import powers_of_zero
from epipipe.algebra.rational import Ring
from epipipe.algebra.reproduction import Component
from epipipe.algebra.steady import MOST_COMPARTMENTS
from epipipe.model.calculus import derivative, symbols_of
from epipipe.model.phrases import phrase
from epipipe.model.terms import at_zero
from epipipe.results.analysis import Bifurcation
from epipipe.results.record import Direction

Vector = dict[sp.Symbol, sp.Expr]


def bifurcation_direction(context: Context, key: sp.Symbol, component: Component | None) -> Bifurcation:
    """At the point where the component of R0 that `key` names passes 1."""
    if len(context.free) > MOST_COMPARTMENTS:
        raise NoAnswerError(phrase("it is not derived beyond {count} compartments", count=MOST_COMPARTMENTS))
    if key not in context.free:
        raise NoAnswerError(phrase("the infected compartments have a conservation law"))
    matrix = context.jacobian(context.rates_without_imports, context.point)
    right = _null_vector(context, matrix, context.free, key)
    infected = [name for name in context.free if name in context.structure.infected]
    positions = [context.free.index(name) for name in infected]
    left = _null_vector(context, [[matrix[i][j] for i in positions] for j in positions], infected, key)
    w = {name: context.fresh(f"w_{name}") if length(value) else value for name, value in right.items()}
    v = {name: context.fresh(f"v_{name}") if length(value) else value for name, value in left.items()}
    terms = []
    for name in infected:
        curvature = context.rates_without_imports[name].xreplace(context.conserved)
        for _ in range(2):
            curvature = sp.Add(*(w[other] * derivative(curvature, other) for other in context.free))
        terms.append(v[name] * at_zero(curvature, infected).xreplace(context.point))
    a = tidy(sp.Add(*terms), context.large)
    if a.has(sp.nan, sp.zoo) or powers_of_zero(a):
        raise NoAnswerError(phrase("the equations have no second derivative at the disease-free state"))
    where = {w[name]: right[name] for name in right} | {v[name]: left[name] for name in left}
    where = {name: value for name, value in where.items() if name != value and name in symbols_of(a)}
    undecided = Bifurcation(a=context.formula(a), where=context.writer.formulas(where), direction=Direction.UNDECIDED)
    healthy = [index for index in range(len(context.free)) if index not in positions]
    without_infection = [[context.in_outflows(matrix[i][j]) for j in healthy] for i in healthy]
    return _decided(undecided, context, a.xreplace(where), component, without_infection)


def _null_vector(context: Context, matrix: list[list[sp.Expr]], names: list[sp.Symbol], key: sp.Symbol) -> Vector:
    """The solution with 1 at `key` of all rows but that one, which holds by itself at R0 = 1."""
    ring = Ring(entry for row in matrix for entry in row)
    fixed = names.index(key)
    others = [index for index in range(len(names)) if index != fixed]
    solution = solve(
        [[ring(matrix[i][j]) for j in others] for i in others], [[-ring(matrix[i][fixed])] for i in others]
    )
    return {key: sp.S.One} | {
        names[i]: factored(ring, row[0], context.large) for i, row in zip(others, solution, strict=True)
    }


def _decided(
    undecided: Bifurcation,
    context: Context,
    a: sp.Expr,
    component: Component | None,
    without_infection: list[list[sp.Expr]],
) -> Bifurcation:
    """The direction means something only where the uninfected part of the Jacobian, `without_infection`, is stable."""
    domain = context.where_r0_exists
    scaling = context.scaling(component, "at")
    critical = context.in_outflows(a).xreplace(scaling)
    sign = (length(a) < 300 and domain.sign(a)) or (length(critical) < 4000 and domain.sign(critical))
    if sign:
        return undecided.changed(direction=Direction.FORWARD if sign < 0 else Direction.BACKWARD)
    # An example must lie on R0 = 1, inside the bounds, with every other component below 1.
    rates = {name: value for name, value in scaling.items() if name in context.model.bounds}
    others = [part for part in context.reproduction.components.values() if part is not component]
    inside = [(1 - context.in_outflows(part.expression)).xreplace(scaling) for part in others]
    for name, value in rates.items():
        low, high = domain.bounds[name]
        inside += [value - sp.Rational(low or 0), *([] if high is None else [sp.Rational(high) - value])]
    examples = {
        word: domain.example([side * critical, *inside], rates, without_infection) if rates else None
        for word, side in ((Direction.FORWARD, -1), (Direction.BACKWARD, 1))
    }
    if None in examples.values():
        return undecided
    for point in examples.values():
        assert point is not None
        point |= domain.point(0, [name for name in context.model.parameters if name not in point])
        point |= {name: domain.expand(value).xreplace(point) for name, value in rates.items()}
    shown = {word: point_json(point) for word, point in examples.items()}
    return undecided.changed(direction=Direction.EITHER, examples=shown, transmission=[name.name for name in rates])
