"""Read the columns of values out of a paper's tables."""

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field, replace
from itertools import zip_longest

from epipipe.inputs.cells import split_cell
from epipipe.inputs.paper.grids import Row, Table
from epipipe.inputs.paper.symbols import symbol_of
from epipipe.inputs.paper.values import Printed, plain, starts_as_number
from epipipe.inputs.units import has_scale
from epipipe.model import limits
from epipipe.model.errors import ExpressionError
from epipipe.model.names import loose_spelling

_UNIT = re.compile(r"(?i)^(units?|satuan|dimensi(on)?)\b")
_SOURCE = re.compile(r"(?i)^(sources?|sumber|ref|rujukan|pustaka|citation)")
_VALUE = re.compile(r"(?i)^((parameter |baseline |estimated )?values?|nilai( parameter)?|besaran|estimat\w+)$")
_ASIDE = re.compile(
    r"(?i)^(no|nomor|#|min\w*|ma(x|ks)\w*|sd|se|tahun|year)\.?$|range|rentang|interval|syarat|batas|\bci\b"
)
_INDEX = re.compile(r"(?i)sensiti[vf]|indeks|\bindex|indices|prcc|elasti")
_RECIPROCAL = re.compile(r"\(*1\)? ?/ ?\(?(\w+)\)*|(\w+) ?\^\(?-1\)?")
_DASHES = ("-", "–", "—", "--", "\\-")
_INITIAL = re.compile(r"(?i)\bawal\b|initial")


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
    reader = _Reader(parameters, compartments)
    for number, table in enumerate(tables):
        for part in reader.parts(table):
            reader.read(number, part)
    if len(reader.found.columns) > limits.SCENARIOS:
        reader.found.notes.append(f"Only the first {limits.SCENARIOS} columns of values were read.")
    reader.found.columns = _joined(reader.found.columns[: limits.SCENARIOS])
    return reader.found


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


class _Reader:
    def __init__(self, parameters: Collection[str], compartments: Collection[str]) -> None:
        self.parameters, self.compartments = parameters, compartments
        self.spellings = {loose_spelling(name): name for name in (*parameters, *compartments) if "phi" not in name}
        self.found = Tabulated()

    def name(self, cell: str) -> str:
        """The system's name for the symbol in a cell, also where it follows words: Birth rate (μ)."""
        bracketed = re.search(r"[A-Za-z]{3} \((\S{1,30})\)$", cell)
        reciprocal = _RECIPROCAL.fullmatch(plain(cell)) if "1" in cell else None
        if found := bracketed or reciprocal:
            cell = found[1] or found[2]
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
        counts = [len({cell for cell in column if self.is_ours(cell)}) for column in columns]
        across = [sum(map(self.is_ours, row.cells)) for row in table.rows[:2]]
        if max(counts) <= 1 and max(across) > 1:
            rows = table.rows[across.index(max(across)) :]
            turned = zip_longest(*(row.cells for row in rows), fillvalue="")
            yield replace(table, rows=[Row(rows[-1].line, list(cells)) for cells in turned])
            return
        starts = [index for index, count in enumerate(counts) if count and 2 * count >= max(counts)]
        if not starts:
            return
        for start, end in zip([0, *starts[1:]], [*starts[1:], len(columns)], strict=True):
            yield replace(table, rows=[Row(row.line, row.cells[start:end]) for row in table.rows])

    def read(self, number: int, table: Table) -> None:
        columns = list(zip_longest(*(row.cells for row in table.rows), fillvalue=""))
        key = max(range(len(columns)), key=lambda index: sum(map(self.is_ours, columns[index])))
        names = [self.name(cell) for cell in columns[key]]
        first = next((index for index, name in enumerate(names) if name and name not in ("No", "NO")), 0)
        body = [(name, row) for name, row in zip(names[first:], table.rows[first:], strict=True) if name]
        if not body or (len(body) == 1 and (table.is_loose or first == 0)):
            return
        if self.holds_results([name for name, _ in body]):
            self.found.notes.append(f"line {body[0][1].line}: a table was left out, since it seems to hold results.")
            return
        width = max(len(row.cells) for _, row in body)
        headers = _headers(table.rows[:first], width)
        says_initial = _INITIAL.search(" ".join([table.caption, *headers]))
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

    def holds_results(self, names: list[str]) -> bool:
        """R0 or an equilibrium against a parameter or two."""
        results = [name for name in names if re.fullmatch(r"R_?0|\w+_star", name) and name not in self.parameters]
        has_initial_values = any(re.fullmatch(r"[^R]\w*0", name) and self.is_ours(name) for name in names)
        given = sum(name in self.parameters for name in names)
        return bool(results) and not has_initial_values and 2 * given < len(self.parameters)

    def holds_values(self, table: Table, header: str, cells: list[Printed]) -> bool:
        texts = [plain(cell.text) for cell in cells]
        if _UNIT.match(header) or _SOURCE.match(header) or _ASIDE.search(header):
            return False
        filled = [text for text in texts if text not in ("-", "")]
        numbers = [text for text in filled if starts_as_number(text) and not re.match(r"1 ?/ ?\(?[A-Za-z]", text)]
        counts_rows = len(texts) > 2 and [text.rstrip(".") for text in texts] == [str(n + 1) for n in range(len(texts))]
        if not numbers or 2 * len(numbers) < len(filled) or (counts_rows and not _VALUE.match(header)):
            return False
        is_signed = any(text.startswith(("-", "+")) for text in numbers)
        if _INDEX.search(header) or (_INDEX.search(table.caption) and (is_signed or not _VALUE.match(header))):
            self.found.notes.append(
                f"line {cells[0].line}: a column was left out, since it seems to hold sensitivity indices."
            )
            return False
        return True

    def add_columns(self, column: Column, cells: list[tuple[str, Printed]], says_initial: bool) -> None:
        """A symbol that comes again starts another table, which had no caption between."""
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
            if name in column.cells:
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
    return re.sub(r"\(\((\w+)\)/\((\w+)\)\)", r"\1/\2", plain(text)).replace(" ^", "^")


def _unit_beside(text: str) -> str:
    try:
        return split_cell(plain(text), ()).unit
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
