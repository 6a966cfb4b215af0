"""Write the if ... else statements of R, MATLAB and Python as piecewise values. Lines keep their numbers."""

import re
from dataclasses import dataclass, field
from typing import NamedTuple

from epipipe.inputs.pasted.layout import ROW_END

_HEAD = re.compile(r"(?:(?:if|else ?if|elif)\b *(.+?)|else) *[:,]?")
_ASSIGNMENT = re.compile(r"([\w.]+) *(?:=(?!=)|<-) *(.*[\w)\].])")
_MOST_LINES = 100


class _Piece(NamedTuple):
    line: int
    indent: int
    text: str


@dataclass
class _Branch:
    """The last has no `condition`."""

    condition: str
    values: dict[str, str] = field(default_factory=dict)


def with_branches_joined(text: str) -> str:
    """Only where there is an else, and every branch assigns the same names. Any other stays as it is."""
    lines = text.split("\n")
    for first, line in enumerate(lines if "else" in text else []):
        if not re.match(r"\s*if\b", line):
            continue
        branches, count = _branches(lines[first : first + _MOST_LINES])
        if not branches or any(branch.values.keys() != branches[0].values.keys() for branch in branches):
            continue
        *cases, otherwise = branches
        statements = []
        for name, value in otherwise.values.items():
            pairs = ", ".join(f"{case.values[name]}, {case.condition}" for case in cases)
            statements.append(f"{name} = piecewise({pairs}, {value})")
        lines[first : first + count] = [ROW_END.join(statements), *[""] * (count - 1)]
    return "\n".join(lines)


def _branches(lines: list[str]) -> tuple[list[_Branch], int]:
    """The branches of the statement that starts here, and how many lines it takes."""
    pieces = [
        _Piece(number, len(line) - len(line.lstrip()), part.strip())
        for number, line in enumerate(lines)
        for part in re.split(r"(\})|[;{]", line)
        if part and part.strip()
    ]
    is_indented = pieces[0].text.endswith(":")
    branches: list[_Branch] = []
    for index, piece in enumerate(pieces):
        is_last = bool(branches) and not branches[-1].condition
        if is_last and is_indented and piece.indent < pieces[1].indent:
            return branches, piece.line
        if is_last and piece.text in ("}", "end"):
            ends_its_line = all(other.line > piece.line for other in pieces[index + 1 : index + 2])
            return branches if ends_its_line else [], piece.line + 1
        head, assignment = _HEAD.fullmatch(piece.text), _ASSIGNMENT.fullmatch(piece.text)
        if head and not is_last and piece.text.startswith("if") == (index == 0):
            branches.append(_Branch(head[1] or ""))
        elif assignment and branches and assignment[1] not in branches[-1].values:
            branches[-1].values[assignment[1]] = assignment[2]
        elif piece.text != "}":
            break
    return [], 0
