"""Propose the infected compartments of a model that does not list them."""

import sympy as sp

from epipipe.algebra.structure import Structure
from epipipe.model.calculus import symbols_of
from epipipe.model.model import Model
from epipipe.model.printing import is_negative_term
from epipipe.model.terms import split_off_state, vanishes


def propose_infected(model: Model) -> list[sp.Symbol]:
    """An infection is a transfer that needs another compartment to be present.

    The infected are those that it needs, and those on the way from its target back to them.
    """
    structure = Structure(model)
    varying = {name for name in model.compartments if model.equations[name] != 0}
    gains = [
        (name, piece) for name, pieces in structure.pieces.items() for piece in pieces if not is_negative_term(piece)
    ]
    losers = {
        (split_off_state(piece, varying)[1], name)
        for name, pieces in structure.pieces.items()
        for piece in pieces
        if is_negative_term(piece)
    }
    contacts, infectious = set(), set()
    for target, gain in gains:
        part = split_off_state(gain, varying)[1]
        for source in (
            name for name in symbols_of(part) - {target} if (part, name) in losers and vanishes(part, {name})
        ):
            others = varying - {source}
            if vanishes(part, others):
                contacts.add((source, target))
                infectious |= {name for name in symbols_of(part) & others if not vanishes(part, others - {name})}
    susceptible = {source for source, _ in contacts} - infectious
    leads_to = {
        (name, target) for target, gain in gains for name in symbols_of(gain) & varying if vanishes(gain, {name})
    }

    def reached(start: set[sp.Symbol], edges: set[tuple[sp.Symbol, sp.Symbol]]) -> set[sp.Symbol]:
        while more := {end for begin, end in edges if begin in start} - start - susceptible:
            start = start | more
        return start

    targets = {target for _, target in contacts} - susceptible
    cycle = reached(targets, leads_to) & reached(infectious, {(end, begin) for begin, end in leads_to})
    # A host that is infected and infects nobody counts too. One that only goes back, as from quarantine, does not.
    dead_ends = {target for source, target in contacts if (target, source) not in leads_to and target in structure.core}
    return [name for name in model.compartments if name in cycle | (dead_ends & targets)] if cycle else []


def propose_self_sustaining(model: Model) -> list[sp.Symbol]:
    """For a model whose susceptible were eliminated, as in β (N - I - R) I, and which so shows no transfer.

    The infected are then those that stay empty together, and that feed themselves.
    """
    empty = set(model.compartments)
    while fed := {name for name in empty if not vanishes(model.equations[name], empty)}:
        empty -= fed
    pieces = Structure(model).pieces
    gains = {name: [piece for piece in pieces[name] if not is_negative_term(piece)] for name in empty}
    feeds = {name: {other for other in empty if any(vanishes(gain, {name}) for gain in gains[other])} for name in empty}
    for middle in empty:
        for name in empty:
            if middle in feeds[name]:
                feeds[name] |= feeds[middle]
    return [name for name in model.compartments if name in feeds.get(name, ())]
