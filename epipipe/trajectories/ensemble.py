"""Trajectories of many members: through heyoka or diffsol where that works and pays, and LSODA for the rest."""

import contextlib

import numpy as np

from epipipe.model.errors import ComputationError
from epipipe.model.evaluation import Array
from epipipe.numerics.integration import LONGEST_STEP, Schedule, along_time, integrate, stretches
from epipipe.numerics.regrowth import can_grow_unseen
from epipipe.numerics.system import Rows, System
from epipipe.trajectories import stiff, taylor
from epipipe.trajectories.variation import Variation

TOLERANCE = 1e-9
RESOLUTION = 1e-7
"""As a share of a compartment's own scale, the size below which the solvers need not agree."""
_BLOCK_ENTRIES = 1_000_000
# Loading and compiling take as long as this many members take in LSODA: for heyoka, and for diffsol.
_WORTH_COMPILING = 200
_WORTH_DIFFSOL = 20
# From about this many explicit steps, diffsol is quicker than heyoka.
_STEPS_FOR_DIFFSOL = 3000
# How far above a solver's absolute error infection must stay for its regrowth to be trusted.
_HEADROOM = 1e6
# How many of its own lifetimes a fleeting compartment has in a run.
_FLEETING = 1e5
_TIMES_SEARCHED = 12


def _later_peak(load: Array) -> Array:
    """The most that is reached from each time on."""
    return np.maximum.accumulate(load[::-1], axis=0)[::-1]


class Ensemble:
    """`times` start at 0 and hold each scheduled time. `typical` is the trajectory at them for `rows`."""

    def __init__(self, system: System, rows: Rows, schedule: Schedule, times: Array, typical: Array, size: int) -> None:
        self.system, self.schedule, self.times = system, schedule, times
        largest = np.abs(typical).max(axis=0)
        self.scales = np.where(largest > 0, largest, largest.max() or 1.0)
        self.infected = system.model.infected_indices
        # An error made while infection is rare grows with it, so the tolerance follows the deepest trough.
        load = self._load(typical[:, :, None])
        with np.errstate(over="ignore"):
            growth = np.max(_later_peak(load)[load > 0] / load[load > 0], initial=1.0)
        self.tolerance = float(np.clip(30 * TOLERANCE / growth, 1e-16, TOLERANCE))
        self.errors = self.tolerance * self.scales
        self.compiled: taylor.Taylor | stiff.Stiff | None = None
        jacobians = self._few_jacobians(rows, typical)
        # An explicit step cannot be much longer than five times the fastest time scale.
        steps = np.median(np.abs(np.linalg.eigvals(jacobians)).max(axis=-1)) * times[-1] / 5
        decay = -np.einsum("tcc->tc", jacobians).max(axis=0) * times[-1]
        self.fleeting = {name for name, rate in zip(system.model.compartments, decay, strict=True) if rate > _FLEETING}
        suits_heyoka = steps <= taylor.MOST_STEPS and size >= _WORTH_COMPILING and taylor.is_usable(system)
        if steps > _STEPS_FOR_DIFFSOL and size >= _WORTH_DIFFSOL and stiff.is_usable(system):
            self.errors = TOLERANCE * self.scales
            self.errors[self.infected] *= np.clip(10 / growth, 1e-12, 1.0)
            # A compartment that forgets its errors at once needs less care, if it is too small to pass them on.
            is_fleeting = (decay > _FLEETING) & (self.scales < 1e-3 * self.scales.max())
            self.compiled = stiff.Stiff(system, self.errors * np.where(is_fleeting, 300, 1))
        elif suits_heyoka and not self._has_narrow_pulse(rows):
            self.compiled = taylor.Taylor(system, self.scales, self.tolerance)
        self.block = max(_BLOCK_ENTRIES // typical.size // taylor.BATCH, 1) * taylor.BATCH

    def _few_jacobians(self, rows: Rows, typical: Array) -> Array:
        few = slice(None, None, len(typical) // 8 + 1)
        current = along_time(rows, self.schedule, self.times[few])
        return np.nan_to_num(self.system.jacobian_at(self.times[few], typical[few].T, current), posinf=0, neginf=0)

    def _has_narrow_pulse(self, rows: Rows) -> bool:
        """Whether the rates change so fast round some time that heyoka's longest step could pass over it."""
        system, end = self.system, float(self.times[-1])
        if not system.timeline.has_landmarks:
            return False
        # Beyond the end too, since a member's pulse can come sooner than the typical one.
        for stretch in stretches(system, rows, self.schedule, np.array([0.0, 4 * end])):
            near = stretch.start + 2 * LONGEST_STEP * end * np.array([0.0, 1.0, -1.0])
            times = np.append(np.maximum(near, 0), np.linspace(0, 4 * end, 50))
            rates = system.rates(times, *self.scales, *system.parameters(stretch.rows))
            if not np.all(np.ptp(rates[:, :3], axis=1) <= 0.5 * np.ptp(rates, axis=1)):
                return True
        return False

    def _load(self, states: Array) -> Array:
        """The sum of the infected, each on its own scale, by time and member."""
        weights = np.zeros(len(self.scales))
        weights[self.infected] = 1 / self.scales[self.infected]
        return np.einsum("tcm,c->tm", states, weights)

    def _is_doubtful(self, variation: Variation, states: Array) -> Array:
        """Which members fell so low, and could then grow again, that the compiled solver's error there could show."""
        watched, floors = self.system.can_regrow, _HEADROOM * self.errors
        is_doubtful = np.zeros(states.shape[2], bool)
        for index in watched:
            series = states[:, index]
            # What is only filling up at the start has been in no trough.
            members = np.flatnonzero(series[len(series) // 4 :].min(axis=0) < floors[index])
            has_fallen = series[:, members] < 1e-2 * np.minimum(
                floors[index], np.maximum.accumulate(series[:, members])
            )
            is_back = series[:, members] > floors[index]
            is_doubtful[members] |= (np.logical_or.accumulate(has_fallen) & is_back).any(axis=0)
        # Unevenly spaced, so that they fall in every season.
        shares = (np.arange(1, _TIMES_SEARCHED) * 0.618034) % 1
        for at in np.unique([0, *np.searchsorted(self.times, shares * self.times[-1]), len(self.times) - 1]):
            is_low = (states[at, watched] < floors[watched, None]) & (states[at, watched] != 0)
            members = np.flatnonzero(is_low.any(axis=0) & ~is_doubtful)
            if len(members):
                some = variation[members]
                rows = along_time(some.rows, some.schedule, self.times[at])
                is_doubtful[members] = can_grow_unseen(
                    self.system, rows, self.times[at], states[at][:, members], floors
                )
        return is_doubtful

    def run(self, rows: Rows, starts: Array, schedule: Schedule | None = None) -> tuple[Array, int]:
        """States by time, compartment and member, NaN for one that fails; and how many LSODA took.

        `schedule` is the ensemble's own, with arrays for the values that differ between members.
        """
        variation, count = Variation(rows, schedule or self.schedule), starts.shape[1]
        is_left = np.isfinite(starts).all(axis=0)
        if self.compiled:
            # A member without a start would spoil the others in its batch.
            stand_ins = np.where(is_left, starts, self.scales[:, None])
            states = self.compiled.run(rows, variation.schedule, stand_ins, self.times)
            states[:, :, ~is_left] = np.nan
            is_left &= ~np.isfinite(states[-1]).all(axis=0) | self._is_doubtful(variation, states)
        else:
            states = np.full((len(self.times), len(starts), count), np.nan)
        for member in np.flatnonzero(is_left):
            states[:, :, member], own = np.nan, variation[member]
            with contextlib.suppress(ComputationError):
                states[:, :, member] = integrate(
                    self.system, own.rows, own.schedule, starts[:, member], self.times, TOLERANCE / 10
                )
        return states, int(is_left.sum())
