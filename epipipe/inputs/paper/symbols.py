"""The symbols of a paper's equations, which no table has declared yet."""

import re
from collections.abc import Collection
from itertools import pairwise

from epipipe.model import limits
from epipipe.model.endings import without_ending
from epipipe.model.errors import ExpressionError
from epipipe.model.letters import GREEK_NAME
from epipipe.model.markup import is_latex
from epipipe.model.names import loose_spelling, plain_name
from epipipe.model.tokens import tokenize
from epipipe.model.words import CALLS

_ACCENT = "(?:_(?:tilde|hat|bar|dot))?"
_SYMBOL = re.compile(
    rf"(?:{GREEK_NAME}|[A-Za-z]){_ACCENT}(?:_?\d+|_(?!star|prime)(?:[a-z]+\d*|[A-Z]\d*))*(?:_star|_prime)?"
)
_RAISED_LABEL = re.compile(
    r"\\dot ?\{? ?[A-Z]\}?(?:_\w)?\^\{?([A-Za-z])(?![A-Za-z])"
    r"|d ?[A-Z](?:_\w)?\^\{?([A-Za-z])\}?(?:\(t\))?(?:\} ?\{|/)d ?t\b"
)
# Pairs that recognition of text, or an author, puts for one another.
_ALIKE = (
    "a alpha,v nu,v upsilon,u mu,w omega,p rho,y gamma,r gamma,B beta,k kappa,n eta,e epsilon,o sigma,x chi,A Lambda"
)
_ALIKE += (
    ",A Delta,phi varphi,phi Phi,phi psi,delta sigma,xi zeta,lambda Lambda,pi Pi,theta vartheta,epsilon varepsilon"
)


def symbol_of(cell: str) -> str:
    """The name in a table's cell, such as `beta` or `S(0)`. Nothing if the cell holds a word or anything else."""
    text = re.sub(r"\((?:t)\)", "", cell).strip(" :")
    initial = re.fullmatch(r"(.*?) ?(?:\\left)?\( ?0 ?(?:\\right)?\)( ?(?:\$|\\\))?)", text)
    try:
        name = plain_name(initial[1] + initial[2] if initial else text)
    except ExpressionError:
        return ""
    # A PDF's text has μh for μ_h.
    has_lost_index = re.fullmatch(r"[^\W\x00-\x7f][a-z]{1,2}", text)
    if (
        not has_lost_index
        and not _SYMBOL.fullmatch(name)
        and not re.fullmatch(r"[A-Za-z]\w?|[A-Za-z]+_\w+|[a-z]+\d+", name)
    ):
        return ""
    return f"{name}(0)" if initial else name


def with_labels_lowered(text: str) -> tuple[str, list[str]]:
    """In a paper with an equation for S^h, a raised h is a label and no power. Also returns those labels."""
    labels = sorted({dotted or derived for dotted, derived in _RAISED_LABEL.findall(text)})[:20]
    if not labels:
        return text, []
    label = "|".join(labels)
    raised = re.compile(rf"(?:_(\w)|_\{{(\w{{1,9}})\}})?\^(?:({label})|\{{({label})\}})")
    return raised.sub(lambda found: f"_{{{''.join(filter(None, found.groups()))}}}", text), labels


def symbols_in(text: str, known: Collection[str]) -> list[str]:
    """In print each letter is a symbol, so kR is k and R. In code, which has its signs, a word is one."""
    try:
        tokens = tokenize(without_ending(text[: limits.EXPRESSION_LENGTH])[0])
    except ExpressionError:
        return []
    is_code = "*" in text and text.isascii() and not is_latex(text)
    spellings = {loose_spelling(name): name for name in known if "phi" not in name} | {name: name for name in known}
    # Braces show where an index ends: \beta_{HV} is one symbol, and \beta_HV two.
    for index in set(re.findall(r"_\{ *(?:\\[a-z]+[{ ])?(\w{2,}) *\}", text)):
        for token in tokens:
            if found := re.search(rf"(?:{GREEK_NAME}|[A-Za-z]){_ACCENT}_{index}$", token.text):
                spellings.setdefault(found[0], spellings.get(loose_spelling(found[0]), found[0]))
    has_circle = any(token.text in ("sin", "cos") for token in tokens)
    names = []
    for token, following in pairwise(tokens):
        if token.kind != "name" or token.text in CALLS | {"and", "or"} or len(token.text) > limits.NAME_LENGTH:
            continue
        parts = [token.text] if is_code else _parts(token.text, spellings)
        if parts[-1] == "e" and following.text == "^" and "e" not in known:
            parts.pop()
        names += [part for part in parts if part in known or not (part == "t" or (part == "pi" and has_circle))]
    return list(dict.fromkeys(spellings.get(name) or spellings.get(loose_spelling(name), name) for name in names))


def _parts(word: str, spellings: Collection[str]) -> list[str]:
    parts: list[str] = []
    while word:
        found = _SYMBOL.match(word)
        if not found:
            return [*parts[:-1], "".join(parts[-1:]) + word]
        letter = re.match(f"{GREEK_NAME}|.", word)
        ends = range(len(word), (letter.end() if letter else 1) - 1, -1)
        known = next((end for end in ends if _is_known(word, end, spellings)), 0)
        # A known name may end inside an index, as in mu_hk, but not before it.
        end = known if known > found.end() or "_" in word[:known] else found.end()
        parts.append(word[:end])
        word = word[end:]
    return parts


def _is_known(word: str, end: int, spellings: Collection[str]) -> bool:
    is_whole = end == len(word) or (word[end].isalpha() and word[end - 1] != "_")
    has_index = "_" in word[:end] or word[end - 1].isdigit()
    return is_whole and (word[:end] in spellings or (has_index and loose_spelling(word[:end]) in spellings))


def look_alikes(name: str, others: Collection[str], used: Collection[str] = ()) -> list[str]:
    """The other names that print much like this one, or differ from it only in case.

    Equations that have both δ and σ mean two things. With a and α they may not, so that pair counts though `used`.
    """
    found = re.fullmatch(rf"({GREEK_NAME}|.)(.*)", name)
    letter, index = found.groups() if found else (name, "")
    pairs = [pair.split() for pair in _ALIKE.split(",")]
    letters = {other for pair in pairs if letter in pair for other in pair} | {letter.capitalize(), letter.lower()}
    alike = {other + loose_spelling(index) for other in letters}
    found_alike = [other for other in others if other != name and other.replace("_", "") in alike]
    is_greek = len(letter) > 1
    return [other for other in found_alike if other not in used or bool(re.match(GREEK_NAME, other)) != is_greek]
