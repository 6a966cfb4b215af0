"""Translate the sentences that result files hold in English, by finding the templates that made them.

So results do not depend on the language. What fills a placeholder is a name, a formula, a number, a list of
those, or another such sentence. Text between quotes is a user's, and stays as it is, as does LaTeX
between dollar signs.
"""

import re
from dataclasses import dataclass
from functools import cache, cached_property
from string import Formatter
from typing import NamedTuple

from epipipe.language.catalogue import Language, current, list_separator, numeral, words

_NUMBER = re.compile(r"(?<![\w.])(?:\d{1,3}(?:,\d{3})+(?!\d)|\d+)(?:\.\d+)?")
_VERBATIM = re.compile(r'("[^"]*"|\$[^$]+\$)')
_BETWEEN_SENTENCES = re.compile(r"(?<=[.?]) ")


class _Reading(NamedTuple):
    """`known` counts the characters that templates account for. The reading with most is the right one."""

    known: int
    text: str


@dataclass(frozen=True)
class _Template:
    english: str
    translation: str

    @cached_property
    def literals(self) -> list[str]:
        return [literal for literal, *_ in Formatter().parse(self.english)]

    @cached_property
    def pattern(self) -> re.Pattern[str]:
        parts, seen = [], set()
        for literal, name, _, _ in Formatter().parse(self.english):
            parts.append(re.escape(literal))
            if name:
                parts.append(f"(?P={name})" if name in seen else f"(?P<{name}>.*?)")
                seen.add(name)
        return re.compile("".join(parts), re.DOTALL)

    def values_in(self, sentence: str) -> dict[str, str] | None:
        if not all(literal in sentence for literal in self.literals):
            return None
        found = self.pattern.fullmatch(sentence)
        return found.groupdict() if found else None

    def quotes(self, name: str) -> bool:
        return f'"{{{name}}}"' in self.english

    def filled(self, values: dict[str, str]) -> str:
        return "".join(
            literal + values.get(name or "", "") for literal, name, *_ in Formatter().parse(self.translation)
        )


@cache
def _templates(language: Language) -> list[_Template]:
    return [_Template(english, translation) for english, translation in language.stored.items()]


def retold(sentences: str) -> str:
    """Sentences from a result file in the current language. One that no template made stays in English."""
    language = current()
    return _best_reading(sentences, language).text if language.stored else sentences


def retold_value(value: str) -> str:
    """The same for what could fill a placeholder, such as a list of numbers."""
    language = current()
    return _value(value, language).text if language.stored else value


@cache
def _best_reading(text: str, language: Language) -> _Reading:
    best = _Reading(0, text)
    for template in _templates(language):
        values = template.values_in(text)
        if values is None or text in values.values():
            continue
        inner = {
            name: _Reading(0, value) if template.quotes(name) else _value(value, language)
            for name, value in values.items()
        }
        known = sum(map(len, template.literals)) + sum(reading.known for reading in inner.values())
        if known > best.known:
            best = _Reading(known, template.filled({name: reading.text for name, reading in inner.items()}))
    for gap in _BETWEEN_SENTENCES.finditer(text):
        if text.count('"', 0, gap.start()) % 2 == 0:
            first, rest = _best_reading(text[: gap.start()], language), _best_reading(text[gap.end() :], language)
            if first.known + rest.known > best.known:
                best = _Reading(first.known + rest.known, f"{first.text} {rest.text}")
    return best


def _value(value: str, language: Language) -> _Reading:
    if _VERBATIM.fullmatch(value):
        return _Reading(0, value)
    reading = _best_reading(value, language)
    if reading.known:
        return reading
    parts = _VERBATIM.split(value)
    parts[::2] = map(_numbers_and_lists, parts[::2])
    return _Reading(0, "".join(parts))


def _numbers_and_lists(text: str) -> str:
    text = _NUMBER.sub(lambda found: numeral(found[0]), text)
    if list_separator(text) == "; ":
        # Semicolons that parted whole lists must stay apart from those within one.
        text = text.replace("; ", " | ").replace(", ", "; ")
    return text.replace(" and ", f" {words('and')} ").replace(" or ", f" {words('or')} ")
