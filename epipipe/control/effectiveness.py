"""Cost-effectiveness ratios, once dominated strategies are removed (Drummond and others, 2015, chapter 4)."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from epipipe.results.control import Dominance

ACCURACY = 1e-4
"""The share to which a numerical optimum fixes a cost or an effect."""


class Option(NamedTuple):
    """Two costs, or two amounts averted, that differ by no more than their errors are equal."""

    cost: float
    averted: float
    cost_error: float = 0.0
    averted_error: float = 0.0


class Standing(NamedTuple):
    """`compared_with` is the position of the next less effective option that is not dominated."""

    dominance: Dominance | None = None
    icer: float | None = None
    compared_with: int | None = None


def standings(options: Sequence[Option]) -> list[Standing]:
    """Of options that are equal in both, the first stands and the others count as dominated."""
    found = [Standing()] * len(options)
    frontier: list[int] = []
    for index in sorted(range(len(options)), key=lambda index: options[index].averted):
        if any(_dominates(options, other, index) for other in range(len(options))):
            found[index] = Standing(Dominance.STRICT)
            continue
        while len(frontier) > 1 and _exceeds(_icer(options, *frontier[-2:]), _icer(options, frontier[-1], index)):
            found[frontier.pop()] = Standing(Dominance.EXTENDED)
        if frontier:
            found[index] = Standing(None, _icer(options, frontier[-1], index), frontier[-1])
        frontier.append(index)
    return found


def _icer(options: Sequence[Option], weaker: int, stronger: int) -> float:
    return (options[stronger].cost - options[weaker].cost) / (options[stronger].averted - options[weaker].averted)


def _exceeds(first: float, second: float) -> bool:
    return first > second and not math.isclose(first, second, rel_tol=ACCURACY)


def _dominates(options: Sequence[Option], first: int, second: int) -> bool:
    one, other = options[first], options[second]
    saving, cost_error = other.cost - one.cost, max(one.cost_error, other.cost_error)
    gain, averted_error = one.averted - other.averted, max(one.averted_error, other.averted_error)
    if saving < -cost_error or gain < -averted_error:
        return False
    return saving > cost_error or gain > averted_error or first < second
