"""The matrices F and V at the disease-free state (van den Driessche and Watmough, 2002)."""

from dataclasses import dataclass

import sympy as sp

from epipipe.algebra.disease_free import DiseaseFree
from epipipe.algebra.domain import Domain
from epipipe.algebra.forms import is_zero, tidy
from epipipe.algebra.structure import Structure
from epipipe.model.calculus import derivative, symbols_of
from epipipe.model.errors import ComputationError
from epipipe.model.graphs import irreducible_blocks, reached
from epipipe.model.names import listed, unused_name
from epipipe.model.symbols import symbol
from epipipe.model.terms import vanishes

Matrix = list[list[sp.Expr]]


@dataclass(frozen=True)
class NextGeneration:
    """Entries use `symbols` (S_dfe for S) for the disease-free values, and may use t.

    Each of `blocks` lists the compartments that receive new infections in one irreducible block of FV⁻¹.
    `exponents` must not be negative, as p - 1 for an incidence in I^p. `is_smooth` is false where some term has no
    derivative at the disease-free state. Its entry then keeps the compartments.
    """

    new: Matrix
    transitions: Matrix
    symbols: dict[sp.Symbol, sp.Symbol]
    blocks: list[list[int]]
    exponents: tuple[sp.Expr, ...] = ()
    is_smooth: bool = True


def next_generation(structure: Structure, disease_free: DiseaseFree) -> NextGeneration:
    model = structure.model
    if not any(structure.new_infections.values()):
        raise ComputationError(
            f'no term of {listed(model.infected, "or")} was recognised as new infections. Check "infected", '
            'or name the terms under "new_infections", such as I: beta*S*I.'
        )
    present = [name for name in model.uninfected if name in structure.core and disease_free.state.get(name) != 0]
    symbols = {name: symbol(unused_name(f"{name}_dfe", model.names)) for name in present}
    point, domain = dict.fromkeys(model.compartments, sp.S.Zero) | symbols, Domain.of(model)
    exponents: list[sp.Expr] = []
    rough: list[sp.Expr] = []

    def slope(term: sp.Expr, name: sp.Symbol) -> sp.Expr:
        value = _slope(term, name, structure).xreplace(point)
        if value.has(sp.nan, sp.zoo):
            rough.append(term)
            return derivative(term, name).xreplace(symbols)
        exponents.extend(power.exp for power in powers_of_zero(value) if domain.sign(power.exp) != 1)
        return without_powers_of_zero(value, domain)

    def slopes(terms: list[sp.Expr]) -> list[sp.Expr]:
        row = [sp.Add(*(slope(term, name) for term in terms)) for name in model.infected]
        return [tidy(entry) if entry.is_Add else entry for entry in row]

    new = [slopes(structure.new_infections[name]) for name in model.infected]
    transitions = [slopes(structure.transitions[name]) for name in model.infected]
    values = {symbols[name]: value for name, value in disease_free.state.items() if name in symbols}
    for name, term in structure.proliferation.items():
        growth, index = slope(term, name), model.infected.index(name)
        if disease_free.is_periodic or domain.sign(growth.xreplace(values)) not in (0, 1):
            contacts = [other for other in structure.new_infections[name] if other != term]
            new[index][index] = slopes(contacts)[index] + sp.Max(0, growth)
            transitions[index][index] += sp.Max(0, -growth)
    blocks = _blocks(new, transitions)
    return NextGeneration(new, transitions, symbols, blocks, tuple(dict.fromkeys(exponents)), not rough)


def powers_of_zero(expression: sp.Expr) -> list[sp.Pow]:
    return sorted((power for power in expression.atoms(sp.Pow) if power.base == 0), key=sp.default_sort_key)


def without_powers_of_zero(expression: sp.Expr, domain: Domain) -> sp.Expr:
    """0^n is 0 for a positive n, and 1 where n is 0. The caller answers for n not being negative."""
    values = {
        power: sp.S.Zero if domain.sign(power.exp) == 1 else sp.Piecewise((0, power.exp > 0), (1, True))
        for power in powers_of_zero(expression)
    }
    return expression.xreplace(values)


def omitted_compartments(structure: Structure, disease_free: DiseaseFree, matrices: NextGeneration) -> list[sp.Symbol]:
    """Compartments that are not listed as infected, though infection passes through them and returns."""
    model = structure.model
    if not any(structure.external.values()):
        return []
    point = dict.fromkeys(model.compartments, sp.S.Zero) | matrices.symbols
    edges = []
    for target in model.core:
        rate = sp.Add(*structure.canonical[target], *sp.Add.make_args(-disease_free.imports.get(target, sp.S.Zero)))
        sources = symbols_of(rate) & structure.states
        edges += [(source, target) for source in sources if not is_zero(derivative(rate, source).xreplace(point))]
    on_a_route = reached(model.infected, edges) & reached(model.infected, [(end, start) for start, end in edges])
    return [name for name in model.uninfected if name in on_a_route]


def never_left(structure: Structure, matrices: NextGeneration) -> list[sp.Symbol]:
    """Infectious compartments with no way out while infection is rare, as in an SI model or a rumour."""
    return [
        name
        for column, name in enumerate(structure.model.infected)
        if all(row[column] == 0 for row in matrices.transitions) and any(row[column] != 0 for row in matrices.new)
    ]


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

    new = [rates(structure.new_infections[name], name) for name in infected]
    transitions = [rates(structure.transitions[name], name) for name in infected]
    for name, term in structure.proliferation.items():
        index, loss = infected.index(name), sp.Max(0, -term / name)
        new[index][index] += loss
        transitions[index][index] += loss
    return new, transitions
