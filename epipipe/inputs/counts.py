"""The numbers in a data file's cells. In a count such as 1.176, the point may group thousands."""

import itertools
import re
from collections.abc import Sequence

from epipipe.inputs.data_file import Entry, Selection
from epipipe.inputs.numbers import marks_in, parse_number
from epipipe.inputs.repeats import Repeats, how_often
from epipipe.inputs.settings import Fit
from epipipe.inputs.text import Remarks
from epipipe.inputs.workbook import Stored
from epipipe.model.errors import ExpressionError, InputError
from epipipe.model.names import quoted

_MISSING = ("", "na", "n/a", "#n/a", "error #n/a", "nan", "null", "none", "x", ".", "..", "...", "…", ":")
_DASHES = ("-", "–", "—")
# A number with a point is nearer to a neighbour this many times as large if the point groups thousands.
_LEAP = 50
_MARKS = {"point": ".", "comma": ","}
_MEND = 'Under "fit" in study.yaml, set "decimal_mark: point" or "decimal_mark: comma".'


def is_blank(text: str | None) -> bool:
    return text is None or text.lower() in _MISSING or text in _DASHES


def _is_whole(text: str) -> bool:
    return text.isascii() and text.isdigit() and len(text) < 16


def read_counts(selection: Selection, entries: Sequence[Entry], fit: Fit, remarks: Remarks) -> list[list[float | None]]:
    """For each entry, the value of each observed column. None is a blank."""
    mark = _MARKS[fit.decimal_mark] if fit.decimal_mark else _decimal_mark(selection, entries, fit, remarks)
    faults, notices = Repeats(selection.table), Repeats(selection.table)

    def value(entry: Entry, series: int) -> float | None:
        text = entry.texts[series]
        place = entry.row, selection.column_of(entry, series)
        if text in _DASHES:
            notices.add(*place, "a dash was read as a missing value. If it stands for none, write 0.")
        if text is None or is_blank(text):
            return None
        try:
            if _is_whole(text):
                return float(text)
            number = float(parse_number(text.rstrip("*†") or text, "." if isinstance(text, Stored) else mark))
        except ExpressionError as error:
            faults.add(*place, str(error))
            return None
        if re.search(r"[0-9] ?[-+/] ?[0-9]", text):
            notices.add(*place, f"{quoted(text)} was worked out as arithmetic. If it is two counts, keep one.")
        elif number < 0:
            notices.add(*place, f"{quoted(text)} is negative, and is fitted. Blank it if it is a correction or a code.")
        return number

    values = [[value(entry, series) for series in range(len(fit.observe))] for entry in entries]
    faults.raise_faults()
    remarks.notices += notices.messages()
    if not fit.decimal_mark:
        _refuse_lost_thousands(selection, entries, values)
    return values


def _decimal_mark(selection: Selection, entries: Sequence[Entry], fit: Fit, remarks: Remarks) -> str:
    cells, rows = {}, {}
    for entry in entries:
        for series, text in enumerate(entry.texts):
            if text and not _is_whole(text) and not isinstance(text, Stored):
                place = selection.table.at(entry.row, selection.column_of(entry, series))
                cells[place], rows[place] = text, entry.row
    proofs, doubts = marks_in(cells)
    if len(proofs) == 2:
        raise InputError(
            f"{proofs[',']}: {quoted(cells[proofs[',']])} has a decimal comma, but {quoted(cells[proofs['.']])} "
            f"({proofs['.']}) has a decimal point. Use one decimal mark in the whole file."
        )
    chosen = next(iter(proofs), "")
    grouping = [(place, mark) for place, mark in doubts if mark != chosen]
    if not grouping:
        return chosen or "."
    place, mark = grouping[0]
    often = how_often(len(grouping), [rows[place] for place, _ in grouping])
    word = "point" if mark == "." else "comma"
    are_counts = fit.likelihood != "normal" or _continues_counts(entries, len(fit.observe))
    if not chosen and (not are_counts or len({mark for _, mark in grouping}) > 1):
        raise InputError(
            f"{place}: {quoted(cells[place])} is ambiguous, since the {word} could mark decimals or thousands and no "
            f"other number says which. {_MEND}{often}"
        )
    why = "other numbers show the decimal mark" if chosen else "these are counts"
    remarks.notices.append(
        f"{place}: the {word} in {quoted(cells[place])} was read as a thousands mark, since {why}.{often}"
    )
    return "," if mark == "." else "."


def _continues_counts(entries: Sequence[Entry], columns: int) -> bool:
    """Whether each column with a mark has a step such as that from 987 to 1.176."""

    def is_marked(text: str) -> bool:
        return not isinstance(text, Stored) and bool(re.search("[0-9][.,][0-9]", text))

    def has_step(texts: list[str]) -> bool:
        steps = [*itertools.pairwise(texts), *itertools.pairwise(texts[::-1])]
        return any(
            re.fullmatch("[0-9]{3}", whole)
            and re.fullmatch("[0-9][.,][0-9]{3}", marked)
            and int(whole) > _LEAP * (int(marked[0]) + 1)
            for whole, marked in steps
        )

    typed = [[text for entry in entries if (text := entry.texts[series])] for series in range(columns)]
    return all(has_step(texts) for texts in typed if any(map(is_marked, texts)))


def _refuse_lost_thousands(selection: Selection, entries: Sequence[Entry], values: list[list[float | None]]) -> None:
    """A spreadsheet that took 1.170 for a decimal saves 1.17. Beside a count of 987, that still shows."""
    for series in range(len(values[0]) if values else 0):
        column = [(entry, value) for entry, row in zip(entries, values, strict=True) if (value := row[series])]
        if any(value < 1 or round(value, 3) != value for _, value in column):
            continue
        for pair in itertools.pairwise(column):
            (entry, small), (_, large) = sorted(pair, key=lambda item: item[1])
            if small % 1 and not large % 1 and large < 1000 and _LEAP * small < large:
                raise InputError(
                    f"{selection.table.at(entry.row, selection.column_of(entry, series))}: {small:g} stands beside "
                    f"{large:g}, so its point may have marked thousands. Write counts with no such mark. "
                    'If it is a decimal, set "decimal_mark: point" under "fit" in study.yaml.'
                )
