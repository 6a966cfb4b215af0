"""Whether a quick solver, which loses sight of rare infection, can have missed its return."""

import numpy as np

from epipipe.model.evaluation import Array
from epipipe.numerics.system import Rows, System, solve_each


def can_grow_unseen(system: System, rows: Rows, times: Array, states: Array, floors: Array) -> Array:
    """For each column of `states`, whether the compartments that are below their floors could grow there.

    `times`, and the values in `rows`, are numbers or have an entry for each column.
    """
    watched = system.can_regrow
    is_low = ((states[watched] < floors[watched, None]) & (states[watched] != 0)).T
    slopes = system.jacobian_at(times, np.maximum(states, 0), rows)[:, watched][:, :, watched]
    slopes = np.nan_to_num(slopes, posinf=1e100, neginf=-1e100)
    block = np.where(is_low[:, :, None] & is_low[:, None, :], -slopes, np.eye(len(watched)))
    # Such a block dies out if and only if the time that each case's line lasts is positive and finite.
    lifetimes = solve_each(block, np.ones((len(watched), 1)))
    return np.asarray(~(lifetimes > 0).all(axis=(1, 2)))
