"""A report as plain blocks. A `str` is always text: each renderer escapes it, and nothing here is markup."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, fields, is_dataclass, replace
from typing import Any

from epipipe.language.catalogue import with_decimal_mark, words


@dataclass(frozen=True)
class Math:
    latex: str


@dataclass(frozen=True)
class Styled:
    """`style` is `strong`, `emphasis`, `code`, `illustrative`, or a verdict or status that is shown as a badge."""

    text: str
    style: str


@dataclass(frozen=True)
class Link:
    text: str
    target: str


@dataclass(frozen=True)
class TheoremNumber:
    """Stands for the number of the theorem with this key."""

    key: str


Span = str | Math | Styled | Link | TheoremNumber
Text = Span | list[Span]


@dataclass(frozen=True)
class Heading:
    text: str
    level: int = 1


@dataclass(frozen=True)
class Paragraph:
    text: Text
    is_aside: bool = False


@dataclass(frozen=True)
class Bullets:
    items: Sequence[Text]


@dataclass(frozen=True)
class Equation:
    """`latex` is what a reader copies. A line may break between any two of `pieces`."""

    latex: str
    pieces: Sequence[str]


@dataclass(frozen=True)
class Table:
    """`widths` are the columns' shares of a printed line. Without them, the columns take their natural width."""

    header: Sequence[Text]
    rows: Sequence[Sequence[Text]]
    widths: Sequence[float] = ()

    def shares(self) -> list[float]:
        """Of a printed line, for each column. They add up to at most 1, so that no table can run off the page."""
        if self.widths:
            return [width / sum(self.widths) for width in self.widths]
        columns = zip(self.header, *self.rows, strict=True)
        natural = [(min(max(map(_letters, cells)), 30) + 4) / 82 for cells in columns]
        return [width / max(sum(natural), 1) for width in natural]


@dataclass(frozen=True)
class Figure:
    """`path` is relative to the report and has no suffix."""

    path: str
    caption: Text


@dataclass(frozen=True)
class Working:
    """Long working. It folds away behind its summary on a screen, and is printed whole."""

    summary: Text
    blocks: "Sequence[Block]"


@dataclass(frozen=True)
class Theorem:
    """Theorems are numbered through the document, and cited by `key`."""

    key: str
    title: Text
    statement: "Sequence[Block]"
    proof: "Sequence[Block]"
    number: int = 0


Block = Heading | Paragraph | Bullets | Equation | Table | Figure | Working | Theorem


@dataclass(frozen=True)
class Document:
    title: str
    subtitle: str
    blocks: list[Block]
    links: list[Link] = field(default_factory=list)


def spans(content: Text) -> list[Span]:
    return content if isinstance(content, list) else [content]


def plain_text(content: Text) -> str:
    """Without its mathematics, for where markup cannot stand."""
    parts = [span if isinstance(span, str) else getattr(span, "text", "") for span in spans(content)]
    return "".join(parts)


def with_script_letters(latex: str) -> str:
    """As characters of their own, since browsers and LibreOffice ignore a script style."""
    for letter, script in {"F": "ℱ", "H": "ℋ", "L": "ℒ", "R": "ℛ"}.items():
        latex = latex.replace(rf"\mathcal{{{letter}}}", script)
    return latex


def _letters(content: Text) -> int:
    latex = "".join(span.latex for span in spans(content) if isinstance(span, Math))
    return len(plain_text(content)) + len(re.sub(r"\\math\w+|[{}_^\\ ]|(?<=\\\w)[a-z]+", "", latex))


def opened_with(opening: Text, blocks: Sequence[Block]) -> list[Block]:
    """The blocks, with words such as "Proof." run into their first paragraph."""
    if blocks and isinstance(first := blocks[0], Paragraph):
        return [replace(first, text=[*spans(opening), " ", *spans(first.text)]), *blocks[1:]]
    return [Paragraph(opening), *blocks]


def in_columns(header: Sequence[Text], rows: Sequence[Sequence[Text]], fixed: int = 1, most: int = 5) -> list[Block]:
    """A wide table as several that fit a page, each with the first `fixed` columns."""
    return [
        Table([*header[:fixed], *header[at : at + most]], [[*row[:fixed], *row[at : at + most]] for row in rows])
        for at in range(fixed, len(header), most)
    ]


def all_blocks(blocks: Sequence[Block]) -> Iterator[Block]:
    """In the order of reading, with those inside theorems and working."""
    for block in blocks:
        yield block
        if isinstance(block, Theorem):
            yield from all_blocks([*block.statement, *block.proof])
        elif isinstance(block, Working):
            yield from all_blocks(block.blocks)


def unfolded(blocks: Sequence[Block]) -> list[Block]:
    """For print, where working is a paragraph and what follows it."""
    result: list[Block] = []
    for block in blocks:
        if isinstance(block, Working):
            result += [Paragraph(block.summary), *unfolded(block.blocks)]
        elif isinstance(block, Theorem):
            result.append(replace(block, statement=unfolded(block.statement), proof=unfolded(block.proof)))
        else:
            result.append(block)
    return result


def _in_language(latex: str) -> str:
    return with_decimal_mark(latex).replace(r"\text{otherwise}", rf"\text{{{words('otherwise')}}}")


def finished(document: Document) -> Document:
    """With its theorems numbered, and its mathematics in the current language. Every renderer starts here."""
    theorems = [block for block in all_blocks(document.blocks) if isinstance(block, Theorem)]
    numbers = {id(theorem): number for number, theorem in enumerate(theorems, 1)}
    cited = {theorem.key: numbers[id(theorem)] for theorem in reversed(theorems)}

    def finish(part: Any) -> Any:
        if isinstance(part, Math):
            return Math(_in_language(part.latex))
        if isinstance(part, Equation):
            return Equation(_in_language(part.latex), [_in_language(piece) for piece in part.pieces])
        if isinstance(part, TheoremNumber):
            return str(cited[part.key])
        if isinstance(part, list | tuple):
            return [finish(item) for item in part]
        if not is_dataclass(part) or isinstance(part, type):
            return part
        changes = {item.name: finish(getattr(part, item.name)) for item in fields(part)}
        if isinstance(part, Theorem):
            changes["number"] = numbers[id(part)]
        return replace(part, **changes)

    return finish(document)
