"""The best control from several starts, as control.json and its tables."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from epipipe.control import opinions
from epipipe.control.arcs import arcs_of
from epipipe.control.policy import Policy
from epipipe.control.problem import Course, Problem
from epipipe.control.search import TOLERANCE, Obstacle, Optimum, Search
from epipipe.model.evaluation import Array
from epipipe.model.names import listed, unused_name
from epipipe.model.phrases import phrase
from epipipe.numerics.system import finite
from epipipe.results.control import Control, Reach
from epipipe.results.record import Finding

Columns = dict[str, Array]
# Optima whose objectives differ by less than this share count as one.
_DISTINCT = 5 * TOLERANCE


@dataclass(frozen=True)
class Solution:
    """`optimum` is None unless the control converged."""

    control: Control
    optimum: Optimum | None


def solve(problem: Problem, starts: int, tell: Callable[[float], None] | None = None) -> Solution:
    idle = problem.without_control()
    control = Control.unsolved(problem.until, []).changed(
        objective_without_control=idle.objective if idle else None,
        final_without_control=_final(problem, idle),
        limits=_reaches(problem, None, idle),
        starts=starts,
        values=problem.weights,
    )
    if broken := opinions.broken_at_start(problem):
        return Solution(control.changed(warnings=broken), None)
    search = Search(problem, starts)
    optima = search.optima(search.guesses, tell)
    if problem.excesses and search.guesses and not any(item.course.excess <= TOLERANCE for item in optima):
        eased = search.within_limits()
        if isinstance(eased, Obstacle):
            return Solution(control.changed(warnings=[opinions.infeasible(problem, eased)]), None)
        if eased:
            optima = search.optima([eased]) or optima
    if not optima:
        message = phrase(
            "No start led to an optimum. Check that the objective and the equations have finite values for every"
            ' control within its bounds, and replace any jump by a smooth step, or lower "until".'
        )
        return Solution(control.changed(warnings=[Finding(code="not_solved", message=message)]), None)

    best = _best(problem, optima)
    checks, failures = opinions.second_opinions(problem, best)
    is_feasible = best.course.excess <= TOLERANCE
    control = control.changed(best_found=best.course.objective if is_feasible else None, checks=checks)
    if failures:
        return Solution(control.changed(warnings=failures), None)
    at_optimum = sum(abs(item.course.objective - best.course.objective) <= _DISTINCT * best.size for item in optima)
    others = _other_optima(best, optima)
    control = control.changed(
        objective=best.course.objective,
        converged=True,
        starts_at_optimum=at_optimum,
        other_optima=others,
        arcs=arcs_of(problem, best.course.policy, best.adjoints.is_at_limit),
        limits=_reaches(problem, best.course, idle),
        final=_final(problem, best.course),
        steps=best.course.policy.to_steps(problem.active),
        warnings=[*_on_starts(starts, at_optimum, others), *opinions.cautions(search, best)],
    )
    return Solution(control, best)


def _best(problem: Problem, optima: list[Optimum]) -> Optimum:
    """The lowest that keeps the limits. Among those as good as it, one that passes its checks."""
    feasible = [item for item in optima if item.course.excess <= TOLERANCE] or optima
    ranked = sorted(feasible, key=lambda item: problem.goal.sense.sign * item.course.objective)
    first = ranked[0]
    alike = [item for item in ranked if abs(item.course.objective - first.course.objective) <= TOLERANCE * first.size]
    return next((item for item in alike if item.passes), first)


def _other_optima(best: Optimum, optima: list[Optimum]) -> list[float]:
    values = [best.course.objective]
    for item in optima:
        is_new = all(abs(item.course.objective - value) > _DISTINCT * item.size for value in values)
        if is_new and item.passes:
            values.append(item.course.objective)
    return sorted(values[1:])


def _on_starts(starts: int, at_optimum: int, others: list[float]) -> list[Finding]:
    if others:
        message = phrase(
            "The starts disagree: others ended at local optima with the objective {values}. The best is given, and"
            ' a better one may exist. Raise "starts" to search further.',
            values=listed(f"{value:.5g}" for value in others),
        )
        return [Finding(code="several_optima", message=message)]
    if at_optimum == 1 and starts > 1:
        message = phrase('Only one of {count} starts reached this optimum. Raise "starts" to confirm it.', count=starts)
        return [Finding(code="one_start", message=message)]
    return []


def _final(problem: Problem, course: Course | None) -> dict[str, float]:
    return dict(zip(problem.system.names, course.states[-1, -1], strict=True)) if course else {}


def _reaches(problem: Problem, steered: Course | None, idle: Course | None) -> list[Reach]:
    def reach(course: Course | None, index: int) -> float | None:
        if course is None:
            return None
        limit = problem.goal.limits[index]
        return finite(limit.bound + limit.side.sign * course.excesses[..., index].max() * problem.limit_scales[index])

    return [
        Reach(limit=limit, with_control=reach(steered, index), without_control=reach(idle, index))
        for index, limit in enumerate(problem.goal.limits)
    ]


def tables(problem: Problem, solution: Solution, points: int) -> tuple[Columns, Columns]:
    """control.csv, and the compartments without control. One that has no confirmed numbers has no rows."""
    names, times = problem.system.names, np.linspace(0, problem.until, points)
    adjoints = [adjoint.name for adjoint in problem.optimality.adjoints]
    time = "t" if "t" not in problem.model.names else unused_name("time", problem.model.names)
    steered = np.empty((0, 1 + len(problem.active) + 2 * len(names)))
    if optimum := solution.optimum:
        policy = optimum.course.policy
        controls = np.clip(policy.at(times), problem.low, problem.high)
        values = np.full((points, len(names)), np.nan) if optimum.is_on_kink else optimum.adjoints.at(times)
        steered = np.column_stack([times, controls, _states(problem, policy, times), values])
    idle = np.empty((0, 1 + len(names)))
    if solution.control.objective_without_control is not None:
        idle = np.column_stack([times, _states(problem.idle, Policy.none(times[[0, -1]]), times)])
    return (
        dict(zip([time, *problem.active, *names, *adjoints], steered.T, strict=True)),
        dict(zip([time, *names], idle.T, strict=True)),
    )


def _states(problem: Problem, policy: Policy, times: Array) -> Array:
    states = problem.integrate(policy, times)[:, : len(problem.start)]
    is_rounding = (states < 0) & (states > -1e-9 * np.abs(states).max(axis=0))
    return np.where(is_rounding, 0.0, states)
