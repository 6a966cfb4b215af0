"""Decide what each column of a parameter table is."""

import re
import unicodedata
from dataclasses import dataclass

from epipipe.inputs.cells import is_annotated_number
from epipipe.inputs.grid import Grid
from epipipe.inputs.numbers import looks_numeric
from epipipe.inputs.text import Remarks
from epipipe.inputs.units import has_scale
from epipipe.inputs.workbook import is_failed_formula
from epipipe.model import limits
from epipipe.model.letters import spell
from epipipe.model.names import NAME, quoted

BASELINE = "baseline"
_SYNONYMS = {
    "symbol": "symbol, symbols, simbol, simbolo, symbole, notation, notasi, lambang",
    "parameter": "parameter, parameters, param, parametro, parametre, name, nama, variable, variabel, "
    "parameter name, nama parameter",
    "value": "value, values, nilai, valor, valeur, wert, parameter value, nilai parameter",
    "description": "description, descriptions, keterangan, deskripsi, definisi, definition, meaning, arti, "
    "interpretation, descripcion, descricao, beschreibung",
    "unit": "unit, units, satuan, unidad, unidade, unite, einheit, dimension, dimensions, dimensi",
    "source": "source, sources, sumber, fuente, fonte, quelle, ref, refs, reference, references, referensi, "
    "rujukan, citation, pustaka",
    "min": "min, minimum, lower bound, batas bawah",
    "max": "max, maximum, maks, maksimum, upper bound, batas atas",
    "aside": "no, nr, nomor, number, #, row, index, s/n, note, notes, catatan, comment, comments, remark, "
    "remarks, range, rentang",
}
_ROLES = {word: role for role, words in _SYNONYMS.items() for word in words.split(", ")}


@dataclass(frozen=True)
class Columns:
    """Indices into a row: by role, and by scenario label. With `has_value`, blanks take the baseline."""

    roles: dict[str, int]
    scenarios: dict[str, int]
    has_value: bool


def _role(header: str) -> str:
    plain = "".join(c for c in unicodedata.normalize("NFKD", header[:60]) if not unicodedata.combining(c))
    word = " ".join(plain.lower().replace("_", " ").split()).rstrip(".:")
    return _ROLES.get(word) or _ROLES.get(word.lstrip("# "), "")


def is_header(cells: list[str]) -> bool:
    return sum(map(bool, cells)) > 1 and any(_role(cell) in ("symbol", "parameter") for cell in cells)


def read_columns(grid: Grid, remarks: Remarks) -> Columns:
    found = [_role(name) for name in grid.header]
    with_unit = [i for i, name in enumerate(grid.header) if _role(re.sub(r"\(.*\)$", "", name)) == "value"]
    if len(with_unit) == 1:
        found[with_unit[0]] = "value"
    for role in ("symbol", "description"):
        if role not in found and "parameter" in found:
            found[found.index("parameter")] = role
    symbols = {spell(text) for _, text in grid.column(found.index("symbol"))}
    roles: dict[str, int] = {}
    scenarios: dict[str, int] = {}
    for index, (name, role) in enumerate(zip(grid.header, found, strict=True)):
        place = f"{grid.source}, column {quoted(name) if name else index + 1}"
        label = {"value": BASELINE, "": name}.get(role, "")
        cells = [text for _, text in grid.column(index) if text]
        if role in ("aside", "parameter") or (role in roles and role in ("source", "description", "unit")):
            continue
        if role == "value" and has_scale(name.partition("(")[2]):
            remarks.notices.append(
                f"{place}: the header does not scale the values. If it should, put the scale in each, as in 5% or 2e-3."
            )
        if role in roles or label in scenarios:
            remarks.faults.append(f"{place}: another column means the same. Rename or remove one of them.")
        elif role:
            roles[role] = index
            if role == "value":
                scenarios[BASELINE] = index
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
    return Columns(roles, scenarios, "value" in roles)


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
