"""Read the sheets of an .xlsx or .ods file as rows of text."""

import datetime
import io
import re
import zipfile
import zlib
from pathlib import Path

from epipipe.inputs.raised_text import raised_in_ods, raised_in_xlsx
from epipipe.model import limits
from epipipe.model.errors import InputError

_CELL = re.compile(rb"<(?:\w+:)?c\s([^>]*?)(?<!/)>(.*?)</(?:\w+:)?c>", re.DOTALL)
_ODS_ROW = re.compile(rb"<table:table-row([^>]*)>(.*?)</table:table-row>", re.DOTALL)
_ODS_CELL = re.compile(rb"<table:(?:covered-)?table-cell([^>]*)>")
_ODS_FILLED = re.compile(rb"<table:table-cell\s([^<>]*?)(?:/>|(?<!/)>(.*?)</table:table-cell>)", re.DOTALL)


class Stored(str):
    """A number that the workbook holds as a number. It has a decimal point, whatever the locale."""


def is_failed_formula(text: str) -> bool:
    """As `read_sheets` shows one, or as a spreadsheet saves one in a text file."""
    return bool(re.match(r"(error )?(#[A-Z/0]+[!?]|#N/A|Err:[0-9]+)$|a formula with no saved result$", text))


def read_sheets(data: bytes, path: Path) -> dict[str, list[tuple[int, list[str]]]]:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(_checked(data, path)))
        return {
            name: [
                (number, [_text(cell) for cell in cells])
                for number, cells in enumerate(book.get_sheet_by_name(name).to_python(skip_empty_area=False), 1)
            ]
            for name in book.sheet_names
        }
    except (CalamineError, zipfile.BadZipFile, zlib.error, RuntimeError, EOFError) as error:
        raise InputError(f"{path}: this workbook is damaged ({error}). Open it and save it again.") from error


def _text(cell: object) -> str:
    if isinstance(cell, datetime.date):
        return cell.isoformat()
    if isinstance(cell, int | float) and not isinstance(cell, bool):
        return Stored(f"{cell:.15g}")
    return " ".join(str(cell).split())


def _checked(data: bytes, path: Path) -> bytes:
    """The workbook, once its size is known to be safe, with failed formulas and raised digits turned into text.

    Calamine fills the whole rectangle up to the last cell, and gives a failed formula as a blank,
    which would silently take the baseline's value.
    """
    repacked = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as archive, zipfile.ZipFile(repacked, "w") as copy:
        if sum(member.file_size for member in archive.infolist()) > limits.UNPACKED_WORKBOOK_BYTES:
            raise InputError(
                f"{path}: unpacked, the workbook is over the limit of {limits.UNPACKED_WORKBOOK_BYTES:,} bytes. "
                "Save the table alone."
            )
        cells = 0
        for name in dict.fromkeys(archive.namelist()):
            content = archive.read(name)
            is_sheet = "worksheets/" in name and name.endswith(".xml")
            if is_sheet:
                cells += _xlsx_extent(content)
            elif name == "content.xml":
                cells += _ods_extent(content)
            if cells > limits.TABLE_CELLS:
                raise InputError(
                    f"{path}: its sheets span over {limits.TABLE_CELLS:,} cells. "
                    "Delete stray cells far from the table, or save the table alone."
                )
            if is_sheet and b"c>" in content:
                content = raised_in_xlsx(_CELL.sub(_show_failure, content))
            elif name.endswith("sharedStrings.xml"):
                content = raised_in_xlsx(content)
            elif name == "content.xml":
                content = raised_in_ods(_ODS_FILLED.sub(_show_ods_failure, content))
            copy.writestr(name, content)
    return repacked.getvalue()


def _show_failure(cell: re.Match[bytes]) -> bytes:
    value = re.search(rb"<(?:\w+:)?v>([^<]+)<", cell[2])
    uncomputed = re.search(rb"<(?:\w+:)?f[ >]", cell[2]) and not value and b't="str"' not in cell[1]
    if b't="e"' not in cell[1] and not uncomputed:
        return cell[0]
    place = re.search(rb'\br="\w+"', cell[1])
    text = b"error " + value[1] if value else b"a formula with no saved result"
    return b'<c %s t="inlineStr"><is><t>%s</t></is></c>' % (place[0] if place else b"", text)


def _show_ods_failure(cell: re.Match[bytes]) -> bytes:
    attributes = cell[1]
    shown = re.sub(rb"<[^<>]*>", b"", cell[2] or b"").strip()
    has_formula = b"table:formula=" in attributes
    has_result = re.search(rb"office:(?:\w+-)?value=", attributes) or (shown and b"office:value-type=" in attributes)
    if re.search(rb"value-type=.error", attributes) or (has_formula and re.match(rb"#[A-Z]|Err:", shown)):
        text = b"error " + shown
    elif has_formula and not has_result:
        text = b"a formula with no saved result"
    else:
        return cell[0]
    repeats = b"".join(re.findall(rb"table:number-columns-repeated=.\d+.", attributes))
    return b'<table:table-cell %s office:value-type="string"><text:p>%s</text:p></table:table-cell>' % (repeats, text)


def _xlsx_extent(content: bytes) -> int:
    rows = columns = 0
    for letters, digits in re.findall(rb"""\br=["']([A-Z]{1,3})(\d{1,9})["'][^>/]*>""", content):
        rows = max(rows, int(digits))
        columns = max(columns, sum((letter - 64) * 26**power for power, letter in enumerate(letters[::-1])))
    return rows * columns


def _ods_extent(content: bytes) -> int:
    def repeats(attributes: bytes) -> int:
        found = re.search(rb'-repeated="(\d{1,12})', attributes)
        return int(found[1]) if found else 1

    total = 0
    for sheet in content.split(b"<table:table ")[1:]:
        row = rows = columns = 0
        for row_attributes, cells in _ODS_ROW.findall(sheet):
            row, column = row + repeats(row_attributes), 0
            for attributes in _ODS_CELL.findall(cells):
                column += repeats(attributes)
                if b"value-type" in attributes or b"table:formula" in attributes:
                    rows, columns = row, max(columns, column)
        total += rows * columns
    return total
