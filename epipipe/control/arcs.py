"""When each control is at a bound, and when between them."""

import itertools

import numpy as np

from epipipe.control.policy import Policy
from epipipe.control.problem import Problem
from epipipe.model.evaluation import Array
from epipipe.results.control import Arc, Level

# As a share of the range that the control uses.
_NEAR = 1e-3


def arcs_of(problem: Problem, policy: Policy, is_at_limit: Array) -> dict[str, list[Arc]]:
    return {name: _arcs(problem, policy, index, is_at_limit) for index, name in enumerate(problem.active)}


def _arcs(problem: Problem, policy: Policy, index: int, is_at_limit: Array) -> list[Arc]:
    low, high, edges = problem.low[index], problem.high[index], policy.edges
    means = (policy.first[:, index] + policy.last[:, index]) / 2
    is_linear = problem.is_linear[index]
    near = _NEAR * (high - low) if is_linear else _NEAR * max(np.ptp(means), 1e-3 * (high - low))
    levels = []
    for mean, is_held in zip(means, is_at_limit, strict=True):
        if mean <= low + near:
            levels.append(Level.LOWEST)
        elif mean >= high - near:
            levels.append(Level.HIGHEST)
        elif is_linear and not is_held:
            levels.append(Level.SINGULAR)
        else:
            levels.append(Level.BETWEEN)
    runs = [(level, list(cells)) for level, cells in itertools.groupby(range(len(means)), levels.__getitem__)]

    starts: list[tuple[float, Level]] = []
    begin = 0.0
    for position, (level, cells) in enumerate(runs):
        end = edges[cells[-1] + 1]
        if is_linear and len(cells) <= 2 and level is Level.SINGULAR and 0 < position < len(runs) - 1:
            # A switch inside a cell shows as a value between the bounds, whose mean says when it came.
            at_highest = policy.widths[cells] @ (means[cells] - low) / (high - low)
            if runs[position - 1][0] is Level.HIGHEST:
                begin += at_highest
            elif runs[position + 1][0] is Level.HIGHEST:
                begin = end - at_highest
            continue
        if not starts or starts[-1][1] is not level:
            starts.append((begin, level))
        begin = end
    times = [float(f"{time:.4g}") for time, _ in starts] + [problem.until]
    spans = zip(itertools.pairwise(times), starts, strict=True)
    return [Arc(start=start, end=end, level=level) for (start, end), (_, level) in spans if start < end]
