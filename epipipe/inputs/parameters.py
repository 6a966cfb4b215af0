"""Read the parameter table."""

import re
from dataclasses import dataclass, field, replace
from fractions import Fraction
from pathlib import Path

import sympy as sp

from epipipe.inputs import row_formulas, units
from epipipe.inputs.cells import Cell, split_cell
from epipipe.inputs.columns import BASELINE, Columns, is_header, is_second_header, read_columns
from epipipe.inputs.grid import Grid, read_grid
from epipipe.inputs.numbers import (
    as_fraction,
    decimal_mark,
    doubt_about_order,
    looks_numeric,
    numbers_in,
    parse_number,
    refuse_range,
)
from epipipe.inputs.text import Remarks
from epipipe.inputs.workbook import Stored, is_failed_formula
from epipipe.model import limits
from epipipe.model.errors import ExpressionError, InputError
from epipipe.model.letters import GREEK_NAME, spell
from epipipe.model.model import Bounds
from epipipe.model.names import plain_name, quoted
from epipipe.model.tokens import plain_signs

_RECIPROCAL = re.compile(
    r"1\s*/\s*\(([^()]+)\)|1\s*/([^()]+)|\(\(1\)/\(([^()]+)\)\)|(.+?)\s*\^\s*[({]?\s*-\s*1\s*[)}]?"
)
_HEADING = re.compile(rf".*[^\W\d]{{2}}.* .*\w.*|[*†‡]+ ?\w{{4}}.*|(?!{GREEK_NAME})[A-Z][a-z]{{4,}}:?")
_DESCRIBED = re.compile(r"([^\W\d]{3}[\w' -]*[^\W\d]{3}) ?(?:\((\S{1,30})\)|, (\S{1,30}))")
_POPULATION = re.compile(r"[SN]\w{0,2}(?:\(0\)|_?0)|N_?[a-z]?")
_GROUPED = re.compile(r"[1-9][0-9]{0,2}\.[0-9]{3}")
_NO_BOUND = re.compile(r"[-+−]?(inf|infinity|∞)", re.IGNORECASE)


@dataclass(frozen=True)
class Row:
    """`name` is a parameter, or an initial value such as S(0). `values`, `formulas` and `units` are by scenario label.

    `formulas` has the values that follow other rows, and `units` each value's unit, wherever the table states it.
    """

    name: str
    place: str
    description: str
    unit: str
    source: str
    bounds: Bounds
    values: dict[str, Fraction]
    inherited: frozenset[str]
    formulas: dict[str, sp.Expr] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)
    typed: str = ""


@dataclass(frozen=True)
class ParameterTable:
    """`renamed` maps a row as it was typed, such as S0, to the row that it became."""

    source: str
    scenarios: tuple[str, ...]
    rows: dict[str, Row]
    renamed: dict[str, str] = field(default_factory=dict)

    @property
    def parameters(self) -> list[str]:
        return [name for name in self.rows if not name.endswith("(0)")]

    @property
    def initial_rows(self) -> list[str]:
        return [name for name in self.rows if name.endswith("(0)")]

    def formulas(self, label: str) -> dict[str, sp.Expr]:
        return {name: row.formulas[label] for name, row in self.rows.items() if label in row.formulas}

    def with_sources(self, names: list[str]) -> set[str]:
        """These rows, and those that they follow in any scenario."""
        return set(names).union(*(row_formulas.sources_of(names, self.formulas(label)) for label in self.scenarios))


def row_name(text: str) -> str:
    """`β` is `beta`, and `S (0)` and `S(t=0)` are `S(0)`."""
    initial = re.fullmatch(r"(.*?)\s*\(\s*(?:(?:t\s*=?\s*|t_)?0|t₀)\s*\)", text.replace("$", "").strip()[:300])
    if initial:
        return f"{row_name(initial[1])}(0)".replace("(0)(0)", "(0)")
    try:
        return plain_name(text.replace("$", ""))
    except ExpressionError:
        return plain_name(re.sub(r"[$\\{}]", "", spell(text)).strip())


def read_parameters(path: Path, remarks: Remarks) -> ParameterTable:
    """The table, as far as it can be read. Its faults are added to `remarks`."""
    grid = read_grid(path, is_header, 'the columns "symbol" and "value"', remarks)
    if len(grid.rows) > limits.PARAMETER_ROWS:
        raise InputError(f"{path}: has over {limits.PARAMETER_ROWS:,} rows. Is it the right file?")
    grid = _without_headings(grid, remarks)
    reader = _Reader(grid, read_columns(grid, remarks), remarks)
    return ParameterTable(grid.source, tuple(reader.columns.scenarios), {row.name: row for row in reader.rows()})


def _without_headings(grid: Grid, remarks: Remarks) -> Grid:
    """Drop a heading or a footnote: words that are alone in their row."""
    kept = []
    for number, cells in grid.rows:
        filled = [cell for cell in cells if cell]
        if is_second_header(cells) or all(re.fullmatch(":?-{3,}:?", cell) for cell in filled):
            continue
        if len(filled) == 1 and _HEADING.fullmatch(" ".join(filled[0][:300].split())):
            remarks.notices.append(f"{grid.at(number)}: ignored, since it holds only {quoted(filled[0])}.")
        else:
            kept.append((number, cells))
    return replace(grid, rows=kept)


def _with_symbol_apart(text: dict[str, str]) -> dict[str, str]:
    """A row's cells by role, where its symbol stands with a unit or a description: `β (1/day)`, `Death rate (μ)`."""
    symbol, unit = units.unit_at_end(text["symbol"])
    if unit and symbol and len(unit) > 1:
        text = text | {"symbol": symbol, "unit": text.get("unit") or unit}
    if (found := _DESCRIBED.fullmatch(text["symbol"][:300])) and " " in found[1]:
        text = text | {"symbol": found[2] or found[3], "description": text.get("description") or found[1]}
    return text


@dataclass
class _Value:
    """One scenario's value of one row, filled in as it is read. `number` and `formula` are as typed."""

    place: str
    text: str
    is_inherited: bool = False
    cell: Cell = field(default_factory=lambda: Cell(""))
    number: Fraction | None = None
    formula: sp.Expr | None = None
    problem: str = ""


@dataclass
class _Line:
    number: int
    name: str
    is_reciprocal: bool
    text: dict[str, str]
    values: dict[str, _Value]
    bounds: Bounds = field(default_factory=Bounds)

    def meant(self, label: str) -> Fraction | None:
        number = self.values[label].number
        if number is None or not self.is_reciprocal:
            return number
        return 1 / number if number else None

    def formula(self, label: str) -> sp.Expr | None:
        formula = self.values[label].formula
        return 1 / formula if formula is not None and self.is_reciprocal else formula


class _Reader:
    def __init__(self, grid: Grid, columns: Columns, remarks: Remarks) -> None:
        self.grid, self.columns, self.remarks = grid, columns, remarks
        self.limiting = [columns.roles[role] for role in ("min", "max") if role in columns.roles]
        self.numeric = [*columns.scenarios.values(), *self.limiting]
        self.shifted = dict(grid.overflowing())
        self.mark = "."

    def rows(self) -> list[Row]:
        lines = [line for number, cells in self.grid.rows if (line := self.line(number, cells))]
        names = {line.name for line in lines}
        typed = [value for line in lines for value in line.values.values() if value.text]
        for value in typed:
            try:
                if is_failed_formula(value.text):
                    raise ExpressionError(
                        f"the cell holds {quoted(value.text)}. Mend its formula in the spreadsheet, and save it again."
                    )
                value.cell = split_cell(value.text, names)
            except ExpressionError as error:
                value.problem = str(error)
        figures = {
            value.place: value.cell.value if looks_numeric(value.cell.value) else numbers_in(value.cell.value)
            for value in typed
            if not isinstance(value.text, Stored)
        }
        self.mark = decimal_mark(figures | self.grid.typed_cells(self.limiting), self.grid.delimiter, self.remarks)
        for value in typed:
            if not value.problem:
                self.read(value, names)
        self.doubt_head_counts(lines)
        for line in lines:
            line.bounds = Bounds(self.bound(line.number, line.text, "min"), self.bound(line.number, line.text, "max"))
            for label, value in line.values.items():
                if value.is_inherited:
                    line.values[label] = replace(line.values[BASELINE], place=value.place, is_inherited=True)
        for label in self.columns.scenarios:
            _work_out({line.name: line for line in lines if label in line.values}, label)
        self.check(lines)
        return [self.row(line) for line in lines]

    def number(self, text: str) -> Fraction:
        return parse_number(text, "." if isinstance(text, Stored) else self.mark)

    def line(self, number: int, saved: list[str]) -> _Line | None:
        cells = saved + [""] * (len(self.grid.header) - len(saved))
        text = _with_symbol_apart({role: cells[index] for role, index in self.columns.roles.items()})
        if not text["symbol"] and not any(looks_numeric(cells[index]) for index in self.numeric):
            return None
        reciprocal = _RECIPROCAL.fullmatch(plain_signs(text["symbol"][:300]).replace("$", "").strip())
        try:
            name = row_name(reciprocal[reciprocal.lastindex or 0] if reciprocal else text["symbol"])
        except ExpressionError as error:
            self.remarks.faults.append(f"{self.grid.at(number, self.columns.roles['symbol'])}: {error}")
            return None
        values = {}
        if fault := self.shifted.get(number) or self.split_number(number, saved):
            self.remarks.faults.append(fault)
        else:
            for label, index in self.columns.scenarios.items():
                is_inherited = not cells[index] and self.columns.has_value and label != BASELINE
                values[label] = _Value(self.grid.at(number, index), cells[index], is_inherited)
        return _Line(number, name, bool(reciprocal), text, values)

    def read(self, value: _Value, names: set[str]) -> None:
        text = value.cell.value
        try:
            refuse_range(text, [])
            if looks_numeric(text):
                value.number = self.number(text)
                if doubt := doubt_about_order(text):
                    self.remarks.notices.append(f"{value.place}: {doubt}. Put brackets round what you mean.")
            elif (formula := row_formulas.parse_row_formula(text, names, self.mark)).free_symbols:
                value.formula = formula
            else:
                value.number = as_fraction(formula)
        except ExpressionError as error:
            value.problem = str(error)

    def doubt_head_counts(self, lines: list[_Line]) -> None:
        """Some papers print rates with a decimal point, and 10.000 people with the same point."""
        values = [(line.name, value) for line in lines for value in line.values.values()]
        counts = [value.number or 0 for name, value in values if name.endswith(("(0)", "0")) and value.text.isdigit()]
        is_padded = any(re.fullmatch(r"0\.[0-9]{2}0", value.cell.value) for _, value in values)
        for name, value in values:
            text = value.cell.value
            if isinstance(value.text, Stored) or not (_POPULATION.fullmatch(name) and _GROUPED.fullmatch(text)):
                continue
            is_outnumbered = max(counts, default=0) > Fraction(text)
            is_round = text.endswith("0") and text != "1.000" and not is_padded
            if self.mark == "." and (is_outnumbered or is_round or value.cell.unit):
                value.problem = (
                    f"in {quoted(text)}, the point could mark decimals or thousands. "
                    f"Write {text.replace('.', '')}, or {text}0 for the decimal."
                )

    def check(self, lines: list[_Line]) -> None:
        # pandas and pandera take half a second to import, which a program that needs only the records is spared.
        from epipipe.inputs.table_rules import CellRecord, RowRecord, broken_rules

        def period(unit: str) -> str:
            found = units.time_power(unit) if unit else None
            return found.period if found else ""

        def shown(value: _Value) -> str:
            if value.formula is None or value.number is None:
                return str(value.text)
            return f"{value.text} = {float(value.number):.6g}"

        rows = [RowRecord(self.grid.at(line.number), line.name, *line.bounds) for line in lines]
        cells = [
            CellRecord(
                place=value.place,
                symbol=f"1/{line.name}" if line.is_reciprocal else line.name,
                text=shown(value),
                value=value.number,
                problem=value.problem,
                low=line.bounds.low,
                high=line.bounds.high,
                is_reciprocal=line.is_reciprocal,
                period=period(value.cell.unit),
                row_period=period(line.text.get("unit", "")),
                or_baseline="" if self.columns.has_value else ', or add a column "value" for blanks to take',
            )
            for line in lines
            for label, value in line.values.items()
            if not value.is_inherited or _differs_from_baseline(line, label)
        ]
        self.remarks.faults += broken_rules(rows, cells)

    def row(self, line: _Line) -> Row:
        description, unit, source = (
            " ".join(line.text.get(role, "").split()) for role in ("description", "unit", "source")
        )
        beside = {label: value.cell.unit for label, value in line.values.items() if value.cell.unit}
        unit = unit or next(iter(beside.values()), "")
        stated = {label: stated for label in line.values if (stated := self.unit_of(line, label, unit))}
        sources = dict.fromkeys([source, *(value.cell.remark for value in line.values.values())])
        bounds = line.bounds
        if line.is_reciprocal:
            description = description and f"1/({description})"
            unit, stated = units.inverse(unit), {label: units.inverse(text) for label, text in stated.items()}
            bounds = _inverted(bounds)
        return Row(
            name=line.name,
            place=self.grid.at(line.number),
            description=description,
            unit=unit,
            source="; ".join(filter(None, sources)),
            bounds=bounds,
            values={label: number for label in line.values if (number := line.meant(label)) is not None},
            inherited=frozenset(label for label, value in line.values.items() if value.is_inherited),
            formulas={label: formula for label in line.values if (formula := line.formula(label)) is not None},
            units=stated,
            typed=line.text["symbol"],
        )

    def unit_of(self, line: _Line, label: str, of_row: str) -> str:
        """The unit that stands nearest to the value: beside it, in its row, in its header, or in the description."""
        value = line.values[label]
        unit = value.cell.unit or of_row
        if not unit:
            header = self.columns.units[BASELINE if value.is_inherited else label]
            described = units.unit_at_end(line.text.get("description", ""))[1]
            if units.period_named(described) and (value.number or 0) < 1:
                # Beside 0.2, `1 over the latent period (days)` gives no unit of the value.
                described = ""
            # A header's `per year` is about the rates, and not about a row 1/μ.
            unit = described or ("" if line.is_reciprocal and not units.period_named(header) else header)
        # As in one cell, 1/14 beside `days` is a rate.
        is_rate = re.match(r"1\s*/", value.cell.value) and (value.number or 1) < 1 and not line.is_reciprocal
        return units.inverse(unit) if is_rate and not value.cell.unit and units.period_named(unit) else unit

    def split_number(self, number: int, cells: list[str]) -> str:
        """In `beta,0,5` under `symbol,value,description`, the 5 is no description."""
        if self.grid.delimiter != ",":
            return ""
        for index in self.numeric:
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


def _work_out(lines: dict[str, _Line], label: str) -> None:
    """Give one scenario's formulas their numbers. One that follows a faulty row gets none, and no fault of its own."""
    formulas = {name: formula for name, line in lines.items() if (formula := line.values[label].formula) is not None}
    for name in formulas:
        lines[name].values[label].number = None
    circle, fault = row_formulas.circle_in(formulas)
    if circle:
        lines[circle[0]].values[label].problem = fault
        return
    if large := row_formulas.too_large(formulas):
        lines[large].values[label].problem = "with its rows written out, it is too large or too deep. Simplify it."
        return
    known = {name: number for name, line in lines.items() if (number := line.meant(label)) is not None}
    for name in row_formulas.in_order(formulas):
        value = lines[name].values[label]
        if all(item.name in known for item in formulas[name].free_symbols):
            try:
                value.number = row_formulas.value_of(formulas[name], known)
            except ExpressionError as error:
                value.problem = f"{quoted(value.text)} cannot be worked out: {error}"
            if (number := lines[name].meant(label)) is not None:
                known[name] = number


def _differs_from_baseline(line: _Line, label: str) -> bool:
    value, baseline = line.values[label], line.values[BASELINE]
    return (value.number, value.problem) != (baseline.number, baseline.problem)


def _inverted(bounds: Bounds) -> Bounds:
    """The bounds of μ, from those of 1/μ."""
    low, high = bounds
    if low is None or low < 0:
        return Bounds(None, None)
    return Bounds(1 / high if high else Fraction(0), 1 / low if low else None)
