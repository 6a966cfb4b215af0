"""The second opinions on an optimum, and what a reader is told where one fails."""

from typing import NamedTuple

import numpy as np

from epipipe.control.problem import Problem
from epipipe.control.search import GAP_TOLERANCE, TOLERANCE, Obstacle, Optimum, Search
from epipipe.model.names import listed
from epipipe.model.phrases import phrase
from epipipe.results.control import Dependence
from epipipe.results.record import Check, CheckStatus, Finding


class _Opinion(NamedTuple):
    """`holds` is None for a check that does not apply."""

    code: str
    holds: bool | None
    compared: str
    advice: str = ""


def second_opinions(problem: Problem, optimum: Optimum) -> tuple[list[Check], list[Finding]]:
    opinions = [_simulated(optimum), _settled(optimum), _principle(optimum)]
    if problem.excesses:
        opinions.append(_limits(problem, optimum))
    statuses = {True: CheckStatus.PASSED, False: CheckStatus.FAILED, None: CheckStatus.SKIPPED}
    checks = [Check(code=item.code, status=statuses[item.holds], message=item.compared) for item in opinions]
    failed = [item for item in opinions if statuses[item.holds] is CheckStatus.FAILED]
    return checks, [Finding(code=item.code, message=item.advice) for item in failed]


def _simulated(optimum: Optimum) -> _Opinion:
    return _Opinion(
        "control_simulated",
        optimum.disagreement <= TOLERANCE,
        phrase("The objective of the transcription was compared with a simulation of its control."),
        phrase(
            "A simulation of the control does not give the objective of the transcription."
            ' Lower "until", or replace any jump in the equations by a smooth step.'
        ),
    )


def _settled(optimum: Optimum) -> _Opinion:
    return _Opinion(
        "mesh_settled",
        optimum.change <= TOLERANCE,
        phrase("The objective was compared with that on a coarser mesh."),
        phrase(
            "The objective did not settle as the mesh was refined. The control may switch ever faster:"
            ' add a small quadratic cost on it, or lower "until".'
        ),
    )


def _principle(optimum: Optimum) -> _Opinion:
    compared = phrase(
        "With the derived adjoints, the Hamiltonian was compared with that at other values of each control."
    )
    if optimum.is_on_kink:
        reason = phrase("Pontryagin's principle was not tested, since the solution stays at a kink of min, max or abs.")
        return _Opinion("pontryagin", None, reason)
    advice = phrase(
        "The control does not satisfy Pontryagin's principle with the derived adjoints."
        " Make the cost convex in each control, and replace any jump in the equations by a smooth step."
    )
    return _Opinion("pontryagin", optimum.gap <= GAP_TOLERANCE, compared, advice)


def _limits(problem: Problem, optimum: Optimum) -> _Opinion:
    worst = problem.goal.limits[int(np.argmax(optimum.course.excesses.max(axis=(0, 1))))]
    return _Opinion(
        "limits_kept",
        optimum.course.excess <= TOLERANCE,
        phrase("The simulation was compared with each limit."),
        phrase(
            "No control was found that keeps the limit {limit}. Ease it, or widen the controls' bounds.", limit=worst
        ),
    )


def cautions(search: Search, optimum: Optimum) -> list[Finding]:
    """What does not make the optimum wrong, but changes how it must be read."""
    problem, found = search.problem, []
    states = optimum.course.states
    is_negative = states.min(axis=(0, 1)) < -1e-6 * np.abs(states).max(axis=(0, 1))
    if is_negative.any():
        message = phrase(
            'Under this control, {names} becomes negative. Correct the equations, or add a limit under "at_least".',
            names=listed(np.array(problem.system.names)[is_negative]),
        )
        found.append(Finding(code="negative_compartment", message=message))
    for item in problem.optimality.characterisations:
        if item.control not in problem.active or item.dependence is not Dependence.QUADRATIC:
            continue
        is_linear = problem.is_linear[problem.active.index(item.control)]
        shortfall = search.principle.shortfall(optimum.course, optimum.adjoints, item.control)
        if is_linear or shortfall > GAP_TOLERANCE * optimum.size:
            message = phrase(
                "The formula for {name} does not hold at these values, since its quadratic weight is zero or has the"
                " wrong sign.",
                name=item.control,
            )
            found.append(Finding(code="characterisation_fails", message=message))
    return found


def broken_at_start(problem: Problem) -> list[Finding]:
    values = problem.system.compile(problem.excesses)(0.0, *problem.start, *problem.system.parameters(problem.rows))
    shares = zip(problem.goal.limits, values / problem.limit_scales, problem.is_mixed, strict=True)
    return [
        Finding(
            code="infeasible",
            message=phrase("The limit {limit} cannot be kept: the initial values already break it.", limit=limit),
        )
        for limit, share, is_mixed in shares
        if share > 1e-12 and not is_mixed
    ]


def infeasible(problem: Problem, obstacle: Obstacle) -> Finding:
    limits = [problem.goal.limits[index] for index in obstacle.limits]
    if len(limits) > 1:
        message = phrase(
            "The limits {limits} cannot be kept together by any control found."
            " Ease one, or widen the controls' bounds.",
            limits=listed(limits),
        )
        return Finding(code="infeasible", message=message)
    limit = limits[0]
    nearest = limit.bound + limit.side.sign * obstacle.excess * problem.limit_scales[obstacle.limits[0]]
    message = phrase(
        "The limit {limit} cannot be kept: at best, {subject} reaches about {value}."
        " Ease the limit, or widen the controls' bounds.",
        limit=limit,
        subject=limit.subject,
        value=f"{float(f'{nearest:.3g}'):.12g}",
    )
    return Finding(code="infeasible", message=message)
