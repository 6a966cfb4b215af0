"""Cut an expression into numbers, names and operators, whatever signs a PDF or a keyboard gave."""

import re
from typing import NamedTuple

from epipipe.model.errors import ExpressionError
from epipipe.model.names import NAME, quoted, spell

_SIGNS = str.maketrans(
    dict.fromkeys("−–—‐‑‒", "-")
    | dict.fromkeys("·×∙⋅∗•\u2062", "*")
    | dict.fromkeys("÷∕⁄", "/")
    | {"≤": "<=", "≥": ">=", "≠": "!="}
)
_RAISED = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻", "0123456789+-")
_TOKEN = re.compile(
    r"\s*(?:(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)"
    rf"|(?P<name>{NAME.pattern})"
    r"|(?P<operator>\*\*|<=|>=|==|!=|[-+*/^()\[\],<>&|])"
    r"|(?P<other>\S))"
)


class Token(NamedTuple):
    kind: str
    text: str


END = Token("end", "")


def plain_signs(text: str) -> str:
    """The same text with ASCII operators, superscripts as powers and Greek letters spelt out."""
    raised = re.sub("[⁺⁻]?[⁰¹²³⁴⁵⁶⁷⁸⁹]+", lambda found: f"^({found[0].translate(_RAISED)})", text)
    return spell(raised).translate(_SIGNS)


def tokenize(text: str) -> list[Token]:
    tokens = []
    for found in _TOKEN.finditer(plain_signs(text).rstrip()):
        kind = str(found.lastgroup)
        if kind == "other":
            hint = " Give only the right-hand side, and compare with ==." if found[kind] == "=" else ""
            raise ExpressionError(
                f"{quoted(found[kind])} (U+{ord(found[kind]):04X}) cannot stand in an expression. "
                f"Use numbers, names, brackets and + - * / ^.{hint}"
            )
        tokens.append(Token(kind, "^" if found[kind] == "**" else found[kind]))
    return [*tokens, END]
