"""Trajectories of many members: through heyoka where that works and pays, and LSODA for the rest."""

import contextlib

import numpy as np

from epipipe.model.errors import ComputationError
from epipipe.model.evaluation import Array
from epipipe.numerics.integration import Schedule, integrate
from epipipe.numerics.system import Rows, System
from epipipe.trajectories import taylor

TOLERANCE = 1e-9
RESOLUTION = 1e-7
"""As a share of a compartment's own scale, the size below which the two solvers need not agree."""
_BLOCK_ENTRIES = 1_000_000
# Loading heyoka and compiling take as long as this many members take in LSODA.
_WORTH_COMPILING = 200


def _later_peak(load: Array) -> Array:
    """The most that is reached from each time on."""
    return np.maximum.accumulate(load[::-1], axis=0)[::-1]


class Ensemble:
    """`times` start at 0 and hold each scheduled time. `typical` is the trajectory at them for `rows`."""

    def __init__(self, system: System, rows: Rows, schedule: Schedule, times: Array, typical: Array, size: int) -> None:
        self.system, self.schedule, self.times = system, schedule, times
        largest = np.abs(typical).max(axis=0)
        self.scales = np.where(largest > 0, largest, largest.max() or 1.0)
        self.infected = [system.model.compartments.index(name) for name in system.model.infected]
        # An error made while infection is rare grows with it, so the tolerance follows the deepest trough.
        load = self._load(typical[:, :, None])
        growth = np.max(_later_peak(load)[load > 0] / load[load > 0], initial=1.0)
        self.tolerance = float(np.clip(30 * TOLERANCE / growth, 1e-16, TOLERANCE))
        is_compiled = size >= _WORTH_COMPILING and taylor.is_usable(system) and not self._is_stiff(rows, typical)
        self.taylor = taylor.Taylor(system, self.scales, self.tolerance) if is_compiled else None
        self.block = max(_BLOCK_ENTRIES // typical.size // taylor.BATCH, 1) * taylor.BATCH

    def _is_stiff(self, rows: Rows, typical: Array) -> bool:
        """An explicit step cannot be much longer than five times the fastest time scale."""
        few = slice(None, None, len(typical) // 8 + 1)
        jacobians = np.nan_to_num(self.system.jacobian_at(self.times[few], typical[few].T, rows))
        return bool(
            np.median(np.abs(np.linalg.eigvals(jacobians)).max(axis=-1)) * self.times[-1] / 5 > taylor.MOST_STEPS
        )

    def _load(self, states: Array) -> Array:
        """The sum of the infected, each on its own scale, by time and member."""
        weights = np.zeros(len(self.scales))
        weights[self.infected] = 1 / self.scales[self.infected]
        return np.einsum("tcm,c->tm", states, weights)

    def _has_regrown(self, states: Array) -> Array:
        """Which members came back from a trough so deep that heyoka's error there could show."""
        load = self._load(states)
        doubtful = np.flatnonzero(load.max(axis=0) * self.tolerance > 1e-6 * load.min(axis=0))
        low, peak = load[:, doubtful], _later_peak(load[:, doubtful])
        return doubtful[((peak > 1e4 * self.tolerance) & (peak * self.tolerance > 1e-6 * low) & (low != 0)).any(axis=0)]

    def run(self, rows: Rows, starts: Array) -> tuple[Array, int]:
        """States by time, compartment and member, NaN for one that fails; and how many LSODA took."""
        count = starts.shape[1]
        if self.taylor:
            states = self.taylor.run(rows, self.schedule, starts, self.times)
            left = np.union1d(self._has_regrown(states), np.flatnonzero(~np.isfinite(states[-1]).all(axis=0)))
        else:
            states, left = np.empty((len(self.times), len(starts), count)), np.arange(count)
        columns = {name: np.broadcast_to(value, count) for name, value in rows.items()} if len(left) else {}
        for member in left:
            states[:, :, member] = np.nan
            with contextlib.suppress(ComputationError):
                own = {name: values[member] for name, values in columns.items()}
                states[:, :, member] = integrate(
                    self.system, own, self.schedule, starts[:, member], self.times, TOLERANCE / 10
                )
        return states, len(left)
