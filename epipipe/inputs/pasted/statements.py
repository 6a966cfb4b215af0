"""Cut a block into statements, each with its left side, its right side and its line."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

from epipipe.inputs.pasted.layout import ROW_END, Cleaned
from epipipe.inputs.pasted.left_sides import LONGEST, derivative_of, is_left_side
from epipipe.model import limits
from epipipe.model.endings import NUMBER
from epipipe.model.tokens import plain_signs

RETURN = "return"
_ASSIGNS = re.compile(r":=|<<?-|←|(?<![<>!=~+*/-])=(?!=)")
_SCAFFOLD = re.compile(
    r"(def|function|import|from|global|syms|library|restart|clear|clc)\b(?! *(=|<-)).*"
    r"|[\w.]+ *(<-|=) *function *\([^()]*\) *\{?|with *\(.*|end|endfunction|nothing|[{})\] ]+"
    r"|(for +|\\forall *)?t *(>=?|≥|\\geq?) *0\.?"
)
_UNPACKS = re.compile(r"[\[(]?\w+((, *\w+| \w+(?=[\w ]*\]))+,?|,)[\])]? *=")
_LABEL = re.compile(r"(?:[\w\[\]]+ *:?= *|(?=[\[{]))([\[{]?) *(?=\(?(?:[dD]iff|D)\(|\w+\(0\) *=|$)")
_RETURNS = re.compile(r"return\b|(?=list *\()")
_VECTOR = re.compile(r" *(@\([^()]*\) *|lambda [\w, ]*: *)?(\[|c ?\(|list ?\(|(np\.|numpy\.)?array\()")
_LAST_NUMBER = re.compile(rf"(?:  {NUMBER}|\\tag\{{[^{{}}]*\}}) *$")


@dataclass
class Statement:
    """`line` counts from 0. Text that is no assignment has no `left`."""

    line: int
    left: str
    right: str
    sign: str = "="
    problem: str = ""


class _Piece(NamedTuple):
    line: int
    separator: str
    text: str


def depth_of(text: str) -> int:
    return sum(map(text.count, "([{")) - sum(map(text.count, ")]}"))


def top_level_parts(text: str, separators: str) -> list[tuple[str, str]]:
    """Each part, with the separator before it. Those inside brackets, and LaTeX's spaces, do not count."""
    parts, depth, start, before = [], 0, 0, ""
    for index, character in enumerate(text):
        if character in "([{":
            depth += 1
        elif character in ")]}":
            depth = max(depth - 1, 0)
        elif character in separators and depth == 0 and text[index - 1 : index] != "\\":
            is_decimal = character == "," and re.fullmatch(r"\d,\d", text[max(index - 1, 0) : index + 2])
            if not is_decimal and text[index : index + 2] != ":=":
                parts.append((before, text[start:index]))
                before, start = character, index + 1
    return [*parts, (before, text[start:])]


def statements_of(block: Cleaned) -> list[Statement]:
    cutter = _Cutter(block)
    for piece in _pieces(block):
        cutter.add(piece)
    cutter.close_set()
    return cutter.statements


def _pieces(block: Cleaned) -> Iterator[_Piece]:
    separators = ",;:" if ":=" in block.text and not block.is_latex else ",;"
    is_continued = False
    for number, whole in enumerate(block.text.split("\n")):
        line = re.sub(r"^ *>+ ", "", whole).rstrip(" ")
        separator = " " if is_continued else "\n"
        is_continued = line.endswith(("...", "\\")) and not block.is_latex
        if is_continued:
            line = line.removesuffix("...").removesuffix("\\")
        line = re.sub(r"(diff\([^=]{1,60}\)|'\[t\]) *==", r"\1 =", line)
        for row in line.split(ROW_END):
            is_whole = _UNPACKS.match(row.strip()) or re.match(r" *(def|function|from|import|global|return) ", row)
            for before, text in [("", row)] if is_whole else top_level_parts(row, separators):
                first, *others = _side_by_side(text)
                yield _Piece(number, before or separator, first)
                yield from (_Piece(number, ROW_END, other) for other in others)
            separator = ROW_END


def _side_by_side(text: str) -> list[str]:
    """Equations on one line with only a space between them."""
    signs = [found.start() for found in _ASSIGNS.finditer(text[: limits.EXPRESSION_LENGTH])][: limits.COMPARTMENTS]
    cuts = [0]
    for previous, sign in pairwise(signs):
        gaps = list(re.compile(r"(?<=[\w)\]}.]) +(?=\S)").finditer(text, max(previous + 2, sign - LONGEST // 2), sign))
        for gap in reversed(gaps[-4:]):
            left = text[gap.end() : sign]
            if derivative_of(left) or (len(gap[0]) > 1 and is_left_side(left)):
                cuts.append(gap.end())
                break
    return [text[start:end] for start, end in zip(cuts, [*cuts[1:], len(text)], strict=True)]


class _Cutter:
    def __init__(self, block: Cleaned) -> None:
        self.block = block
        self.statements: list[Statement] = []
        self.separators = ""
        self.depth = 0
        self.is_closed = True
        self.in_set = False

    def add(self, piece: _Piece) -> None:
        self.separators += piece.separator
        text = piece.text.strip()
        if not text:
            return
        if self.in_vector():
            self.extend(text)
        elif not self.starts(piece.line, text):
            if self.continues(text):
                self.extend(text)
            else:
                self.is_closed = True
                if not _SCAFFOLD.fullmatch(text) and not re.fullmatch(rf"[.\s]*({NUMBER})?", text):
                    self.statements.append(Statement(piece.line, "", text))
        self.separators = ""

    def in_vector(self) -> bool:
        if self.is_closed or self.depth <= 0:
            return False
        last = self.statements[-1]
        return last.left == RETURN or (not self.block.is_latex and bool(_VECTOR.match(last.right)))

    def starts(self, line: int, text: str) -> bool:
        """Begin a statement with this text, if it is the beginning of one."""
        if not self.block.is_latex and _SCAFFOLD.fullmatch(text):
            return False
        if found := _RETURNS.match(text):
            returned = text[found.end() :].strip()
            if depth_of(returned) < 0:
                returned = re.sub(r" *\}[})\s]*$", "", returned)
            self.begin(Statement(line, RETURN, returned))
            return True
        text = re.sub(rf"^(?:{NUMBER}|[-•]|\d+\.) +(?=.*=)", "", text[: 2 * limits.EXPRESSION_LENGTH])
        label = _LABEL.match(text)
        if label and ":=" in self.block.text and (label.end() < len(text) or label[1] == "{"):
            self.close_set()
            self.is_closed, text = True, text[label.end() :]
            is_started = not text or self.starts(line, text)
            self.in_set = bool(label[1])
            return is_started
        if label and "=" in text[label.end() :]:
            text = text[label.end() :]
        sign = _ASSIGNS.search(text)
        left = text[: sign.start()].strip() if sign else ""
        if not sign or not (is_left_side(left) or _UNPACKS.match(text)):
            return False
        self.begin(Statement(line, left, text[sign.end() :].strip(), sign[0]))
        return True

    def begin(self, statement: Statement) -> None:
        self.close_set()
        self.statements.append(statement)
        self.depth, self.is_closed = depth_of(statement.right), False

    def close_set(self) -> None:
        """Maple's {eq, eq} closes in its last equation."""
        if self.in_set and self.statements and depth_of(self.statements[-1].right) < 0:
            self.statements[-1].right = self.statements[-1].right.rstrip()[:-1]
            self.in_set = False

    def continues(self, text: str) -> bool:
        if self.is_closed:
            return False
        if self.depth > 0 or _ends_open(self.statements[-1].right):
            return True
        if re.fullmatch(rf"{NUMBER}|\\tag\*?\{{[^{{}}]*\}}", text.rstrip(".")):
            return True
        if set(self.separators) & set(",;:") or _ASSIGNS.search(text):
            return False
        is_one_row = self.separators == " " or (self.block.is_latex and ROW_END not in self.separators)
        return is_one_row or _first_sign(text) in ("+", "-", "*", "/")

    def extend(self, text: str) -> None:
        last = self.statements[-1]
        if len(last.right) > limits.EXPRESSION_LENGTH:
            return
        marks = [mark for mark in self.separators if mark in ",;"]
        joint = marks[0] if marks else ""
        if self.in_vector() and self.depth == 1 and "\n" in self.separators and not joint:
            # In MATLAB's brackets a new line is a new row. In Python's it is not, and there commas part the rows.
            inside = last.right.partition("[")[2]
            is_python = last.left == RETURN or "array" in last.right or len(top_level_parts(inside, ",")) > 1
            is_python = is_python or not re.match(r"(@\([^()]*\) *)?\[", last.right)
            joint = "" if is_python or _ends_open(last.right) or last.right.endswith("[") else ";"
        sign = _first_sign(text)
        if sign in ("+", "-", "*") and not joint and not self.in_vector():
            last.right = _LAST_NUMBER.sub("", last.right)
            if plain_signs(last.right[-12:]).rstrip().endswith("-") and sign == "-":
                last.problem = "a minus sign ends one line and starts the next. Keep one of the two."
            elif last.sign == "<-" and self.depth == 0 and not _ends_open(last.right):
                last.problem = f'R would end this equation before the line that starts with "{sign}". Join the lines.'
        is_number = re.fullmatch(NUMBER, text.rstrip("."))
        last.right += joint + ("   " if is_number else " ") + text
        self.depth += depth_of(text)


def _first_sign(text: str) -> str:
    return plain_signs(text[:40]).lstrip()[:1]


def _ends_open(right: str) -> bool:
    end = right.rstrip().removesuffix("{}")
    return not end or end.endswith(("+", "-", "−", "–", "*", "/", "^", "×", "·", r"\times", r"\cdot"))
