"""Read the data table of a fit, and validate it with pandera."""

import datetime
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
import pandera.pandas as pa

from epipipe.inputs.dates import date_order, parse_date
from epipipe.inputs.grid import Grid, read_grid
from epipipe.inputs.numbers import decimal_mark, looks_numeric, parse_number
from epipipe.inputs.settings import Fit
from epipipe.inputs.text import Remarks
from epipipe.inputs.workbook import Stored
from epipipe.model import limits
from epipipe.model.errors import ExpressionError, InputError
from epipipe.model.names import quoted, suggestion

_DAYS = {"": 1.0, "hour": 1 / 24, "day": 1.0, "week": 7.0, "month": 365.25 / 12, "year": 365.25}
_DAYS |= {"jam": 1 / 24, "hari": 1.0, "minggu": 7.0, "bulan": 365.25 / 12, "tahun": 365.25}
_MISSING = ("", "na", "n/a", "#n/a", "error #n/a", "nan", "null", "-", "–")


@dataclass(frozen=True)
class Observations:
    """Rows in order of time, counted from `origin` in the model's unit. None is a blank cell."""

    times: list[float]
    columns: dict[str, list[float | None]]
    origin: str


def _key(header: str) -> str:
    return " ".join(header.replace("_", " ").split()).casefold()


def read_observations(path: Path, fit: Fit, time_unit: str, remarks: Remarks) -> Observations:
    def is_header(cells: list[str]) -> bool:
        return sum(map(bool, cells)) > 1 and _key(fit.time) in map(_key, cells)

    grid = read_grid(path, is_header, f'the column {quoted(fit.time)} that "time" names in study.yaml', remarks)
    if not grid.rows:
        raise InputError(f"{path}: has a header and no rows. Add the data below it.")
    if len(grid.rows) > limits.DATA_ROWS:
        raise InputError(f"{path}: has over {limits.DATA_ROWS:,} rows. Sum them over longer intervals.")
    found = Remarks([fault for _, fault in grid.overflowing()], remarks.notices)
    time, *indices = (_column(grid, name, found) for name in (fit.time, *fit.observe))
    found.raise_faults()
    counts = fit.likelihood != "normal"
    mark = decimal_mark(grid.typed_cells(indices), grid.delimiter, found)
    frame = pd.DataFrame({index: _numbers(grid, index, mark, found) for index in indices}, dtype=float)
    frame[time], origin = _times(grid, time, fit, time_unit, found)
    frame.index = pd.Index([number for number, _ in grid.rows])
    found.raise_faults()
    frame = frame[frame[indices].notna().any(axis=1) | frame[time].ge(0)]
    _validate(frame, grid, time, indices, counts)
    frame = frame.sort_values(time)
    columns = {
        name: [None if pd.isna(value) else float(value) for value in frame[index]]
        for name, index in zip(fit.observe, indices, strict=True)
    }
    for name, values in columns.items():
        if all(value is None for value in values):
            raise InputError(f"{grid.source}, column {quoted(name)}: holds no numbers. Fill it in, or drop it.")
    return Observations([float(value) for value in frame[time]], columns, origin)


def _column(grid: Grid, name: str, remarks: Remarks) -> int:
    matches = [index for index, header in enumerate(grid.header) if _key(header) == _key(name)]
    if not matches:
        mend = suggestion(name, grid.header) or ' Check "observe" in study.yaml.'
        remarks.faults.append(f"{grid.source}: there is no column {quoted(name)}.{mend}")
    elif len(matches) > 1:
        remarks.faults.append(f"{grid.source}: two columns are called {quoted(name)}. Rename one.")
    return matches[0] if matches else 0


def _numbers(grid: Grid, index: int, mark: str, remarks: Remarks) -> list[float | None]:
    values: list[float | None] = []
    for row, text in grid.column(index):
        values.append(None)
        try:
            if text.lower() not in _MISSING:
                plain = text.isascii() and text.isdigit() and len(text) < 16
                values[-1] = float(text if plain else parse_number(text, "." if isinstance(text, Stored) else mark))
        except ExpressionError as error:
            remarks.faults.append(f"{grid.at(row, index)}: {error}")
    return values


def _times(grid: Grid, index: int, fit: Fit, time_unit: str, remarks: Remarks) -> tuple[list[float | None], str]:
    cells = grid.column(index)
    order = fit.date_order or date_order(text for _, text in cells)
    dates: dict[int, datetime.datetime] = {}
    for row, text in cells:
        try:
            if date := parse_date(text, order):
                dates[row] = date
        except ExpressionError as error:
            raise InputError(f"{grid.at(row, index)}: {error}") from error
    try:
        if not dates:
            start = float(parse_number(fit.start or "0"))
            mark = decimal_mark(grid.typed_cells([index]), grid.delimiter, remarks)
            times = _numbers(grid, index, mark, remarks)
            return [None if time is None else time - start for time in times], fit.start or ""
        origin = parse_date(fit.start, order) if fit.start else min(dates.values())
    except ExpressionError as error:
        raise InputError(f'study.yaml, "start" must be written as the times of {grid.source} are: {error}') from error
    days = _DAYS.get(time_unit.lower().removesuffix("s"))
    if origin is None:
        raise InputError(f'{grid.source}: its times are dates, so "start" in study.yaml must be a date too.')
    if days is None:
        raise InputError(
            f'{grid.source}: its times are dates, so "time_unit" in model.yaml must be hour, day, week, month or year.'
        )
    for row, text in cells:
        if row not in dates and looks_numeric(text):
            remarks.faults.append(f"{grid.at(row, index)}: {quoted(text)} is no date. Write it like 2014-03-22.")
    unit = datetime.timedelta(days=days)
    times = [(dates[row] - origin) / unit if row in dates else None for row, _ in cells]
    return times, origin.isoformat(" ").removesuffix(" 00:00:00")


def _validate(frame: pd.DataFrame, grid: Grid, time: int, indices: list[int], counts: bool) -> None:
    whole = pa.Check(
        lambda values: (values >= 0) & (values % 1 == 0),
        error="is not a count. Use whole numbers from 0 up, or the likelihood normal.",
    )
    time_checks = [
        pa.Check(lambda times: times.notna(), error="is no time. Give the row a number or a date.", ignore_na=False),
        pa.Check.ge(0, error='is before the start. Set an earlier "start" in study.yaml, or remove the row.'),
        pa.Check(lambda times: ~times.duplicated(), error="is given twice. Merge the two rows."),
    ]
    schema = pa.DataFrameSchema(
        {str(time): pa.Column(float, time_checks, nullable=True)}
        | {str(index): pa.Column(float, [whole] * counts, nullable=True) for index in indices}
    )
    try:
        schema.validate(frame.astype(float).rename(columns=str), lazy=True)
    except pa.errors.SchemaErrors as errors:
        cases, cells = errors.failure_cases, dict(grid.rows)
        failed = sorted(zip(map(int, cases["index"]), map(int, cases["column"]), cases["check"], strict=True))
        raise InputError(
            f"{grid.at(row, column)}: {quoted(''.join(cells[row][column : column + 1]))} {message}"
            for row, column, message in failed
        ) from errors
