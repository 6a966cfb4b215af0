"""The label of a time, from the one cell or the several that a data file gives it."""

import datetime
import re
from collections.abc import Sequence

from epipipe.inputs.dates import full_year
from epipipe.inputs.periods import parse_period
from epipipe.inputs.workbook import Stored

_SUMMARY = re.compile(r"\b((grand |sub ?)?(total|jumlah|sum)|average|mean|rata-rata|rerata)\b", re.IGNORECASE)
_PROVISIONAL = re.compile(
    r" ?(?:[*†¹²³⁴]+\)?|\^\{[^{}]*\}|\[YR[0-9]{4}\]|\((?:provisional|preliminary|sementara|p)\))$", re.IGNORECASE
)
_FROM_R = re.compile(r"[Xx]([0-9]+(?:[._][0-9]+){2}|(?:19|20)[0-9]{2}(?:[._]W?[0-9]{1,2}|[0-9]{2})?)")


def is_summary(text: str) -> bool:
    """Whether a label, such as `Jumlah`, heads a row that is worked out from the others."""
    return bool(_SUMMARY.search(text))


def label_of(cell: str) -> str:
    """With no mark for provisional data. A column of whole numbers that has a blank is often saved as 201852.0."""
    text = cell if isinstance(cell, Stored) else cell.strip()
    if text.endswith(("*", "†", ")", "]", "}", "¹", "²", "³", "⁴")):
        text = _PROVISIONAL.sub("", text[:200])
    return text[:-2] if text.endswith(".0") and text[:-2].isdigit() else text


def header_label(cell: str) -> str:
    """R saves the header 1/22/20 as X1.22.20."""
    found = _FROM_R.fullmatch(cell)
    return re.sub("[._]", "-", found[1]) if found else label_of(cell)


def joined(cells: list[str], kinds: Sequence[str] = ()) -> str:
    """One label from a year and a week or a month, from a year, a month and a day, or from a date and an hour.

    `kinds` has the period that each cell's header names.
    """
    if not all(cells):
        return next((cell for cell in cells if not cell.isdigit()), "")
    if kinds and kinds[0] == "year" and re.fullmatch("[0-9]{2}", cells[0]):
        cells = [str(full_year(cells[0])), *cells[1:]]
    first = parse_period(cells[0])
    if first is None or first.kind != "year":
        is_dashed = all(cell.isalnum() for cell in cells)
        return "-".join(cells) if is_dashed else " ".join(cells)
    if tuple(kinds) == ("year", "quarter") and re.fullmatch("I{1,3}|IV", cells[1]):
        return f"{cells[0]} Q {cells[1]}"
    if tuple(kinds) == ("year", "day") and first.year and re.fullmatch("[0-9]{1,3}", cells[1]):
        return str(datetime.date(first.year, 1, 1) + datetime.timedelta(days=int(cells[1]) - 1))
    return " ".join(["-".join(cells[:3]), *cells[3:]])
