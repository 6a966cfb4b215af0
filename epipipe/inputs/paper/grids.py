"""Find a paper's tables, as rows of cells: in LaTeX, HTML or Markdown, or parted by tabs or spaces."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from epipipe.inputs.paper.source import without_styles
from epipipe.inputs.paper.symbols import symbol_of

_TABULAR = re.compile(
    r"\\begin\{(tabular[x*y]?|longtable|tblr)\}(?:\[\w\])?(?: *\{(?:[^{}]|\{[^{}]*\})*\}){1,2}|<(table)\b"
)
_RULES = re.compile(
    r"\\(hline|toprule|midrule|bottomrule|endhead|endfirsthead|endfoot|centering|addlinespace|bfseries)\b"
    r"|\\(cline|cmidrule|label|caption|rowcolor|noalign)(\(\w+\))?\{[^{}]*\}|^\s*\[[\d.]+\w\w\]"
)
_CAPTION = re.compile(r"\b(Tab(?:el|le)\.? *(?:\d+(?:\.\d+)?|[IVX]+\b))|\\caption")
_LISTED = re.compile(r"(?:[-•*]|\d+\.?|\\item)? *(\$[^$]{1,40}\$|\S{1,20}) *(:|=| adalah | is | )(.*)")
_LONGEST = 100_000
_MOST_CELLS = 60


class Row(NamedTuple):
    line: int
    cells: list[str]


@dataclass(frozen=True)
class Table:
    """`name` is what the paper calls it, such as Tabel 3. A list of symbols `is_loose`: its columns are our guess."""

    name: str
    caption: str
    rows: list[Row]
    is_loose: bool = False


def tables_of(text: str) -> list[Table]:
    lines = text.split("\n")
    groups: list[tuple[list[Row], bool]] = []
    taken: set[int] = set()
    position, line = 0, 1
    while found := _TABULAR.search(text, position):
        line += text.count("\n", position, found.end())
        end = text.find(f"\\end{{{found[1]}}}" if found[1] else "</table>", found.end(), found.end() + _LONGEST)
        body = text[found.end() : max(end, 0)]
        groups.append((list(_latex_rows(body, line) if found[1] else _html_rows(body, line)), False))
        taken.update(range(line, line + body.count("\n") + 1))
        position, line = found.end() + len(body), line + body.count("\n")
    groups += _text_groups(lines, taken)
    tables = []
    for rows, is_loose in sorted((group for group in groups if group[0]), key=lambda group: group[0][0].line):
        name, caption = _caption(lines, rows)
        tables.append(Table(name, caption, [Row(row.line, row.cells[:_MOST_CELLS]) for row in rows], is_loose))
    return tables


def _cell(text: str) -> str:
    text = re.sub(r"\\cite\w*\{([^{}]*)\}", r"[\1]", without_styles(text[:1000].strip()))
    text = re.sub(r"\\(?:textbf|textit|emph|num|SI|multirow\{[^{}]*\}\{[^{}]*\})\{([^{}]*)\}", r"\1", text)
    return " ".join(text.replace("~", " ").split())


def _latex_rows(body: str, line: int) -> Iterator[Row]:
    for text in re.split(r"\\\\|\\tabularnewline", body):
        bare = _RULES.sub("", text)
        cells = []
        for cell in re.split(r"(?<!\\)&", bare):
            wide = re.fullmatch(r"\\multicolumn\{(\d)\}\{[^{}]*\}\{(.*)\}", cell.strip())
            cells += [_cell(wide[2])] * int(wide[1]) if wide else [_cell(cell)]
        if any(cells):
            yield Row(line + bare[: len(bare) - len(bare.lstrip())].count("\n"), cells)
        line += text.count("\n")


def _html_rows(body: str, line: int) -> Iterator[Row]:
    covered: dict[int, int] = {}
    for text in re.split(r"(?=<tr\b)", body):
        cells: list[str] = []
        for attributes, content in re.findall(r"(?s)<t[dh]\b([^<>]*)>(.{0,2000}?)</t[dh]>", text)[:_MOST_CELLS]:
            while covered.get(len(cells), 0) > 0:
                covered[len(cells)] -= 1
                cells.append("")
            spans = {kind: int(count) for kind, count in re.findall(r'(row|col)span="?(\d\d?)', attributes)}
            covered[len(cells)] = spans.get("row", 1) - 1
            cells += [_cell(content.replace("\n", " "))] * spans.get("col", 1)
        if any(cells):
            yield Row(line, cells)
        line += text.count("\n")


def _text_groups(lines: list[str], taken: set[int]) -> list[tuple[list[Row], bool]]:
    groups: list[tuple[list[Row], bool]] = []
    previous = ""
    for number, line in enumerate(lines, 1):
        if re.fullmatch(r"[-+=|:\s]*", line):
            # A blank line ends a table with pipes or tabs only if a header follows, which the reader of columns sees.
            continue
        kind, cells = ("", []) if number in taken or len(line) > 2000 else _text_row(line)
        if kind and kind != previous:
            groups.append(([], kind == "loose"))
        if kind:
            groups[-1][0].extend(Row(number, [_cell(cell) for cell in row]) for row in _unstacked(cells))
        previous = kind
    return groups


def _unstacked(cells: list[str]) -> list[list[str]]:
    """Rows that a converter has put into one, with <br> between their cells."""
    stacks = [re.split(r"<br ?/?>", cell) for cell in cells]
    if len({len(stack) for stack in stacks}) == 1 and any(all(map(symbol_of, stack)) for stack in stacks[:2]):
        return [list(row) for row in zip(*stacks, strict=True)]
    return [cells]


def _text_row(line: str) -> tuple[str, list[str]]:
    if line.lstrip().startswith("|") or line.count(" | ") > 0:
        return "pipes", re.split(r"(?<!\\)\|", line.strip().removeprefix("|").removesuffix("|"))
    if "\t" in line.strip() or (line.startswith("\t") and not _CAPTION.search(line)):
        return "tabs", line.split("\t")
    spaced = re.split(r" {2,}", line.strip())
    if len(spaced) > 1 and "=" not in line and not spaced[1].startswith(":"):
        return "spaces", spaced
    found = _LISTED.fullmatch(without_styles(line).strip())
    if not found or not symbol_of(found[1]) or len(found[3]) > 200:
        return "", []
    if found[2] == "=" and not re.match(r" *[A-Za-z][a-z]{3,} ", found[3]):
        return "", []
    words, numbers = found[3].strip(" :").split(" "), list[str]()
    while words and re.fullmatch(r"\$?[\d.][\d.,/%eE-]*\$?", words[-1]) and not words[-1].endswith("."):
        numbers.insert(0, words.pop())
    follows_a_word = not words or re.fullmatch(r"(?i)(?!tab[el]{2}|gambar|figure|tahun|year)[^\W\d]{2,}\)?", words[-1])
    if numbers and (found[2] in (" adalah ", " is ") or not follows_a_word):
        return "loose", [found[1], found[3]]
    return "loose", [found[1], " ".join(words), *numbers]


def _caption(lines: list[str], rows: list[Row]) -> tuple[str, str]:
    """The nearest caption above, or in LaTeX just below."""
    first, last = rows[0].line, rows[-1].line
    above = [line for line in reversed(lines[max(first - 9, 0) : first - 1]) if line.strip()][:5]
    below = [line for line in lines[last : last + 5] if "\\caption" in line]
    for line in [*above, *below]:
        if found := _CAPTION.search(line[:40]):
            return found[1] or "", line[:300]
    return "", " ".join(above[:1])[-100:]
