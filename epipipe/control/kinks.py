"""Where a problem is not smooth: the kinks of min, max and abs, and the jumps of conditions on a compartment."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np
import sympy as sp

from epipipe.control.problem import Course, Problem
from epipipe.control.translation import Blend
from epipipe.model.calculus import derivative, symbols_of
from epipipe.model.evaluation import Array
from epipipe.model.symbols import TIME, symbol

SOFTNESS = symbol("softness of kinks")
"""The width over which a kink is rounded, as a share of the size of its terms."""
_AT_KINK = 1e-3
_LASTING = 0.02
# In softnesses. A step that is narrower than a cell leaves a ripple in the objective, which traps the search.
_STEP_WIDTH = 16
_INEQUALITIES = (sp.Lt, sp.Le, sp.Gt, sp.Ge)
_TINY = sp.Rational(1, 10**60)


def _squared_size(lead: sp.Expr) -> sp.Expr:
    return sp.Add(*(term**2 for term in sp.Add.make_args(lead)))


def softened(expression: sp.Expr, moving: Collection[sp.Symbol]) -> sp.Expr:
    """With each kink in these symbols rounded off, since Newton's method cycles at one."""

    def size_of(lead: sp.Expr) -> sp.Expr:
        return sp.sqrt(lead**2 + SOFTNESS**2 * _squared_size(lead) + _TINY)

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


def stepped(expression: sp.Expr, compartments: Collection[sp.Symbol]) -> sp.Expr:
    """With each condition on a compartment as a smooth step, so that derivatives show what moving a switch gains."""

    def truth(condition: sp.Basic) -> sp.Expr:
        if isinstance(condition, sp.And):
            return sp.Mul(*map(truth, condition.args))
        if isinstance(condition, sp.Or):
            return 1 - sp.Mul(*(1 - truth(part) for part in condition.args))
        if not isinstance(condition, _INEQUALITIES) or symbols_of(condition).isdisjoint(compartments):
            return sp.Piecewise((1, condition), (0, True))
        lead = condition.gts - condition.lts
        return (1 + sp.tanh(lead / (_STEP_WIDTH * SOFTNESS * sp.sqrt(_squared_size(lead) + _TINY)))) / 2

    def blended(switch: sp.Expr) -> sp.Expr:
        result = switch.args[-1].expr
        for value, condition in switch.args[-2::-1]:
            result = Blend(truth(condition), value, result)
        return result

    def is_switch(node: sp.Basic) -> bool:
        conditions = [pair.cond for pair in node.args] if isinstance(node, sp.Piecewise) else []
        return any(not symbols_of(condition).isdisjoint(compartments) for condition in conditions)

    return expression.replace(is_switch, blended)


def _formulas(problem: Problem) -> list[sp.Expr]:
    return [*problem.model.equations.values(), problem.integrands[0]]


def _on_compartments(problem: Problem, leads: Sequence[sp.Expr]) -> list[sp.Expr]:
    return [lead for lead in leads if not symbols_of(lead).isdisjoint(problem.model.compartments)]


def distances(problem: Problem, course: Course) -> Array:
    """At each sample, how far the nearest kink or switch in the compartments is, as a share of its terms' size."""
    leads = [node.args[0] for formula in _formulas(problem) for node in formula.atoms(sp.Abs)]
    for formula in _formulas(problem):
        leads += [a - b for node in formula.atoms(sp.Min, sp.Max) for a, b in sp.subsets(node.args, 2)]
    leads += [condition.gts - condition.lts for condition in _conditions(problem)]
    return np.fmin.reduce(np.abs(_as_shares(problem, course, _on_compartments(problem, leads))), initial=np.inf)


def _as_shares(problem: Problem, course: Course, leads: Sequence[sp.Expr]) -> Array:
    return problem.system.compile([lead / sp.sqrt(_squared_size(lead)) for lead in leads])(*course.arguments)


def _conditions(problem: Problem) -> list[sp.Rel]:
    found = {condition for formula in _formulas(problem) for condition in formula.atoms(*_INEQUALITIES)}
    return _on_compartments(problem, list(found))


def pieces_for_steps(problem: Problem, course: Course, softness: float) -> Array:
    """Into how many pieces each cell must be cut to follow the smooth steps of this softness."""
    pieces, width = np.ones(len(course.policy.widths), int), _STEP_WIDTH * softness
    for condition in _conditions(problem):
        (shares,) = np.nan_to_num(_as_shares(problem, course, [condition.gts - condition.lts]), nan=1.0)
        is_near = (shares.min(axis=1) < 8 * width) & (shares.max(axis=1) > -8 * width)
        needed = np.ceil(np.minimum(2 * np.ptp(shares, axis=1) / width, 16)).astype(int)
        pieces[is_near] = np.maximum(pieces, needed)[is_near]
    return pieces


def rests_on_kink(problem: Problem, course: Course) -> bool:
    """Whether the solution stays for a while where the equations or the cost have no derivative."""
    is_at_kink = distances(problem, course).max(axis=1) < _AT_KINK
    return bool(course.policy.widths[is_at_kink].sum() > _LASTING * problem.until)


class Crossing(NamedTuple):
    """A condition on a compartment changes in this cell.

    `changes` are those of each rate and then of the running cost. `advance` is how much sooner it would happen, for
    each unit more in a compartment.
    """

    cell: int
    changes: Array
    advance: Array

    def jump(self, adjoints: Array) -> Array:
        """The adjoints just before, less those just after, which are given."""
        return self.advance * (self.changes @ np.append(adjoints, 1.0))


def crossings(problem: Problem, course: Course) -> list[Crossing]:
    found, equations, count = [], problem.model.equations, len(problem.start)
    for condition in _conditions(problem):
        lead = condition.gts - condition.lts
        changes = [
            formula.xreplace({condition: sp.true}) - formula.xreplace({condition: sp.false})
            for formula in _formulas(problem)
        ]
        slopes = [derivative(lead, name) for name in equations]
        speed = derivative(lead, TIME) + sp.Add(*map(sp.Mul, slopes, equations.values()))
        values = problem.system.compile([lead, speed, *slopes, *changes])(*course.arguments)
        leads, speeds, *others = values.reshape(len(values), -1)
        for sample in np.flatnonzero((leads[:-1] > 0) != (leads[1:] > 0)):
            before, after = np.array(others)[:, sample : sample + 2].T
            there = before + (after - before) * leads[sample] / (leads[sample] - leads[sample + 1])
            if speeds[sample]:
                sign = -1 if leads[sample] > 0 else 1
                found.append(Crossing(sample // values.shape[-1], sign * there[count:], there[:count] / speeds[sample]))
    return found
