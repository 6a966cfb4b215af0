"""The matrices F and V at the disease-free state (van den Driessche and Watmough, 2002)."""

from dataclasses import dataclass

import sympy as sp

from epipipe.algebra.disease_free import DiseaseFree
from epipipe.algebra.forms import tidy
from epipipe.algebra.structure import Structure
from epipipe.model.calculus import derivative, symbols_of
from epipipe.model.errors import ComputationError
from epipipe.model.graphs import irreducible_blocks
from epipipe.model.names import listed, unused_name
from epipipe.model.symbols import symbol
from epipipe.model.terms import vanishes

Matrix = list[list[sp.Expr]]


@dataclass(frozen=True)
class NextGeneration:
    """Entries use `symbols` (S_dfe for S) for the disease-free values, and may use t.

    Each of `blocks` lists the compartments that receive new infections in one irreducible block of FV⁻¹.
    """

    new: Matrix
    transitions: Matrix
    symbols: dict[sp.Symbol, sp.Symbol]
    blocks: list[list[int]]


def next_generation(structure: Structure, disease_free: DiseaseFree) -> NextGeneration:
    model = structure.model
    if not any(structure.new_infections.values()):
        raise ComputationError(
            f'no term of {listed(model.infected, "or")} was recognised as new infections. Check "infected", '
            'or name the terms under "new_infections", such as I: beta*S*I.'
        )
    present = [name for name in model.uninfected if name in structure.core and disease_free.state.get(name) != 0]
    symbols = {name: symbol(unused_name(f"{name}_dfe", model.names)) for name in present}
    point = dict.fromkeys(model.compartments, sp.S.Zero) | symbols

    def slopes(terms: list[sp.Expr]) -> list[sp.Expr]:
        row = [sp.Add(*(_slope(term, name, structure).xreplace(point) for term in terms)) for name in model.infected]
        if any(entry.has(sp.nan, sp.zoo) for entry in row):
            raise ComputationError(
                "an equation has no derivative at the disease-free state, so R0 is not defined there. If a "
                'population is zero in that state, give its size under "disease_free".'
            )
        return [tidy(entry) if entry.is_Add else entry for entry in row]

    new = [slopes(structure.new_infections[name]) for name in model.infected]
    transitions = [slopes(structure.transitions[name]) for name in model.infected]
    return NextGeneration(new, transitions, symbols, _blocks(new, transitions))


def _slope(term: sp.Expr, name: sp.Symbol, structure: Structure) -> sp.Expr:
    """The derivative, less what is zero without infection: most of the work in a large model."""
    factors = sp.Mul.make_args(term)
    carriers = [factor for factor in factors if factor in structure.infected]
    if not carriers:
        return derivative(term, name)
    return sp.Mul(*(factor for factor in factors if factor != name)) if name in carriers else sp.S.Zero


def _blocks(new: Matrix, transitions: Matrix) -> list[list[int]]:
    size = len(new)
    receivers = [i for i in range(size) if any(entry != 0 for entry in new[i])]
    visited = {}
    for start in receivers:
        visited[start] = [start]
        for current in visited[start]:
            visited[start] += [i for i in range(size) if transitions[i][current] != 0 and i not in visited[start]]
    blocks = irreducible_blocks(
        len(receivers), lambda i, j: any(new[receivers[i]][k] != 0 for k in visited[receivers[j]])
    )
    return [[receivers[i] for i in block] for block in blocks]


def along_trajectory(structure: Structure) -> tuple[Matrix, Matrix]:
    """F and V as rates for each infected person at any state: F·x and V·x are the flows themselves."""
    infected = structure.model.infected

    def rates(terms: list[sp.Expr], own: sp.Symbol) -> list[sp.Expr]:
        row: dict[sp.Symbol, list[sp.Expr]] = {name: [] for name in infected}
        for term in terms:
            carriers = [name for name in infected if name in symbols_of(term) and vanishes(term, {name})]
            if carriers:
                carrier = own if own in carriers else carriers[0]
                row[carrier].append(term / carrier)
            else:
                for name in symbols_of(term) & structure.infected:
                    row[name].append(derivative(term, name))
        return [sp.Add(*parts) for parts in row.values()]

    return (
        [rates(structure.new_infections[name], name) for name in infected],
        [rates(structure.transitions[name], name) for name in infected],
    )
