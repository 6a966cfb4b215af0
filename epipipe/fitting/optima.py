"""Distinct estimates that fit the data equally well."""

import itertools
from collections.abc import Iterator, Sequence

import numpy as np

from epipipe.fitting.estimation import CRITICAL, Optimum, Search
from epipipe.model.evaluation import Array

EQUALLY_GOOD = CRITICAL**2 / 2
"""The drop in log-likelihood inside which the data cannot tell two estimates apart, as for an interval."""
_MOST_SWAPS = 6
_MOST_COMPARED = 12
_LEAST_VALLEY = 0.01


def swapped_starts(search: Search, best: Optimum) -> Iterator[Array]:
    """The best estimates with two of like size exchanged: data seldom show the order of two stages or groups."""
    values = search.values(best.position)
    pairs = [
        (abs(np.log(values[first] / values[second])), first, second)
        for first, second in itertools.combinations(np.flatnonzero(search.is_log), 2)
    ]
    for distance, first, second in sorted(pairs)[:_MOST_SWAPS]:
        if 0.01 < distance < 4:
            position = best.position.copy()
            position[[first, second]] = np.log(values[[second, first]] / search.unit[[first, second]])
            yield position


def equally_good(search: Search, best: Optimum, found: Sequence[Optimum]) -> list[Optimum]:
    """`best`, then each other optimum that fits as well and is parted from those before it by worse fits."""
    kept, seen = [best], [best]
    for optimum in sorted(found, key=lambda item: -round(item.log_likelihood, 6)):
        is_good = optimum.has_converged and optimum.log_likelihood > best.log_likelihood - EQUALLY_GOOD
        is_new = all(np.abs(optimum.position - other.position).max() > 0.01 for other in seen)
        if is_good and is_new and len(seen) < _MOST_COMPARED:
            seen.append(optimum)
            if all(_has_valley(search, optimum, other) for other in kept):
                kept.append(optimum)
    return kept


def _has_valley(search: Search, first: Optimum, second: Optimum) -> bool:
    """Whether the best fit halfway between them is worse than both. On a ridge, however it bends, it is not."""
    gap, middle = second.position - first.position, (first.position + second.position) / 2
    slope = 100 * gap / (gap @ gap)
    lower = min(first.log_likelihood, second.log_likelihood)
    for start in (middle, first.position, second.position):
        between = search.climb(start, first.likelihood, lambda x: (float(slope @ (x - middle)), slope))
        is_halfway = between is not None and abs(slope @ (between.position - middle)) < 10
        if between and is_halfway and between.log_likelihood > lower - _LEAST_VALLEY:
            return False
    return True
