"""Write a system in LaTeX's matrix form as one equation for each row."""

import re

_MATRIX = (
    r"(?:\\begin\{[pb]matrix\}|\\left *[(\[]\s*\\begin\{(?:matrix\}|array\}\{[clr]+\}))"
    r"((?:(?!\\begin|\\end).){1,5000})"
    r"\\end\{\w+\}(?:\s*\\right *[)\]])?"
)
_D = r"(?:d|\\(?:mathrm|text) ?\{d\})"
_LEFT = re.compile(rf"(\\d?frac\{{{_D}\}}\{{{_D} ?t\}})?\s*{_MATRIX}('|\^\{{?\\prime\}}?)?[\s&]*=[\s&]*", re.DOTALL)
_TERM = re.compile(rf"\s*([-+]?)\s*{_MATRIX}(?:\s*(?:\\cdot\s*)?{_MATRIX})?", re.DOTALL)
_END = re.compile(r"\s*(?:$|[,.$]|\\(?:q?quad|tag|label|end|\]|\\))")


def with_matrices_written_out(text: str) -> str:
    """Only a sum of columns, and of matrices times columns. Any other stays as it is. Lines keep their numbers."""
    parts, position = [], 0
    while "\\begin" in text and (left := _LEFT.search(text, position)):
        equations, end = _equations(left)
        lines = "\n" * text.count("\n", left.start(), end)
        parts.append(text[position : left.start()] + equations + lines if equations else text[position:end])
        position = end
    return "".join([*parts, text[position:]])


def _equations(left: re.Match[str]) -> tuple[str, int]:
    """The rows of the system that starts here, and where it ends."""
    sides, end = _column(left[2]), left.end()
    rights = [""] * len(sides)
    while (term := _TERM.match(left.string, end)) and (term[1] or end == left.end()):
        entries = _product(_rows(term[2]), _column(term[3])) if term[3] else _column(term[2])
        if len(entries) != len(sides):
            return "", left.end()
        for row, entry in enumerate(entries):
            if entry != "0":
                rights[row] += f" - ({entry})" if term[1] == "-" else f" + {entry}"
        end = term.end()
    if end == left.end() or not _END.match(left.string, end):
        return "", left.end()
    if left[1] or left[3]:
        sides = [rf"\frac{{d {side}}}{{dt}}" for side in sides]
    rows = (f"{side} = {right.removeprefix(' +') or 0}" for side, right in zip(sides, rights, strict=True))
    return r" \\ ".join(rows), end


def _rows(body: str) -> list[list[str]]:
    rows = re.split(r"\\\\(?:\[[\d.]+[a-z]{2}\])?", body)
    return [[" ".join(cell.split()) for cell in row.split("&")] for row in rows if row.strip()]


def _column(body: str) -> list[str]:
    rows = _rows(body)
    return [row[0] for row in rows] if all(len(row) == 1 for row in rows) else []


def _product(matrix: list[list[str]], column: list[str]) -> list[str]:
    if any(len(row) != len(column) for row in matrix):
        return []
    products = [[rf"({a}) \cdot ({b})" for a, b in zip(row, column, strict=True) if a != "0"] for row in matrix]
    return [" + ".join(terms) or "0" for terms in products]
