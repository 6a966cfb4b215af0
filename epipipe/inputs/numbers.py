"""Numbers as people type them in tables: 0,016667, 1/5.2, 90%, 8 × 10⁻⁸, 1.234.567,5."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from fractions import Fraction

import sympy as sp

from epipipe.inputs.text import Remarks
from epipipe.model.arithmetic import checked
from epipipe.model.errors import ExpressionError
from epipipe.model.names import quoted
from epipipe.model.parser import parse_terms
from epipipe.model.tokens import plain_signs, refuse_raised_point

_DIGITS = re.compile(r"[.,]?[0-9](?:[0-9.,]|[ '’](?=[0-9]{3}(?![0-9])))*")
_EITHER = re.compile(r"[1-9][0-9]{0,2}[.,][0-9]{3}")
_MONTH = "jan|feb|mar|apr|ma[yi]|mei|jun|jul|aug|ag[ous]|sep|o[ck]t|nov|de[csz]"
_DATE = re.compile(
    rf"\d{{1,4}}[-/. ]*({_MONTH})[a-z]*\.?([-/. ]+\d{{2,4}})?|({_MONTH})[a-z]*[-/. ]*\d{{1,4}}"
    r"|(19|20)\d\d([-/.])\d\d?\5\d\d?([ T].*)?|\d\d?([-/.])\d\d?\7((19|20)\d\d|\d\d)( .*)?|0\d/\d\d?|\d\d?/0\d",
    re.IGNORECASE,
)
_ARITHMETIC = re.compile(r"(?:[0-9.,'’\s*/^()+%-]|(?<=[0-9.])[eE](?=[-+]?[0-9]))+")
_DECIMAL = re.compile(r"[0-9]{1,30}(\.[0-9]{1,30})?")
_IN_FORMULA = re.compile(r"(?<![\w.,])[0-9]+(?:[.,][0-9]+)+")
_RAISED_AFTER_NUMBER = re.compile(
    r"(?<![\w.,])([0-9][0-9.,]*(?:[eE][-−]?[0-9]+)?%?)\s*([⁰¹²³⁴⁵⁶⁷⁸⁹]+|\$?\^\{[0-9]+\}|\$\^[0-9])"
)
_OPEN_DENOMINATOR = re.compile(r"([0-9.,]+) ?/ ?([0-9.,]+) ?\* ?(12|52|36[05](?:[.,]25)?|10\^[-0-9(){}]+)")
_FLATTENED_POWER = re.compile(r"[0-9](?:[.,][0-9]+)? ?[×xX] ?10(?:[1-9]|1[0-5])")
_SHARE = re.compile(r"(?<![\w.,^])([0-9]+(?:[.,][0-9]+)?) ?%")
_RANGE_IN_WORDS = re.compile(
    r"[0-9%]\s*(?:to|s\.?d\.?|s/d|sampai|hingga|~|…|\.\.+|--)\s*[0-9]|^[(\[][0-9./]+(?:[,;] ?)[0-9./]+[)\]]$"
    r"|%\s*[-–—−]\s*[0-9]|[0-9][–—][0-9]|^\[[0-9.,/ ]+[-–—−][0-9.,/ ]+\]|^\((?!1 )[0-9.,/ ]+[–—][0-9.,/ ]+\)",
    re.IGNORECASE,
)
_FRACTIONS = tuple("½⅓⅔¼¾⅕⅙⅐⅛")
_WORDS = {".": "point", ",": "comma"}


def _plain(text: str) -> str:
    if text.strip() in _FRACTIONS:
        text = unicodedata.normalize("NFKC", text)
    plain = plain_signs(text).strip().lstrip("='").strip()
    if re.fullmatch(r"0[.,](?:[0-9]{3} )+[0-9]{1,3}", plain):
        return plain.replace(" ", "")
    return re.sub(r"(?<=[0-9])\s*[xX]\s*(?=[0-9])", "*", plain)


def looks_numeric(text: str) -> bool:
    """Whether a cell was meant as a number, even if it cannot be read as one."""
    plain = _plain(text)[:1000]
    return bool(re.search("[0-9]", plain) and (_ARITHMETIC.fullmatch(plain) or _DATE.fullmatch(plain)))


def is_arithmetic(text: str) -> bool:
    plain = _plain(text)[:1000]
    return bool(re.search("[0-9]", plain) and _ARITHMETIC.fullmatch(plain))


def numbers_in(formula: str) -> str:
    """The figures of a formula, as a sum that shows their decimal marks. Commas between arguments show none."""
    if re.search(r"min|max|piecewise|\[", formula):
        return ""
    return " + ".join(_IN_FORMULA.findall(formula))


def without_percent_signs(formula: str) -> str:
    """A percentage that is a factor, as in `10% N` and `5%/365`, as a fraction."""
    return _SHARE.sub(lambda found: f"({found[1]}/100)", formula)


def with_decimal_points(formula: str, mark: str) -> str:
    if mark != "," and not numbers_in(formula):
        return formula
    return _IN_FORMULA.sub(lambda found: _ungrouped(found[0], mark or ".", formula), formula)


def _evidence(text: str) -> tuple[set[str], set[str]]:
    """The decimal marks that a cell proves, and the marks in it that could also group thousands."""
    plain = _plain(text)
    if _DATE.fullmatch(plain):
        return set(), set()
    proved, open_marks = set(), set()
    for found in _DIGITS.finditer(plain):
        marks = re.findall("[.,]", found[0])
        scaled = re.match(r"[eE]|\s*\*\s*10\s*\^", plain[found.end() :])
        if len(marks) > 1:
            proved.add(marks[-1] if marks[0] != marks[-1] else ".,".replace(marks[0], ""))
        elif _EITHER.fullmatch(found[0]) and not scaled:
            open_marks.update(marks)
        else:
            proved.update(marks)
    return proved, open_marks


def marks_in(cells: Mapping[str, str]) -> tuple[dict[str, str], list[tuple[str, str]]]:
    """Each decimal mark that is proved, with its first place, and each place and mark that could group thousands."""
    proofs: dict[str, str] = {}
    doubts: list[tuple[str, str]] = []
    for place, text in cells.items():
        if looks_numeric(text):
            proved, open_marks = _evidence(text)
            proofs = dict.fromkeys(proved, place) | proofs
            doubts += [(place, mark) for mark in sorted(open_marks)]
    return proofs, doubts


def decimal_mark(cells: Mapping[str, str], delimiter: str, remarks: Remarks) -> str:
    """The one decimal mark of a file, from its numeric cells. `cells` maps a place to its text."""
    proofs, doubts = marks_in(cells)
    if len(proofs) == 2:
        remarks.faults.append(
            f"{proofs[',']}: {quoted(cells[proofs[',']])} has a decimal comma, but {quoted(cells[proofs['.']])} "
            f"({proofs['.']}) has a decimal point. Use one decimal mark in the whole file."
        )
        return ""
    chosen = next(iter(proofs), ".")
    for place, mark in doubts:
        text = quoted(cells[place])
        if not proofs and (mark == "," or delimiter == ";"):
            remarks.faults.append(
                f"{place}: {text} is ambiguous, since the {_WORDS[mark]} could mark decimals or thousands and no "
                "other number in the file says which. Remove a thousands mark, or add a 0 after decimals."
            )
        elif mark != chosen:
            remarks.notices.append(
                f"{place}: the {_WORDS[mark]} in {text} was read as a thousands mark, "
                f"because other numbers in the file have a decimal {_WORDS[chosen]}."
            )
        elif not proofs and delimiter != ",":
            remarks.notices.append(f"{place}: the point in {text} was read as a decimal mark.")
    return chosen


def parse_number(text: str, mark: str = ".") -> Fraction:
    """The exact value of a cell. With no `mark`, the cell's own digits decide it."""
    if mark == "." and _DECIMAL.fullmatch(text):
        return Fraction(text)
    plain = _plain(text)
    if _DATE.fullmatch(plain):
        raise ExpressionError(
            f"{quoted(text)} is a date. A spreadsheet turns a fraction such as 1/7 into one: "
            "format the cell as text and type it again, or type =1/7."
        )
    refuse_raised_point(text)
    refuse_footnote(text)
    refuse_range(text, [])
    if not looks_numeric(text) or not _ARITHMETIC.fullmatch(plain):
        raise ExpressionError(f"{quoted(text)} is not a number. Write one such as 0.25, 1/5.2, 90% or 8e-8.")
    if re.search(r"\*\s*10\s*-\s*[0-9]|^10-[0-9]+$", plain) or _FLATTENED_POWER.fullmatch(text.strip()):
        raise ExpressionError(f"{quoted(text)} seems to have lost its exponent. Write it like 8e-8 or 8*10^-8.")
    if re.search(r"[0-9]\.10\s*\^", plain):
        raise ExpressionError(f"in {quoted(text)}, the point may stand for times. Write it like 3e-2 or 3*10^-2.")
    if re.search(r"%\s*[*/]|(?<![eE(^])\+.*%", plain.lstrip("+")):
        plain = without_percent_signs(plain)
    if re.search(r"[0-9.)%]\s*\(|[)%]\s*[0-9.,]|%.", plain):
        raise ExpressionError(f"{quoted(text)} is not one number. Keep one value, and move the rest to a note.")
    mark = mark or min(_evidence(text)[0], default=".")
    written = _DIGITS.sub(lambda found: _ungrouped(found[0], mark, text), plain.removesuffix("%"))
    try:
        terms = parse_terms(written, ())
        value = checked(sp.Add(*terms))
    except ExpressionError as error:
        raise ExpressionError(f"{quoted(text)} cannot be read: {error}") from error
    refuse_range(text, terms)
    return as_fraction(value) / 100 if plain.endswith("%") else as_fraction(value)


def as_fraction(value: sp.Expr) -> Fraction:
    return Fraction(value.p, value.q) if value.is_Rational else Fraction(str(value.evalf(30)))


def refuse_footnote(text: str) -> None:
    """A raised digit after a number may point to a footnote. After a 10 that is no denominator, it is a power."""
    for found in _RAISED_AFTER_NUMBER.finditer(re.sub(r"(?<=[0-9])[xX](?=10)|\\(times|cdot)", " ", text[:1000])):
        if found[1] != "10" or text[: found.start()].rstrip().endswith("/"):
            power = plain_signs(found[2]).strip("^()")
            raise ExpressionError(
                f"in {quoted(text)}, {found[2]} could be a footnote's mark or a power. "
                f"Remove the mark, or write the power as {found[1]}^{power}."
            )


def doubt_about_order(text: str) -> str:
    """Papers print 1/65×365 for one over 65 years in days. As arithmetic, it is 365/65."""
    found = _OPEN_DENOMINATOR.fullmatch(_plain(text[:100]))
    if not found:
        return ""
    above, below, factor = found.groups()
    return f"{quoted(text)} was read as ({above}/{below})*{factor}, and not as {above}/({below}*{factor})"


def refuse_range(text: str, terms: Sequence[sp.Expr]) -> None:
    """A dash between two numbers may make a range, unless it takes a share from 1 or a few people from many."""
    if _RANGE_IN_WORDS.search(text[:1000]):
        raise ExpressionError(f"{quoted(text)} is a range. Keep one value, or write a difference like (0.2 - 0.1).")
    if len(terms) != 2 or not all(term.is_number for term in terms) or terms[1].is_positive:
        return
    whole, part = terms[0], -terms[1]
    if part == 0 and not re.search("[-–—−]", text[1:]):
        return
    is_complement = whole == 1 and 0 < part < 1 and "%" not in text
    is_head_count = whole.is_Integer and part.is_Integer and whole >= max(100, 10 * part)
    if is_complement or is_head_count:
        return
    difference = " - ".join(end.strip() for end in re.split(r"(?<=[^eE^({])[-–—−]", text[:60], maxsplit=1))
    raise ExpressionError(
        f"{quoted(text)} could be a range or a difference. Keep one value of a range, "
        f"or put brackets round a difference: ({difference})."
    )


def _ungrouped(digits: str, mark: str, text: str) -> str:
    whole, found, fraction = digits.partition(mark)
    grouped = re.fullmatch(r"[0-9]*|[1-9][0-9]{0,2}([., '’])(?:[0-9]{3}\1|[0-9]{2}\1)*[0-9]{3}", whole)
    if not grouped or not re.fullmatch("[0-9]*", fraction):
        raise ExpressionError(
            f"{quoted(text)} is not a number with a decimal {_WORDS[mark]}. Check its marks and spaces."
        )
    return re.sub("[^0-9]", "", whole) + ("." if found else "") + fraction
