"""Split a word such as βSI into the declared names that it is the product of."""

import re
from collections.abc import Callable, Collection

from epipipe.model import limits
from epipipe.model.errors import ExpressionError
from epipipe.model.letters import GREEK_NAMES
from epipipe.model.names import listed, quoted
from epipipe.model.scope import Scope
from epipipe.model.tokens import Token

Factors = tuple[str, ...]
_MOST_SHOWN = 4


def factors_of(word: Token, scope: Scope, endings: Collection[str] = ()) -> Factors:
    """The one reading of the word, or nothing if it has none. `endings` may stand last, as `exp` before a bracket."""
    if word.text in scope.declared:
        return (word.text,)

    def exact(piece: str) -> list[str]:
        return [name for name in scope.spelt(piece) if _plain_index(name) == _plain_index(piece)]

    # μS is mu*S, even beside a row mu_S. Other spellings count only where the exact ones give no reading.
    readings = _readings(word, exact, endings) or _readings(word, scope.spelt, endings)
    readings = [factors for factors in readings if not _is_a_slip(word.text, factors, scope)]
    if len(readings) > 1:
        shown = listed(("*".join(factors)[:200] for factors in sorted(readings)), "or")
        raise ExpressionError(f"{quoted(word.text)} has several readings: {shown}. Write the one that you mean.")
    return readings[0] if readings else ()


def _plain_index(name: str) -> str:
    return re.sub(r"(?<=[A-Za-z])_(?=\d)", "", name)


def _readings(word: Token, spelt: Callable[[str], list[str]], endings: Collection[str]) -> list[Factors]:
    """A few of the readings. Each ending of the word is split once, so the time is linear in its length."""
    text = word.text
    if len(text) > 10 * limits.NAME_LENGTH:
        return []
    tails: dict[int, list[Factors]] = {len(text): [()]}
    for start in reversed(range(len(text))):
        if start in word.bound or not (start == 0 or text[start].isalpha()):
            continue
        found: list[Factors] = []
        for end in range(start + 1, min(start + limits.NAME_LENGTH, len(text)) + 1):
            if end not in tails or len(found) >= _MOST_SHOWN:
                continue
            piece = text[start:end]
            if piece.endswith("_") and end < len(text):
                continue
            is_built_in = piece in ("t", "pi") or (end == len(text) and piece in endings)
            names = spelt(piece) or ([piece] if is_built_in else [])
            found += [(name, *tail) for name in names for tail in tails[end]]
        if found:
            tails[start] = found[:_MOST_SHOWN]
    return tails.get(0, [])


def _is_a_slip(word: str, factors: Factors, scope: Scope) -> bool:
    """Whether the word is more likely a missing row or a mistyped name than this product."""
    if len(factors) == 1:
        return False
    if word in GREEK_NAMES:
        return True
    if "t" not in scope.declared and "t" in factors[1:] and factors[factors.index("t", 1) - 1] in scope.varying:
        return True
    return word.islower() and word.isalpha() and len(factors) > 3 and 1 < len(set(factors)) < len(factors)
