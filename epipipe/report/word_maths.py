"""Our LaTeX in the form from which pandoc makes Word's equations."""

import re

from epipipe.report.document import Equation, with_script_letters

_LINE = 66
_OPERATOR = re.compile(r"[=<>+/]|\\(?:le|ge|equiv|,/)(?![a-z])")
_COMMAND = re.compile(r"\\(?:math\w+|text|left|right|[,\\ ])|(\\[A-Za-z]+)")


def for_word(latex: str) -> str:
    """Signs that Word or LibreOffice would take for operators are given to them as text."""
    latex = re.sub(r"(\d+)\{,\}(\d+)", r"\\text{\1,\2}", _with_paired_brackets(latex))
    latex = re.sub(r"(?<=[{^])\*|\\prime", lambda found: r"\text{∗}" if found[0] == "*" else r"\text{′}", latex)
    latex = with_script_letters(latex)
    # An operator needs something on each side, if only a space with no width.
    if _OPERATOR.match(latex):
        latex = "{}" + latex
    if _OPERATOR.fullmatch(latex.split()[-1]):
        latex += "{}"
    return latex.replace("{}", "\\text{\u200b}")


def _with_paired_brackets(latex: str) -> str:
    """A line of a long formula can open a bracket that a later line closes."""
    parts, opened = re.split(r"((?<!\\left)[(\[]|(?<!\\right)[)\]])", latex), []
    for index in range(1, len(parts), 2):
        if parts[index] in "([":
            opened.append(index)
        elif opened and parts[opened[-1]] + parts[index] in ("()", "[]"):
            opening = opened.pop()
            if parts[index + 1].startswith("^"):
                # The power would otherwise be of the closing bracket alone, which LibreOffice cannot show.
                parts[opening], parts[index] = rf"\left{parts[opening]}", rf"\right{parts[index]}"
        else:
            parts[index] = rf"\text{{{parts[index]}}}"
    for index in opened:
        parts[index] = rf"\text{{{parts[index]}}}"
    return "".join(parts)


def is_wide(line: str) -> bool:
    """Whether it is a matrix that needs smaller type to fit the page."""
    rows = [row.split("&") for row in line.split("\\\\")]
    return sum(max(map(_width, column)) + 2 for column in zip(*rows, strict=False)) > _LINE + 10


def _group_end(latex: str, start: int) -> int:
    depth = 0
    for index in range(start, len(latex)):
        depth += {"{": 1, "}": -1}.get(latex[index], 0)
        if depth == 0:
            return index + 1
    return len(latex)


def _width(latex: str) -> float:
    """About how many letters wide it is when typeset."""
    before, fraction, rest = latex.partition(r"\frac")
    if fraction:
        middle = _group_end(rest, 0)
        end = _group_end(rest, middle)
        return _width(before) + max(_width(rest[:middle]), _width(rest[middle:end])) + _width(rest[end:])
    letters = _COMMAND.sub(lambda found: "x" if found[1] else "", latex)
    return len(re.sub(r"[{}_^ ]", "", letters)) + sum(map(letters.count, "+-="))


def lines_of(equation: Equation) -> list[str]:
    """One equation if it fits the page. LibreOffice breaks none, and Word no fraction."""
    if _width(equation.latex) <= _LINE or len(equation.pieces) == 1:
        return [equation.latex]
    lines = [equation.pieces[0]]
    for piece in equation.pieces[1:]:
        if _width(lines[-1]) + _width(piece) <= _LINE or lines[-1].endswith("{}"):
            lines[-1] = f"{lines[-1].removesuffix('{}')} {piece.removeprefix('{}')}"
        else:
            lines.append(piece)
    return lines
