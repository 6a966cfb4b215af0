"""Solve the problem with each set of controls, and compare what each costs with what it averts."""

from collections.abc import Callable, Sequence

import numpy as np

from epipipe.control.effectiveness import ACCURACY, Option, standings
from epipipe.control.policy import Policy
from epipipe.control.problem import Course, Problem
from epipipe.control.search import TOLERANCE
from epipipe.control.solution import solve
from epipipe.model.names import listed
from epipipe.model.phrases import phrase
from epipipe.results.control import Control, Strategy
from epipipe.results.record import Finding

# A difference below this share of the two numbers is the integrator's error.
_NOISE = 1e-7


def compare(
    problem: Problem, whole: Control, sets: Sequence[Sequence[str]], tell: Callable[[float], None] | None = None
) -> Control:
    """`whole`, the solution with every control, with its strategies. The problem's tallies are the cost and effect."""
    idle = _strategy([], problem.without_control(), [])
    strategies = []
    for names in sets:
        part = problem.using(names)
        control = whole if part.active == problem.active else solve(part.without_tallies(), whole.starts).control
        course = part.followed(Policy.from_steps(control.steps, part.active)) if control.steps else None
        strategies.append(_strategy(part.active, course, control.warnings).changed(objective=control.objective))
        if tell:
            tell(len(strategies) / len(sets))
    idle, *strategies = ranked(idle, strategies)
    warnings = [*whole.warnings, *_cautions(problem, idle, strategies)]
    cost, effect = problem.tallies
    return whole.changed(
        values=problem.weights, cost=cost, effect=effect, without_control=idle, strategies=strategies, warnings=warnings
    )


def _strategy(names: list[str], course: Course | None, warnings: list[Finding]) -> Strategy:
    cost, effect = course.integrals[-1, -1, 1:] if course else (None, None)
    return Strategy(
        controls=names,
        objective=course.objective if course else None,
        cost=cost,
        effect=effect,
        averted=None,
        acer=None,
        icer=None,
        compared_with=None,
        dominated=None,
        dominance=None,
        converged=course is not None,
        warnings=warnings,
    )


def ranked(idle: Strategy, strategies: Sequence[Strategy]) -> list[Strategy]:
    """No control and then each strategy, with its ratios."""
    every = [idle, *strategies]
    if idle.cost is None or idle.effect is None:
        return every
    options = {
        index: _option(item.cost, item.effect, idle.cost, idle.effect)
        for index, item in sorted(enumerate(every), key=lambda pair: len(pair[1].controls))
        if item.cost is not None and item.effect is not None
    }
    positions = list(options)
    for (index, option), standing in zip(options.items(), standings(list(options.values())), strict=True):
        rival = None if standing.compared_with is None else every[positions[standing.compared_with]].controls
        every[index] = every[index].changed(
            averted=option.averted,
            acer=option.cost / option.averted if option.averted > 0 else None,
            icer=standing.icer,
            compared_with=rival,
            dominated=standing.dominance is not None,
            dominance=standing.dominance,
        )
    return every


def _option(cost: float, effect: float, idle_cost: float, idle_effect: float) -> Option:
    """Where nearly everything is averted, strategies still differ in the little that each leaves."""
    added, averted = _difference(cost, idle_cost), _difference(idle_effect, effect)
    return Option(added, averted, ACCURACY * min(abs(cost), abs(added)), ACCURACY * min(abs(effect), abs(averted)))


def _difference(first: float, second: float) -> float:
    return 0.0 if np.isclose(first, second, rtol=_NOISE, atol=0) else first - second


def _cautions(problem: Problem, idle: Strategy, strategies: list[Strategy]) -> list[Finding]:
    found = []
    if not idle.converged:
        message = phrase("The cost and the effect have no value without control, so no strategies are compared.")
        found.append(Finding(code="no_baseline", message=message))
    if unsolved := ["+".join(item.controls) for item in strategies if not item.converged]:
        message = phrase("These strategies have no solution, and are not compared: {names}.", names=listed(unsolved))
        found.append(Finding(code="strategy_unsolved", message=message))
    for larger in strategies:
        if better := [item for item in strategies if _is_beaten(problem, larger, item)]:
            message = phrase(
                'The optimum for {larger} is only local, since {smaller} alone does better. Raise "starts".',
                larger="+".join(larger.controls),
                smaller="+".join(better[0].controls),
            )
            found.append(Finding(code="local_optimum", message=message))
    return found


def _is_beaten(problem: Problem, larger: Strategy, smaller: Strategy) -> bool:
    """A set of controls can do whatever a part of it does, if the others' bounds allow the table's values."""
    if larger.objective is None or smaller.objective is None or not set(smaller.controls) < set(larger.controls):
        return False
    values = problem.values_in(problem.landmarks)
    for name in set(larger.controls) - set(smaller.controls):
        low, high = problem.goal.controls[name]
        if values[name].min() < low or values[name].max() > high:
            return False
    loss = problem.goal.sense.sign * (larger.objective - smaller.objective)
    return loss > 10 * TOLERANCE * abs(larger.objective)
