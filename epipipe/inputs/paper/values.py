"""Values as a paper prints them, in a table's cell or in a sentence."""

import re
from collections.abc import Collection, Iterable
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

from epipipe.inputs.numbers import doubt_about_order, parse_number
from epipipe.inputs.paper.source import without_styles
from epipipe.inputs.row_formulas import parse_row_formula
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
    rf" *(?:$|[;\[=≈|]|[,.:](?: |$)|[(/]? *(?!{GREEK_NAME}|{_MULTIPLES})[A-Za-z][a-z]{{2}}"
    rf"|(?:[dhy]|yr|wk|mo)\^\(?-1|(?:m[mlL]|in|at|on|as|is|so|di)\b"
    rf"|(?:±|\\pm) ?\d|\({_DIGITS} ?(?:-+|, |to) ?{_DIGITS}\))"
)
# S(0) = N - I(0), up to the end of its clause.
_REMAINDER = re.compile(r"\b(\w+\(0\)) ?= ?([A-Z]\w*(?: ?- ?(?:\d+|\w+\(0\))){1,9})(?= ?(?:$|[,.;](?: |$)|[a-z]{3}))")
_FOOTNOTE = re.compile(r"(?<![\d.,])(?!10 ?\^)[\d.,]+ ?\^\(\d+\)")
# After the first of "0.2, 0.4" or "0.1 and 0.2".
_SERIES = r"^([,;]|,? (dan|and|atau|or)) ?\d"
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
    text = re.sub(r"(?<=\d) (?=\d{3}(?![\d.,]))", "", plain(printed.text[:200]))
    found = _NUMBER.match(text)
    unread = Value(None, printed, f"{quoted(printed.text)} is not one number")
    if (
        not found
        or not _AFTER.match(text, found.end())
        or re.search(rf"per \d|^ ?[a-z]+ ?10\^|{_SERIES}", text[found.end() :])
    ):
        return unread
    digits = found[0].strip()
    if _FOOTNOTE.search(digits):
        return Value(None, printed, f"{quoted(printed.text)} may have a footnote's mark or a power")
    if doubt_about_order(digits):
        return Value(None, printed, f"in {quoted(printed.text)}, the last factor may belong to the denominator")
    doubt = ""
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
    if not printed.is_reciprocal:
        return Value(number, printed, doubt)
    if not number:
        return unread
    inverted = "the paper gives its reciprocal, so check the unit of time"
    return Value(1 / number, printed, f"{doubt}, and {inverted}" if doubt else inverted)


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
    """Each `β = 0.5` and `S(0) = 100` outside the lines that are `skipped`."""
    stated: dict[str, list[Printed]] = {}
    bare = {name.removesuffix("(0)") for name in names}
    for number, line in enumerate(lines, 1):
        if number in skipped or "=" not in line or re.search(r"= ?\d+·\d+(?![\d.,^⁻])", line):
            continue
        text = plain(line[:5000].replace("$", " ").replace("&", " ").replace("\\\\", ";").replace("\\end", ";"))
        for left, right in _pairs(text):
            name = declared_name(left.removesuffix("(0)"), bare)
            if name and left.endswith("(0)"):
                name += "(0)"
            if name and name in names:
                stated.setdefault(name, []).append(Printed(number, right))
    return stated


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
