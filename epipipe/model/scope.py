"""What an expression may refer to."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

from epipipe.model.names import loose_spelling


class Function(NamedTuple):
    """A user's `f(x): ...`. Its body is read anew for each call, so that every limit holds for the result."""

    arguments: tuple[str, ...]
    body: str


@dataclass(frozen=True)
class Scope:
    """`varying` has the compartments and definitions, and `uses` the names that each definition mentions."""

    names: frozenset[str] = frozenset()
    varying: frozenset[str] = frozenset()
    uses: Mapping[str, frozenset[str]] = field(default_factory=dict)
    functions: Mapping[str, Function] = field(default_factory=dict)

    def with_names(self, names: Iterable[str]) -> "Scope":
        return replace(self, names=self.names | frozenset(names))

    @cached_property
    def declared(self) -> frozenset[str]:
        return self.names | frozenset(self.functions)

    @cached_property
    def _by_spelling(self) -> dict[str, list[str]]:
        spellings: dict[str, list[str]] = {}
        for name in sorted(self.declared):
            spellings.setdefault(loose_spelling(name), []).append(name)
        return spellings

    def spelt(self, word: str) -> list[str]:
        """The declared names that the word can stand for: itself, or else its other spellings."""
        if word in self.declared:
            return [word]
        return self._by_spelling.get(loose_spelling(word), [])
