"""Cost-effectiveness ratios, once dominated strategies are removed (Drummond and others, 2015, chapter 4)."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from epipipe.results.control import Dominance

# Costs and effects that differ by less than this share are equal: they come from numerical optima.
_EQUAL = 1e-4


class Option(NamedTuple):
    cost: float
    averted: float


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
    return first > second and not math.isclose(first, second, rel_tol=_EQUAL)


def _dominates(options: Sequence[Option], first: int, second: int) -> bool:
    one, other = options[first], options[second]
    if _exceeds(one.cost, other.cost) or _exceeds(other.averted, one.averted):
        return False
    return _exceeds(other.cost, one.cost) or _exceeds(one.averted, other.averted) or first < second
