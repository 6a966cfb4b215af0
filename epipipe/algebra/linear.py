"""Sparse linear algebra over rational functions."""

from collections.abc import Sequence

import flint
import sympy as sp

from epipipe.algebra.budget import NoAnswerError
from epipipe.algebra.rational import PRIME, Ratio, Ring
from epipipe.model.phrases import phrase

Matrix = list[list[Ratio]]


def row_reduce(rows: Matrix, columns: int) -> tuple[dict[int, list[Ratio]], Matrix]:
    """Reduced echelon form in the first `columns`: each pivot column's row, and the rows left over."""
    pivots: dict[int, list[Ratio]] = {}
    left = [list(row) for row in rows]
    for column in range(columns):
        candidates = [index for index, row in enumerate(left) if row[column]]
        if not candidates:
            continue
        chosen = left.pop(min(candidates, key=lambda index: sum(len(entry) for entry in left[index] if entry)))
        chosen = [entry / chosen[column] if entry else entry for entry in chosen]
        for row in (*left, *pivots.values()):
            if factor := row[column]:
                row[:] = [entry - factor * other if other else entry for entry, other in zip(row, chosen, strict=True)]
        pivots[column] = chosen
    return pivots, left


def solve(matrix: Matrix, right_sides: Matrix) -> Matrix:
    """X with matrix·X = right_sides."""
    size = len(matrix)
    pivots, left = row_reduce([[*row, *extra] for row, extra in zip(matrix, right_sides, strict=True)], size)
    if left:
        raise NoAnswerError(phrase("a matrix that it must invert is singular"))
    return [pivots[column][size:] for column in range(size)]


def product(left: Matrix, right: Matrix, zero: Ratio) -> Matrix:
    columns = list(zip(*right, strict=True))
    return [
        [sum((a * b for a, b in zip(row, column, strict=True) if a and b), zero) for column in columns] for row in left
    ]


def characteristic_coefficients(matrix: Matrix, ring: Ring) -> list[Ratio]:
    """a1 … an of det(λI − matrix) = λⁿ + a1 λⁿ⁻¹ + …, by the Faddeev–LeVerrier recurrence."""
    size, found = len(matrix), []
    current = matrix
    for step in range(1, size + 1):
        found.append(sum((current[i][i] for i in range(size)), ring.zero) * ring(sp.Rational(-1, step)))
        if step < size:
            shifted = [[e + found[-1] if i == j else e for j, e in enumerate(row)] for i, row in enumerate(current)]
            current = product(matrix, shifted, ring.zero)
    return found


def conservation_laws(rates: Sequence[sp.Expr]) -> dict[int, list[sp.Rational]]:
    """Rows c with constant entries and Σ c·rate ≡ 0, in echelon form, by the index that each one fixes."""
    ring, size = Ring(rates), len(rates)
    # Values at a few points suggest the laws cheaply. Each is then proved as an identity.
    reduced, rank = flint.nmod_mat([ring.residues(rates, seed) for seed in range(size + 2)], PRIME).rref()
    pivots = [next(j for j in range(size) if reduced[i, j] != 0) for i in range(rank)]
    laws = {}
    for free in (index for index in range(size) if index not in pivots):
        law = [sp.S.One if index == free else sp.S.Zero for index in range(size)]
        for row, pivot in enumerate(pivots):
            law[pivot] = -_smallest_fraction(int(reduced[row, free]))
        if not ring(sp.Add(*(weight * rate for weight, rate in zip(law, rates, strict=True)))):
            laws[free] = law
    return laws


def _smallest_fraction(residue: int) -> sp.Rational:
    """Rational reconstruction, by Euclid's algorithm stopped half-way."""
    previous, current = (PRIME, 0), (residue, 1)
    while current[0] ** 2 > PRIME // 2:
        quotient = previous[0] // current[0]
        previous, current = current, (previous[0] - quotient * current[0], previous[1] - quotient * current[1])
    return sp.Rational(*current)
