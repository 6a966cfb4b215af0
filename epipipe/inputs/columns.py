"""Decide what each column of a parameter table is."""

import re
import unicodedata
from dataclasses import dataclass

from epipipe.inputs.cells import is_annotated_number
from epipipe.inputs.grid import Grid
from epipipe.inputs.numbers import looks_numeric
from epipipe.inputs.text import Remarks
from epipipe.inputs.units import has_scale, unit_at_end
from epipipe.inputs.workbook import is_failed_formula
from epipipe.model import limits
from epipipe.model.letters import GREEK_NAME, spell
from epipipe.model.names import NAME, quoted

BASELINE = "baseline"
_SYNONYMS = {
    "symbol": "symbol, symbols, simbol, simbolo, symbole, notation, notasi, lambang",
    "parameter": "parameter, parameters, param, parametro, parametre, name, nama, variable, variabel, "
    "parameter name, nama parameter",
    "value": "value, values, nilai, valor, valeur, wert, parameter value, nilai parameter",
    "description": "description, descriptions, keterangan, deskripsi, definisi, definition, meaning, arti, "
    "interpretation, descripcion, descricao, beschreibung",
    "unit": "unit, units, satuan, unidad, unidade, unite, einheit, dimension, dimensions, dimensi, "
    "unit of measurement, unit of measure, time unit, satuan waktu",
    "source": "source, sources, sumber, fuente, fonte, quelle, ref, refs, reference, references, referensi, "
    "rujukan, citation, pustaka, ref. no, ref no, data source, data sources, sumber data, literature",
    "min": "min, minimum, lower bound, batas bawah",
    "max": "max, maximum, maks, maksimum, upper bound, batas atas",
    "aside": "no, nr, nomor, number, #, row, index, s/n, note, notes, catatan, comment, comments, remark, "
    "remarks, range, rentang",
}
# Columns of numbers that papers print beside the values. SD, SE and CI alone may name interventions.
_STATISTIC = re.compile(
    r"(standard|std\.?) ?(error|err|deviation|dev)\.?|s\.[de]\.|p[- ]?value|t[- ]value"
    r"|9[059] ?% ?(ci|cri|conf.*|cred.*)|sensitivity ind(ex|ices)|indeks sensitivitas|prcc|year|tahun",
    re.IGNORECASE,
)
_RANGE = re.compile(r"[(\[]?[0-9][0-9.,/]* ?(?:[-–—;]|to|, ) ?[0-9][0-9.,/]*[)\]]?|[-–—]")
_ROLES = {word: role for role, words in _SYNONYMS.items() for word in words.split(", ")}


@dataclass(frozen=True)
class Columns:
    """Indices into a row: by role, and by scenario label. With `has_value`, blanks take the baseline.

    `units` has the unit that a scenario's header gives.
    """

    roles: dict[str, int]
    scenarios: dict[str, int]
    has_value: bool
    units: dict[str, str]


def _role(header: str) -> str:
    plain = "".join(c for c in unicodedata.normalize("NFKD", header[:60]) if not unicodedata.combining(c))
    word = " ".join(plain.lower().replace("_", " ").replace("(s)", "").split()).rstrip(".:")
    return _ROLES.get(word) or _ROLES.get(word.lstrip("# "), "")


def is_second_header(cells: list[str]) -> bool:
    """Whether a row heads a further part of the table, as `Variable, Initial value` does, and names no scenarios."""
    others = [cell for cell in cells if cell and _role(cell) in ("", "value")]
    return is_header(cells) and len(others) == 1 and bool(re.search(r"(?i)\b(values?|nilai)\b", others[0]))


def is_header(cells: list[str]) -> bool:
    return sum(map(bool, cells)) > 1 and any(_role(cell) in ("symbol", "parameter") for cell in cells)


def read_columns(grid: Grid, remarks: Remarks) -> Columns:
    found = [_role(name) for name in grid.header]
    with_unit = [i for i, name in enumerate(grid.header) if _role(re.sub(r"\(.*\)$", "", name)) == "value"]
    if len(with_unit) == 1:
        found[with_unit[0]] = "value"
    for role in ("symbol", "description"):
        # Of the columns Name and Parameter, either may hold the symbols.
        named = [index for index, own in enumerate(found) if own == "parameter"]
        if role not in found and named:
            found[min(named, key=lambda index: _prose_in(grid, index))] = role
    symbols = {spell(text) for _, text in grid.column(found.index("symbol"))}
    roles: dict[str, int] = {}
    scenarios: dict[str, int] = {}
    for index, (name, role) in enumerate(zip(grid.header, found, strict=True)):
        place = f"{grid.source}, column {quoted(name) if name else index + 1}"
        label = {"value": BASELINE, "": name}.get(role, "")
        cells = [text for _, text in grid.column(index) if text]
        if role in ("aside", "parameter") or (role in roles and role in ("source", "description", "unit")):
            continue
        if role in roles or label in scenarios:
            remarks.faults.append(f"{place}: another column means the same. Rename or remove one of them.")
        elif role:
            roles[role] = index
            if role == "value":
                scenarios[BASELINE] = index
        elif _STATISTIC.fullmatch(name) or _holds_ranges(cells):
            remarks.notices.append(f"{place}: ignored, since it holds no scenario's values.")
        elif not _holds_values(cells, symbols):
            if name or cells:
                remarks.notices.append(f"{place}: ignored, since it {'holds no numbers' if cells else 'is blank'}.")
        elif name:
            scenarios[name] = index
        elif not _counts_rows(cells):
            remarks.faults.append(f"{place}: holds numbers but has no header. Give it a scenario's name.")
    if not scenarios:
        remarks.faults.append(f'{grid.source}: no column holds values. Add a column "value".')
    if len(scenarios) > limits.SCENARIOS:
        remarks.faults.append(f"{grid.source}: has over {limits.SCENARIOS} scenarios. Use a sweep instead.")
        scenarios = {}
    units = {label: unit_at_end(grid.header[index])[1] for label, index in scenarios.items()}
    for label, unit in units.items():
        # In `Coverage (50%)`, the bracket names the scenario.
        if has_scale(unit) and not re.search("[0-9] ?%", unit):
            remarks.notices.append(
                f"{grid.source}, column {quoted(grid.header[scenarios[label]])}: the header does not scale the values. "
                "If it should, put the scale in each, as in 5% or 2e-3."
            )
    return Columns(roles, scenarios, "value" in roles, units)


def _prose_in(grid: Grid, index: int) -> int:
    """How many of a column's cells are words, and not symbols."""
    texts = [spell(text) for _, text in grid.column(index)]
    return sum(
        bool(re.match(r"[A-Z][a-z]{4}|[a-z]{3,} [a-z]", text)) and not re.match(GREEK_NAME, text) for text in texts
    )


def _holds_ranges(cells: list[str]) -> bool:
    """A scenario may change one or two rows, and `1 - 0.3` is a difference."""
    ranges = [text for text in cells if len(text) > 1 and not re.match(r"\(?1 ?- ?0", text)]
    return len(ranges) > 2 and all(map(_RANGE.fullmatch, cells))


def _holds_values(cells: list[str], symbols: set[str]) -> bool:
    """One plain number makes a scenario. Without one, each cell must be an annotated number or a formula in rows."""

    def is_formula(text: str) -> bool:
        names = set(NAME.findall(spell(text)))
        return bool(names and names <= symbols and re.search("[-+*/×·]", text))

    if any(looks_numeric(text) or is_failed_formula(text) for text in cells):
        return True
    return bool(cells) and all(is_annotated_number(text) or is_formula(text) for text in cells)


def _counts_rows(cells: list[str]) -> bool:
    return any(cells == [str(start + step) for step in range(len(cells))] for start in (0, 1))
