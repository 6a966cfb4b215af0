"""Put a paper's columns of values, and those in its sentences, together as scenarios."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction

from epipipe.inputs.columns import is_header
from epipipe.inputs.paper.columns import Column
from epipipe.inputs.paper.values import Printed, Value, decimal_mark_of, formula_of, value_of
from epipipe.model import limits
from epipipe.model.names import listed, quoted


@dataclass
class Scenarios:
    """Each label's values. `notes` say what was assumed, and what could not be read."""

    values: dict[str, dict[str, Value]] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)


def scenarios_of(columns: Sequence[Column], stated: Mapping[str, list[Printed]], rows: Sequence[str]) -> Scenarios:
    columns = [column for column in columns if column.cells.keys() & rows]
    in_tables = [cell for column in columns for cell in column.cells.values()]
    if all(name.endswith("(0)") for column in columns for name in column.cells):
        columns += _passages(stated)
    mark = decimal_mark_of(in_tables) or decimal_mark_of(cell for cells in stated.values() for cell in cells)
    # A column whose rows no other column has, such as one of initial values, holds for every scenario.
    rivals = [
        column
        for column in columns
        if any(other is not column and other.cells.keys() & column.cells.keys() & set(rows) for other in columns)
    ]
    result = Scenarios()
    for column in rivals or [Column(-1, "", "", {})]:
        label = _label(column, rivals, result)
        others = [other for other in columns if other.table != column.table or other not in rivals]
        result.values[label] = {}
        for name in rows:
            cells = [column.cells[name]] if name in column.cells else [c.cells[name] for c in others if name in c.cells]
            value = _agreed(name, [_read(cell, mark, rows) for cell in cells or stated.get(name, [])], result.notes)
            if value is None:
                continue
            result.values[label][name] = value
            if not cells:
                result.notes.append(
                    f"line {value.printed.line}: {name} = {value.printed.text} was taken from the text."
                )
            elif name not in column.cells and any(name in other.cells for other in rivals):
                result.notes.append(f"line {value.printed.line}: {quoted(label)} has no {name}, and took it from here.")
    result.notes += _other_values(result, stated, {name for column in columns for name in column.cells}, mark)
    return result


def _passages(stated: Mapping[str, list[Printed]]) -> list[Column]:
    """With no table, each passage that gives most of the parameters is a scenario, if they differ."""
    by_line: dict[int, dict[str, Printed]] = {}
    for name, printed in stated.items():
        for cell in printed:
            earlier = by_line.setdefault(cell.line, {}).get(name, cell)
            by_line[cell.line][name] = cell if earlier == cell else cell._replace(text=f"{earlier.text}; {cell.text}")
    passages: list[dict[str, Printed]] = []
    for line, cells in sorted(by_line.items()):
        if not by_line.keys() & {line - 1, line - 2} or passages[-1].keys() & cells.keys():
            passages.append({})
        passages[-1] |= cells
    parameters = [name for name in stated if not name.endswith("(0)")]
    whole = [cells for cells in passages if 2 * len(cells.keys() & parameters) > max(len(parameters), 2)]
    if len({frozenset((name, cell.text) for name, cell in cells.items()) for cells in whole}) < 2:
        return []
    firsts = [min(cells.values()).line for cells in whole[: limits.SCENARIOS]]
    return [Column(-line, "", f"line {line}", cells) for line, cells in zip(firsts, whole, strict=False)]


def _read(cell: Printed, mark: str, rows: Sequence[str]) -> Value:
    value = value_of(cell, mark)
    footnote = re.search(r"(?<=\d)\$?\^\{?([a-f])\}?\$?$", cell.text)
    if footnote and footnote[1] not in rows:
        return value_of(cell._replace(text=cell.text[: footnote.start()]), mark)
    if value.number is None and (formula := formula_of(cell, rows)):
        return Value(None, cell, f"{quoted(cell.text)} was taken as a formula in other rows", formula)
    return value


def _label(column: Column, rivals: Sequence[Column], result: Scenarios) -> str:
    if not rivals:
        return "value"
    is_shared = sum(other.label == column.label for other in rivals) > 1
    label = f"{column.table_name} {column.label}".strip() if is_shared or not column.label else column.label
    label = label[:50].lstrip("=+-@' ")
    if not label or label in result.values or is_header([label, "value"]) or label.replace(".", "").isdigit():
        label = f"scenario {len(result.values) + 1}"
    return label


def _agreed(name: str, values: list[Value], notes: list[str]) -> Value | None:
    """The one value that the paper gives. Among several, none is chosen."""
    numbers = {(value.number, value.formula): value for value in reversed(values)}
    if len(numbers) > 1:
        shown = listed(
            f"{quoted(value.printed.text)} (line {value.printed.line})" for value in [*numbers.values()][::-1][:8]
        )
        notes.append(f"{name} has several values, and none was chosen: {shown}.")
        return None
    if values and values[0].doubt:
        notes.append(f"line {values[0].printed.line}: for {name}, {values[0].doubt}.")
    return values[0] if values and (values[0].number is not None or values[0].formula) else None


def _is_among(number: Fraction | None, taken: Collection[Fraction | None]) -> bool:
    """Whether it is one of them, but for rounding to five figures."""
    return number in taken or any(number and other and abs(number / other - 1) < 1e-4 for other in taken)


def _other_values(result: Scenarios, stated: Mapping[str, list[Printed]], tabulated: set[str], mark: str) -> list[str]:
    notes = []
    for name, cells in stated.items():
        taken = {values[name].number for values in result.values.values() if name in values}
        others = [cell for cell in cells if not _is_among(value_of(cell, mark).number, taken)]
        if others and (taken or name in tabulated):
            shown = listed(f"{quoted(cell.text)} (line {cell.line})" for cell in others[:5])
            notes.append(f"The text also gives {name} as {shown}. That is in no scenario.")
    return notes
