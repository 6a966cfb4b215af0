"""Newton's method from many starts at once, kept inside the non-negative orthant."""

from collections.abc import Callable

import numpy as np

from epipipe.model.evaluation import Array
from epipipe.numerics.system import solve_each


def newton(system: Callable[[Array], tuple[Array, Array]], starts: Array, steps: int = 60) -> tuple[Array, Array]:
    """The points reached, and which of them are roots. `system` gives residuals and Jacobians for a stack."""
    points = starts.copy()
    floor = 1e-13 * np.abs(starts.real).max(axis=-1, keepdims=True, initial=0.0)
    done = np.zeros(starts.shape[:-1], bool)
    with np.errstate(all="ignore"):
        for step in range(steps):
            residuals, jacobians = system(points)
            moves = solve_each(jacobians, -residuals[..., None])[..., 0]
            moves = np.where((residuals == 0).all(axis=-1, keepdims=True), 0, moves)
            done = (np.abs(moves.real) <= 1e-10 * np.abs(points.real) + floor).all(axis=-1)
            target = points + moves
            points = np.where(target.real >= -floor, target, points / 20)
            points = np.where(points.real <= floor * 1e-3, 0, points)
            if step and (done | np.isnan(moves).any(axis=-1)).all():
                break
        residuals, jacobians = system(points)
        turnover = (np.abs(jacobians) @ (np.abs(points) + floor)[..., None])[..., 0]
        return points, done & (np.abs(residuals.real) <= 1e-8 * turnover).all(axis=-1)
