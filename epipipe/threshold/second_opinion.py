"""The disease-free state and R0 again, from values of the whole right-hand side and from no formula for them."""

import itertools

import mpmath
import numpy as np
import sympy as sp

from epipipe.model.evaluation import Array
from epipipe.model.graphs import reached
from epipipe.numerics.system import Rows, System
from epipipe.threshold.floquet import Cycle, FloquetThreshold

_AGREEMENT = 1e-6


def stands_still(system: System, state: Array, rows: Rows) -> bool:
    """Whether each rate at t = 0 is nothing beside its own terms, and beside what a small displacement adds to it."""
    model, parameters = system.model, system.parameters(rows)
    rates = system.rates(0.0, *state, *parameters)
    displaced = system.rates(0.0, *(state[:, None] * (1 + 0.01 * np.eye(len(state)))), *parameters)
    turnover = 100 * np.nansum(np.abs(displaced - rates[:, None]), axis=1)
    return bool(np.all((np.abs(rates) <= 1e-9 * turnover)[model.core_indices]))


def linearised(system: System, state: Array, rows: Rows) -> tuple[Array, list[int]]:
    """The Jacobian of the compartments that lie on a path from infection back to it, and their indices.

    Each column is a difference between two tiny seeds, so the values go in before any limit is taken.
    """
    model, size = system.model, len(state)
    infected, parameters = model.infected_indices, system.parameters(rows)
    probes = state[:, None] + 1e-3 * (state.max() or 1.0) * np.eye(size)
    moved = (system.rates(0.0, *probes, *parameters)[infected] != 0).any(axis=0)
    is_fed_back = any(moved[index] for index in model.core_indices if index not in infected)
    # The slope of I^1.01 falls to nothing only far below the range of floats.
    has_roots = any(not power.exp.is_Integer for rate in model.equations.values() for power in rate.atoms(sp.Pow))
    decades = 900 if has_roots else 40
    jacobian = np.zeros((size, size))
    with mpmath.workdps(2 * 20 + decades):
        seed = mpmath.mpf(10) ** -decades
        for column in model.core_indices if is_fed_back else infected:
            once, twice = ([mpmath.mpf(value) for value in state.tolist()] for _ in range(2))
            once[column] += seed
            twice[column] += 2 * seed
            low, high = (system.rates.precise(0, *point, *map(float, parameters)) for point in (once, twice))
            jacobian[:, column] = [float((after - before) / seed) for before, after in zip(low, high, strict=True)]
    edges = [(int(source), int(target)) for target, source in np.argwhere(~(np.abs(jacobian) < 1e-25))]
    on_a_path = reached(infected, edges) & reached(infected, [(end, start) for start, end in edges])
    indices = [*infected, *sorted(on_a_path.difference(infected))]
    return jacobian[np.ix_(indices, indices)], indices


def confirms_r0(system: System, state: Array, rows: Rows, new: Array, transitions: Array, r0: float) -> bool:
    """Whether F − V is that Jacobian, and a small seed grows exactly if R0 > 1."""
    jacobian, indices = linearised(system, state, rows)
    if len(indices) > len(new) or not np.isfinite(jacobian).all():
        return False
    sizes = np.abs(new) + np.abs(transitions)
    if np.any(np.abs(jacobian - (new - transitions)) > _AGREEMENT * (sizes + 1e-3 * np.diag(sizes))):
        return False
    growth = np.linalg.eigvals(jacobian).real.max()
    return bool(abs(r0 - 1) <= _AGREEMENT or (r0 - 1) * growth > 0)


def confirms_periodic(number: FloquetThreshold, cycle: Cycle, rows: Rows, r0: float) -> tuple[bool, bool]:
    """Whether the state returns after a period, and whether a seed then just holds its own if F is divided by R0.

    The seed follows the Jacobian of the whole right-hand side, with another integrator and on no mesh of the first.
    """
    from scipy.integrate import solve_ivp

    system, period = number.reference.without_imports, number.period(rows)
    infected, parameters = system.model.infected_indices, [float(value) for value in system.parameters(rows)]
    size, count = len(cycle.start), len(infected)
    is_moving = np.zeros(size, bool)
    is_moving[[index for index in system.model.core_indices if index not in infected]] = not cycle.is_held

    def rates(time: float, values: Array, first: float, last: float) -> Array:
        time = min(max(time, first), last)
        state, seeds = values[:size], values[size:-1].reshape(count, count)
        jacobian = np.reshape(system.jacobian.scalars(time, *state.tolist(), *parameters), (size, size))
        matrix = jacobian[np.ix_(infected, infected)]
        if r0 > 0:
            matrix = matrix + (1 / r0 - 1) * number.matrices(rows, state, time)[0]
        # The seeds are kept at one size and their logarithm is carried beside them, so that nothing overflows.
        change = matrix @ seeds
        growth = change.sum() / seeds.sum()
        motion = np.where(is_moving, system.rates.scalars(time, *state.tolist(), *parameters), 0.0)
        return np.concatenate([motion, (change - growth * seeds).ravel(), [growth]])

    scale = cycle.start.max() or 1.0
    values = np.concatenate([cycle.start, np.eye(count).ravel(), [0.0]])
    tolerances = np.concatenate([np.full(size, 1e-12 * scale), np.full(count**2 + 1, 1e-12)])
    for start, end in itertools.pairwise([0.0, *system.switching_times(rows, 0.0, period), period]):
        inside = (start + 1e-10 * period, end - 1e-10 * period)
        run = solve_ivp(
            rates, (start, end), values, "LSODA", args=inside, rtol=1e-9, atol=tolerances, max_step=period / 50
        )
        values = run.y[:, -1]
        if not run.success or not np.isfinite(values).all():
            return False, False
    returns = np.abs(values[:size] - cycle.start).max() <= _AGREEMENT * scale
    exponent = values[-1] + np.log(np.abs(np.linalg.eigvals(values[size:-1].reshape(count, count))).max())
    # An error in R0 moves the exponent by that share of the generations that fit in a period.
    generations = 1 + period * np.abs(np.diag(cycle.mean(cycle.transitions))).max()
    return bool(returns), bool(abs(exponent) <= 10 * _AGREEMENT * generations if r0 > 0 else exponent < 0)
