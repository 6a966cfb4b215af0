"""Names and numbers in LaTeX that pdflatex, MathML and matplotlib all accept."""

import re

from epipipe.model.letters import ACCENTS, GREEK_NAME, GREEK_NAMES

_LETTERS = {name: f"\\{name}" for name in GREEK_NAMES} | {"epsilon": r"\varepsilon", "omicron": "o"}
_INDEXED = re.compile(rf"({GREEK_NAME}|[A-Za-z])(?:_(\w+)|(\d\w*))?")
_ACCENT = re.compile(rf"_({'|'.join(ACCENTS.values())})(?![A-Za-z])")
_MARKS = {"_dfe": "0", "_star": "*", "_prime": r"\prime"}


def name_latex(name: str) -> str:
    """beta1 is β with index 1, S_dfe is S⁰, S_star is S*, gamma_tilde is γ̃, and a word is set as one."""
    if name.endswith("_") and name.strip("_"):
        # A name of ours that a user's name had taken. It must look different too.
        return name_latex(name[:-1]).join("{}") + r"^{\prime}"
    for suffix, mark in _MARKS.items():
        if name.endswith(suffix) and name != suffix:
            inner = name_latex(name.removesuffix(suffix))
            return f"{{{inner}}}^{{{mark}}}" if "^" in inner else f"{inner}^{{{mark}}}"
    accent = _ACCENT.search(name)
    found = _INDEXED.fullmatch(_ACCENT.sub("", name, count=1))
    if not found:
        return r"\mathit{" + name.replace("_", r"\_") + "}"
    letter, index = _LETTERS.get(found[1], found[1]), found[2] or found[3]
    if accent:
        letter = rf"\{accent[1]}{{{letter}}}"
    if not index:
        return letter
    parts = (
        _LETTERS.get(part) or (rf"\mathrm{{{part}}}" if len(part) > 2 and not part.isdigit() else part)
        for part in index.split("_")
        if part
    )
    return f"{letter}_{{{','.join(parts)}}}"


def number_latex(text: str) -> str:
    """A number as Python formats it, with its exponent as a power of ten."""
    digits, _, exponent = text.lower().partition("e")
    return rf"{digits} \times 10^{{{int(exponent)}}}" if exponent else digits
