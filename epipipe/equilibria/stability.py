"""Eigenvalues, the Routh array and the stability of an equilibrium."""

from collections.abc import Sequence

import flint
import mpmath
import numpy as np

from epipipe.algebra.steady import MOST_COMPARTMENTS
from epipipe.equilibria.problem import Equilibrium, EquilibriumProblem
from epipipe.model.evaluation import Array, precise
from epipipe.numerics.system import COMPLEX_STEP, solve_each
from epipipe.results import result as records
from epipipe.results.record import EquilibriumKind, Numbers, Stability
from epipipe.threshold.spectral import stepped_rows

_BITS = 400
_NEGLIGIBLE = 1e-60


def kind_of(state: Array, infected: Sequence[int]) -> EquilibriumKind:
    present = np.count_nonzero(state[list(infected)])
    if not present:
        return EquilibriumKind.DISEASE_FREE
    return EquilibriumKind.ENDEMIC if present == len(infected) else EquilibriumKind.BOUNDARY


def stability_of(eigenvalues: Array, tolerance: float = 1e-12) -> Stability:
    growth, noise = eigenvalues.real.max(), tolerance * np.abs(eigenvalues).max()
    if growth > noise:
        return Stability.UNSTABLE
    return Stability.STABLE if growth < -noise else Stability.MARGINAL


def describe(problem: EquilibriumProblem, equilibrium: Equilibrium) -> records.Equilibrium:
    """An entry of result.json. An exact equilibrium of a small model is examined at 120 digits."""
    system, state = problem.system, equilibrium.state
    jacobian = problem.jacobian(state, problem.rows())
    shown = [i for i, name in enumerate(system.names) if i in problem.core or _is_idle(problem, equilibrium, name)]
    kind, values = kind_of(state, problem.infected), {system.names[i]: max(state[i], 0.0) for i in shown}
    if not np.isfinite(jacobian).all():
        return without_spectrum(kind, values, Stability.UNDECIDED, None)
    eigenvalues, polynomial, routh = np.linalg.eigvals(jacobian).astype(complex), None, None
    tolerance = 1e-12
    if len(jacobian) <= MOST_COMPARTMENTS:
        with flint.ctx.workprec(_BITS), mpmath.workprec(_BITS):
            matrix = _precise_jacobian(problem, equilibrium)
            eigenvalues = np.array([complex(value) for value in flint.acb_mat(matrix).eig(algorithm="approx")])
            coefficients = [value.mid() for value in reversed(matrix.charpoly().coeffs())]
            tolerance = 1e-25 if equilibrium.digits else tolerance
            scale = flint.arb(float(np.abs(eigenvalues).max()) or 1.0)
            zeros = int(np.sum(np.abs(eigenvalues) <= tolerance * float(scale)))
            coefficients[len(coefficients) - zeros :] = [flint.arb(0)] * zeros
            polynomial, routh = [float(value) for value in coefficients], routh_array(coefficients)
    noise = tolerance * np.abs(eigenvalues).max()
    parts = sorted(
        (
            (x if abs(x) > noise else 0.0, y if abs(y) > noise else 0.0)
            for x, y in zip(eigenvalues.real, eigenvalues.imag, strict=True)
        ),
        reverse=True,
    )
    return records.Equilibrium(
        kind=kind,
        state=values,
        stability=stability_of(eigenvalues, tolerance),
        max_real_eigenvalue=parts[0][0],
        eigenvalues=[records.Eigenvalue(real=real, imag=imaginary) for real, imaginary in parts],
        characteristic_polynomial=polynomial,
        routh=routh,
    )


def without_spectrum(
    kind: EquilibriumKind, state: Numbers, stability: Stability, growth: float | None
) -> records.Equilibrium:
    """Where the Jacobian does not exist, or changes in time."""
    return records.Equilibrium(
        kind=kind,
        state=state,
        stability=stability,
        max_real_eigenvalue=growth,
        eigenvalues=[],
        characteristic_polynomial=None,
        routh=None,
    )


def _is_idle(problem: EquilibriumProblem, equilibrium: Equilibrium, name: str) -> bool:
    """A counter has a value at an equilibrium only if nothing is being counted."""
    return name in problem.reference.described.state and not equilibrium.state[problem.infected].any()


def _precise_jacobian(problem: EquilibriumProblem, equilibrium: Equilibrium) -> flint.arb_mat:
    system, size = problem.system, len(equilibrium.state)
    state = equilibrium.digits or equilibrium.state.tolist()
    entries = np.array(system.jacobian.precise(0, *state, *system.parameters(problem.scenario.rows)), object)
    rows = entries.reshape(size, size)[np.ix_(problem.moving, problem.core)]
    for fixed, law in problem.laws.items():
        rows = rows - np.outer(rows[:, fixed], [precise(weight.p) / weight.q for weight in law])
    return flint.arb_mat([[flint.arb(entry) for entry in row] for row in rows[:, problem.kept]])


def routh_array(coefficients: Sequence[flint.arb]) -> list[list[float]]:
    """The array of a polynomial, from its leading coefficient down. It stops at a zero in the first column."""
    width, zero = (len(coefficients) + 1) // 2, flint.arb(0)
    rows = [[*coefficients[start::2], zero][:width] for start in (0, 1)]
    while len(rows) < len(coefficients) and not rows[-1][0].is_zero():
        above, last = rows[-2:]
        pairs = [(above[j], above[0] * last[j] / last[0]) for j in range(1, width)]
        rows.append(
            [*((a - b).mid() if abs(a - b).mid() > _NEGLIGIBLE * abs(a).mid() else zero for a, b in pairs), zero]
        )
    return [[float(entry) for entry in row] for row in rows]


def endemic_indices(problem: EquilibriumProblem, state: Array, names: Sequence[str]) -> dict[str, Numbers]:
    """(p/x)·∂x/∂p of each compartment of an equilibrium, by the implicit function theorem."""
    system, rows = problem.system, problem.rows()
    perturbed = stepped_rows(problem.scenario, names)
    moving, laws = problem.moving, problem.law_matrix
    pushes = system.rates(0.0, *state, *system.parameters(perturbed))[moving]
    levels = laws @ problem.reference.state(perturbed)[0][problem.core] if len(laws) else np.zeros((0, len(names)))
    matrix = np.vstack([system.jacobian_at(0.0, state, rows)[np.ix_(moving, problem.core)], laws])
    moves = solve_each(matrix, np.vstack([-pushes.imag, levels.imag]) / COMPLEX_STEP)
    if not np.isfinite(moves).all():
        return {}
    by_index = dict(zip(problem.core, moves, strict=True))
    return {
        system.names[index]: dict(zip(names, np.round(by_index[index] / state[index], 11) + 0.0, strict=True))
        for index in sorted(problem.core)
        if state[index] > 0
    }
