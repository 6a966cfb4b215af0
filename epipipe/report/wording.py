"""Sentences, names and numbers as spans, in the report's language.

A template is a literal and a whole sentence, so that the catalogues can find and translate it.
"""

import re
from collections import Counter
from collections.abc import Iterable, Mapping

from epipipe.language.catalogue import list_separator, marked, numeral, translated, words
from epipipe.language.stored import retold
from epipipe.language.terms import term
from epipipe.model.notation import name_latex, number_latex
from epipipe.report.document import Block, Math, Paragraph, Span, Styled, Text, Theorem, opened_with, plain_text, spans
from epipipe.results.claims import JudgedClaim, Verdict
from epipipe.results.record import Interval

__all__ = [
    "DAGGER",
    "NO_VALUE",
    "R0",
    "aside",
    "badge",
    "interval",
    "joined",
    "marked",
    "name",
    "near_one",
    "number",
    "proof_of",
    "say",
    "sentences",
    "statement_of",
    "stored",
    "tally",
    "text",
    "values_at",
    "warning",
    "words",
]

R0 = Math(r"\mathcal{R}_0")
DAGGER = Styled("†", "illustrative")
NO_VALUE = "–"


def text(template: str, /, **values: Text) -> list[Span]:
    """Our own sentence, with `$...$` for mathematics and `{name}` for each value. Values are never templates."""
    result: list[Span] = []
    for part in re.split(r"(\$[^$]+\$|\{\w+\}|\bR0\b)", translated(template)):
        if part == "R0":
            result.append(R0)
        elif part.startswith("$"):
            result.append(Math(part[1:-1]))
        elif part.startswith("{"):
            result += spans(values[part[1:-1]])
        elif part:
            result.append(part)
    return result


def say(template: str, /, **values: Text) -> Paragraph:
    return Paragraph(text(template, **values))


def aside(template: str, /, **values: Text) -> Paragraph:
    return Paragraph(text(template, **values), is_aside=True)


def stored(sentence: str, formulas: Mapping[str, Text] | None = None) -> list[Span]:
    """A sentence from a result file, with R0 and these parts of it typeset. Text in quotes stays text."""
    typeset: dict[str, Text] = {"R0": R0, **(formulas or {})}
    longest_first = "|".join(map(re.escape, sorted(typeset, key=lambda part: (-len(part), part))))
    parts = re.split(rf'("[^"]*"|(?<!\w)(?:{longest_first})(?!\w))', retold(sentence))
    return [span for part in parts if part for span in spans(typeset.get(part, part))]


def _between(separator: str, parts: Iterable[list[Span]]) -> list[Span]:
    result: list[Span] = []
    for part in parts:
        result += [separator, *part] if result else part
    return result


def sentences(*parts: Text) -> list[Span]:
    """One after another. An empty one is left out."""
    return _between(" ", [spans(part) for part in parts if part])


def joined(items: Iterable[Text], last: str = marked("and")) -> list[Span]:
    """A list as in a sentence. With "" for `last`, commas alone part it."""
    parts = [spans(item) for item in items]
    separator = list_separator(" ".join(map(plain_text, parts)))
    if not last or len(parts) < 2:
        return _between(separator, parts)
    return [*_between(separator, parts[:-1]), f" {translated(last)} ", *parts[-1]]


def badge(outcome: str) -> Styled:
    """A status, a verdict, or the outcome of a check."""
    return Styled(term(outcome), str(outcome))


def tally(judged: Iterable[JudgedClaim]) -> list[Styled]:
    """How many claims have each verdict."""
    counts = Counter(claim.verdict for claim in judged)
    return [Styled(f"{counts[verdict]} {term(verdict)}", verdict) for verdict in Verdict if counts[verdict]]


def warning(sentence: str) -> Paragraph:
    return Paragraph(sentences(Styled(words("Warning:"), "strong"), stored(sentence)))


def name(plain: str) -> Math:
    if plain.endswith("(0)"):
        return Math(name_latex(plain.removesuffix("(0)")) + "(0)")
    return Math(name_latex(plain))


def number(value: float | None, digits: int = 6) -> Span:
    """Very large and very small numbers have a power of ten. One that does not exist is a dash."""
    if value is None:
        return NO_VALUE
    if 1e4 <= abs(value) < 1e7 and digits == 6:
        digits = 7
    shown = f"{value:.{digits}g}"
    if "e" in shown and 1 <= abs(value) < 1e7:
        shown = f"{float(shown):.0f}"
    return Math(number_latex(shown)) if "e" in shown else numeral(shown).replace("-", "−")


def near_one(value: float | None) -> Span:
    """R0, with enough digits to show on which side of 1 it lies."""
    return number(value, 14 if value is not None and abs(value - 1) < 1e-5 else 6)


def interval(ends: Interval | None) -> Text:
    if ends is None:
        return NO_VALUE
    low, high = (words("unbounded") if end is None else number(end, 4) for end in ends)
    return text(marked("{low} to {high}"), low=low, high=high)


def values_at(point: Mapping[str, float]) -> list[Span]:
    return joined(([name(key), " = ", number(value, 5)] for key, value in point.items()), "")


def _heading(theorem: Theorem) -> list[Span]:
    label = words("Theorem {number}", number=theorem.number)
    if theorem.title:
        return [Styled(label, "strong"), " (", *spans(theorem.title), ")."]
    return [Styled(f"{label}.", "strong")]


def statement_of(theorem: Theorem) -> list[Block]:
    return opened_with(_heading(theorem), theorem.statement)


def proof_of(theorem: Theorem) -> list[Block]:
    return opened_with(Styled(words("Proof."), "emphasis"), theorem.proof)
