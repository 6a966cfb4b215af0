"""Read the columns of values out of a paper's tables."""

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field, replace
from itertools import zip_longest
from typing import NamedTuple

from epipipe.inputs.cells import is_annotated_number, split_cell
from epipipe.inputs.paper.grids import Row, Table
from epipipe.inputs.paper.symbols import symbol_of
from epipipe.inputs.paper.values import INITIAL, Printed, plain, readable, starts_as_number
from epipipe.inputs.units import has_scale
from epipipe.model import limits
from epipipe.model.errors import ExpressionError
from epipipe.model.names import loose_spelling

_UNIT = re.compile(r"(?i)^(units?|satuan|dimensi(on)?)\b")
_SOURCE = re.compile(r"(?i)^(sources?|sumber|ref|rujukan|pustaka|citation)")
_VALUE = re.compile(r"(?i)^((parameter |baseline |estimated )?values?|nilai( parameter)?|baseline|besaran|estimat\w+)$")
_ASIDE = re.compile(
    r"(?i)^(no|nomor|#|min\w*|ma(x|ks)\w*|sd|se|tahun|year)\.?$|range|rentang|interval|syarat|batas|\bci\b"
)
_INDEX = re.compile(r"(?i)sensiti[vf]|indeks|\bindex|indices|prcc|elasti|[-+±] ?\d+ ?%")
_RECIPROCAL = re.compile(r"\(*1\)? ?/ ?\(?(\w+)\)*|(\w+) ?\^\(?-1\)?")
_DASHES = ("-", "–", "—", "--", "\\-")
_EQUILIBRIUM = re.compile(r"(?i)(?:se[ti]+|sei)mbang|e[kq]uilibri|titik|steady")
_RESULT = re.compile(r"R_?0|\w+_star")
_AMONG_WORDS = re.compile(
    r".*[A-Za-z]{3} ?(?:\( ?(\S{1,30}?) ?\)|[,:] (\S{1,30}))|(\S{1,30}) (?:\([A-Za-z]{4}[^()]*\)|: [A-Za-z]{4}.*)"
)


@dataclass(frozen=True)
class Column:
    """`label` is empty where the header only says "value". `table` counts the paper's tables."""

    table: int
    table_name: str
    label: str
    cells: dict[str, Printed]


@dataclass
class Tabulated:
    columns: list[Column] = field(default_factory=list)
    descriptions: dict[str, str] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)
    sources: dict[str, str] = field(default_factory=dict)
    lines: set[int] = field(default_factory=set)
    notes: list[str] = field(default_factory=list)


def listed_symbols(tables: list[Table]) -> set[str]:
    """The symbols in the first columns of the tables, which help to split joined names."""
    cells = (cell for table in tables for row in table.rows for cell in row.cells[:3])
    return {
        name for cell in cells if (name := symbol_of(cell)) and not re.fullmatch(r"(?!N[hvm])[A-Za-z]{2}|.*\)", name)
    }


def read_tables(tables: list[Table], parameters: Collection[str], compartments: Collection[str]) -> Tabulated:
    reader = _Reader(parameters, compartments, listed_symbols(tables))
    for number, table in enumerate(tables):
        for part in reader.parts(table):
            reader.read(number, part)
    if len(reader.found.columns) > limits.SCENARIOS:
        reader.found.notes.append(f"Only the first {limits.SCENARIOS} columns of values were read.")
    columns = _joined(reader.found.columns[: limits.SCENARIOS])
    reader.found.columns = []
    for column in columns:
        if not _repeats(column, reader.found.columns):
            reader.found.columns.append(column)
    return reader.found


def _repeats(column: Column, earlier: list[Column]) -> bool:
    """A table of sensitivities, for one, prints the values again."""
    others = [other for other in earlier if other.table != column.table and other.cells.keys() & column.cells.keys()]
    if column.label or len(others) != 1:
        return False
    printed = {name: cell.text for name, cell in others[0].cells.items()}
    return all(printed.get(name) == cell.text for name, cell in column.cells.items())


def _joined(columns: list[Column]) -> list[Column]:
    """A column goes on in the next with its header and other rows: beside it, or in the table of initial values."""
    joined: list[Column] = []
    for column in columns:
        earlier = next((other for other in reversed(joined) if other.label == column.label), None)
        tables = (column.table, earlier.table if earlier else None)
        is_alone = all(sum(other.table == table for other in [*joined, column]) == 1 for table in tables)
        can_join = earlier is not None and (column.label or is_alone or earlier.table == column.table)
        if earlier and can_join and not earlier.cells.keys() & column.cells.keys():
            earlier.cells.update(column.cells)
        else:
            joined.append(column)
    return joined


class _Read(NamedTuple):
    """A table that has been read."""

    number: int
    name: str
    headers: list[str]
    names: set[str]


class _Reader:
    def __init__(self, parameters: Collection[str], compartments: Collection[str], listed: Collection[str]) -> None:
        self.parameters, self.compartments = parameters, compartments
        self.spellings = {loose_spelling(name): name for name in (*parameters, *compartments) if "phi" not in name}
        self.found = Tabulated()
        self.last: _Read | None = None
        # φ and ϕ are one letter, unless the equations or the tables have both.
        for name in parameters:
            forms = [other for other in parameters if "phi" in name and loose_spelling(other) == loose_spelling(name)]
            others = [other for other in listed if len(forms) == 1 and loose_spelling(other) == loose_spelling(name)]
            if len(others) == 1 and others != forms:
                self.spellings[loose_spelling(name)] = name
                self.found.notes.append(f"{others[0]} in the tables was taken as {name}, a form of the same letter.")

    def name(self, cell: str) -> str:
        """The system's name for the symbol in a cell, also where it stands beside words: Birth rate (μ)."""
        reciprocal = _RECIPROCAL.fullmatch(plain(cell)) if "1" in cell else None
        if found := _AMONG_WORDS.fullmatch(cell) or reciprocal:
            cell = next(filter(None, found.groups()))
        name = symbol_of(cell)
        bare = name.removesuffix("(0)")
        if bare in self.parameters or bare in self.compartments:
            return name
        return self.spellings.get(loose_spelling(bare), bare) + name.removeprefix(bare)

    def is_ours(self, cell: str) -> bool:
        name = self.name(cell)
        return name in self.parameters or re.sub(r"\(0\)$|_?0$|^$", "", name) in self.compartments

    def parts(self, table: Table) -> Iterator[Table]:
        """The table with its symbols down one column. It may have them across the top, or in two columns."""
        columns = list(zip_longest(*(row.cells for row in table.rows), fillvalue=""))
        ours = [{cell for cell in column if self.is_ours(cell)} for column in columns]
        # Beside a column of symbols, "Recovery rate of the infected (I)" is a description.
        alone = [sum(not _AMONG_WORDS.fullmatch(cell) for cell in cells) for cells in ours]
        counts = alone if max(alone) > 1 else [len(cells) for cells in ours]
        across = [sum(map(self.is_ours, row.cells)) for row in table.rows[:2]]
        if max(counts) <= 1 and max(across) > 1:
            rows = table.rows[across.index(max(across)) :]
            turned = zip_longest(*(row.cells for row in rows), fillvalue="")
            yield replace(table, rows=[Row(rows[-1].line, list(cells)) for cells in turned])
            return
        starts = [index for index, count in enumerate(counts) if count and 2 * count >= max(counts)]
        if not starts:
            return
        if self.has_results_across(table):
            self.leave_out(table.rows[-1].line)
            return
        for start, end in zip([0, *starts[1:]], [*starts[1:], len(columns)], strict=True):
            yield replace(table, rows=[Row(row.line, row.cells[start:end]) for row in table.rows])

    def read(self, number: int, table: Table) -> None:
        columns = list(zip_longest(*(row.cells for row in table.rows), fillvalue=""))
        key = max(range(len(columns)), key=lambda index: sum(map(self.is_ours, columns[index])))
        names = [self.name(cell) for cell in columns[key]]
        first = next((index for index, name in enumerate(names) if name and name not in ("No", "NO")), 0)
        body = _named_rows(names[first:], table.rows[first:])
        if not body or (len(body) == 1 and (table.is_loose or first == 0)):
            return
        if self.holds_results([name for name, _ in body]):
            self.leave_out(body[0][1].line)
            return
        width = max(len(row.cells) for _, row in body)
        headers = _headers(table.rows[:first], width)
        if first == 0 and (earlier := self.continued(table, width, {name for name, _ in body})):
            number, headers = earlier.number, earlier.headers
        self.last = _Read(number, table.name, headers, {name for name, _ in body})
        heading = " ".join([table.caption, *headers])
        is_plain = any(_VALUE.match(header) or header == "Jumlah" for header in headers)
        says_initial = INITIAL.search(heading) or (is_plain and not _EQUILIBRIUM.search(heading))
        self.found.lines.update(row.line for _, row in body if len(row.cells) > 2 or not table.is_loose)
        for index, header in enumerate(headers):
            cells = [
                (name, Printed(row.line, row.cells[index], bool(_RECIPROCAL.fullmatch(plain(row.cells[key])))))
                for name, row in body
                if row.cells[index:][:1] not in ([], [""])
            ]
            if index == key or not cells:
                continue
            if table.is_loose and 2 * len(cells) <= len(body):
                continue
            if self.holds_values(table, header, [cell for _, cell in cells]):
                if has_scale(scale := header.partition("(")[2].removesuffix(")")):
                    self.found.units.update((name, scale) for name, _ in cells)
                self.add_columns(Column(number, table.name, _label(header, headers), {}), cells, bool(says_initial))
            else:
                self.add_prose(header, cells)

    def continued(self, table: Table, width: int, names: set[str]) -> _Read | None:
        """The table before, if this one, which has no header, is its rest on the next page."""
        last = self.last
        if last and table.name in ("", last.name) and len(last.headers) == width and names.isdisjoint(last.names):
            return last
        return None

    def leave_out(self, line: int) -> None:
        self.found.notes.append(f"line {line}: a table was left out, since it seems to hold results.")

    def has_results_across(self, table: Table) -> bool:
        """With an R0 for each row, the rows are separate trials and no scenario."""
        header, *rows = table.rows
        places = [index for index, cell in enumerate(header.cells) if _RESULT.fullmatch(symbol_of(cell))]
        filled = [sum(starts_as_number("".join(row.cells[index : index + 1])) for row in rows) for index in places]
        return len(rows) > 1 and len(rows) in filled and not any(map(starts_as_number, header.cells))

    def holds_results(self, names: list[str]) -> bool:
        """R0 or an equilibrium against a parameter or two."""
        results = [name for name in names if _RESULT.fullmatch(name) and name not in self.parameters]
        has_initial_values = any(re.fullmatch(r"[^R]\w*0", name) and self.is_ours(name) for name in names)
        given = sum(name in self.parameters for name in names)
        return bool(results) and not has_initial_values and 2 * given < len(self.parameters)

    def holds_values(self, table: Table, header: str, cells: list[Printed]) -> bool:
        texts = [plain(cell.text) for cell in cells]
        first_words = re.split(r" ?[(/]| or | atau ", header)[0]
        is_aside = _ASIDE.search(header) and not _VALUE.match(first_words)
        if _UNIT.match(header) or _SOURCE.match(header) or is_aside:
            return False
        filled = [text for text in texts if text not in ("-", "")]
        numbers = [text for text in filled if starts_as_number(text) and not re.match(r"1 ?/ ?\(?[A-Za-z]", text)]
        counts_rows = len(texts) > 2 and [text.rstrip(".") for text in texts] == [str(n + 1) for n in range(len(texts))]
        if not numbers or 2 * len(numbers) < len(filled) or (counts_rows and not _VALUE.match(header)):
            return False
        is_signed = any(text.startswith(("-", "+")) for text in numbers)
        is_negative = sum(text.startswith("-") for text in numbers) > 1
        if (
            _INDEX.search(header)
            or is_negative
            or (_INDEX.search(table.caption) and (is_signed or not _VALUE.match(header)))
        ):
            self.found.notes.append(
                f"line {cells[0].line}: a column was left out, since it seems to hold sensitivity indices."
            )
            return False
        return True

    def add_columns(self, column: Column, cells: list[tuple[str, Printed]], says_initial: bool) -> None:
        """Symbols that come again start another table, which had no caption between."""
        zeroed = {
            name for name, _ in cells if name not in self.parameters and re.sub("_?0$", "", name) in self.compartments
        }
        zeroed -= set(self.compartments)
        self.found.columns.append(column)
        for name, cell in cells:
            if name in zeroed and (len(zeroed) > 1 or not name.startswith("R")):
                name = re.sub("_?0$", "(0)", name)
            elif name in self.compartments and (says_initial or any(other in self.parameters for other, _ in cells)):
                self.found.notes.append(f"line {cell.line}: the value of {name} was taken as {name}(0).")
                name += "(0)"
            if name in column.cells and len(cells) > 3 and len(cells) - len(dict(cells)) == 1:
                # Recognition of text gives φ for both φ and ϕ. Neither value is chosen.
                first = column.cells[name]
                cell = first if first.text == cell.text else first._replace(text=f"{first.text}; {cell.text}")
            elif name in column.cells:
                column = replace(column, table=-cell.line, table_name="", cells={})
                self.found.columns.append(column)
            if cell.text not in _DASHES:
                column.cells[name] = cell
            if not cell.is_reciprocal and (unit := _unit_beside(cell.text)):
                self.found.units.setdefault(name, unit)

    def add_prose(self, header: str, cells: list[tuple[str, Printed]]) -> None:
        if _UNIT.match(header):
            into = self.found.units
        elif _SOURCE.match(header):
            into = self.found.sources
        elif not _ASIDE.search(header) and any(re.search("[a-z]{4}", plain(cell.text)) for _, cell in cells):
            into = self.found.descriptions
        else:
            return
        for name, cell in cells:
            if cell.text not in _DASHES and not cell.is_reciprocal:
                into.setdefault(name, _as_words(cell.text))


def _named_rows(names: list[str], rows: list[Row]) -> list[tuple[str, Row]]:
    """A row with nothing but figures has further values of the symbol above it."""
    named: list[tuple[str, Row]] = []
    for name, row in zip(names, rows, strict=True):
        filled = [cell for cell in row.cells if cell]
        if name:
            named.append((name, row))
        elif named and filled and len(filled) < len(row.cells) and all(map(is_annotated_number, filled)):
            above = named[-1][1]
            pairs = zip_longest(above.cells, row.cells, fillvalue="")
            named[-1] = named[-1][0], Row(above.line, ["; ".join(filter(None, pair)) for pair in pairs])
    return named


def _label(header: str, headers: list[str]) -> str:
    """Nothing for "Value" or "Value (per day)". Among several such columns, the bracket tells them apart."""
    words = [text.partition("(")[0].strip() for text in (header, *headers)]
    if not _VALUE.match(words[0]):
        return header
    is_one_of_several = sum(bool(_VALUE.match(word)) for word in words[1:]) > 1
    return header.partition("(")[2].removesuffix(")").strip() if is_one_of_several else ""


def _as_words(text: str) -> str:
    if not re.search(r"[\\${]", text):
        return text
    return readable(plain(text)).replace(" ^", "^")


def _unit_beside(text: str) -> str:
    try:
        return split_cell(readable(plain(text)), ()).unit
    except ExpressionError:
        return ""


def _headers(rows: list[Row], width: int) -> list[str]:
    """Each column's lowest header. A short second row has lost the blanks before it."""
    headers = [""] * width
    for position, row in enumerate(rows[-2:]):
        cells = row.cells[:width]
        if position == 1:
            cells = [""] * (width - len(cells)) + cells
        for index, cell in enumerate(cells):
            headers[index] = re.sub(r"\bR_0", "R0", plain(cell)) or headers[index]
    return headers
