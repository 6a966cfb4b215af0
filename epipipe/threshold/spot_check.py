"""Check an R0 that was computed for many sets of values, at a few of them, by the route that a scenario's R0 gets."""

from collections.abc import Callable

import numpy as np

from epipipe.model.errors import ComputationError
from epipipe.model.evaluation import Array
from epipipe.numerics.system import Rows
from epipipe.threshold.assessment import Assessment
from epipipe.threshold.spectral import ReproductionNumber


def first_disputed(number: ReproductionNumber, r0: Array, rows_at: Callable[[int], Rows]) -> int | None:
    """The position of a value in `r0` that is not confirmed. At least one value must be finite.

    It tries the smallest, a middle and the largest. Where each takes a simulation, it tries the middle one alone.
    """
    defined = np.flatnonzero(np.isfinite(r0))
    ordered: list[int] = defined[np.argsort(r0[defined], kind="stable")].tolist()
    middle = ordered[len(ordered) // 2]
    chosen = [middle] if number.is_slow else [ordered[0], middle, ordered[-1]]
    return next((index for index in chosen if not _is_confirmed(number, rows_at(index), r0[index])), None)


def _is_confirmed(number: ReproductionNumber, rows: Rows, r0: float) -> bool:
    try:
        checked = Assessment(number, {name: float(value) for name, value in rows.items()}).r0
    except ComputationError:
        return False
    return checked is not None and bool(np.isclose(checked, r0, rtol=1e-3 if number.is_slow else 1e-6, atol=1e-12))
