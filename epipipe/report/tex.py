"""A document as LaTeX for pdflatex, with only packages that every TeX distribution has."""

import unicodedata

import jinja2

from epipipe.language.catalogue import current
from epipipe.model.letters import GREEK, spell
from epipipe.model.notation import name_latex
from epipipe.report.document import Document, Math, Span, Styled, Table, Text, finished, plain_text, spans, unfolded
from epipipe.report.wording import proof_of, statement_of, words

_SPECIAL = {character: f"\\{character}" for character in "&%$#_{}"} | {
    "\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "<": r"\textless{}",
    ">": r"\textgreater{}", "|": r"\textbar{}", '"': r"\textquotedbl{}", "`": r"\textasciigrave{}",
    "[": "{[}", "]": "{]}", "‰": r"\textperthousand{}",
    "–": "--", "—": "---", "‘": "`", "’": "'", "“": "``", "”": "''", "…": r"\dots{}", "†": r"\dag{}",
    "°": r"\textdegree{}", "§": r"\S{}", "ß": r"\ss{}",
}  # fmt: skip
_IN_MATHS = {
    "−": "-",
    "×": r"\times",
    "·": r"\cdot",
    "±": r"\pm",
    "≤": r"\le",
    "≥": r"\ge",
    "≈": r"\approx",
    "≠": r"\ne",
}
_IN_MATHS |= {"→": r"\to", "∞": r"\infty", "′": "{}'", "∂": r"\partial"}
_ACCENTS = set("\u0300\u0301\u0302\u0303\u0308\u030a\u030c\u0327")
_LATIN = set("æÆøØåÅœŒłŁđĐðÐþÞıąĄęĘżŻőŐűŰğĞşŞ")
_LONGEST_WORD = 14
_COMMANDS = {"strong": "textbf", "emphasis": "textit", "code": "texttt", "illustrative": "textsuperscript"}


def _character(character: str) -> str:
    if character in _SPECIAL:
        return _SPECIAL[character]
    if character.isspace() or not character.isprintable():
        return " "
    if character.isascii() or character in _LATIN:
        return character
    if character in _IN_MATHS or spell(character) in GREEK.values():
        return f"${_IN_MATHS.get(character) or name_latex(spell(character))}$"
    kind, plain = unicodedata.decomposition(character).partition(" ")[0], unicodedata.normalize("NFKD", character)
    if kind in ("<super>", "<sub>"):
        return rf"\text{kind[1:-1]}script{{{escape(plain)}}}"
    if ord(character) < 0x180 and plain[0].isascii() and set(plain[1:]) <= _ACCENTS and plain[1:]:
        return character
    bare = "".join(part for part in spell(character) if part.isascii()) or "".join(
        part for part in plain if not unicodedata.combining(part)
    )
    # pdflatex has no glyph for it. Its code point at least says what stood here.
    return escape(bare) if bare != character else rf"{{\scriptsize[U+{ord(character):04X}]}}\allowbreak{{}}"


def escape(text: str) -> str:
    """Text that can hold no command, and in which a long word can break."""
    parts, run = [], 0
    for character in unicodedata.normalize("NFC", text):
        run = 0 if character.isspace() else run + 1
        parts.append(_character(character))
        # Two of these in a row would be a ligature.
        if character in "-,'!?":
            parts.append("{}")
        if run >= _LONGEST_WORD or (character in "_/*(" and run > 3):
            parts.append(r"\allowbreak{}" if run < _LONGEST_WORD else r"\lastresort{}")
            run = 0
    return "".join(parts)


def _span(span: Span) -> str:
    if isinstance(span, Math):
        is_long = len(span.latex) > 24 or "mathit" in span.latex
        return rf"\fit{{${span.latex}$}}\allowbreak{{}}" if is_long else f"${span.latex}$"
    if isinstance(span, Styled):
        return rf"\{_COMMANDS.get(span.style, 'textsc')}{{{escape(span.text)}}}"
    return escape(plain_text(span))


def inline(content: Text) -> str:
    return "".join(map(_span, spans(content)))


def columns(table: Table) -> str:
    return "".join(rf"P{{{share - 0.0005:.3f}}}" for share in table.shares())


def render(document: Document) -> str:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("epipipe.report"),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        block_start_string="<%",
        block_end_string="%>",
        variable_start_string="<<",
        variable_end_string=">>",
        comment_start_string="<#",
        comment_end_string="#>",
        keep_trailing_newline=True,
    )
    environment.filters |= {"inline": inline, "columns": columns, "kind": lambda block: type(block).__name__}
    environment.filters |= {"statement": statement_of, "proof": proof_of, "unfolded": unfolded}
    return environment.get_template("report.tex.j2").render(
        document=finished(document), figure=words("Figure"), language=current().code
    )
