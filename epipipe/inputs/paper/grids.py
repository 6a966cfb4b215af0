"""Find a paper's tables, as rows of cells: in LaTeX, HTML or Markdown, or parted by tabs or spaces."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from epipipe.inputs.paper.lists import broken_row, listed_row
from epipipe.inputs.paper.source import without_styles
from epipipe.inputs.paper.symbols import symbol_of

_TABULAR = re.compile(
    r"\\begin\{(tabular[x*y]?|longtable|tblr)\}(?:\[\w\])?(?: *\{(?:[^{}]|\{[^{}]*\})*\}){1,2}|<(table)\b"
)
_RULES = re.compile(
    r"\\(hline|toprule|midrule|bottomrule|endhead|endfirsthead|endfoot|centering|addlinespace|bfseries)\b"
    r"|\\(cline|cmidrule|label|caption|rowcolor|noalign)(\(\w+\))?\{[^{}]*\}|^\s*\[[\d.]+\w\w\]"
)
_CAPTION = re.compile(r"\b((?:Tab(?:el|le)|TAB(?:EL|LE))\.? *(?:\d+(?:\.\d+)?|[IVX]+\b))|\\caption")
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
        single = [part for row in rows for part in _one_for_each_symbol(Row(row.line, row.cells[:_MOST_CELLS]))]
        tables.append(Table(name, caption, single, is_loose))
    return tables


def _cell(text: str) -> str:
    text = re.sub(r"\\cite\w*(?:\[[^\]]*\])*\{([^{}]*)\}", r"[\1]", without_styles(text[:1000].strip()))
    text = re.sub(r"\\(tnote|footnote|textsuperscript(?=\{[a-z*]))\{[^{}]*\}|\\footnotemark(\[\d\])?", "", text)
    text = re.sub(r"\\(?:SI|qty)\{([^{}]*)\}\{([^{}]*)\}", _quantity, re.sub(r"^\{([^{}]*)\}$", r"\1", text))
    text = re.sub(r"\\(?:textbf|textit|emph|num|multirow\{[^{}]*\}\{[^{}]*\})\{([^{}]*)\}", r"\1", text)
    # Converters leave a space before an index or a power.
    return re.sub(r"(?<=\w) (?=_[\w{]|[₀-₉ₐ-ₜᵢᵣᵤᵥ⁻])", "", " ".join(text.replace("~", " ").split()))


def _quantity(found: re.Match[str]) -> str:
    r"""siunitx has \per\day for per day."""
    return found[1] + " " + found[2].replace("\\", " ")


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
    previous, next_number, strays = "", 0, 0
    for number, line in enumerate(lines, 1):
        if number < next_number or re.fullmatch(r"[-+=|:\s]*", line):
            # A blank line ends a table with pipes or tabs only if a header follows, which the reader of columns sees.
            continue
        kind, cells = "", list[str]()
        if number not in taken and len(line) <= 2000:
            kind, cells = _text_row(line)
            whole, count = broken_row(lines, number - 1) if kind in ("", "loose") else ([], 0)
            if whole:
                kind, cells, next_number = "loose", whole, number + count
        # The rest of a long cell, a reference or a heading may have a line of its own.
        is_enclosed = previous == "tabs" and all("\t" in other for other in lines[number - 2 : number + 1 : 2])
        can_go_on = is_enclosed or previous == "loose" or (previous == "spaces" and line.lstrip()[0].islower())
        is_stray = can_go_on and strays < 3 and len(line.split()) <= 5
        if not kind and is_stray and not _CAPTION.search(line):
            strays += 1
            continue
        if kind and kind != previous:
            groups.append(([], kind == "loose"))
        if kind:
            groups[-1][0].extend(Row(number, [_cell(cell) for cell in row]) for row in _unstacked(cells))
        previous, strays = kind, 0
    return [(_aligned(rows) if is_loose else rows, is_loose) for rows, is_loose in groups]


def _aligned(rows: list[Row]) -> list[Row]:
    """In `θ Rate of class 2 0.1`, one figure too many is no value. Joined, they are left for the user to settle."""
    widths = Counter(len(row.cells) for row in rows if len(row.cells) > 2)
    usual = max(widths, key=widths.__getitem__, default=2)
    aligned = []
    for line, cells in rows:
        aligned.append(Row(line, [*cells[:2], ", ".join(cells[2:])] if len(cells) > usual else cells))
    return aligned


def _one_for_each_symbol(row: Row) -> list[Row]:
    """A row for `σ1, σ2` has one value for both, or one for each."""
    for index, cell in enumerate(row.cells[:2]):
        symbols = re.split(r" ?[,=] ?| and | dan ", cell.replace("$", ""))
        if 1 < len(symbols) <= 10 and all(map(symbol_of, symbols)):
            columns = []
            for other in row.cells:
                parts = re.split(r"[,;] ", other.replace("$", ""))
                is_series = len(parts) == len(symbols) and all(re.fullmatch(r"(?!0$)[\d.,/]+", part) for part in parts)
                columns.append(parts if is_series else [other] * len(symbols))
            columns[index] = symbols
            return [Row(row.line, list(cells)) for cells in zip(*columns, strict=True)]
    return [row]


def _unstacked(cells: list[str]) -> list[list[str]]:
    """Rows that a converter has put into one, with <br> or a space between their cells."""
    for between in (r"<br ?/?>", " +"):
        stacks = [re.split(between, cell.strip()) for cell in cells if cell.strip()]
        are_even = len(stacks) > 1 and len({len(stack) for stack in stacks}) == 1 and len(stacks[0]) > 1
        if are_even and any(all(map(symbol_of, stack)) for stack in stacks[:2]):
            columns = iter(stacks)
            stacks = [next(columns) if cell.strip() else [""] * len(stacks[0]) for cell in cells]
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
    cells = listed_row(line)
    return "loose" if cells else "", cells


def _caption(lines: list[str], rows: list[Row]) -> tuple[str, str]:
    """The nearest caption above, or in LaTeX just below."""
    first, last = rows[0].line, rows[-1].line
    above = [line for line in reversed(lines[max(first - 9, 0) : first - 1]) if line.strip()][:5]
    below = [line for line in lines[last : last + 5] if "\\caption" in line]
    for line in [*above, *below]:
        if found := _CAPTION.search(line[:40]):
            return found[1] or "", line[:300]
    return "", " ".join(above[:1])[-100:]
