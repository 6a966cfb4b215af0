"""Names of symbols and folders: one spelling for each, and a suggestion for a mistyped one."""

import difflib
import hashlib
import re
import unicodedata
from collections.abc import Collection, Iterable

from epipipe.model import limits
from epipipe.model.errors import ExpressionError

_SPELT = [
    "alpha",
    "beta",
    "gamma",
    "delta",
    "epsilon",
    "zeta",
    "eta",
    "theta",
    "iota",
    "kappa",
    "lambda",
    "mu",
    "nu",
    "xi",
    "omicron",
    "pi",
    "rho",
    "varsigma",
    "sigma",
    "tau",
    "upsilon",
    "varphi",
    "chi",
    "psi",
    "omega",
]
GREEK = {chr(0x3B1 + offset): name for offset, name in enumerate(_SPELT)}
GREEK |= {
    capital: name.capitalize()
    for capital, name in zip(
        "ΓΔΘΛΞΠΣΥΦΨΩ",
        ["gamma", "delta", "theta", "lambda", "xi", "pi", "sigma", "upsilon", "phi", "psi", "omega"],
        strict=True,
    )
}
GREEK |= {"ϕ": "phi", "ϑ": "vartheta", "ϱ": "varrho", "ϖ": "varpi"}
# The micro sign, the lunate epsilon, and the look-alikes that PDFs hold in place of Greek letters.
_ALIKE = {"µ": "μ", "ϵ": "ε", "ɛ": "ε", "∆": "Δ", "Ʌ": "Λ", "ϰ": "κ", "ß": "β", "ɸ": "ϕ", "ℎ": "h"}
_ALIKE |= dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧ", "ABEZHIKMNOPTX", strict=True))
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200c\u200d\u200e\u200f\u2060\u2061\ufeff\u00ad"))
NAME = re.compile(r"[A-Za-z_][A-Za-z0-9_]*")


def spell(text: str) -> str:
    """Replace Greek letters by their names, and subscripts and styled letters by plain ones.

    NFKC would do most of this, but it also merges φ with ϕ, and turns x² into x2.
    """
    if text.isascii():
        return text
    spelt, lowered = [], False
    for character in unicodedata.normalize("NFC", text).translate(_INVISIBLE):
        kind, _, code = unicodedata.decomposition(character).partition(" ")
        if kind in ("<font>", "<sub>", "<wide>"):
            character = chr(int(code, 16))
        if kind == "<sub>" and character.isalpha() and not lowered:
            spelt.append("_")
        lowered = kind == "<sub>"
        character = _ALIKE.get(character, character)
        spelt.append(GREEK.get(character, character))
    return "".join(spelt)


def plain_name(text: str) -> str:
    """The name that results use for a symbol as a user typed it."""
    name = spell(text).strip()
    if not NAME.fullmatch(name):
        raise ExpressionError(
            f"{quoted(text)} is not a name. Use Latin or Greek letters, digits and _, starting with a letter."
        )
    if len(name) > limits.NAME_LENGTH:
        raise ExpressionError(f"{quoted(text)} is over {limits.NAME_LENGTH} characters long. Shorten it.")
    return name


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
