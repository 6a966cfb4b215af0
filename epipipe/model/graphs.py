"""Components of small directed graphs. SciPy has these, but importing it would double a job's time."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import TypeVar

from sympy.utilities.iterables import connected_components, strongly_connected_components

Node = TypeVar("Node", bound=Hashable)


def irreducible_blocks(size: int, linked: Callable[[int, int], object]) -> list[list[int]]:
    """The diagonal blocks of a matrix's block-triangular form, in order of their first index."""
    edges = [(i, j) for i in range(size) for j in range(size) if i != j and linked(i, j)]
    return sorted(sorted(block) for block in strongly_connected_components((list(range(size)), edges)))


def connected(nodes: Sequence[Node], edges: Iterable[tuple[Node, Node]]) -> list[list[Node]]:
    """The connected groups of nodes, each in the order of `nodes`."""
    groups = [sorted(group, key=nodes.index) for group in connected_components((list(nodes), list(edges)))]
    return sorted(groups, key=lambda group: nodes.index(group[0]))


def reached(starts: Iterable[Node], edges: Iterable[tuple[Node, Node]]) -> set[Node]:
    """The starts, and every node to which a path leads from one of them."""
    following: dict[Node, list[Node]] = {}
    for start, end in edges:
        following.setdefault(start, []).append(end)
    found = set(starts)
    waiting = list(found)
    while waiting:
        new = set(following.get(waiting.pop(), ())) - found
        found |= new
        waiting += new
    return found
