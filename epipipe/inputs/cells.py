"""Cut a cell of the parameter table into its value, and the unit and remarks that stand beside it."""

import re
import unicodedata
from collections.abc import Collection
from dataclasses import dataclass, replace

from epipipe.inputs.numbers import is_arithmetic, looks_numeric, parse_number
from epipipe.inputs.units import has_scale, inverse, is_unit, period_named
from epipipe.model.errors import ExpressionError
from epipipe.model.letters import GREEK_NAMES, spell
from epipipe.model.names import NAME, quoted
from epipipe.model.tokens import plain_signs

_LONGEST = 300
_FIGURE = r"[0-9][0-9.,/]*(?:[eE][-−]?[0-9]+| ?[×x*] ?10(?:⁻?[⁰¹²³⁴⁵⁶⁷⁸⁹]+|\^[-−]?[0-9]+))?%?"
_MARKS = re.compile(r"(?:\*+|[†‡§¶ᵃᵇᶜᵈᵉᶠ]+|\^\{?(?:\*+|\\dagger|[a-f])\}?)$")
_CITED = re.compile(
    r"~?\\cite[a-z]*(?:\[[^\[\]]*\])*\{[^{}]*\}$|\^?\[[0-9][0-9,;\s–-]*\][,;]?$|\^\{\[[0-9,;\s–-]+\]\}$"
)
_BRACKETED = re.compile(r"[(\[]((?:[^()\[\]]|\([^()]*\))*)[)\]]$")
_INTERVAL = re.compile(rf"({_FIGURE})\s*(?:[-–—−;]|, |,(?=[0-9]+\.)|to|s\.?d\.?|sampai)\s*({_FIGURE})(.*)")
_CITATION = re.compile(r"https?://|doi\b|[A-Z][^\W\d][^+*^×]* \(?(?:19|20)[0-9]{2}|(?:Eqs?|Refs?|Tab|Fig)\. ?[0-9]")
_ERROR = re.compile(rf"(?:±|\+/-|\\pm)\s*{_FIGURE}")
_ROUNDED = re.compile(rf"(?:[=≈]|\\approx)\s*({_FIGURE})$")
_REMARK = re.compile(
    r"[,;:]?\s(?:[-–—] )?((?i:assum|estimat|fitted|fixed|calibrat|calculat|computed|varied|asumsi|diasumsi|estimasi"
    r"|diestimasi|dihitung|fitting|ref\b|see\b|lihat\b|from\b|dari\b|source\b|sumber\b"
    r"|who\b|cdc\b|bps\b|kemenkes\b|dinkes\b).*"
    r"|[A-Z][^\W\d]{2,}(?: et al\.?| dkk\.?| (?:and|dan|&) \w+)?,? \(?(?:19|20)[0-9]{2}[a-z]?\)?)$"
)
_ROUGHLY = re.compile(r"^(?:[~≈]|\\approx|approx\.?|about|ca\.|sekitar)\s*", re.IGNORECASE)
_PER_DURATION = re.compile(r"1\s*/\s*\(([0-9][0-9.,*×x ]*?)\s*([A-Za-z]+)\)")
_UNIT_START = re.compile(r"(?<=[0-9.)%⁰¹²³⁴⁵⁶⁷⁸⁹}$])(?:\s*/?\s*\(?[^\W\d⁰¹²³⁴⁵⁶⁷⁸⁹]|\s+1\s*/\s*\(?[^\W\d]|\s*‰)")
_UNIT_AFTER_FORMULA = re.compile(r"(?:\s|/\s*)([A-Za-z]{3,})")


@dataclass(frozen=True)
class Cell:
    """`value` is still text: a number, or a formula in other rows."""

    value: str
    unit: str = ""
    remark: str = ""


def split_cell(text: str, rows: Collection[str]) -> Cell:
    """`rows` are the names that a formula may use. A cell with two readings is refused."""
    if len(text) > _LONGEST or (looks_numeric(text) and not text.endswith((")", "*", ".", ","))):
        return Cell(text)
    cell = Cell(_ROUGHLY.sub("", _without_typesetting(text)))
    while (shorter := _without_remark(cell, rows) or _without_unit(cell, rows)) is not None:
        cell = shorter
    if has_scale(cell.unit):
        raise _scaled(text)
    return cell


def _without_typesetting(text: str) -> str:
    """LaTeX sets a unit upright, after a thin space. A duration to the power -1 is 1 over it."""
    bare = re.sub(r"\$\^([0-9])\$", r"^{\1}", text).replace("$", "")
    bare = re.sub(r"(?<=[0-9]) ?(?:per ?cent|persen)\b", "%", re.sub(r"([.,][0-9]+)[.,]$", r"\1", bare))
    spaced = re.sub(r"\\[,;: ](?![0-9])", " ", bare)
    plain = re.sub(r"(?<![_^{])\\(?:text|mathrm|mbox)\{([^{}]*)\}", r" \1", spaced).strip()
    return re.sub(r"^(\([0-9.,]+ ?[A-Za-z]{3,}\)) ?(?:\^[{(]?[-−]1[})]?|⁻¹)", r"1/\1", plain)


def _scaled(text: str) -> ExpressionError:
    return ExpressionError(
        f"in {quoted(text)}, the words scale the number. Put the scale in the value, as in 12/1000, 2.7e8 or 90%."
    )


def _is_whole(value: str) -> bool:
    """Whether the text could end a value, and so waits for no further factor."""
    return bool(value) and value[-1] not in "+-−–*×·/^(_,{"


def _without_remark(cell: Cell, rows: Collection[str]) -> Cell | None:
    def cut(start: int, remark: str) -> Cell:
        remarks = [text for text in (remark.strip(" ,;"), cell.remark) if text]
        return replace(cell, value=cell.value[:start].rstrip(" ,;"), remark=" ".join(remarks))

    text = cell.value
    if found := _MARKS.search(text):
        before = text[: found.start()].rstrip()
        # The star of β* belongs to the name.
        if before[-1:].isdigit() and not _names_in(before, rows):
            if not _names_in(unicodedata.normalize("NFKC", found[0]), rows):
                return cut(found.start(), found[0])
        elif _is_whole(before) and (not _names_in(text, rows) or found[0][0] in "†‡§¶"):
            return cut(found.start(), found[0])
    if found := _CITED.search(text):
        before = text[: found.start()]
        is_index = bool(_names_in(before, rows)) and not before.endswith(" ")
        if _is_whole(before.rstrip(" ,;")) and not is_index:
            return cut(found.start(), found[0].lstrip("^~{").replace("]}", "]"))
    if (found := _REMARK.search(text)) and _is_whole(text[: found.start()].rstrip()):
        before = text[: found.start()]
        if before.count("(") == before.count(")") and not _names_in(found[1].split()[0], rows):
            return cut(found.start(), found[1])
    if (found := _BRACKETED.search(text)) and _is_whole(before := text[: found.start()].rstrip()):
        inside = found[1].strip()
        is_call = text[found.start() - 1].isalpha() and not re.fullmatch(r"[^\W\d]{4,}[\w ,.]*", inside)
        if not is_call and not before.lower().endswith(" per"):
            if inside in ("-", "–"):
                return cut(found.start(), "")
            if (unit := _unit_of_interval(inside, before)) is not None:
                return replace(cut(found.start(), found[0]), unit=cell.unit or unit)
            if _ERROR.fullmatch(inside) or _is_worked_out(inside, before):
                return cut(found.start(), found[0])
            if _CITATION.match(inside) and not _is_formula(inside, rows):
                return cut(found.start(), inside)
            if spell(inside) in rows and looks_numeric(before):
                raise ExpressionError(
                    f"in {quoted(text)}, {quoted(found[0])} could be a factor or a remark. "
                    f"Write {before}*{inside}, or move the remark to the column for sources."
                )
            if has_scale(inside) and not re.match(r"9[059] ?%|.*[^\W\d]{3}.*[0-9] ?%", inside):
                if not _names_in(inside, rows) or is_unit(inside):
                    raise _scaled(text)
            elif is_unit(inside) and not cell.unit and not _is_formula(inside, rows):
                return replace(cell, value=before, unit=inside)
            elif _is_prose(inside, rows):
                return cut(found.start(), inside)
    if (found := _ROUNDED.search(text)) and _rounds_to(text[: found.start()], found[1]):
        return cut(found.start(), "")
    if (found := _ERROR.search(text)) and looks_numeric(text[: found.start()]):
        rest = text[found.end() :]
        # In 5.2 ± 1.2 × 10⁻³, the power may belong to both.
        is_shared = re.search("[×x*]", found[0]) and not re.search("[×x*]", text[: found.start()])
        if not is_shared and (not rest or is_unit(rest)):
            return replace(cut(found.start(), found[0]), unit=rest.strip() or cell.unit)
    return None


def _without_unit(cell: Cell, rows: Collection[str]) -> Cell | None:
    text = cell.value
    if cell.unit:
        return None
    if (found := _PER_DURATION.fullmatch(text)) and period_named(found[2]) and found[2] not in rows:
        return replace(cell, value=f"1/({found[1]})", unit=inverse(found[2]))
    for found in _UNIT_START.finditer(text):
        number, unit = text[: found.start()].strip(), text[found.start() :].strip()
        if not (
            is_arithmetic(number.replace("≈", "*").replace("=", "*"))
            or ("\\" in number and number.count("{") == number.count("}"))
            or (number.endswith((")", "]")) and _without_remark(Cell(number), rows))
        ):
            continue
        if re.match(r"[eE][-+−]?[0-9]|[xX]\s*[0-9]", unit) or number.count("(") != number.count(")"):
            continue
        if _is_formula(unit, rows):
            if period_named(re.sub(r"^/\s*|\^?\(?-1\)?$", "", plain_signs(unit))) or unit in ("a", "b", "c"):
                raise ExpressionError(
                    f"in {quoted(text)}, {quoted(unit)} could be a row, a unit or a footnote's mark. "
                    "For the row, put * before it or brackets round the number. Otherwise move it to its column."
                )
            break
        if has_scale(unit):
            raise _scaled(text)
        if is_unit(unit):
            if re.fullmatch(r"1\s*/[^/]+", number) and period_named(unit):
                unit = inverse(unit)
            return replace(cell, value=number, unit="1" + unit if unit.startswith("/") else unit)
    for found in _UNIT_AFTER_FORMULA.finditer(text):
        formula, unit = text[: found.start()], text[found.start() :].strip()
        if not _is_whole(formula.rstrip()) or formula.count("(") != formula.count(")"):
            continue
        if not (_names_in(formula, rows) or re.search(r"(?:ln|log|exp|sqrt) ?\(|[α-ω]|\bpi\b", formula)):
            continue
        if has_scale(unit):
            raise _scaled(text)
        if is_unit(found[1]) and is_unit(unit) and not _names_in(unit, rows):
            return replace(cell, value=formula, unit="1" + unit if unit.startswith("/") else unit)
    return None


def _names_in(text: str, rows: Collection[str]) -> list[str]:
    return [name for name in NAME.findall(spell(text)) if name in rows or f"{name}(0)" in rows]


def _is_formula(text: str, rows: Collection[str]) -> bool:
    """Whether the text starts with a row's name, as the rest of a product would."""
    first = NAME.search(spell(text))
    return bool(first and _names_in(first[0], rows))


def _is_prose(text: str, rows: Collection[str]) -> bool:
    """Words, and no formula with a mistyped name such as `1 - gama`."""
    if re.match(r"9[059] ?%|(?i:sd|se|ci|ik|range|rentang)\b[ :=]*[0-9]", text):
        return True
    if re.search(r"[+*^×·/\\]|[-−–] | [-−–]|^[^\w]|^[0-9]", text):
        return False
    words = NAME.findall(spell(text))
    unknown = [word for word in words if not _names_in(word, rows) and word not in GREEK_NAMES]
    is_joined = not text.isascii() and " " not in text and any(spell(letter) in rows for letter in text)
    return any(len(word) > 2 for word in unknown) and not is_joined


def _rounds_to(exact: str, rounded: str) -> bool:
    """Whether the two sides of `1/7 ≈ 0.143` agree."""
    try:
        first, second = parse_number(exact.strip(), ""), parse_number(rounded, "")
    except ExpressionError:
        return False
    return abs(first - second) <= abs(first) / 20


def _is_worked_out(text: str, value: str) -> bool:
    """Whether the text says where the value comes from, as in `0.2 (= 1/5)` and `0.2 (5 days)`."""
    if text.startswith("="):
        return _rounds_to(text[1:], value)
    found = re.fullmatch(rf"({_FIGURE}) ([A-Za-z]{{3,}})", text)
    return bool(found and period_named(found[2]) and _rounds_to(f"1/({found[1]})", value))


def _unit_of_interval(text: str, value: str) -> str | None:
    """The unit, which may be blank, if the text is two numbers with the value between them. Otherwise None."""
    found = _INTERVAL.fullmatch(text)
    leading = re.match(_FIGURE, value)
    if not found or not leading:
        return None
    unit, figures = found[3].strip(), [found[1], found[2], leading[0]]
    if unit and (has_scale(unit) or not is_unit(unit)):
        return None
    if leading[0].endswith("%"):
        figures = [figure.removesuffix("%") for figure in figures]
    try:
        first, second, middle = (parse_number(figure, "") for figure in figures)
    except ExpressionError:
        return None
    # In 0.5(1 - 0.3), the bracket is a factor.
    if first == 1 > second:
        return None
    return unit if min(first, second) <= middle <= max(first, second) else None


def is_annotated_number(text: str) -> bool:
    """Whether a cell is a number with a unit or a remark, and not itself a unit such as `1/day`."""
    try:
        cell = split_cell(text, ())
    except ExpressionError:
        return False
    return looks_numeric(cell.value) and not re.match(r"1\s*/\s*\(?[^\W\d]", text)
