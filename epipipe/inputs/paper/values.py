"""Values as a paper prints them, in a table's cell or in a sentence."""

import re
from collections.abc import Collection, Iterable
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

from epipipe.inputs.cells import split_cell
from epipipe.inputs.numbers import doubt_about_order, parse_number
from epipipe.inputs.paper.source import without_styles
from epipipe.inputs.row_formulas import parse_row_formula
from epipipe.inputs.units import has_scale
from epipipe.model.errors import ExpressionError
from epipipe.model.letters import GREEK_NAME
from epipipe.model.names import NAME, declared_name, quoted
from epipipe.model.printing import DecimalPrinter
from epipipe.model.tokens import plain_signs, refuse_raised_point

_DIGITS = r"(?:\d+(?:[.,]\d+)*|\.\d+)(?:[eE][-+]?\d+)?"
_OPERAND = rf"[( ]{{0,9}}[-+]?{_DIGITS}(?: ?\)){{0,9}}"
_NUMBER = re.compile(rf"{_OPERAND}(?: ?[*/^xX]{_OPERAND}){{0,9}}(?: ?%)?")
_MULTIPLES = r"(?i:juta|ribu|mil+i[aoy]|bil+ion|thousand|per ?(?:sen|cent)|sampai|hingga)"
# A unit, a citation or the rest of the sentence. Anything else may be part of the value.
_AFTER = re.compile(
    rf" *(?:$|[;\[=≈|]|[,.:](?: |$)|[(/]? *(?!{GREEK_NAME}|{_MULTIPLES})(?:[A-Za-z][a-z]{{2}}|WHO|BPS|CDC)"
    rf"|(?:[dhy]|yr|wk|mo)\^\(?-1|(?:m[mlL]|in|at|on|as|is|so|di)\b"
    rf"|(?:±|\\pm) ?\d|\({_DIGITS} ?(?:-+|, |to) ?{_DIGITS}\))"
)
# S(0) = N - I(0), up to the end of its clause.
_REMAINDER = re.compile(r"\b(\w+\(0\)) ?= ?([A-Z]\w*(?: ?- ?(?:\d+|\w+\(0\))){1,9})(?= ?(?:$|[,.;](?: |$)|[a-z]{3}))")
_FOOTNOTE = re.compile(r"(?<![\d.,])(?!10 ?\^)[\d.,]+ ?\^\(\d+\)")
# After the first of "0.2, 0.4" or "0.1 and 0.2".
_SERIES = r"^([,;]|,? (dan|and|atau|or)) ?\d"
INITIAL = re.compile(r"(?i)\bawal\b|initial")
_MARK_AT_THE_END = re.compile(r"(?<=\d) ?(?:\*+|[†‡]|\^\(?\[[\d, -]+\]\)?)$")
# The text of a PDF has the power of ten on the line.
_FLAT_POWER = re.compile(r"(?<=\d) ?[*xX] ?10 ?-(\d\d?)(?![\d.,])")
_GROUPED = re.compile(r"(?<![\d.,])(?:[1-9]\d{0,2}(?: \d{3})+|\d+[.,](?:\d{3} )+\d{3})(?!\d)")
_POINT_FOR_TIMES = re.compile(r"(?<=\d) ?\. ?(?=10\^)")
# Figures that may follow a value: a citation, a remark in brackets, a year, a unit's power, an error or a rounding.
_HARMLESS = re.compile(
    r"\[[^\]]*\]|\([^()]*\)|\b(?:19|20)\d\d[a-z]?\b|(?<=[A-Za-z])(?: ?\^?-|\^?)\d\b"
    r"|\b1 ?/(?= ?[A-Za-z(])|(?:[=≈±]|\\pm).*"
)
_SAYS_VALUE = "sebesar|adalah|yaitu|bernilai|is"
_IN_WORDS = re.compile(
    rf"(?:(?<=[a-z]{{3}}) \( ?(\w+) ?\) ?(?:=|{_SAYS_VALUE})"
    rf"|\b(?:[Nn]ilai(?: parameter)?|value of) (\w+) (?:{_SAYS_VALUE}))"
    r"(?= ?\d)(?![\d., ]*(?:%|per ?sen|kali))"
)
_EITHER = re.compile(r"(?<![\d.,])[1-9]\d{0,2}([.,])\d{3}(?![\d.,eE]| ?[*xX] ?10)")


class Printed(NamedTuple):
    """`is_reciprocal` says that the row is for 1/μ."""

    line: int
    text: str
    is_reciprocal: bool = False


class Value(NamedTuple):
    """`number` is None where the text is not one number. `doubt` says why, or what was assumed.

    `formula` is there in place of a number where the text is one in other rows.
    """

    number: Fraction | None
    printed: Printed
    doubt: str = ""
    formula: str = ""


def plain(text: str) -> str:
    """Without markup. A decimal comma in LaTeX is often followed by a space."""
    text = plain_signs(without_styles(text).replace("\\[", "[").replace("\\]", "]"))
    text = re.sub(r"\^\( ?- ", "^(-", text)
    return re.sub(r"(?<![\d.,])0, (?=\d+(?![\d.,]\d))", "0,", " ".join(text.split()))


def readable(text: str) -> str:
    """Plain text without the brackets that a fraction in LaTeX has brought."""
    short = re.sub(r"\(\(([\w.,]+)\)/\(([^()]+)\)\)", r"\1/(\2)", text)
    return re.sub(r"/\(([\w.,]+)\)", r"/\1", short)


def starts_as_number(text: str) -> bool:
    return bool(_NUMBER.match(plain(text[:200])))


def _marks(text: str) -> set[str]:
    """The decimal marks that a text proves."""
    proved = set()
    for digits in re.findall(r"[\d.,]*\d", _EITHER.sub("", text)):
        marks = re.findall("[.,]", digits)
        if len(marks) == 1 or len(set(marks)) == 2:
            proved.add(marks[-1])
        elif marks:
            proved.add("," if marks[0] == "." else ".")
    return proved


def decimal_mark_of(cells: Iterable[Printed]) -> str:
    """The paper's decimal mark, or nothing if its numbers show none or both."""
    numbers = (_NUMBER.match(plain(cell.text[:200])) for cell in cells)
    marks = {mark for found in numbers if found for mark in _marks(found[0])}
    return marks.pop() if len(marks) == 1 else ""


# Every scenario that lacks a row looks at that row in every other column.
@lru_cache(maxsize=20_000)
def value_of(printed: Printed, mark: str) -> Value:
    text = _GROUPED.sub(lambda found: found[0].replace(" ", ""), plain(printed.text[:200]))
    text, flat_powers = _FLAT_POWER.subn(r"*10^(-\1)", _POINT_FOR_TIMES.sub("*", _MARK_AT_THE_END.sub("", text)))
    unread = Value(None, printed, f"{quoted(printed.text)} is not one number")
    digits = _only_number(text) or _only_number(_without_annotations(text))
    if not digits or "\\overline" in printed.text:
        return unread
    if _FOOTNOTE.search(digits):
        return Value(None, printed, f"{quoted(printed.text)} may have a footnote's mark or a power")
    if re.search(r"/\(?\d\d\.36[05]\b", digits):
        return Value(None, printed, f"in {quoted(printed.text)}, the point may stand for a product")
    if doubt_about_order(digits):
        return Value(None, printed, f"in {quoted(printed.text)}, the last factor may belong to the denominator")
    doubt = f"{quoted(printed.text)} was taken to have a power of ten" if flat_powers else ""
    own = _marks(digits)
    if either := _EITHER.search(digits):
        if not own and not mark:
            return Value(None, printed, f"the mark in {either[0]} could part decimals or thousands")
        meaning = "decimals" if either[1] in (own or {mark}) else "thousands"
        doubt = f"the mark in {either[0]} was taken to part {meaning}, like the paper's other numbers"
    try:
        refuse_raised_point(printed.text[:200])
        number = parse_number(digits, min(own) if own else mark or ".")
    except ExpressionError:
        return unread
    rounded = re.match(rf" ?[=≈] ?({_DIGITS})(?: [a-z]|$)", text.partition(digits)[2])
    other = value_of(Printed(printed.line, rounded[1]), mark).number if rounded else None
    if other is not None and abs(other - number) > abs(number) / 4:
        return Value(None, printed, f"the two sides of {quoted(printed.text)} differ")
    if not printed.is_reciprocal:
        return Value(number, printed, doubt)
    if not number:
        return unread
    inverted = "the paper gives its reciprocal, so check the unit of time"
    return Value(1 / number, printed, f"{doubt}, and {inverted}" if doubt else inverted)


def _only_number(text: str) -> str:
    """The number that the text starts with, unless what follows scales it or gives another."""
    found = _NUMBER.match(text)
    if not found or not _AFTER.match(text, found.end()) or found[0].count("(") != found[0].count(")"):
        return ""
    rest = _HARMLESS.sub("", text[found.end() :])
    return "" if re.search(r"\d", rest) or has_scale(rest) else found[0].strip()


def _without_annotations(text: str) -> str:
    """As the parameter table would read 1/(70 years) or 0.3 (2015)."""
    try:
        return split_cell(readable(text), ()).value
    except ExpressionError:
        return ""


def formula_of(printed: Printed, rows: Collection[str]) -> str:
    """A value in terms of other rows, such as μN or N - 1. Nothing for any other text."""
    text = plain(printed.text[:200])
    # 0.5 μ may have a unit, 0.5^a a footnote, 1/d be a unit, and 1.000 have either mark.
    if printed.is_reciprocal or _EITHER.search(text) or re.fullmatch(r"[\d.]+ ?(\w+|\^.*)|1 ?/ ?[dhy]", text):
        return ""
    try:
        formula = parse_row_formula(printed.text[:200], rows, ".")
    except ExpressionError:
        return ""
    return DecimalPrinter([]).sum([formula]) if formula.free_symbols else ""


def values_in_text(lines: list[str], skipped: Collection[int], names: Collection[str]) -> dict[str, list[Printed]]:
    """Each `β = 0.5`, `S(0) = 100` and `the rate (β) is 0.5` outside the lines that are `skipped`."""
    stated: dict[str, list[Printed]] = {}
    bare = {name.removesuffix("(0)") for name in names}
    for number, line in enumerate(lines, 1):
        if (
            number in skipped
            or not re.search(rf"=|(?:{_SAYS_VALUE}) \$?\d", line)
            or re.search(r"= ?\d+·\d+(?![\d.,^⁻])", line)
        ):
            continue
        text = plain(line[:5000].replace("$", " ").replace("&", " ").replace("\\\\", ";").replace("\\end", ";"))
        text = _IN_WORDS.sub(lambda found: f", {found[1] or found[2]} =", text)
        for sentence in re.split(r"(?<=\.) (?=[A-Z][a-z])", text):
            pairs = _pairs(sentence)
            for left, right in _as_initial(pairs, names) if INITIAL.search(sentence) else pairs:
                name = declared_name(left.removesuffix("(0)"), bare)
                if name and left.endswith("(0)"):
                    name += "(0)"
                if name and name in names:
                    stated.setdefault(name, []).append(Printed(number, readable(right)))
    return stated


def _as_initial(pairs: list[tuple[str, str]], names: Collection[str]) -> list[tuple[str, str]]:
    """A sentence on initial values may call them S_0 and I_0, or S and I. R_0 counts only among others like it."""
    states = [name.removesuffix("(0)") for name in names if name.endswith("(0)")]
    for ending in ("_?0", ""):
        stems = {left: re.fullmatch(rf"(\w+?){ending}", left) for left, _ in pairs if left not in names}
        found = {left: state for left, stem in stems.items() if stem and (state := declared_name(stem[1], states))}
        if sum(state != "R" for state in found.values()) > 1:
            return [(f"{found[left]}(0)" if left in found else left, right) for left, right in pairs]
    return pairs


def _pairs(text: str) -> list[tuple[str, str]]:
    pairs = []
    for found in re.finditer(rf"\b((?:{NAME.pattern}(?:\(0\))? ?= ?){{1,9}})(?=({_NUMBER.pattern}))", text):
        before = text[max(found.start() - 12, 0) : found.start()].rstrip()
        is_part_of_a_formula = re.search(rf"[+*/^=]$|[\w)] ?-$|\b(?:{GREEK_NAME}|[A-Za-z])(?:_\w+)?$", before)
        after = text[found.end(2) : found.end(2) + 20]
        if not is_part_of_a_formula and (_AFTER.match(after) or re.match(r"\)|,| [\w()]+ ?=", after)):
            number = found[2].strip()
            while number.endswith(")") and number.count(")") > number.count("("):
                number = number[:-1].rstrip()
            is_series = re.match(_SERIES, after)
            pairs += [
                (name, number + after if is_series else number) for name in found[1].replace(" ", "").split("=")[:-1]
            ]
    pairs += _REMAINDER.findall(text)
    for found in re.finditer(r"\(((?:\w+\(0\)[,;] ?){1,30}\w+\(0\))\) ?= ?\(([^()]{1,300})\)", text):
        names, numbers = re.split("[,;] ?", found[1]), re.split("; ?" if ";" in found[2] else ", ?", found[2])
        if len(names) == len(numbers):
            pairs += zip(names, numbers, strict=True)
    return pairs
