"""Turn initial values into whole people, for the key `stochastic`."""

import math
from collections.abc import Mapping
from fractions import Fraction

from epipipe.model import limits
from epipipe.model.model import Model

Initial = Mapping[str, Fraction]


def _is_whole(value: Fraction) -> bool:
    return abs(value - round(value)) < 1e-9


def _are_shares(initial: Initial) -> bool:
    """Beside the shares there may be larger values, such as mosquitoes for each person."""
    small = [value for value in initial.values() if value <= 1]
    return len(small) == len(initial) or (sum(small) > 0.5 and not all(map(_is_whole, small)))


def scale_of(initial: Initial, population: int | None) -> int:
    """The people in one unit of the equations."""
    return population if population and _are_shares(initial) else 1


def people(initial: Initial, scale: int) -> dict[str, int]:
    """Rounded by largest remainder, which keeps the total."""
    scaled = {name: value * scale for name, value in initial.items()}
    counts = {name: math.floor(value) for name, value in scaled.items()}
    left = round(sum(scaled.values())) - sum(counts.values())
    for name in sorted(scaled, key=lambda name: counts[name] - scaled[name])[:left]:
        counts[name] += 1
    return counts


def is_rounded(initial: Initial, scale: int) -> bool:
    return not all(_is_whole(value * scale) for value in initial.values())


def fault_of(model: Model, initial: Initial, population: int | None, runs: int) -> str:
    """Why these initial values cannot be simulated as people, or nothing."""
    if not initial:
        return "chance needs initial values. Add rows such as S(0) to the parameter table."
    if runs * len(initial) > limits.RUN_CELLS:
        return f'with {len(initial)} compartments, "runs" is at most {limits.RUN_CELLS // len(initial):,}. Lower it.'
    if negative := [name for name, value in initial.items() if value < 0]:
        return f"{negative[0]}(0) is negative, so it is no number of people. Change it."
    scale = scale_of(initial, population)
    if population and scale != population and sum(initial.values()) != population:
        return (
            f'"population" is for a model in shares, but the initial values sum to {float(sum(initial.values())):g}. '
            'Remove "population", and give them in whole people.'
        )
    broken = [name for name, value in initial.items() if not _is_whole(value)]
    if broken and scale != population:
        return (
            f"{broken[0]}(0) = {float(initial[broken[0]]):.10g} is not a whole number of people. If the model is in "
            'shares, add "population", such as population: 5000. If not, give whole initial values.'
        )
    counts = people(initial, scale)
    if sum(counts.values()) > limits.PEOPLE:
        return f"there may be at most {limits.PEOPLE:,} people. Lower the initial values."
    seeded = [item.name for item in model.infected if initial[item.name] > 0]
    if seeded and not any(counts[name] for name in seeded):
        return f'among {scale:,} people, {seeded[0]}(0) rounds to nobody. Raise it, or raise "population".'
    return ""
