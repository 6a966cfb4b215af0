"""The outputs of each member of an ensemble: R0, peaks and final values, with the counts for the bands."""

import contextlib
import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from epipipe.inputs.settings import Uncertainty
from epipipe.model.errors import ComputationError
from epipipe.model.evaluation import Array
from epipipe.model.model import Bounds, Model
from epipipe.model.scenario import Scenario
from epipipe.model.symbols import symbol
from epipipe.numerics.clocks import with_clocks_as_time
from epipipe.numerics.integration import along_time
from epipipe.numerics.system import COMPLEX_STEP, System, rows_of
from epipipe.numerics.workers import cut, in_order
from epipipe.results.analysis import Analysis
from epipipe.threshold.reference import Reference
from epipipe.threshold.reproduction import reproduction_number
from epipipe.trajectories.ensemble import RESOLUTION, Ensemble
from epipipe.trajectories.opinion import Problem
from epipipe.trajectories.peaks import around_events, merged, peak_of, watching_times
from epipipe.trajectories.simulation import initial_state
from epipipe.trajectories.taylor import BATCH
from epipipe.trajectories.variation import FollowerBounds, Variation
from epipipe.uncertainty.bands import BINS, Histograms
from epipipe.uncertainty.sampling import Design, distributions

_PILOT = 256
_BAND_TIMES = 101
_PIECES_PER_CORE = 6
# A cubic misses a peak by about 0.1% when the curve falls by this share of it within one cell.
_STEEPEST_FALL = 0.2


@dataclass(frozen=True)
class Chunk:
    """`outputs` has a row for each output and NaN for a failure. `counts` covers the hypercube's members."""

    outputs: Array
    counts: Array
    by_lsoda: int


def _whole_batches(members: float) -> int:
    return math.ceil(members / BATCH) * BATCH


def _rival_crests(series: Array, best: Array) -> tuple[Array, Array]:
    """The positions and the members of other waves, whose top between two times could pass the highest value seen."""
    middle, top = series[1:-1], series[best, np.arange(len(best))]
    at, members = np.nonzero((middle > series[:-2]) & (middle > series[2:]))
    reach = 2 * middle[at, members] - np.minimum(series[at, members], series[at + 2, members])
    is_rival = (at + 1 != best[members]) & (reach > top[members] + RESOLUTION * np.abs(top[members]))
    return at[is_rival] + 1, members[is_rival]


class Members:
    def __init__(
        self,
        model: Model,
        analysis: Analysis,
        scenario: Scenario,
        settings: Uncertainty,
        bounds: dict[str, Bounds],
        until: float,
    ) -> None:
        self.model, self.analysis, self.scenario, self.until = model, analysis, scenario, until
        self._arguments = model, analysis, scenario, settings, bounds, until
        self.outputs = list(settings.outputs or [])
        self.design = Design(
            distributions(model, scenario, settings, bounds), settings.samples, settings.sobol_size, settings.seed
        )
        self.system, self.rows = System(with_clocks_as_time(model, scenario)), rows_of(scenario)
        self.subjects = list(dict.fromkeys(name.partition(".")[2] for name in self.outputs if name != "R0"))
        self.watch = {name: self.system.compile([symbol(name)]) for name in self.subjects}
        self.number = reproduction_number(model, analysis) if "R0" in self.outputs else None
        self.reference = Reference(model, analysis) if model.infected and not scenario.initial else None
        self.follower_bounds = FollowerBounds(model, scenario, list(self.design.ranges))
        self.band_times = np.linspace(0, until, _BAND_TIMES)
        self._threads = 1
        self._pilot: Array | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        """A worker that is not forked compiles its own functions, and is sent what the pilot found."""
        found = {name: self.__dict__[name] for name in ("histograms", "_pilot") if name in self.__dict__}
        return Members, self._arguments, found

    def variation(self, members: range) -> Variation:
        return Variation.of(self.scenario, self.design.rows(members))

    def problem(self, member: int) -> Problem:
        variation = self.variation(range(member, member + 1))
        return Problem(self.system, variation[0].rows, variation[0].schedule, self._starts(variation, 1)[:, 0])

    def watcher(self, name: str, problem: Problem) -> Callable[[Array, Array], Array]:
        """A compartment or a definition, from the times and the states of one member's run."""
        return lambda times, states: self._watched(name, Variation(problem.rows, problem.schedule), times, states.T)

    def scale(self, name: str) -> float:
        """A compartment's typical size, and 0 for a definition."""
        return float(self.ensemble.scales[self.system.names.index(name)]) if name in self.system.names else 0.0

    def part(self, index: int, parts: int) -> range:
        """One of nearly equal runs of members. Each starts on a batch, so batches are the same for any split."""
        length = _whole_batches(self.design.size / parts)
        return range(self.design.size)[index * length : (index + 1) * length]

    @cached_property
    def ensemble(self) -> Ensemble:
        """Its times are doubled until cubic interpolation between them finds the scenario's own peaks."""
        schedule, own = self.scenario.schedule, Variation(self.rows, self.scenario.schedule)
        problem = Problem(self.system, self.rows, schedule, initial_state(self.model, self.analysis, self.rows))
        for count in (101, 201, 401, 801, 1601):
            times = merged(watching_times(self.until, schedule, count), self.band_times)
            both = np.insert(times, np.arange(1, len(times)), (times[1:] + times[:-1]) / 2)
            states = problem.solve(both, 1e-9)
            cells = np.arange(len(times) - 1)
            errors = []
            for name in filter(self._has_peak, self.subjects):
                curve = self._cubic(name, own, times, cells, states[:-1:2].T, states[2::2].T)
                true = self._watched(name, own, both[1::2], states[1::2].T)
                errors.append(np.abs(np.polyval(curve, 0.5) - true).max() / (np.abs(true).max() or 1.0))
            if max(errors, default=0) < 3e-4:
                break
        return Ensemble(self.system, self.rows, schedule, times, states[::2], self.design.size)

    def _has_peak(self, name: str) -> bool:
        return f"peak.{name}" in self.outputs or f"peak_time.{name}" in self.outputs

    @cached_property
    def histograms(self) -> Histograms:
        pilot = range(min(_PILOT, self.design.samples))
        if self.ensemble.compiled:
            states = self._trajectories(pilot, self.variation(pilot))[0]
        else:
            # Slow members are shared among the cores from the first, and are not run twice.
            pieces = cut(pilot, math.ceil(len(pilot) / (_PIECES_PER_CORE * self._threads)))
            states = self._pilot = np.concatenate(list(in_order(self._states, pieces, self._threads)), axis=2)
        states = self._at_band_times(states)
        if np.isnan(states[-1, 0]).all():
            raise ComputationError(
                'every sampled solution blows up. Narrow the ranges under "uncertainty" in study.yaml.'
            )
        return Histograms(states)

    def _at_band_times(self, states: Array) -> Array:
        return states[np.searchsorted(self.ensemble.times, self.band_times - 2e-11 * self.until)]

    def _starts(self, variation: Variation, count: int) -> Array:
        """NaN for a member whose derived rows leave their bounds."""
        rows = variation.rows
        starts = (
            self.reference.initial_state(rows) if self.reference else initial_state(self.model, self.analysis, rows)
        )
        starts = np.broadcast_to(starts.reshape(len(starts), -1), (len(starts), count))
        return np.where(self.follower_bounds.hold(rows), starts, np.nan)

    def _states(self, members: range) -> Array:
        return self._trajectories(members, self.variation(members))[0]

    def _trajectories(self, members: range, variation: Variation) -> tuple[Array, int]:
        starts = self._starts(variation, len(members))
        if self._pilot is None or members.start >= self._pilot.shape[2]:
            return self.ensemble.run(variation.rows, starts, variation.schedule)
        known = self._pilot[:, :, members.start : members.stop]
        rest = slice(known.shape[2], None)
        states = self.ensemble.run(variation[rest].rows, starts[:, rest], variation[rest].schedule)[0]
        return np.concatenate([known, states], axis=2), int(np.isfinite(starts).all(axis=0).sum())

    def evaluate(self, members: range, threads: int, progress: Callable[[float], None]) -> Chunk:
        self._threads, share = threads, len(members) / (_PIECES_PER_CORE * threads)
        if self.subjects:
            # The pilot comes first, so that the workers inherit its bins and the compiled integrator.
            _ = self.histograms
            # Each piece sends a megabyte of counts back, so the work goes out in few pieces.
            step = _whole_batches(share) if self.ensemble.compiled else min(math.ceil(share), self.ensemble.block)
        else:
            step = min(math.ceil(share), 50) if self.number and self.number.is_slow else 50_000
        return self.joined(in_order(self._piece, cut(members, step), threads), len(members), progress)

    def _piece(self, members: range) -> Chunk:
        blocks = cut(members, self.ensemble.block) if self.subjects else [members]
        return self.joined(map(self._block, blocks), len(members))

    def joined(
        self, chunks: Iterable[Chunk], size: int, progress: Callable[[float], None] = lambda share: None
    ) -> Chunk:
        """Consecutive chunks, of `size` members in all, as one."""
        counts = np.zeros(self.histograms.offsets.size * BINS if self.subjects else 0, np.int32)
        outputs, done, by_lsoda = np.empty((len(self.outputs), size)), 0, 0
        for chunk in chunks:
            outputs[:, done : done + chunk.outputs.shape[1]] = chunk.outputs
            counts += chunk.counts
            done, by_lsoda = done + chunk.outputs.shape[1], by_lsoda + chunk.by_lsoda
            progress(done / size)
        return Chunk(outputs, counts, by_lsoda)

    def _block(self, members: range) -> Chunk:
        variation = self.variation(members)
        found, counts, by_lsoda = {}, np.zeros((), int), 0
        if self.number:
            values = np.broadcast_to(self.number(variation.rows), len(members))
            found["R0"] = np.where(self.follower_bounds.hold(variation.rows), values, np.nan)
        if self.subjects:
            states, by_lsoda = self._trajectories(members, variation)
            for name in self.subjects:
                found |= self._summaries(name, variation, states)
            banded = self._at_band_times(states)[:, :, : max(self.design.samples - members.start, 0)]
            is_good = np.isfinite(banded[-1, 0])
            if is_good.any():
                counts = self.histograms.counts(banded if is_good.all() else banded[:, :, is_good])
        return Chunk(np.array([found[name] for name in self.outputs]), counts, by_lsoda)

    def _watched(self, name: str, variation: Variation, times: Array, states: Any) -> Array:
        parameters = self.system.parameters(along_time(variation.rows, variation.schedule, times))
        values: Array = self.watch[name](times, *states, *parameters)[0]
        return values

    def _cubic(self, name: str, variation: Variation, times: Array, cells: Array, first: Array, last: Array) -> Array:
        """The Hermite cubic on each cell, in a variable from 0 to 1, from the leading coefficient down."""
        start, length = times[cells], np.diff(times)[cells]
        parameters = self.system.parameters(along_time(variation.rows, variation.schedule, start + length / 2))
        ends = []
        for time, state in ((start, first), (start + length, last)):
            step = 1j * COMPLEX_STEP * length
            value = self.watch[name](
                time + step, *(state + step * self.system.rates(time, *state, *parameters)), *parameters
            )[0]
            ends += [value.real, value.imag / COMPLEX_STEP]
        y0, m0, y1, m1 = ends
        return np.array([2 * (y0 - y1) + m0 + m1, 3 * (y1 - y0) - 2 * m0 - m1, m0, y0])

    def _summaries(self, name: str, variation: Variation, states: Array) -> dict[str, Array]:
        times, members = self.ensemble.times, np.arange(states.shape[2])
        is_state = name in self.system.names
        series = (
            states[:, self.system.names.index(name)]
            if is_state
            else self._watched(name, variation, times[:, None], states.swapaxes(0, 1))
        )
        best = np.argmax(series, axis=0)
        peak, when = self._crests(name, variation, states, series, best, members)
        at, owners = _rival_crests(series, best) if self._has_peak(name) else (best[:0], best[:0])
        if len(owners):
            rivals, rival_times = self._crests(name, variation[owners], states, series, at, owners)
            np.fmax.at(peak, owners, rivals)
            is_highest = rivals == peak[owners]
            when[owners[is_highest]] = rival_times[is_highest]
        for member in self._with_rough_peaks(name, series, best):
            with contextlib.suppress(ComputationError):
                peak[member] = np.nan
                peak[member], when[member] = self._exact_peak(name, variation[member], states[:, :, member])
        noise = RESOLUTION * (np.abs(peak) + 0.1 * self.scale(name))
        # On a plateau the largest value is a matter of rounding, so the peak is then put at the end.
        when = np.where((series[-1] > peak - noise) & (series[0] < peak - noise), times[-1], when)
        final = np.where(np.abs(series[-1]) < noise, 0.0, series[-1])
        return {
            f"peak.{name}": peak,
            f"peak_time.{name}": np.where(np.isnan(peak), np.nan, when),
            f"final.{name}": final,
        }

    def _crests(
        self, name: str, variation: Variation, states: Array, series: Array, at: Array, members: Array
    ) -> tuple[Array, Array]:
        """For each of these members, the largest value in the two cells beside its position `at`, and its time."""
        times = self.ensemble.times
        peak, when = series[at, members], times[at]
        for cells in (np.maximum(at - 1, 0), np.minimum(at, len(times) - 2)):
            curve = self._cubic(
                name, variation, times, cells, states[cells, :, members].T, states[cells + 1, :, members].T
            )
            with np.errstate(all="ignore"):
                share = curve[2] / (np.sqrt(curve[1] ** 2 - 3 * curve[0] * curve[2]) - curve[1])
                value = ((curve[0] * share + curve[1]) * share + curve[2]) * share + curve[3]
            better = (share > 0) & (share < 1) & (value > peak)
            peak, when = (
                np.where(better, value, peak),
                np.where(better, times[cells] + share * np.diff(times)[cells], when),
            )
        return peak, when

    def _with_rough_peaks(self, name: str, series: Array, best: Array) -> Array:
        """The members whose peak a cubic cannot find: it is too brief, or may lie at a switch or in a pulse."""
        if not self._has_peak(name):
            return np.zeros(0, int)
        members, times = np.arange(len(best)), self.ensemble.times
        has_pulses = self.system.timeline.has_landmarks and not self.ensemble.compiled
        # The rate of a fleeting compartment, which the cubic uses, is mostly the solver's error.
        is_fleeting = self.model.resolve(symbol(name)) in self.ensemble.fleeting
        is_rough = np.full(len(best), bool(self.system.switches) or has_pulses or is_fleeting)
        inner = np.clip(best, 1, len(series) - 2)
        fall = series[best, members] - np.minimum(series[inner - 1, members], series[inner + 1, members])
        is_between = (best == inner) & ~np.isin(times[best], list(self.scenario.schedule))
        is_rough |= is_between & (fall > _STEEPEST_FALL * np.abs(series[best, members]))
        return np.flatnonzero(is_rough & np.isfinite(series[-1]))

    def _exact_peak(self, name: str, variation: Variation, states: Array) -> tuple[float, float]:
        problem, times = Problem(self.system, variation.rows, variation.schedule, states[0]), self.ensemble.times
        if self.system.timeline.has_landmarks:
            times = around_events(problem, times)
            states = problem.solve(times, 1e-10)
        peak = peak_of(problem, self.watcher(name, problem), times, states)
        return peak.value, peak.time
