"""Read the parameter table, and validate it with pandera."""

import re
from dataclasses import dataclass, replace
from fractions import Fraction
from pathlib import Path

import pandas as pd
import pandera.pandas as pa

from epipipe.inputs.columns import BASELINE, Columns, is_header, read_columns
from epipipe.inputs.grid import Grid, read_grid
from epipipe.inputs.numbers import decimal_mark, looks_numeric, parse_number
from epipipe.inputs.text import Remarks
from epipipe.inputs.workbook import Stored
from epipipe.model import limits
from epipipe.model.errors import ExpressionError, InputError
from epipipe.model.model import Bounds, Model
from epipipe.model.names import plain_name, quoted, spell, suggestion

_NO_BOUND = re.compile(r"[-+−]?(inf|infinity|∞)", re.IGNORECASE)


@dataclass(frozen=True)
class Row:
    """`name` is a parameter, or an initial value such as S(0). `values` is by scenario label."""

    name: str
    place: str
    description: str
    unit: str
    source: str
    bounds: Bounds
    values: dict[str, Fraction]
    inherited: frozenset[str]


@dataclass(frozen=True)
class ParameterTable:
    source: str
    scenarios: tuple[str, ...]
    rows: dict[str, Row]

    @property
    def parameters(self) -> list[str]:
        return [name for name in self.rows if not name.endswith("(0)")]


def _within(cells: pd.DataFrame, bound: str, sign: int) -> list[bool]:
    pairs = zip(cells["value"], cells[bound], strict=True)
    return [value is None or limit is None or sign * (value - limit) >= 0 for value, limit in pairs]


# Each check's `error` is the message for a row of the frame that fails it.
_ROWS = pa.DataFrameSchema(
    {
        "symbol": pa.Column(
            str,
            pa.Check(lambda names: ~names.duplicated(), error="{symbol} is given twice. Remove one of its rows."),
        ),
        "min": pa.Column(object, nullable=True),
        "value": pa.Column(object, nullable=True),
    },
    pa.Check(
        lambda rows: pd.Series(_within(rows, "min", 1), dtype=bool),
        error="the minimum of {symbol} is above its maximum. Correct one of them.",
        ignore_na=False,
    ),
)
_CELLS = pa.DataFrameSchema(
    {
        "symbol": pa.Column(str),
        "text": pa.Column(
            str, pa.Check.not_equal_to("", error="{symbol} has no value. Fill in the cell{or_baseline}.")
        ),
        "problem": pa.Column(str, pa.Check.equal_to("", error="the value of {symbol}: {problem}")),
        "value": pa.Column(object, nullable=True),
    },
    [
        pa.Check(
            lambda cells: pd.Series(_within(cells, "min", 1), dtype=bool),
            error='{symbol} is {text}, below its minimum of {min_text}. Correct it, or lower the column "min".',
            ignore_na=False,
        ),
        pa.Check(
            lambda cells: pd.Series(_within(cells, "max", -1), dtype=bool),
            error='{symbol} is {text}, above its maximum of {max_text}. Correct it, or raise the column "max".',
            ignore_na=False,
        ),
    ],
)


def _faults(schema: pa.DataFrameSchema, records: list[dict[str, object]]) -> list[str]:
    if not records:
        return []
    frame = pd.DataFrame(records, dtype=object)
    try:
        schema.validate(frame.astype({name: str for name in ("symbol", "text", "problem") if name in frame}), lazy=True)
    except pa.errors.SchemaErrors as errors:
        failed = sorted(set(zip(errors.failure_cases["index"], errors.failure_cases["check"], strict=True)))
        return [f"{records[index]['place']}: {message.format(**records[index])}" for index, message in failed]
    return []


def row_name(text: str) -> str:
    """`β` is `beta`, and `S (0)` is `S(0)`."""
    plain = re.sub(r"[$\\{}]", "", spell(text)).strip()
    initial = re.fullmatch(r"(.*?)\s*\(\s*0\s*\)", plain)
    return f"{plain_name(initial[1])}(0)" if initial else plain_name(plain)


def read_parameters(path: Path, remarks: Remarks) -> ParameterTable:
    """The table, as far as it can be read. Its faults are added to `remarks`."""
    grid = read_grid(path, is_header, 'the columns "symbol" and "value"', remarks)
    if len(grid.rows) > limits.PARAMETER_ROWS:
        raise InputError(f"{path}: has over {limits.PARAMETER_ROWS:,} rows. Is it the right file?")
    grid = _without_headings(grid, remarks)
    reader = _Reader(grid, read_columns(grid, remarks), remarks)
    rows = [row for number, cells in grid.rows if (row := reader.row(number, cells))]
    remarks.faults += _faults(_ROWS, reader.row_records) + _faults(_CELLS, reader.cell_records)
    return ParameterTable(grid.source, tuple(reader.columns.scenarios), {row.name: row for row in rows})


def _without_headings(grid: Grid, remarks: Remarks) -> Grid:
    """Drop a heading or a footnote: one cell of several words, alone in its row."""
    kept = []
    for number, cells in grid.rows:
        filled = [cell for cell in cells if cell]
        if len(filled) == 1 and re.search(r"[^\W\d]{2}.* .*\w", filled[0]):
            remarks.notices.append(f"{grid.at(number)}: ignored, since it holds only {quoted(filled[0])}.")
        else:
            kept.append((number, cells))
    return replace(grid, rows=kept)


class _Reader:
    def __init__(self, grid: Grid, columns: Columns, remarks: Remarks) -> None:
        self.grid, self.columns, self.remarks = grid, columns, remarks
        bounds = [columns.roles[role] for role in ("min", "max") if role in columns.roles]
        self.numeric = [*columns.scenarios.values(), *bounds]
        self.mark = decimal_mark(grid.typed_cells(self.numeric), grid.delimiter, remarks)
        self.row_records: list[dict[str, object]] = []
        self.cell_records: list[dict[str, object]] = []
        self.shifted = dict(grid.overflowing())

    def number(self, text: str) -> Fraction:
        return parse_number(text, "." if isinstance(text, Stored) else self.mark)

    def row(self, number: int, saved: list[str]) -> Row | None:
        cells = saved + [""] * (len(self.grid.header) - len(saved))
        text = {role: cells[index] for role, index in self.columns.roles.items()}
        place = self.grid.at(number)
        if not text["symbol"] and not any(looks_numeric(cells[index]) for index in self.numeric):
            return None
        try:
            name = row_name(text["symbol"])
        except ExpressionError as error:
            self.remarks.faults.append(f"{self.grid.at(number, self.columns.roles['symbol'])}: {error}")
            return None
        bounds = Bounds(self.bound(number, text, "min"), self.bound(number, text, "max"))
        self.row_records.append({"place": place, "symbol": name, "min": bounds.low, "value": bounds.high})
        values: dict[str, Fraction] = {}
        inherited = set()
        if fault := self.shifted.get(number) or self.split_number(number, saved):
            self.remarks.faults.append(fault)
        for label, index in () if fault else self.columns.scenarios.items():
            if not cells[index] and self.columns.has_value and label != BASELINE:
                inherited.add(label)
            elif (value := self.cell(self.grid.at(number, index), name, cells[index], bounds)) is not None:
                values[label] = value
        values |= dict.fromkeys(inherited, values[BASELINE]) if BASELINE in values else {}
        prose = (" ".join(text.get(role, "").split()) for role in ("description", "unit", "source"))
        return Row(name, place, next(prose), next(prose), next(prose), bounds, values, frozenset(inherited))

    def split_number(self, number: int, cells: list[str]) -> str:
        """In `beta,0,5` under `symbol,value,description`, the 5 is no description."""
        for index in self.numeric if self.grid.delimiter == "," else ():
            pair = ",".join(cells[index : index + 2])
            spilt = len(cells) > len(self.grid.header) or index + 1 == self.columns.roles.get("description")
            suspect = (spilt and index + 1 not in self.numeric) or re.fullmatch(r"\d+,0\d+", pair)
            if suspect and re.fullmatch(r"-?\d+,\d+", pair) and "," not in cells[index]:
                return (
                    f"{self.grid.at(number, index)}: {quoted(pair)} looks like one number cut in two at its "
                    "comma. Write it with a decimal point, or put quotes round it."
                )
        return ""

    def bound(self, number: int, text: dict[str, str], role: str) -> Fraction | None:
        cell = text.get(role, "")
        if cell in ("", "-", "–"):
            return Fraction(0) if role == "min" else None
        try:
            return None if _NO_BOUND.fullmatch(cell) else self.number(cell)
        except ExpressionError as error:
            self.remarks.faults.append(f"{self.grid.at(number, self.columns.roles[role])}: {error}")
            return None

    def cell(self, place: str, name: str, text: str, bounds: Bounds) -> Fraction | None:
        value, problem = None, ""
        try:
            value = self.number(text) if text else None
        except ExpressionError as error:
            problem = str(error)
        low, high = bounds.floats()
        self.cell_records.append(
            {"place": place, "symbol": name, "text": str(text), "value": value, "problem": problem}
            | {"min": bounds.low, "max": bounds.high, "min_text": f"{low:.12g}", "max_text": f"{high:.12g}"}
            | {"or_baseline": "" if self.columns.has_value else ', or add a column "value" for blanks to take'}
        )
        return value


def check_initial_rows(table: ParameterTable, model: Model, remarks: Remarks) -> None:
    """Initial values are given for every compartment or for none: a missing one is never guessed."""
    compartments = [compartment.name for compartment in model.compartments]
    given = [name.removesuffix("(0)") for name in table.rows if name.endswith("(0)")]
    for name in given:
        if name not in compartments:
            remarks.faults.append(
                f"{table.rows[name + '(0)'].place}: {quoted(name)} is not a compartment."
                + (suggestion(name, compartments) or " Remove the row.")
            )
    missing = [f"{name}(0)" for name in compartments if name not in given]
    if missing and (given or not model.infected):
        why = "some initial values are given, but not" if given else "a model that is only simulated needs"
        remarks.faults.append(
            f"{table.source}: {why} {', '.join(missing)}. Add a row for each, even if its value is 0."
        )
