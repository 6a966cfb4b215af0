"""Where a problem is not smooth: the kinks of min, max and abs, and the jumps of conditions on a compartment."""

from collections.abc import Collection, Sequence

import numpy as np
import sympy as sp

from epipipe.control.problem import Course, Problem
from epipipe.model.calculus import symbols_of
from epipipe.model.evaluation import Array
from epipipe.model.symbols import symbol

SOFTNESS = symbol("softness of kinks")
"""The width over which a kink is rounded, as a share of the size of its terms."""
_AT_KINK = 1e-3
_LASTING = 0.02


def _squared_size(lead: sp.Expr) -> sp.Expr:
    return sp.Add(*(term**2 for term in sp.Add.make_args(lead)))


def softened(expression: sp.Expr, moving: Collection[sp.Symbol]) -> sp.Expr:
    """With each kink in these symbols rounded off, since Newton's method cycles at one."""

    def size_of(lead: sp.Expr) -> sp.Expr:
        return sp.sqrt(lead**2 + SOFTNESS**2 * _squared_size(lead) + sp.Rational(1, 10**60))

    def rounded(kink: sp.Expr) -> sp.Expr:
        result, *others = kink.args
        if isinstance(kink, sp.Abs):
            return size_of(result)
        sign = 1 if isinstance(kink, sp.Max) else -1
        for other in others:
            result = (result + other + sign * size_of(result - other)) / 2
        return result

    def is_kink(node: sp.Basic) -> bool:
        return isinstance(node, sp.Min | sp.Max | sp.Abs) and not symbols_of(node).isdisjoint(moving)

    return expression.replace(is_kink, rounded)


def _formulas(problem: Problem) -> list[sp.Expr]:
    return [*problem.model.equations.values(), problem.integrands[0]]


def _on_compartments(problem: Problem, leads: Sequence[sp.Expr]) -> list[sp.Expr]:
    return [lead for lead in leads if not symbols_of(lead).isdisjoint(problem.model.compartments)]


def distances(problem: Problem, course: Course) -> Array:
    """At each sample, how far the nearest kink in the compartments is, as a share of the size of its terms."""
    leads = [node.args[0] for formula in _formulas(problem) for node in formula.atoms(sp.Abs)]
    for formula in _formulas(problem):
        leads += [a - b for node in formula.atoms(sp.Min, sp.Max) for a, b in sp.subsets(node.args, 2)]
    squares = [lead**2 / _squared_size(lead) for lead in _on_compartments(problem, leads)]
    return np.sqrt(np.fmin.reduce(problem.system.compile(squares)(*course.arguments), initial=np.inf))


def rests_on_kink(problem: Problem, course: Course) -> bool:
    """Whether the solution stays for a while where the equations or the cost have no derivative."""
    is_at_kink = distances(problem, course).max(axis=1) < _AT_KINK
    return bool(course.policy.widths[is_at_kink].sum() > _LASTING * problem.until)


def crosses_jump(problem: Problem, course: Course) -> bool:
    """Whether a condition on a compartment changes. No derivative then shows what moving that moment would gain."""
    conditions = [found for formula in _formulas(problem) for found in formula.atoms(sp.core.relational.Relational)]
    leads = _on_compartments(problem, [condition.lhs - condition.rhs for condition in conditions])
    values = problem.system.compile(leads)(*course.arguments)
    return bool(np.any((values > 0).any(axis=(1, 2)) & (values < 0).any(axis=(1, 2))))
