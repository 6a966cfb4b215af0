"""Cut an expression into numbers, names and operators, whatever signs a PDF, a program or a keyboard gave."""

import re
import unicodedata
from typing import NamedTuple

from epipipe.model.errors import ExpressionError
from epipipe.model.letters import spell, undoubled
from epipipe.model.markup import without_markup
from epipipe.model.names import NAME, quoted

_SIGNS = str.maketrans(
    dict.fromkeys("−–—‐‑‒", "-")
    | dict.fromkeys("·×∙⋅∗•\u2062", "*")
    | dict.fromkeys("÷∕⁄", "/")
    | dict.fromkeys("’′", "'")
    | {"≤": "<=", "≥": ">=", "≠": "!="}
)
_RAISED = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻", "0123456789+-")
_FRACTIONS = re.compile("(?<![0-9])(?<![0-9] )[½⅓⅔¼¾]")
_X_FOR_TIMES = re.compile(r"(?<=[0-9]) ?[xX](?= 10 ?\^|10\^[({]?[-−])")
_LIBRARY = re.compile(r"\b(?:np|numpy|math|jnp|sp|sympy)\.(?=[a-z])")
_ELEMENTWISE = re.compile(r"(?<![0-9])\.(?=[*/^])|(?<=[A-Za-z_][0-9])\.(?=[*/^])")
# A product of whole numbers with this sign is a power of ten, years in days, or a denominator in brackets.
_RAISED_POINT = re.compile(r"(?<![\w.,^])(?:0|(?<!/\()[0-9]+(?![·∙⋅]36[05]\b))[·∙⋅][0-9]+(?![0-9.,]|\s*\^)")
_TOKEN = re.compile(
    r"(?P<gap>\s*)(?:(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]++(?!\.[0-9]))?)"
    rf"|(?P<name>{NAME.pattern}'?)"
    r"|(?P<operator>\*\*|<=|>=|==|!=|&&|\|\||[-+*/^()\[\]{},<>&|])"
    r"|(?P<other>\\[A-Za-z]+|\S))"
)
_POINT_FOR_TIMES = re.compile(r"(?<=[\w)\]}])(?:\.| \. )[A-Za-z(\[]")
_SAME_AS = {"**": "^", "&&": "&", "||": "|"}


class Token(NamedTuple):
    """`gap` counts the spaces before it. `bound` has the places in a name that lie inside one Greek letter."""

    kind: str
    text: str
    gap: int = 0
    bound: frozenset[int] = frozenset()


END = Token("end", "")


def _with_letters(text: str) -> str:
    plain = without_markup(undoubled(text)).replace("ⅇ^", " exp^")
    plain = _FRACTIONS.sub(lambda found: f" (({unicodedata.normalize('NFKC', found[0]).replace('⁄', ')/(')}))", plain)
    return re.sub("[⁺⁻]?[⁰¹²³⁴⁵⁶⁷⁸⁹]+", lambda found: f"^({found[0].translate(_RAISED)})", plain)


def plain_signs(text: str) -> str:
    """The same text with no markup, ASCII operators, superscripts as powers and Greek letters spelt out."""
    return spell(_with_letters(text)).translate(_SIGNS)


def refuse_raised_point(text: str) -> None:
    """Medical journals print 0.5 as 0·5."""
    if re.search("[·∙⋅]", text) and (found := _RAISED_POINT.search(_with_letters(text))):
        whole, part = re.split("[·∙⋅]", found[0])
        raise ExpressionError(
            f"in {quoted(found[0])}, the dot could be a decimal point or a product. "
            f"Write {whole[:30]}.{part[:30]} or {whole[:30]}*{part[:30]}."
        )


def tokenize(text: str) -> list[Token]:
    refuse_raised_point(text)
    lettered = _ELEMENTWISE.sub("", _LIBRARY.sub("", _X_FOR_TIMES.sub("*", _with_letters(text))))
    # Spelt out, b times η would be beta, and z times η zeta.
    lettered = re.sub("(?<=[bz𝑏𝑧])(?=[η𝜂])", " ", lettered)
    plain = spell(lettered).translate(_SIGNS).replace("\t", "    ").rstrip()
    greek = {spelt for letter in set(lettered) if len(spelt := spell(letter)) > 1 and spelt.isalpha()}
    tokens = []
    for found in _TOKEN.finditer(plain):
        kind = str(found.lastgroup)
        piece, gap = found[kind], len(found["gap"])
        # Beside a *, as in p.beta*S, the point belongs to a program's name.
        if piece == "." and "*" not in text and _POINT_FOR_TIMES.match(plain, found.start()):
            kind, piece = "operator", "*"
        if kind == "other":
            raise _stray(piece)
        if kind == "name":
            tokens.append(Token(kind, piece.replace("'", "_prime"), gap, _inside_letters(piece, greek)))
        else:
            tokens.append(Token(kind, _SAME_AS.get(piece, piece), gap))
    return [*tokens, END]


def _inside_letters(word: str, greek: set[str]) -> frozenset[int]:
    """β is spelt beta, but must never be read as b*eta."""
    if not greek:
        return frozenset()
    letters = re.finditer("|".join(sorted(greek, key=len, reverse=True)), word)
    return frozenset(place for found in letters for place in range(found.start() + 1, found.end()))


def _stray(piece: str) -> ExpressionError:
    if len(piece) > 1:
        return ExpressionError(
            f"the LaTeX command {quoted(piece)} is not read. Write it out with numbers, names, brackets and + - * / ^."
        )
    hint = " Give only the right-hand side, and compare with ==." if piece == "=" else ""
    return ExpressionError(
        f"{quoted(piece)} (U+{ord(piece):04X}) cannot stand in an expression. "
        f"Use numbers, names, brackets and + - * / ^.{hint}"
    )
