"""Our own sentences and numbers in the language that is being written."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

FOLDER = Path(__file__).parent
ENGLISH = "en"
STORED = "result"
"""The gettext context of the templates that `phrase` fills in for result files."""


@dataclass(frozen=True, eq=False)
class Language:
    """`own` translates the templates of reports and figures, and `stored` those of result files."""

    code: str = ENGLISH
    decimal_mark: str = "."
    thousands_mark: str = ","
    own: Mapping[str, str] = field(default_factory=dict)
    stored: Mapping[str, str] = field(default_factory=dict)


def available() -> list[str]:
    return [ENGLISH, *sorted(path.stem for path in FOLDER.glob("*.po"))]


@cache
def load(code: str) -> Language:
    if code == ENGLISH:
        return Language()
    from babel import numbers
    from babel.messages.pofile import read_po

    with (FOLDER / f"{code}.po").open("rb") as handle:
        messages = [message for message in read_po(handle) if message.id and message.string and not message.fuzzy]
    return Language(
        code,
        numbers.get_decimal_symbol(code),
        numbers.get_group_symbol(code),
        own={str(message.id): str(message.string) for message in messages if message.context != STORED},
        stored={str(message.id): str(message.string) for message in messages if message.context == STORED},
    )


_code: ContextVar[str] = ContextVar("language", default=ENGLISH)


def current() -> Language:
    return load(_code.get())


@contextmanager
def writing_in(code: str) -> Iterator[None]:
    token = _code.set(code)
    try:
        yield
    finally:
        _code.reset(token)


def marked(template: str) -> str:
    """Marks a template for the catalogues where it cannot be translated yet, as in a module's table."""
    return template


def translated(template: str) -> str:
    return current().own.get(template, template)


def words(template: str, /, **values: object) -> str:
    """Plain text of ours, with its values put in. Braces between dollar signs are LaTeX's, and stay."""

    def filled(found: re.Match[str]) -> str:
        return str(values[found[1]]) if found[1] else found[0]

    return re.sub(r"\$[^$]+\$|\{(\w+)\}", filled, translated(template))


def numeral(digits: str) -> str:
    """A number as Python formats it, with this language's marks."""
    language = current()
    return digits.translate({ord("."): language.decimal_mark, ord(","): language.thousands_mark})


def with_decimal_mark(latex: str) -> str:
    """Beside decimal commas, semicolons part a function's arguments."""
    mark = current().decimal_mark
    if mark == ".":
        return latex
    changed, count = re.subn(r"(?<=\d)\.(?=\d)", f"{{{mark}}}", latex)
    return changed.replace(r",\ ", r";\ ") if count else latex


def list_separator(items: str) -> str:
    """What parts the items of a list that holds this text: a comma, unless its numbers have commas."""
    return "; " if current().decimal_mark == "," and re.search(r"\d,\d", items) else ", "
