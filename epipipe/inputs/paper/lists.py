"""Read a list of symbols, or a table that has lost its columns, as rows: symbol, words and values."""

import re
from collections.abc import Sequence

from epipipe.inputs.cells import is_annotated_number
from epipipe.inputs.paper.source import without_styles
from epipipe.inputs.paper.symbols import symbol_of

_LISTED = re.compile(r"(?:[-•*]|\d+\.?|\\item)? *(\$[^$]{1,40}\$|\S{1,20}) *(:|=| adalah | is | )(.*)")
_FIGURES = re.compile(r"\$?[\d.][\d.,/%eE-]*(?<!\.)\$?")
_BEFORE_A_VALUE = re.compile(r"(?i)(?!tab[el]{2}|gambar|figure|tahun|year)[^\W\d]{2,}\)?")
_MOST_LINES = 5


def listed_row(line: str) -> list[str]:
    """The cells of a line such as `β  Contact rate 0.5 [3]`. Nothing for any other line."""
    found = _LISTED.fullmatch(without_styles(line).strip())
    if not found or not symbol_of(found[1]) or len(found[3]) > 200:
        return []
    if found[2] == "=" and not re.match(r" *[A-Za-z][a-z]{3,} ", found[3]):
        return []
    if re.fullmatch(r"[-−+] (?!.*[a-z]{3}).*", found[3]):
        return []
    words = found[3].strip(" :").split(" ")
    start = _start_of_values(words)
    if found[2] in (" adalah ", " is ") or start == len(words):
        return [found[1], found[3].strip(" :")]
    values = words[start:]
    count = next((index for index, word in enumerate(values) if not _FIGURES.fullmatch(word)), len(values))
    return [found[1], " ".join(words[:start]), *values[: count - 1], " ".join(values[count - 1 :])]


def _start_of_values(words: Sequence[str]) -> int:
    """Values follow a word, and only a unit or a reference may follow them."""
    for start, word in enumerate(words):
        if _FIGURES.fullmatch(word) and (start == 0 or _BEFORE_A_VALUE.fullmatch(words[start - 1])):
            rest = words[start:]
            if all(map(_FIGURES.fullmatch, rest)) or is_annotated_number(" ".join(rest)):
                return start
    return len(words)


def broken_row(lines: Sequence[str], index: int) -> tuple[list[str], int]:
    """A row whose values are on a later line than its symbol, and how many lines it takes. Else no cells."""
    first, *following = (line.strip() for line in lines[index : index + _MOST_LINES])
    cells = [first, ""] if symbol_of(first) else listed_row(first)
    if len(cells) != 2:
        return [], 0
    values: list[str] = []
    taken = 0
    for line in following:
        if _FIGURES.fullmatch(line) or (not values and line[:1].isdigit() and is_annotated_number(line)):
            values.append(line)
        elif not values and re.fullmatch(r"[^\W\d]{3}[^=\d]{0,60}", line) and not symbol_of(line.split()[0]):
            cells[1] = f"{cells[1]} {line}".strip()
        else:
            break
        taken += 1
    own_number = lines[index - 1].strip(" .") if index else ""
    if values and own_number.isdecimal() and len(own_number) < 3 and values[-1] == str(int(own_number) + 1):
        values.pop()
    return ([*cells, *values], taken + 1) if values else ([], 0)
