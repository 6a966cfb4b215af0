"""The equations and definitions of model.yaml as text with a place, and the names that they declare."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from epipipe.inputs.pasted.block import read_block
from epipipe.inputs.pasted.left_sides import Head
from epipipe.inputs.yaml_file import Document, Place
from epipipe.model.parser import mentioned_names
from epipipe.model.scope import Function, Scope

# The key under which "equations" holds a pasted block. No file can have it, since it is a control character.
BLOCK = "\0"


class Entry(NamedTuple):
    left: str
    text: str
    place: Place


@dataclass
class Entries:
    equations: list[Entry]
    definitions: list[Entry]
    faults: list[tuple[Place, str]] = field(default_factory=list)
    notices: list[tuple[Place, str]] = field(default_factory=list)


def entries_of(
    document: Document, equations: Mapping[str, str], definitions: Mapping[str, str], rows: Collection[str]
) -> Entries:
    """From their keys, or from a pasted block, whose statements get their lines in the document."""
    keyed = [Entry(key, text, ("definitions", key)) for key, text in definitions.items()]
    if BLOCK not in equations:
        return Entries([Entry(key, text, ("equations", key)) for key, text in equations.items()], keyed)
    block, lines = read_block(equations[BLOCK], rows), document.lines
    first = lines.get(("equations", 0), lines.get(("equations",), 1))

    def place_of(line: int) -> Place:
        place = ("equations", BLOCK, len(lines))
        lines[place] = first + line
        return place

    return Entries(
        [Entry(item.left, item.right, place_of(item.line)) for item in block.equations],
        [Entry(item.left, item.right, place_of(item.line)) for item in block.definitions] + keyed,
        [(place_of(line), message) for line, message in block.faults],
        [(place_of(line), message) for line, message in block.notices],
    )


def scope_of(compartments: Collection[str], definitions: Mapping[Head, str], rows: Iterable[str]) -> Scope:
    """A function of compartments, such as T(I), is also a definition, and so keeps its name in formulas."""
    states = {*compartments, *(head.name for head in definitions if not head.arguments), "t"}
    plain = {head.name: text for head, text in definitions.items() if states.issuperset(head.arguments)}
    functions = {head.name: Function(head.arguments, text) for head, text in definitions.items() if head.arguments}
    varying = frozenset([*compartments, *plain])
    scope = Scope(varying | frozenset(rows), varying, functions=functions)
    return replace(scope, uses={name: mentioned_names(text, scope) for name, text in plain.items()})
