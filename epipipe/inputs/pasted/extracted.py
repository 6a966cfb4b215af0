"""Mend the text of a PDF: its glyphs, and what it has on several lines. Every line keeps its number."""

import re

from epipipe.model.letters import undoubled

_D = "[d𝑑ⅆ]"
_TOP = re.compile(rf" *{_D} ?\w{{1,12}}(?: ?\([t𝑡]\))?(?= {{2}}|$)")
_BOTTOM = re.compile(rf" *{_D}[t𝑡](?= {{2}}|$)")
_CHUNK = re.compile(r"\S+(?: \S+)*")
# A fraction on two lines, or with no bar.
_STACKED = re.compile(rf"(?m)^( *{_D} ?\w{{1,12}}(?: ?\([t𝑡]\))?)(\s{{1,9}}){_D}[t𝑡](?=\s{{0,9}}=)")
# The font Symbol has its glyphs in the area for private use, each at the place of an ASCII character.
_SYMBOL_FONT = {
    0xF000 + ord(key): glyph
    for key, glyph in zip(
        "abcdefghjklmnpqrstuwxyzDFGLPQSWXY-´×£³ ()+,./0123456789:;<=>[]",
        "αβχδεϕγηφκλμνπθρστυωξψζΔΦΓΛΠΘΣΩΞΨ−×·≤≥ ()+,./0123456789:;<=>[]",
        strict=True,
    )
}


def with_glyphs_restored(text: str) -> str:
    return undoubled(text).translate(_SYMBOL_FONT)


def with_fractions_joined(text: str) -> str:
    lines = text.split("\n")
    for index in range(1, len(lines) - 1):
        above, middle, below = lines[index - 1 : index + 2]
        if middle.lstrip().startswith("=") and _TOP.match(above) and _BOTTOM.match(below):
            lines[index - 1 : index + 2] = ["", _on_one_line(above[:500], middle, below[:500]), ""]
    joined = _STACKED.sub(lambda found: f"{found[1]}/dt" + "\n" * found[2].count("\n"), "\n".join(lines))
    return re.sub(r"(?<=/dt)(\n+) *(=.*)", r" \2\1", joined)


def _on_one_line(above: str, middle: str, below: str) -> str:
    """An equation whose layout was kept: each numerator stands above a gap, and its denominator below."""
    (derivative, *numerators), (_, *denominators) = (list(_CHUNK.finditer(line)) for line in (above, below))
    left = f"{derivative[0]}/dt"
    # What cannot be placed is kept after a sign that no formula has, so the equation is copied as printed.
    unplaced = f"{left} {middle.strip()} ? {' ? '.join(found[0] for found in (*numerators, *denominators))}"
    if len(numerators) != len(denominators):
        return unplaced
    right = middle
    for numerator, denominator in reversed(list(zip(numerators, denominators, strict=True))):
        start, end = min(numerator.start(), denominator.start()), max(numerator.end(), denominator.end())
        if (
            middle[start:end].strip()
            or numerator.start() >= denominator.end()
            or denominator.start() >= numerator.end()
        ):
            return unplaced
        right = f"{right[:start].rstrip()} (({numerator[0]})/({denominator[0]})){right[end:]}"
    return f"{left} {right.strip()}"
