"""Names of symbols and folders: one spelling for each, and a suggestion for a mistyped one."""

import difflib
import hashlib
import re
import unicodedata
from collections.abc import Collection, Iterable

from epipipe.model import limits
from epipipe.model.errors import ExpressionError
from epipipe.model.letters import spell
from epipipe.model.markup import without_markup

NAME = re.compile(r"[A-Za-z_][A-Za-z0-9_]*")


def plain_name(text: str) -> str:
    """The name that results use for a symbol as a user typed it."""
    name = spell(without_markup(text[: 10 * limits.NAME_LENGTH])).strip()
    name = re.sub(r"(?<=\w)\[(\w+)(?:, ?(\w+))?\]", lambda found: "_" + "_".join(filter(None, found.groups())), name)
    name = with_label_lowered(name)
    name = re.sub(r"(?<=\w) ?[*∗]$", "_star", name)
    name = re.sub(r"(?<=\w)['’′]$", "_prime", name)
    if not NAME.fullmatch(name):
        raise ExpressionError(
            f"{quoted(text)} is not a name. Use Latin or Greek letters, digits and _, starting with a letter."
        )
    if len(name) > limits.NAME_LENGTH:
        raise ExpressionError(f"{quoted(text)} is over {limits.NAME_LENGTH} characters long. Shorten it.")
    return name


def with_label_lowered(name: str) -> str:
    """In a name, a raised letter is a label: S^h is S_h, and S^h_1 is S_1_h."""
    return re.sub(r"(?<=\w) ?\^(?:\(([A-Za-z]+)\)|([A-Za-z]+))(_\w+)?", r"\3_\1\2", name)


def loose_spelling(name: str) -> str:
    """What the spellings of one symbol share: beta_1, beta1 and Maple's beta__1, or the two forms of a letter."""
    return re.sub("var(?=epsilon|phi)|_", "", name)


def declared_name(text: str, choices: Collection[str]) -> str | None:
    """The one declared name that the text spells, if there is one."""
    try:
        name = plain_name(text)
    except ExpressionError:
        return None
    if name in choices:
        return name
    alike = [choice for choice in choices if loose_spelling(choice) == loose_spelling(name)]
    return alike[0] if len(alike) == 1 else None


def quoted(text: object) -> str:
    """A user's text, cut to a length and to characters that are safe in a message."""
    shown = "".join(c if c.isprintable() else " " for c in str(text)[:61])
    return f'"{shown[:57]}..."' if len(shown) > 60 else f'"{shown}"'


def suggestion(name: str, known: Iterable[str]) -> str:
    """A sentence that proposes the nearest known name, with a space before it, or nothing."""
    choices = sorted(known)
    near = [choice for choice in choices if choice.lower() == name.lower()]
    near = near or difflib.get_close_matches(name[: limits.NAME_LENGTH], choices, n=1)
    return f' Did you mean "{near[0]}"?' if near else ""


def listed(items: Iterable[object], last: str = "and") -> str:
    """Items as in a sentence: "S, I and R"."""
    words = [str(item) for item in items]
    return f"{', '.join(words[:-1])} {last} {words[-1]}" if len(words) > 1 else "".join(words)


def unused_name(wanted: str, taken: Collection[str]) -> str:
    """The name, with _ after it if it is taken. k_1 takes k1, since the two look alike in print."""
    alike = {re.sub(r"(?<=[A-Za-z])_(?=\d)", "", name) for name in taken}
    while re.sub(r"(?<=[A-Za-z])_(?=\d)", "", wanted) in alike:
        wanted += "_"
    return wanted


def loose_match(text: str, choices: Collection[str]) -> str:
    """The one choice that differs from the text only in case, or in spaces for underscores. Else the text."""

    def loose(name: str) -> str:
        return name.casefold().replace(" ", "_")

    near = [choice for choice in choices if loose(choice) == loose(text)]
    return text if text in choices or not near or len({choice.casefold() for choice in near}) < len(near) else near[0]


def folder_names(labels: Iterable[str]) -> dict[str, str]:
    """A folder name for each label: safe in a path, and distinct even where case is ignored."""
    safe = {label: _folder_name(label) for label in labels}
    sharing: dict[str, list[str]] = {}
    for label, name in safe.items():
        sharing.setdefault(name.casefold(), []).append(label)
    for group in sharing.values():
        keeper = min(group, key=lambda label: (label != safe[label], label))
        for label in group:
            if label != keeper:
                safe[label] += "_" + hashlib.sha256(label.encode(errors="replace")).hexdigest()[:6]
    return safe


def _folder_name(label: str) -> str:
    text = unicodedata.normalize("NFC", label)
    if re.fullmatch(r"\w[\w.-]{0,59}", text) and not text.endswith(".") and ".." not in text:
        return text
    for signs, word in (("<=|≤", "le"), (">=|≥", "ge"), ("<", "lt"), (">", "gt"), ("=", "eq"), ("%", "pct")):
        text = re.sub(signs, f" {word} ", text)
    return "_".join(re.findall(r"\w+", spell(text)))[:60] or "unnamed"
