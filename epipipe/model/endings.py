"""What a paper prints after a formula: its number, and the punctuation of the sentence."""

import re

from epipipe.model.errors import ExpressionError
from epipipe.model.markup import without_markup
from epipipe.model.names import quoted
from epipipe.model.phrases import phrase

_DIGITS = r"(?:[A-Z]{1,3}\.|[A-Z](?=[0-9]))?[1-9][0-9]{0,2}(?:[.,\-–][0-9]{1,3}){0,3}\.?[a-z]?'?"
NUMBER = rf"(?:\( ?{_DIGITS} ?\)|\[{_DIGITS}\])"
_LAST_NUMBER = re.compile(rf"(?:#\([^()]{{1,20}}\)|(?:(?:Eq|Equation|[Pp]ers|[Pp]ersamaan)\.? ?)?{NUMBER})$")
_PUNCTUATION = ",.;… \t"


def without_ending(text: str) -> tuple[str, list[str]]:
    """The formula alone, and a notice for what was dropped."""
    whole = without_markup(text).strip()
    formula = whole.rstrip(_PUNCTUATION)
    if found := _LAST_NUMBER.search(formula, max(len(formula) - 40, 0)):
        before = formula[: found.start()].rstrip(_PUNCTUATION)
        gap = formula[len(before) : found.start()]
        follows_a_factor = re.search(r"[\w)\]}'′]$|\w\*$", before[-2:])
        if follows_a_factor and (gap not in ("", " ") or found[0].startswith("#")):
            number = found[0].removeprefix("#")
            return before, [phrase("{number} was read as the equation's number, and dropped.", number=number)]
    mark = whole[len(formula) :].strip()
    if not mark or (mark == "." and formula[-1:].isdigit()):
        return formula, []
    # More dots than three lead to a number that was lost.
    if 2 <= mark.replace("…", "...").count(".") <= 3:
        raise ExpressionError("the expression ends in dots. Write all its terms out.")
    return formula, [phrase('The "{mark}" at the end was dropped.', mark=mark[:5])]


def number_or_factor(number: str, factor: str) -> ExpressionError:
    return ExpressionError(
        f"{quoted(number)} could be an equation's number or a factor. If it is a number, remove it. "
        f"If it is a factor, write *{factor}."
    )
