"""Find the table in a CSV file or a workbook: its header, and the rows below it."""

import csv
import io
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from epipipe.inputs.text import Remarks, decode, read_bytes
from epipipe.inputs.workbook import Stored, read_sheets
from epipipe.model import limits
from epipipe.model.errors import InputError
from epipipe.model.names import listed, quoted

SUFFIXES = (".csv", ".tsv", ".xlsx", ".ods")
Rows = list[tuple[int, list[str]]]


@dataclass(frozen=True)
class Grid:
    """`rows` pairs each row's number in the file with its cells, as many as it was saved with."""

    source: str
    header: list[str]
    rows: Rows
    delimiter: str = ""

    def at(self, row: int, column: int | None = None) -> str:
        if column is None:
            return f"{self.source}, row {row}"
        name = self.header[column] if column < len(self.header) else ""
        return f"{self.source}, row {row}, column {quoted(name) if name else column + 1}"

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
        """A fault for each row with more cells than the header: its later cells may have shifted."""
        for number, cells in self.rows if self.delimiter else ():
            if any(cells[len(self.header) :]):
                yield (
                    number,
                    (
                        f"{self.at(number)}: has {len(cells)} cells, but the header has {len(self.header)}. "
                        f"Put quotes round a cell that holds {quoted(self.delimiter)}, such as a decimal comma."
                    ),
                )


def read_grid(path: Path, is_header: Callable[[list[str]], bool], wanted: str, remarks: Remarks) -> Grid:
    """The table under the first row that `is_header` accepts. `wanted` describes that row."""
    data = read_bytes(path, limits.TABLE_BYTES)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path}: this is an old or a locked Excel file. Save it as .xlsx or .csv.")
    if data.startswith(b"PK\x03\x04"):
        grids = _from_workbook(data, path, is_header)
    else:
        grids = _from_text(decode(data, path, remarks), path, is_header)
    if not grids:
        raise InputError(f"{path}: no header row was found. Add one with {wanted}.")
    return grids[0]


def _from_workbook(data: bytes, path: Path, is_header: Callable[[list[str]], bool]) -> list[Grid]:
    found = {
        name: grid
        for name, rows in read_sheets(data, path).items()
        if (grid := _below_header(f"{path}, sheet {quoted(name)}", rows, is_header))
    }
    named = [grid for name, grid in found.items() if name.strip().lower() == path.stem.lower()]
    if len(found) > 1 and not named:
        raise InputError(
            f"{path}: the sheets {listed(map(quoted, found))} each hold a table. "
            f"Name the one to read {quoted(path.stem)}."
        )
    return named or list(found.values())


def _from_text(text: str, path: Path, is_header: Callable[[list[str]], bool]) -> list[Grid]:
    if max(map(text.count, ",;\t\n")) > limits.TABLE_CELLS:
        raise InputError(f"{path}: the table has over {limits.TABLE_CELLS:,} cells. Remove what is not needed.")
    # A quote in a comment line must not open a cell that swallows the header.
    text = re.sub(r"(?m)^#.*", lambda line: line[0].replace('"', "") if line[0].count('"') % 2 else line[0], text)
    grids = []
    for delimiter in ",;\t|":
        reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
        try:
            rows = [(number, [cell.strip() for cell in cells]) for number, cells in enumerate(reader, 1)]
        except csv.Error as error:
            raise InputError(f"{path}, line {reader.line_num}: {error}. Look for an unclosed quote.") from error
        if grid := _below_header(str(path), rows, is_header, delimiter):
            grids.append(grid)
    grids.sort(key=lambda grid: -len(grid.header))
    for grid in grids[:1]:
        _refuse_open_quote(grid, text)
    return grids


def _refuse_open_quote(grid: Grid, text: str) -> None:
    for number, cells in grid.rows[-1:] if text.count('"') % 2 else ():
        if "\n" in cells[-1]:
            raise InputError(f"{grid.at(number)}: a quote is opened and never closed. Close it, or remove it.")


def _below_header(source: str, rows: Rows, is_header: Callable[[list[str]], bool], delimiter: str = "") -> Grid | None:
    for index, (_, header) in enumerate(rows):
        if is_header(header):
            body = [
                (number, cells)
                for number, cells in rows[index + 1 :]
                if any(cells) and cells != header and not re.match(r"#(?!\d+$)", cells[0])
            ]
            return Grid(source, [" ".join(name.split()) for name in header], body, delimiter)
    return None
