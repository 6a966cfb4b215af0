"""A report as plain blocks. A `str` is always text: each renderer escapes it, and nothing here is markup."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from epipipe.model.notation import name_latex, number_latex


@dataclass(frozen=True)
class Math:
    latex: str


@dataclass(frozen=True)
class Styled:
    """`style` is `strong`, `code`, `illustrative`, or a verdict or status that is shown as a badge."""

    text: str
    style: str


@dataclass(frozen=True)
class Link:
    text: str
    target: str


Span = str | Math | Styled | Link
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


@dataclass(frozen=True)
class Figure:
    """`path` is relative to the report and has no suffix."""

    path: str
    caption: Text


Block = Heading | Paragraph | Bullets | Equation | Table | Figure


@dataclass(frozen=True)
class Document:
    title: str
    subtitle: str
    blocks: list[Block]
    links: list[Link] = field(default_factory=list)


R0 = Math(r"\mathcal{R}_0")
DAGGER = Styled("†", "illustrative")


def spans(content: Text) -> list[Span]:
    return content if isinstance(content, list) else [content]


def text(template: str, *values: Text) -> list[Span]:
    """Our own sentence, with `$...$` for mathematics and `{}` for each value. Values are never read as templates."""
    result: list[Span] = []
    waiting = iter(values)
    for part in re.split(r"(\$[^$]+\$|\{\}|\bR0\b)", template):
        if part == "{}":
            result += spans(next(waiting))
        elif part:
            result.append(R0 if part == "R0" else Math(part[1:-1]) if part.startswith("$") else part)
    return result


def say(template: str, *values: Text) -> Paragraph:
    return Paragraph(text(template, *values))


def joined(items: Iterable[Text], last: str = " and ") -> list[Span]:
    parts = [spans(item) for item in items]
    links = ["", *[", "] * (len(parts) - 2), last][: len(parts)]
    return [span for link, part in zip(links, parts, strict=True) for span in [link, *part] if span != ""]


def name(plain: str) -> Math:
    return Math(name_latex(plain.removesuffix("(0)")) + "(0)" * plain.endswith("(0)"))


def number(value: float | None, digits: int = 6) -> Span:
    """Very large and very small numbers have a power of ten. One that does not exist is a dash."""
    if value is None:
        return "–"
    shown = f"{value:.{max(digits, 7) if 1e4 <= abs(value) < 1e7 and digits >= 6 else digits}g}"
    if "e" in shown and 1 <= abs(value) < 1e7:
        shown = f"{float(shown):.0f}"
    return Math(number_latex(shown)) if "e" in shown else shown.replace("-", "−")


def near_one(value: float | None) -> Span:
    """R0, with enough digits to show on which side of 1 it lies."""
    return number(value, 14 if value is not None and abs(value - 1) < 1e-5 else 6)


def in_columns(header: Sequence[Text], rows: Sequence[Sequence[Text]], fixed: int = 1, most: int = 5) -> list[Block]:
    """A wide table as several that fit a page, each with the first `fixed` columns."""
    return [
        Table([*header[:fixed], *header[at : at + most]], [[*row[:fixed], *row[at : at + most]] for row in rows])
        for at in range(fixed, len(header), most)
    ]
