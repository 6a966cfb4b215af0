"""Pick a fit's cells out of a surveillance file: long, with a row for each time, or with the times across the top."""

import difflib
import itertools
import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from epipipe.inputs.dates import MONTHS
from epipipe.inputs.grid import Line, Stream, find_table, trimmed
from epipipe.inputs.merged_cells import merged_downwards, with_row_below, with_times_in_one_row
from epipipe.inputs.periods import kind_named
from epipipe.inputs.repeats import Repeats
from epipipe.inputs.settings import Fit
from epipipe.inputs.text import Remarks, read_bytes
from epipipe.inputs.time_labels import header_label, is_summary, joined, label_of
from epipipe.inputs.timeline import looks_like_time
from epipipe.model import limits
from epipipe.model.errors import InputError
from epipipe.model.names import listed, quoted, suggestion

_ACROSS = "header"
_VALUES_SHOWN = 8


class Entry(NamedTuple):
    """What one row says of one time. `part` tells apart the rows that are summed, and `texts` follows `observe`.

    With the times across the top, an entry has one text and None for the others, and `column` is that of its time.
    """

    row: int
    label: str
    part: tuple[str, ...]
    texts: Sequence[str | None]
    column: int | None = None


@dataclass(frozen=True)
class Selection:
    """`columns` has the place of each observed column, and `time_header` is blank for times across the top.

    `side_header` is then that of a column with the rest of the time, such as the week.
    """

    table: Stream
    entries: list[Entry]
    time_header: str
    time_columns: list[int]
    columns: list[int]
    side_header: str = ""

    def column_of(self, entry: Entry, series: int) -> int:
        return self.columns[series] if entry.column is None else entry.column

    def time_column_of(self, entry: Entry) -> int:
        return self.time_columns[0] if entry.column is None else entry.column

    def how_to_choose(self, rows: Sequence[int]) -> str:
        """The mend for rows that share a time: the column that tells them apart, if there is one."""
        wanted, last = set(rows), max(rows)
        if len(wanted) == 1 and not self.time_header:
            return "Keep one column for each time, with its year if there are several."
        lines = itertools.takewhile(lambda line: line[0] <= last, self.table)
        cells = [trimmed(line) + [""] * len(self.table.header) for row, line in lines if row in wanted]
        choices = []
        for index, name in enumerate(self.table.header):
            values = list(dict.fromkeys(line[index] for line in cells))
            if name and len(values) > 1 and index not in (*self.time_columns, *self.columns):
                is_numeric = all(re.fullmatch(r"[-0-9.,]*", value) for value in values)
                is_code = all(value.isupper() and len(value) < 9 for value in values)
                choices.append((kind_named(name) != "year", is_numeric, -len(values), is_code, index, values))
        if not choices:
            return "Remove the row that repeats, or merge the two."
        *_, index, values = min(choices)
        name = self.table.header[index]
        if kind_named(name) == "year":
            time = f"time: [{name}, {self.time_header or _ACROSS}]"
            return f'The rows differ in {quoted(name)}. In study.yaml, write "{time}".'
        return (
            f'The rows differ in the column {quoted(name)}, which holds {_some(values)}. Under "fit" in study.yaml, '
            f'choose with "where: {{{name}: {next(filter(None, values))}}}", or add them up with "sum_over: [{name}]".'
        )


@lru_cache(maxsize=100_000)
def _key(text: str) -> str:
    """Letter case, spaces, underscores and a closing full stop do not tell two names apart."""
    plain = unicodedata.normalize("NFKC", label_of(text)).replace("_", " ")
    return " ".join(plain.split()).casefold().removesuffix(".")


def _some(values: Sequence[str]) -> str:
    shown = [quoted(value) for value in values[:_VALUES_SHOWN]]
    more = [f"{len(values) - len(shown):,} more"] if len(values) > len(shown) else []
    return listed(shown + more)


def select(path: Path, fit: Fit, remarks: Remarks) -> Selection:
    wanted = sorted((_key(name) for name in fit.time_columns), key=lambda name: name == _ACROSS)

    def is_long(cells: list[str]) -> bool:
        return sum(map(bool, cells)) > 1 and set(wanted) <= {_key(cell) for cell in cells}

    def is_header(cells: list[str]) -> bool:
        return is_long(cells) or (wanted[-1] == _ACROSS and len(_times_in([*map(header_label, cells)])) > 1)

    described = f'{listed(map(quoted, fit.time_columns))}, which "time" names in study.yaml'
    if wanted[-1] == _ACROSS:
        described = "the times across the top, such as 2020-03-22"
    table = _with_rows(find_table(_contents(path), path, is_header, described, remarks))
    if is_long(table.header):
        return _long(_with_rows(with_row_below(table, _columns(table, fit.time_columns, "time"))), fit, remarks)
    table = _with_rows(with_times_in_one_row(table))
    _check_times_across(table, remarks)
    return _across(table, fit, remarks)


def _with_rows(table: Stream) -> Stream:
    if next(iter(table), None) is None:
        raise InputError(f"{table.source}: has a header and no rows. Add the data below it.")
    return table


def _contents(path: Path) -> bytes:
    mend = "Keep only the places and columns that you need."
    size = path.stat().st_size if path.is_file() else 0
    if size > limits.DATA_BYTES:
        raise InputError(f"{path}: the file is over the limit of {limits.DATA_BYTES:,} bytes. {mend}")
    data = read_bytes(path, size)
    if not data.startswith(b"PK") and (data.count(b"\n") or data.count(b"\r")) > limits.DATA_FILE_ROWS + 1:
        raise InputError(f"{path}: has over the limit of {limits.DATA_FILE_ROWS:,} rows. {mend}")
    return data


def _times_in(header: list[str]) -> list[int]:
    """The columns that are headed by a time, or else by a run of rising numbers."""
    numbered = [index for index, name in enumerate(header) if re.fullmatch(r"[0-9]{1,5}(\.[0-9]+)?", name)]
    timed = [index for index, name in enumerate(header) if len(name) < 60 and looks_like_time(name)]
    if len(timed) > 1 and len(timed) >= len(numbered):
        return timed
    numbers = [float(header[index]) for index in numbered]
    rises = [after > before for before, after in itertools.pairwise(numbers)]
    return numbered if len(numbers) > 2 and rises.count(False) <= 1 else []


def _check_times_across(table: Stream, remarks: Remarks) -> None:
    times = _times_in(table.header)
    if not times:
        raise InputError(
            f"{table.at(table.header_row)}: holds no times. Keep one header row, with a time in each column."
        )
    if all(re.fullmatch("[0-9.]+", table.header[index]) for index in times):
        # Under a header that was not understood, a row of rising counts would pass for one.
        for row, cells in itertools.islice(table.lines(), table.header_row - 1):
            above = [cells[index].strip() for index in times if index < len(cells)]
            if len(above) == len(times) and all(above) and len(set(above)) > 1:
                raise InputError(
                    f"{table.at(row)}: {quoted(above[0])} is no time. "
                    "Write the times across the top like 12, 2020-03-22, 2020-W03 or Mar 2020."
                )
    between = sorted(set(range(times[0], times[-1])) - set(times))
    beside = [index for index in (times[0] - 1, times[-1] + 1) if 0 <= index < len(table.header)]
    between += [index for index in beside if _resembles_time(table.header[index])]
    if names := [table.header[index] for index in between if table.header[index]]:
        remarks.notices.append(f"{table.source}: among the times, these columns were left out: {_some(names)}.")


def _resembles_time(name: str) -> bool:
    is_near_month = len(name) > 4 and difflib.get_close_matches(name.lower(), MONTHS, cutoff=0.8)
    return not is_summary(name) and bool(re.search("[0-9]", name) or is_near_month)


def _columns(table: Stream, names: Sequence[str], key: str) -> list[int]:
    faults, indices = [], []
    for name in names:
        matches = [index for index, header in enumerate(table.header) if _key(header) == _key(name)]
        if not matches:
            mend = suggestion(name, table.header) or f' Check "{key}" in study.yaml.'
            faults.append(f"{table.source}: there is no column {quoted(name)}.{mend}")
        elif len(matches) > 1:
            faults.append(f"{table.source}: two columns are called {quoted(name)}. Rename one.")
        indices += matches[:1]
    if faults:
        raise InputError(faults)
    return indices


def _kept(table: Stream, fit: Fit, years: Sequence[int], remarks: Remarks, has_blocks: bool = True) -> Iterator[Line]:
    """The rows that `where` keeps, each as long as the header. A year or a place in a merged cell holds below it."""
    indices = _columns(table, list(fit.where), "where")
    places = [index for index, values in zip(indices, fit.where.values(), strict=True) if all(values)]
    places += _columns(table, fit.sum_over or [], "sum_over")
    merged = merged_downwards(table, [index for index in places if has_blocks and index not in years])
    for index in merged:
        remarks.notices.append(
            f"{table.source}, column {quoted(table.header[index])}: each blank cell was read as the one above it."
        )
    filled_down = [*years, *merged]
    wanted = [
        (index, {_key(value) for value in values}) for index, values in zip(indices, fit.where.values(), strict=True)
    ]
    seen: dict[int, dict[str, bool]] = {index: {} for index in indices}
    matched: set[tuple[int, str]] = set()
    width, shifted = len(table.header), Repeats(table)
    above = dict.fromkeys(filled_down, "")
    for row, cells in table:
        if len(cells) < width:
            cells = cells + [""] * (width - len(cells))
        elif len(cells) > width and (fault := table.overflow(cells)):
            shifted.add(row, None, fault)
        for index in filled_down:
            above[index] = cells[index] = cells[index].strip() or above[index]
        is_kept = True
        for index, keys in wanted:
            text = cells[index]
            if text not in seen[index]:
                seen[index][text] = _key(text) in keys
            is_kept = is_kept and seen[index][text]
        if is_kept:
            matched.update((index, _key(cells[index])) for index in indices)
            yield row, cells
    shifted.raise_faults()
    faults, unmatched = [], []
    for index, (name, values) in zip(indices, fit.where.items(), strict=True):
        held = [text.strip() for text in seen[index]]
        for value in values:
            if not any(is_wanted and _key(text) == _key(value) for text, is_wanted in seen[index].items()):
                mend = suggestion(value, held[:5000]) or f" It holds {_some(held)}."
                faults.append(f'{table.source}: the column {quoted(name)} has no {quoted(value)} for "where".{mend}')
            elif (index, _key(value)) not in matched:
                unmatched.append(
                    f'{table.source}: no row with {quoted(value)} in {quoted(name)} meets the rest of "where".'
                )
    if faults or unmatched:
        raise InputError(faults or unmatched[0])


def _parts(table: Stream, fit: Fit, times: Sequence[int]) -> list[int]:
    several = [name for name, values in fit.where.items() if len(values) > 1]
    indices = _columns(table, several, "where") + _columns(table, fit.sum_over or [], "sum_over")
    return [index for index in indices if index not in times]


def _long(table: Stream, fit: Fit, remarks: Remarks) -> Selection:
    times = _columns(table, fit.time_columns, "time")
    columns, parts = _columns(table, list(fit.observe), "observe"), _parts(table, fit, times)
    kinds = {index: kind_named(table.header[index]) for index in times}
    years = [index for index in times if kinds[index] == "year"] if len(times) > 1 else []
    if years:
        rank = {"year": 0, "quarter": 1, "month": 1, "week": 2}
        times.sort(key=lambda index: rank.get(kinds[index], 3))
    named = [kinds[index] for index in times]
    if {"month", "week"} <= set(named):
        raise InputError(
            f'{table.source}: "time" names both a month and a week. Name the year, and the week within the year.'
        )
    entries = []
    for row, cells in _kept(table, fit, years, remarks):
        label = (
            label_of(cells[times[0]]) if len(times) == 1 else joined([label_of(cells[index]) for index in times], named)
        )
        if not label:
            label = next((cell.strip() for cell in cells if is_summary(cell)), "")
        part = tuple(_key(cells[index]) for index in parts) if parts else ()
        entries.append(Entry(row, label, part, trimmed([cells[index] for index in columns])))
    return Selection(table, entries, " ".join(table.header[index] for index in times), times, columns)


def _across(table: Stream, fit: Fit, remarks: Remarks) -> Selection:
    times = _times_in(table.header)
    years = _columns(table, [name for name in fit.time_columns if _key(name) != _ACROSS], "time")
    others = sorted(set(range(len(table.header))) - set(times))
    parts, names = _parts(table, fit, years), [_key(name) for name in fit.observe]
    found: list[list[Line]] = [[] for _ in names]
    unnamed: list[Line] = []
    labels: dict[str, None] = {}
    most = limits.DATA_FILE_ROWS // len(times)
    # Where one row is all that is wanted, a blank below it is more likely a country with no provinces.
    for row, cells in _kept(table, fit, years, remarks, has_blocks=bool(fit.sum_over or years)):
        own = {_key(cells[index]) for index in others}
        for lines, name in zip(found, names, strict=True):
            if name in own and len(lines) <= most:
                lines.append((row, cells))
        if len(unnamed) <= most:
            unnamed.append((row, cells))
            labels.update(dict.fromkeys(cells[index].strip() for index in others))
    # Where the rows are chosen by "where", all summed, or each a year, the one name under "observe" is only a label.
    if found == [[]] and (fit.where or fit.sum_over or years):
        found = [unnamed]
    for name, lines in zip(fit.observe, found, strict=True):
        if not lines:
            words = [label for label in labels if re.search(r"[^\W\d]", label)]
            mend = suggestion(name, words) or f' Under "observe" in study.yaml, name a row: {_some(words or [""])}.'
            raise InputError(f"{table.source}: there is no row {quoted(name)}.{mend}")
        if len(lines) > most:
            raise InputError(f'{table.source}: over {limits.DATA_FILE_ROWS:,} cells are kept. Narrow "where".')
        _refuse_merged_times(table, times, lines)
    entries = []
    for series, lines in enumerate(found):
        for row, cells in lines:
            part = tuple(_key(cells[index]) for index in parts)
            for index, text in zip(times, trimmed(cells[index] for index in times), strict=True):
                texts = [text if other == series else None for other in range(len(names))]
                label = table.header[index]
                if years:
                    label = joined([*(label_of(cells[year]) for year in years), label])
                entries.append(Entry(row, label, part, texts, index))
    return Selection(table, entries, "", times, [], " ".join(table.header[index] for index in years))


def _refuse_merged_times(table: Stream, times: list[int], lines: list[Line]) -> None:
    """A month above two columns, for men and women, would give the men alone."""
    for index in range(times[0], times[-1]):
        if not table.header[index] and any(cells[index].strip() for _, cells in lines):
            raise InputError(
                f"{table.source}, column {index + 1}: holds data among the times, but has no header. "
                "Keep one column for each time."
            )
