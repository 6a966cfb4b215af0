"""Replace each word of an expression by the declared names that it stands for: βSI, β*, beta[2]."""

import re
from dataclasses import dataclass, field

from epipipe.model.arithmetic import FUNCTIONS
from epipipe.model.errors import ExpressionError
from epipipe.model.joined import Factors, factors_of
from epipipe.model.names import quoted, suggestion
from epipipe.model.phrases import phrase
from epipipe.model.scope import Scope
from epipipe.model.tokens import END, Token

# What R, MATLAB, Maple and NumPy call our functions.
SYNONYMS = {"pmin": "min", "minimum": "min", "pmax": "max", "maximum": "max", "fabs": "abs", "Pi": "pi"}
CALLS = FUNCTIONS | {"pow", "power", "ifelse", "where"}
_BUILT_IN = CALLS | {"t", "pi", "and", "or"}
_OPENING = ("(", "[", "{")


@dataclass
class Words:
    """`forms` has each name that a word gave, with whether the word had the variant form of its letter (φ for ϕ)."""

    tokens: list[Token]
    scope: Scope
    position: int = 0
    forms: set[tuple[str, bool]] = field(default_factory=set)
    notices: list[str] = field(default_factory=list)

    def resolved(self) -> list[Token]:
        tokens: list[Token] = []
        while (token := self.ahead(0)) is not END:
            self.position += 1
            if token.kind != "name":
                tokens.append(token)
                continue
            first, *others = self.factors(token)
            tokens += [Token("name", first, token.gap), *(Token("joined", name) for name in others)]
        return [*tokens, END]

    def ahead(self, offset: int) -> Token:
        return self.tokens[min(self.position + offset, len(self.tokens) - 1)]

    def factors(self, word: Token) -> Factors:
        if word.text in _BUILT_IN and word.text not in self.scope.declared:
            return (word.text,)
        before = [token.text for token in self.tokens[max(self.position - 3, 0) : self.position - 1]]
        if word.text == "dt" and "dt" not in self.scope.declared and "/" in before:
            raise _derivative()
        factors = self.indexed(word) or self.labelled(word) or self.starred(word) or self.plain(word)
        if not factors:
            raise self.unknown(word.text)
        if len(factors) > 1 and (alike := self.scope.spelt(word.text)) and word.text not in alike:
            self.notices.append(
                phrase(
                    "{word} was read as {product}, and not as {name}.",
                    word=word.text,
                    product="*".join(factors),
                    name=alike[0],
                )
            )
        for name in factors:
            if letter := re.search("epsilon|phi", name):
                self.forms.add((name, f"var{letter[0]}" in word.text))
        return factors

    def plain(self, word: Token) -> Factors:
        if word.text in SYNONYMS and word.text not in self.scope.declared:
            is_called = self.ahead(0).text == "("
            if is_called or word.text == "Pi":
                return (SYNONYMS[word.text],)
        if self.ahead(0).text == "^":
            return factors_of(word, self.scope, ["e"])
        return factors_of(word, self.scope, FUNCTIONS if self.ahead(0).text in _OPENING else ())

    def with_suffix(self, word: Token, suffix: str) -> Factors:
        """The reading of the word whose last name has this index or mark."""
        bound = word.bound | set(range(len(word.text), len(word.text) + len(suffix) + 1))
        return factors_of(Token("name", f"{word.text}_{suffix}", bound=bound), self.scope)

    def indexed(self, word: Token) -> Factors:
        """Maple's beta[2], mu[h] and beta[1, 2], and MATLAB's beta(2)."""
        opening = self.ahead(0)
        if opening.text not in ("[", "(") or opening.gap or word.text in self.scope.functions:
            return ()
        length = 5 if self.ahead(2).text == "," else 3
        inside = "".join(self.ahead(offset).text for offset in range(length))
        found = re.fullmatch(r"\[(\w+(?:,\w+)?)\]|\(([1-9]\d*(?:,\d+)?)\)", inside)
        if not found or found[1] == "t":
            return ()
        index = (found[1] or found[2]).replace(",", "_")
        if factors := self.with_suffix(word, index):
            self.position += length
            return factors
        if found[1] and index[0].isdigit():
            raise ExpressionError(
                f"{quoted(word.text + inside)} looks like a name with an index, but there is no {word.text}_{index}. "
                f"Add a row for it, or write {word.text}*{index} for a product."
            )
        return ()

    def labelled(self, word: Token) -> Factors:
        """S^h is S_h, unless it can be a power. In a PDF's text, β 1 is β₁ if there is no β."""
        if self.ahead(0).gap == 1 and self.ahead(0).text.isdigit() and not self.plain(word):
            label, length = self.ahead(0), 1
        elif self.ahead(0).text == "^":
            is_bracketed = self.ahead(1).text == "(" and self.ahead(3).text == ")"
            label, length = (self.ahead(2), 4) if is_bracketed else (self.ahead(1), 2)
            if label.kind != "name":
                return ()
            if self.plain(word) and (label.text in _BUILT_IN or factors_of(label, self.scope)):
                return ()
        else:
            return ()
        stem, lowered, index = label.text.partition("_")
        after = self.ahead(length)
        if after.text.startswith("_") and not after.gap:
            lowered, index, length = "_", after.text[1:], length + 1
        factors = self.with_suffix(word, f"{index}{lowered}{stem}")
        self.position += length if factors else 0
        return factors

    def starred(self, word: Token) -> Factors:
        star, after = self.ahead(0), self.ahead(1)
        if star.text != "*" or star.gap or not (factors := self.with_suffix(word, "star")):
            return ()
        is_operand = after.kind in ("name", "number") or after.text in _OPENING
        is_signed_operand = after.text in ("+", "-") and not self.ahead(2).gap
        if (is_operand or is_signed_operand) and self.plain(word):
            if is_operand and not after.gap:
                return ()
            raise ExpressionError(
                f"{quoted(word.text + '*')} has two readings. Write {word.text}^* for the name with a star, "
                f"or {word.text} * for a product."
            )
        self.position += 1
        return factors

    def unknown(self, word: str) -> ExpressionError:
        if word.endswith(("_prime", "_dot")) and word.rpartition("_")[0] in self.scope.varying:
            return _derivative()
        if word.startswith("d") and any(self.ahead(offset).text == "dt" for offset in range(4)):
            return _derivative()
        known = self.scope.declared | FUNCTIONS if self.ahead(0).text == "(" else self.scope.declared
        mend = suggestion(word, known) or " Add a row for it to the parameter table."
        if word == "e":
            mend = " For the exponential, write exp(x) or e^(x)."
        return ExpressionError(f"{quoted(word)} is not a compartment or a parameter.{mend}")


def _derivative() -> ExpressionError:
    return ExpressionError("a derivative cannot stand on the right of an equation. Write its terms out.")
