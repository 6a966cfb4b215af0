"""The rules of the parameter table, as pandera schemas. A check's `error` is the message for a row that fails it."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

import pandas as pd
import pandera.pandas as pa


@dataclass(frozen=True)
class RowRecord:
    place: str
    symbol: str
    low: Fraction | None
    high: Fraction | None


@dataclass(frozen=True)
class CellRecord:
    """One value as it was typed, which for a row such as `1/μ` is the reciprocal."""

    place: str
    symbol: str
    text: str
    value: Fraction | None
    problem: str
    low: Fraction | None
    high: Fraction | None
    is_reciprocal: bool
    period: str
    row_period: str
    or_baseline: str


def _in_order(first: str, second: str, error: str) -> pa.Check:
    def holds(frame: pd.DataFrame) -> "pd.Series[bool]":
        pairs = zip(frame[first], frame[second], strict=True)
        return pd.Series([low is None or high is None or low <= high for low, high in pairs], dtype=bool)

    return pa.Check(holds, error=error, ignore_na=False)


_ROWS = pa.DataFrameSchema(
    {
        "symbol": pa.Column(
            checks=pa.Check(lambda names: ~names.duplicated(), error="{symbol} is given twice. Remove one of its rows.")
        )
    },
    _in_order("low", "high", "the minimum of {symbol} is above its maximum. Correct one of them."),
)
_CELLS = pa.DataFrameSchema(
    {
        "text": pa.Column(
            checks=pa.Check(lambda texts: texts != "", error="{symbol} has no value. Fill in the cell{or_baseline}.")
        ),
        "problem": pa.Column(checks=pa.Check(lambda texts: texts == "", error="the value of {symbol}: {problem}")),
    },
    [
        _in_order(
            "low", "value", '{symbol} is {text}, below its minimum of {low}. Correct it, or lower the column "min".'
        ),
        _in_order(
            "value", "high", '{symbol} is {text}, above its maximum of {high}. Correct it, or raise the column "max".'
        ),
        pa.Check(
            lambda cells: ~(cells["is_reciprocal"].astype(bool) & (cells["value"] == 0)),
            error="{symbol} is 0, which has no reciprocal. Correct it.",
            ignore_na=False,
        ),
        pa.Check(
            lambda cells: (cells["period"] == "") | (cells["row_period"] == "") | (cells.period == cells.row_period),
            error='{symbol} is {text}, but the column "unit" counts time in {row_period}s. Correct one of them.',
            ignore_na=False,
        ),
    ],
)


def broken_rules(rows: Sequence[RowRecord], cells: Sequence[CellRecord]) -> list[str]:
    return _faults(_ROWS, rows) + _faults(_CELLS, cells)


def _faults(schema: pa.DataFrameSchema, records: Sequence[RowRecord | CellRecord]) -> list[str]:
    if not records:
        return []
    try:
        schema.validate(pd.DataFrame([vars(record) for record in records], dtype=object), lazy=True, inplace=True)
    except pa.errors.SchemaErrors as errors:
        failed = sorted(set(zip(errors.failure_cases["index"], errors.failure_cases["check"], strict=True)))
        return [_worded(message, records[index]) for index, message in failed]
    return []


def _worded(message: str, record: RowRecord | CellRecord) -> str:
    ends = {"low": f"{float(record.low or 0):.12g}", "high": f"{float(record.high or 0):.12g}"}
    return f"{record.place}: {message.format(**vars(record) | ends)}"
