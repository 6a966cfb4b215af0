"""Find the table in a CSV file or a workbook: its header, and the rows below it."""

import contextlib
import csv
import itertools
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from epipipe.inputs.text import Remarks, decode, read_bytes
from epipipe.inputs.workbook import Stored, read_sheets
from epipipe.model import limits
from epipipe.model.errors import InputError
from epipipe.model.names import listed, quoted

SUFFIXES = (".csv", ".tsv", ".xlsx", ".ods")
Line = tuple[int, list[str]]
Rows = list[Line]
IsHeader = Callable[[list[str]], bool]
_HEADER_WITHIN = 5_000


@dataclass(frozen=True)
class Heading:
    """Where a table is, and its header. `delimiter` is blank for a workbook."""

    source: str
    header: list[str]
    delimiter: str

    def at(self, row: int, column: int | None = None) -> str:
        if column is None:
            return f"{self.source}, row {row}"
        name = self.header[column] if column < len(self.header) else ""
        return f"{self.source}, row {row}, column {quoted(name) if name else column + 1}"

    def overflow(self, cells: list[str]) -> str:
        """The fault of a row with more cells than the header, whose later cells may have shifted."""
        if not self.delimiter or not "".join(cells[len(self.header) :]).strip():
            return ""
        return (
            f"has {len(cells)} cells, but the header has {len(self.header)}. "
            f"Put quotes round a cell that holds {quoted(self.delimiter)}, such as a decimal comma."
        )


@dataclass(frozen=True)
class Stream(Heading):
    """A table that is read row by row, so that a large one is never held whole. Its cells are not yet trimmed."""

    header_row: int
    lines: Callable[[], Iterator[Line]]

    def __iter__(self) -> Iterator[Line]:
        """The rows below the header, but for blank ones, comments, the header said again and the columns' numbers."""
        lines = itertools.islice(self.lines(), self.header_row - 1, None)
        header = trimmed(next(lines)[1])
        head = list(itertools.islice(lines, 2))
        if len(head) == 2 and _numbers_the_columns(head[0][1], head[1][1]):
            del head[0]
        for number, cells in itertools.chain(head, lines):
            first = cells[0].strip() if cells else ""
            if first == header[0] and trimmed(cells) == header:
                continue
            if first.startswith("#") and not first[1:].isdecimal():
                continue
            if first or any(cell.strip() for cell in cells):
                yield number, cells


@dataclass(frozen=True)
class Grid(Heading):
    """`rows` pairs each row's number in the file with its cells, as many as it was saved with."""

    rows: Rows

    def column(self, index: int) -> list[tuple[int, str]]:
        return [(number, cells[index] if index < len(cells) else "") for number, cells in self.rows]

    def typed_cells(self, columns: Sequence[int]) -> dict[str, str]:
        """Place to text, for the cells whose decimal mark a person or a locale chose."""
        return {
            self.at(row, column): text
            for column in columns
            for row, text in self.column(column)
            if text and not isinstance(text, Stored)
        }

    def overflowing(self) -> Iterator[tuple[int, str]]:
        for number, cells in self.rows:
            if fault := self.overflow(cells):
                yield number, f"{self.at(number)}: {fault}"


def trimmed(cells: Iterable[str]) -> list[str]:
    return [cell if isinstance(cell, Stored) else cell.strip() for cell in cells]


def _numbers_the_columns(cells: list[str], below: list[str]) -> bool:
    """Statistical offices print (1), (2), (3) under a header. A spreadsheet turns those into -1, -2, -3."""
    filled = [cell.strip() for cell in cells if cell.strip()]
    counting = range(1, len(filled) + 1)
    if len(filled) > 1 and any(filled == [form.format(n) for n in counting] for form in ("({})", "-{}", "[{}]")):
        return True
    following = next((cell.strip() for cell in below if cell.strip()), "")
    is_run_of_data = re.fullmatch(r"[02-9]|[0-9]{2,3}|[0-9]+[.,][0-9]+", following)
    return len(filled) > 2 and filled == [str(n) for n in counting] and not is_run_of_data


def read_grid(path: Path, is_header: IsHeader, wanted: str, remarks: Remarks) -> Grid:
    """The table under the first row that `is_header` accepts. `wanted` describes that row."""
    data = read_bytes(path, limits.TABLE_BYTES)
    if not data.startswith(b"PK") and max(map(data.count, b",;\t\n")) > limits.TABLE_CELLS:
        raise InputError(f"{path}: the table has over {limits.TABLE_CELLS:,} cells. Remove what is not needed.")
    stream = find_table(data, path, is_header, wanted, remarks)
    return Grid(stream.source, stream.header, stream.delimiter, [(row, trimmed(cells)) for row, cells in stream])


def find_table(data: bytes, path: Path, is_header: IsHeader, wanted: str, remarks: Remarks) -> Stream:
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path}: this is an old or a locked Excel file. Save it as .xlsx or .csv.")
    if data.startswith(b"PK\x03\x04"):
        tables = _from_workbook(data, path, is_header)
    else:
        tables = _from_text(decode(data, path, remarks), path, is_header)
    if not tables:
        raise InputError(f"{path}: no header row was found. Add one with {wanted}.")
    return tables[0]


def _from_workbook(data: bytes, path: Path, is_header: IsHeader) -> list[Stream]:
    found = {
        name: table
        for name, rows in read_sheets(data, path).items()
        if (table := _below_header(f"{path}, sheet {quoted(name)}", rows.__iter__, is_header, ""))
    }
    named = [table for name, table in found.items() if name.strip().lower() == path.stem.lower()]
    if len(found) > 1 and not named:
        raise InputError(
            f"{path}: the sheets {listed(map(quoted, found))} each hold a table. "
            f"Name the one to read {quoted(path.stem)}."
        )
    return named or list(found.values())


def _from_text(text: str, path: Path, is_header: IsHeader) -> list[Stream]:
    tables = [
        _below_header(str(path), partial(_lines, text, path, delimiter), is_header, delimiter) for delimiter in ",;\t|"
    ]
    return sorted(filter(None, tables), key=lambda table: -len(table.header))


def _lines(text: str, path: Path, delimiter: str) -> Iterator[Line]:
    quotes, number = 0, 0
    cells: list[str] = []

    def physical() -> Iterator[str]:
        nonlocal quotes
        for found in re.finditer(".*\n|.+", text):
            line = found[0]
            count = line.count('"')
            # A quote in a comment line must not open a cell that swallows the header.
            if count % 2 and line.startswith("#"):
                yield line.replace('"', "")
            else:
                quotes += count
                yield line

    reader = csv.reader(physical(), delimiter=delimiter, skipinitialspace=True)
    try:
        for number, cells in enumerate(reader, 1):
            yield number, cells
    except csv.Error as error:
        raise InputError(f"{path}, line {reader.line_num}: {error}. Look for an unclosed quote.") from error
    if quotes % 2 and cells and "\n" in cells[-1].strip():
        raise InputError(f"{path}, row {number}: a quote is opened and never closed. Close it, or remove it.")


def _below_header(
    source: str, lines: Callable[[], Iterator[Line]], is_header: IsHeader, delimiter: str
) -> Stream | None:
    # With the wrong delimiter, quotes need not pair up.
    with contextlib.suppress(InputError):
        for number, cells in itertools.islice(lines(), _HEADER_WITHIN):
            if is_header(header := trimmed(cells)):
                return Stream(source, [" ".join(name.split()) for name in header], delimiter, number, lines)
    return None
