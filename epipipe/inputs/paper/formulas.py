"""Find the formulas of a paper: those set off as mathematics, and plain lines that are equations."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

from epipipe.inputs.paper.pieces import with_pieces_joined
from epipipe.inputs.paper.source import without_styles
from epipipe.inputs.pasted.extracted import with_fractions_joined
from epipipe.inputs.pasted.layout import cleaned
from epipipe.inputs.pasted.statements import Statement, depth_of, statements_of
from epipipe.model import limits
from epipipe.model.endings import NUMBER
from epipipe.model.letters import GREEK_NAMES

_ENVIRONMENTS = "equation|align|alignat|flalign|eqnarray|gather|multline|displaymath|IEEEeqnarray|aligned|cases|split"
_OPENING = re.compile(rf"\$\$|(?<!\\)\\\[|\\begin\{{((?:{_ENVIRONMENTS})\*?)\}}|(?<!\\)\$|\\\(")
_CLOSING = {"$$": "$$", "\\[": "\\]", "$": "$", "\\(": "\\)"}
# Braces print nothing, so {\alpha I}^2, which comes from Word, has its power on the I.
_RAISED_GROUP = re.compile(r"(?<![\w}^_])\{((?:\\[A-Za-z]+ |[^\W\d_] ?)(?:\\?[^\W\d_]+ ?))\}(?=\^)")
# A long equation that goes on in a display of its own.
_GOING_ON = re.compile(r"\\displaystyle (?:\\q?quad|[\s&])*([-+−][^=]*)")
# LaTeX prints a space after a decimal comma, and recognition of text keeps it.
_SPACED_COMMA = re.compile(r"([-+=] ?0,) (?=\d)")
_SIGNS = tuple("+-−–*×")


@dataclass(frozen=True)
class Formula:
    """The statements of one display. Lines count from 1."""

    first: int
    last: int
    statements: tuple[Statement, ...]
    in_prose: bool


def is_prose(line: str) -> bool:
    words = re.findall(r"(?<![\\\w{*])[A-Za-z][a-z]{3,}(?![\w*(])", line[:2000])
    return sum(word not in GREEK_NAMES for word in words) >= 3


def with_number_apart(text: str) -> tuple[str, str]:
    """In a paper a number at the end of a display is the equation's, however narrow the gap has become."""
    found = re.search(rf"(?<=[\w)\]}}]) ((?!\[){NUMBER})$", text)
    return (f"{text[: found.start()]}   {found[1]}", found[1]) if found else (text, "")


def formulas_of(text: str) -> list[Formula]:
    lines = text.split("\n")
    formulas: list[Formula] = []
    for first, display, is_inline in _displays("\n".join(map(with_pieces_joined, lines))):
        going_on = _GOING_ON.fullmatch(display) if formulas and formulas[-1].statements else None
        if going_on and not any(re.search("[a-z]", line) for line in lines[formulas[-1].last : first - 1][:9]):
            *earlier, last = formulas[-1].statements
            whole = (*earlier, replace(last, right=f"{last.right} {going_on[1]}"))
            formulas[-1] = replace(formulas[-1], statements=whole, last=first + display.count("\n"))
        elif "=" in display or "<-" in display or (going_on and not is_inline):
            statements = statements_of(cleaned(_SPACED_COMMA.sub(r"\1", _RAISED_GROUP.sub(r"\1", display))))
            placed = tuple(replace(item, line=first + item.line) for item in statements)
            formulas.append(
                Formula(first, first + display.count("\n"), placed, is_inline and is_prose(lines[first - 1]))
            )
    return formulas


def _displays(text: str) -> Iterator[tuple[int, str, bool]]:
    """Each stretch of mathematics, with its first line and whether it stands within a line."""
    position, line, searched = 0, 1, 0
    while opening := _OPENING.search(text, searched):
        closing = f"\\end{{{opening[1]}}}" if opening[1] else _CLOSING[opening[0]]
        is_inline = closing in ("$", "\\)")
        end = text.find(closing, opening.end(), opening.end() + (2000 if is_inline else limits.EXPRESSION_LENGTH))
        inside = text[opening.end() : max(end, 0)]
        # Pandoc writes a plain square bracket as \[, and a dollar sign may be money.
        is_bracket = opening[0] == "\\[" and "=" not in inside
        if end < 0 or is_bracket or (is_inline and "\n\n" in inside):
            searched = opening.end()
            continue
        before = text[position : opening.start()]
        yield from _plain_displays(before, line)
        line += before.count("\n")
        position = searched = end + len(closing)
        # The signs that open and close it mark the text as LaTeX, even where it has no command.
        yield line, text[opening.start() : position] if opening[1] else f"\\displaystyle {inside}", is_inline
        line += inside.count("\n")
    yield from _plain_displays(text[position:], line)


def _plain_displays(text: str, first: int) -> Iterator[tuple[int, str, bool]]:
    run: list[str] = []
    for number, whole in enumerate([*with_fractions_joined(text).split("\n"), "end"], first):
        line = without_styles(whole[: limits.EXPRESSION_LENGTH]).replace("\t", "   ").strip("|{⎧⎨⎩⎪ ")
        line = re.sub(r"\\([\[\]_])", r"\1", line).replace("|", "  ")
        previous = next((earlier for earlier in reversed(run[-3:]) if earlier), "")
        is_equation = "=" in line or "<-" in line
        goes_on = bool(previous) and (not line or line.startswith(_SIGNS) or previous.endswith(_SIGNS))
        goes_on = goes_on or (depth_of(previous) > 0 and depth_of(line) < 0)
        is_bullet = line.startswith("-") and (":" in line or not line.strip("- "))
        if (is_equation or (goes_on and not is_bullet)) and not is_prose(line):
            run.append(line)
        elif previous and _may_belong(line, follows_at_once=bool(run[-1])):
            # Perhaps a denominator, or the equation's number. It must not be lost without a word.
            run.append(f"; {line}")
        elif run:
            yield number - len(run), "\n".join(run).rstrip(), False
            run = []


def _may_belong(line: str, follows_at_once: bool) -> bool:
    """Whether a line with no equals sign may be a part of the equation above it."""
    if re.search("[a-z]{3}|^-", line):
        return False
    is_short = len(line) < 30 and follows_at_once
    return is_short or any(sign in line for sign in _SIGNS) or bool(re.fullmatch(r"[N𝑁]_?\w?", line))
