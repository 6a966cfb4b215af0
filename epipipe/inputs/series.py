"""Turn a column's values into what a fit compares: levels at a moment, or amounts over an interval."""

import bisect
import itertools
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from epipipe.inputs.timeline import Span


class Measurement(NamedTuple):
    """`since` is None for a level, and for an amount that counts from the row before, whichever that is."""

    time: float
    value: float | None
    since: float | None = None


def levels(values: Mapping[Span, float | None]) -> list[Measurement]:
    """A period's level holds at its start."""
    return [Measurement(span.start, value) for span, value in values.items()]


def amounts(values: Mapping[Span, float | None], before: float | None) -> list[Measurement]:
    """An amount covers its period, or the time since the row before. `before` is the last time that was not kept."""
    measurements = []
    for span, value in values.items():
        measurements.append(Measurement(span.end, value, span.start if span.end > span.start else before))
        before = None
    return measurements


def increments(totals: Mapping[Span, float | None]) -> tuple[list[Measurement], list[Span]]:
    """The rises of a running total, and the times at which it falls.

    A fall shows that a total near it is wrong but not which, so the rises on both sides of it are left out with it.
    """
    known = [(span, total) for span, total in totals.items() if total is not None]
    steps = list(itertools.pairwise(known))
    falls = [index for index, ((_, before), (_, after)) in enumerate(steps) if after < before]
    doubtful = {index + offset for index in falls for offset in (-1, 0, 1)}
    measurements = [
        Measurement(last.end, None if index in doubtful else after - before, first.end)
        for index, ((first, before), (last, after)) in enumerate(steps)
    ]
    return measurements, [steps[index][1][0] for index in falls]


def on_one_grid(
    columns: Sequence[Sequence[Measurement]], origin: float
) -> tuple[list[float], list[list[float | None]], list[int]]:
    """The times, each column's values at them, and how many of its amounts are lost.

    A fit sums an incidence since the time before. So each interval's start becomes a time, and an amount is lost if
    another column has a time inside its interval.
    """
    kept = [[item for item in column if item.since is None or item.since >= origin] for column in columns]
    ends = {item.time for column in kept for item in column}
    starts = {item.since for column in kept for item in column if item.since is not None and item.since > origin}
    times = sorted(ends | starts)
    table, lost = [], []
    for column in kept:
        values: list[float | None] = [None] * len(times)
        lost.append(0)
        for item in column:
            index = bisect.bisect_left(times, item.time)
            if item.since is None or index == 0 or times[index - 1] <= item.since:
                values[index] = item.value
            elif item.value is not None:
                lost[-1] += 1
        table.append(values)
    return times, table, lost
