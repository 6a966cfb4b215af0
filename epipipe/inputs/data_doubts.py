"""Signs that a data file does not mean what it seems to: a stray time, a total among its parts, weekly counts."""

import re
import statistics
from bisect import bisect_left
from collections.abc import Mapping, Sequence
from itertools import pairwise

from epipipe.inputs.timeline import Span

WEEK = 7 * 86400.0
_FAR = 8
_ALL = re.compile(
    r"(all|semua)( (ages?|sexes|umur))?|both( sexes)?|overall|world"
    r"|(grand |sub ?)?(total|jumlah)( ?\(.*\)| (kasus|cases))?"
)
Part = tuple[str, ...]


def stray_step(spans: Sequence[Span]) -> tuple[Span, Span] | None:
    """In rows that are otherwise in order, a step back across a wide gap: a mistyped year, or a swapped month."""
    ordered = sorted(spans)
    if len(spans) < 4:
        return None
    rank = {span: index for index, span in enumerate(ordered)}
    moves = [rank[after] - rank[before] for before, after in pairwise(spans)]
    direction = 1 if moves.count(1) >= moves.count(-1) else -1
    if 3 * moves.count(direction) < len(moves):
        return None
    gaps = [after.start - before.start for before, after in pairwise(ordered)]
    far = _FAR * statistics.median_low(gaps)
    wide = [index for index, gap in enumerate(gaps) if gap >= far]
    if ordered[0].end > ordered[0].start:
        # Whole seasons of weeks or months may be listed in any order, so only a lone one is astray.
        wide = [index for index in wide if index in (0, len(gaps) - 1)]
    for (before, after), move in zip(pairwise(spans), moves, strict=True):
        if move * direction < 0 and bisect_left(wide, rank[before]) != bisect_left(wide, rank[after]):
            return before, after
    return None


def named_total(parts: Sequence[Part]) -> str | None:
    """The label of a part that says it is all the others."""
    return next((text for part in parts for text in part if _ALL.fullmatch(text)), None)


def summing_part(values: Mapping[Span, Mapping[Part, float | None]]) -> Part | None:
    """The part that is the sum of two or more others at every time."""
    rows = [{part: value for part, value in row.items() if value} for row in values.values()]
    rows = [row for row in rows if len(row) > 1]
    if sum(len(row) > 2 for row in rows) < 2:
        return None
    part = max(rows[0], key=rows[0].__getitem__)
    return part if all(abs(2 * row.get(part, 0) - sum(row.values())) < 1e-6 for row in rows) else None


def weekly_reports(amounts: Mapping[float, float | None]) -> float | None:
    """The first day with a count, if there is a row for each day and counts come on one day of the week only."""
    days = [day for day, value in amounts.items() if value]
    is_daily = len(amounts) > 20 and all(after - before == WEEK / 7 for before, after in pairwise(amounts))
    if is_daily and len(days) >= 4 and all((day - days[0]) % WEEK == 0 for day in days):
        return days[0]
    return None
