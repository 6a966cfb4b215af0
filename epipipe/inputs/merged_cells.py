"""Tables that were laid out for print: headers in two rows, and a place that is named once for several rows."""

import itertools
import re
from collections.abc import Sequence
from dataclasses import replace

from epipipe.inputs.grid import Stream, trimmed
from epipipe.inputs.periods import parse_period
from epipipe.inputs.time_labels import header_label

_ROWS_INSPECTED = 2_000


def with_row_below(table: Stream, times: Sequence[int]) -> Stream:
    """Under `Cases`, the cells `Men` and `Women` head the columns `Cases Men` and `Cases Women`."""
    row, cells = next(iter(table))
    lower = _padded(cells, table)
    if row != table.header_row + 1 or any(lower[index] for index in times):
        return table
    if any(cell and not re.search(r"[^\W\d]", cell) for cell in lower):
        return table
    header = list(table.header)
    for index, group in enumerate(_filled_rightwards(table.header)):
        is_shared = not table.header[index] or table.header[index + 1 : index + 2] == [""]
        if lower[index] and is_shared:
            header[index] = f"{group} {lower[index]}".strip()
    return replace(table, header=header, header_row=row)


def with_times_in_one_row(table: Stream) -> Stream:
    """For times across the top. Months take the year above them, and other columns the name above them."""
    row, cells = next(iter(table))
    below = _padded(cells, table)
    if row == table.header_row + 1 and sum(map(_lacks_year, below)) > 1:
        upper, table = table.header, replace(table, header=below, header_row=row)
    else:
        above = itertools.islice(table.lines(), max(table.header_row - 2, 0), table.header_row - 1)
        upper = _padded(next(above, (0, []))[1], table)
    header = []
    for name, over, group in zip(table.header, upper, _filled_rightwards(upper), strict=True):
        year = re.fullmatch(r"(?i)(?:tahun |year )?((?:19|20)[0-9]{2})", group)
        header.append(f"{year[1]} {name}" if year and _lacks_year(name) else header_label(name or over))
    return replace(table, header=header)


def merged_downwards(table: Stream, columns: Sequence[int]) -> list[int]:
    """Those of the columns in which each value heads a block of rows, and the cells below it are blank."""
    if not columns:
        return []
    rows = [_padded(cells, table) for _, cells in itertools.islice(table, _ROWS_INSPECTED)]
    merged = []
    for index in columns:
        pairs = [(above[index], below[index]) for above, below in itertools.pairwise(rows) if above[index]]
        blocks = sum(not below for _, below in pairs)
        if rows[0][index] and 2 * blocks > len(pairs) == len({above for above, _ in pairs}):
            merged.append(index)
    return merged


def _lacks_year(text: str) -> bool:
    period = parse_period(text)
    return period is not None and period.year is None


def _padded(cells: list[str], table: Stream) -> list[str]:
    return (trimmed(cells) + [""] * len(table.header))[: len(table.header)]


def _filled_rightwards(cells: list[str]) -> list[str]:
    filled = list(cells)
    for index in range(1, len(filled)):
        filled[index] = filled[index] or filled[index - 1]
    return filled
