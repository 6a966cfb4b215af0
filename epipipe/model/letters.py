"""Greek, styled and accented letters, and their plain spellings."""

import re
import unicodedata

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
_STYLED = "[\U0001d400-\U0001d7cb]"
ACCENTS = {"\u0303": "tilde", "\u0302": "hat", "\u0304": "bar", "\u0305": "bar", "\u0307": "dot"}
GREEK_NAMES = frozenset([*GREEK.values(), "varepsilon"])
GREEK_NAME = "|".join(sorted(GREEK_NAMES, key=lambda name: (-len(name), name)))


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


def undoubled(text: str) -> str:
    """The text of a PDF from Word may have each letter of its mathematics twice: 𝛽𝛽𝑆𝑆𝐼𝐼."""
    if text.isascii():
        return text
    single, pairs = re.subn(rf"({_STYLED})\1", r"\1", text)
    return single if pairs > 1 and pairs >= 0.9 * len(re.findall(_STYLED, single)) else text


def spell_accents(text: str) -> str:
    """γ̃ is γ_tilde. Word's linear form puts a space between the letter and its accent."""
    if text.isascii():
        return text
    marks = "".join(ACCENTS)
    # A PDF's text has the dot of a derivative beside its letter.
    text = re.sub(r"(?<![\w˙])˙ ?(\w)|(\w) ?˙", "\\1\\2\u0307", text)
    apart = re.sub(f"[ \xa0](?=[{marks}])", "", unicodedata.normalize("NFD", text))
    spelt = re.sub(rf"(?<=[^\W_])[{marks}]", lambda found: f"_{ACCENTS[found[0]]}", apart)
    return unicodedata.normalize("NFC", spelt)
