"""F, V and the disease-free state in the names that the user defined, such as beta = c*p."""

from dataclasses import dataclass, replace

import sympy as sp

from epipipe.algebra.budget import NoAnswerError
from epipipe.algebra.disease_free import DiseaseFree, State, find_disease_free
from epipipe.algebra.forms import expanded, is_zero
from epipipe.algebra.next_generation import Matrix, NextGeneration, next_generation
from epipipe.algebra.structure import Structure
from epipipe.model.calculus import symbols_of
from epipipe.model.errors import ComputationError
from epipipe.model.model import Bounds, Model


@dataclass(frozen=True)
class InOwnNames:
    """`definitions` are those in the parameters alone. Written out, each entry is that of the model itself."""

    definitions: State
    state: State
    new: Matrix
    transitions: Matrix


def in_own_names(model: Model, disease_free: DiseaseFree, matrices: NextGeneration, seconds: float) -> InOwnNames:
    """The model is derived again with those names as parameters. An entry is taken over if it is identical."""
    constants = {
        name: model.definitions[name]
        for name, value in model.resolved_definitions.items()
        if not value.is_Atom and symbols_of(value) <= model.bounds.keys()
    }
    plain = InOwnNames({}, disease_free.state, matrices.new, matrices.transitions)
    if not constants:
        return plain
    others = {name: value for name, value in model.definitions.items() if name not in constants}
    named = replace(model, definitions=others, bounds={**model.bounds, **dict.fromkeys(constants, Bounds())})
    definitions = {name: named.resolve(value) for name, value in constants.items()}
    structure = Structure(named)
    try:
        found = find_disease_free(structure, seconds)
        theirs = next_generation(structure, found)
    except ComputationError:
        return replace(plain, definitions=definitions)

    def either(own: sp.Expr, other: sp.Expr) -> sp.Expr:
        try:
            return other if own != 0 and is_zero(expanded(other, definitions) - own) else own
        except NoAnswerError:
            return own

    def merged(own: Matrix, other: Matrix) -> Matrix:
        return [[either(*pair) for pair in zip(*rows, strict=True)] for rows in zip(own, other, strict=True)]

    state = {name: either(value, found.state.get(name, value)) for name, value in disease_free.state.items()}
    return InOwnNames(
        definitions, state, merged(matrices.new, theirs.new), merged(matrices.transitions, theirs.transitions)
    )
