"""The rules of a fit's data, as a pandera schema. A check's `error` is the message for a cell that fails it."""

from collections.abc import Sequence

import pandas as pd
import pandera.pandas as pa

TIME = -1
_COUNT = pa.Check(
    lambda values: (values >= 0) & (values % 1 == 0),
    error="is not a count. Use whole numbers from 0 up, or the likelihood normal.",
)
_FROM_START = pa.Check.ge(
    0, error='is before the start. In study.yaml, set an earlier "start", or leave such rows out with "from".'
)


def broken_rules(
    times: Sequence[float], values: Sequence[Sequence[float | None]], are_counts: bool
) -> list[tuple[int, int, str]]:
    """Each failing cell's position among the rows, its column or `TIME`, and the message."""
    frame = pd.DataFrame(values, dtype=float).rename(columns=str)
    columns = {name: pa.Column(float, [_COUNT] if are_counts else [], nullable=True) for name in frame}
    frame[str(TIME)] = pd.Series(times, dtype=float)
    try:
        pa.DataFrameSchema(columns | {str(TIME): pa.Column(float, _FROM_START)}).validate(frame, lazy=True)
    except pa.errors.SchemaErrors as errors:
        cases = errors.failure_cases
        return sorted(zip(map(int, cases["index"]), map(int, cases["column"]), cases["check"], strict=True))
    return []
