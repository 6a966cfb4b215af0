"""Many runs of a chain. Each block of runs has its own random stream, so no result depends on who computes it."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from epipipe.inputs.stochastic_settings import StochasticSettings
from epipipe.model.errors import ComputationError
from epipipe.model.evaluation import Array
from epipipe.model.names import listed
from epipipe.numerics.workers import cut, in_order
from epipipe.stochastic import engine, kernel, lanes
from epipipe.stochastic.events import emptying
from epipipe.stochastic.process import Process
from epipipe.stochastic.transitions import needs_flows

BLOCK = 20
Seeds = list[np.random.SeedSequence]
Progress = Callable[[float], None]
_CAP = 100_000_000
_CAP_WHERE_INFECTION_LASTS = 500_000
# Leaps are taken in a population of millions, or in a large one in which a trial run is long.
_MILLIONS = 1_000_000
_LARGE = 10_000
_LONG_RUN = 300_000
_EVENTS_IN_A_PIECE = 5_000_000
_MOST_BLOCKS_IN_A_PIECE = 250


@dataclass(frozen=True)
class Outcomes:
    """A row for each run: its last state, its peaks, and the engine's summary."""

    table: Array

    @property
    def _width(self) -> int:
        return (int(self.table.shape[1]) - engine.LEAPT - 1) // 2

    @property
    def final(self) -> Array:
        return self.table[:, : self._width]

    @property
    def peaks(self) -> Array:
        return self.table[:, self._width : 2 * self._width]

    def column(self, which: int) -> Array:
        return self.table[:, 2 * self._width + which]


@dataclass(frozen=True)
class _Batch:
    """All that a worker needs, as plain data. A call gives the summaries and the paths of some blocks."""

    text: str
    is_compiled: bool
    has_lanes: bool
    start: Array
    jumps: Array
    watched: Array
    constants: Array
    ends: Array
    scratch: int
    cap: int
    tolerance: float
    grid: Array
    seed: int
    runs: int

    def __call__(self, blocks: range) -> tuple[Array, Array]:
        count, width = min(blocks.stop * BLOCK, self.runs) - blocks.start * BLOCK, len(self.start)
        summaries = np.zeros((count, 2 * width + engine.LEAPT + 1))
        paths = np.full((count, len(self.grid) * width), np.nan)
        seeds = [np.random.SeedSequence([self.seed, block]) for block in blocks]
        fill = self._side_by_side if self.has_lanes else self._one_by_one
        fill(kernel.load(self.text, self.is_compiled), seeds, np.append(self.grid, np.inf), paths, summaries)
        return summaries, paths.reshape(count, len(self.grid), width)

    def _side_by_side(self, run: kernel.Kernel, seeds: Seeds, grid: Array, paths: Array, summaries: Array) -> None:
        words = np.concatenate([seed.generate_state(4 * BLOCK, np.uint64) for seed in seeds]).reshape(-1, 4)
        table = np.zeros((lanes.SIZES + 2 * len(self.start) + self.constants.shape[1]) * lanes.LANES)
        given = self.start, self.constants, self.ends, self.cap, grid
        run(words.view(float), table, np.zeros(self.scratch), *given, paths, summaries)

    def _one_by_one(self, run: kernel.Kernel, seeds: Seeds, grid: Array, paths: Array, summaries: Array) -> None:
        space = np.zeros((engine.CRITICAL + 1, self.scratch))
        arrays = [space, self.start, self.jumps, self.watched, self.constants, self.ends, grid]
        *given, times = arrays if self.is_compiled else [array.tolist() for array in arrays]
        for index, seed in enumerate(seeds):
            rng, rows = np.random.Generator(np.random.SFC64(seed)), slice(index * BLOCK, (index + 1) * BLOCK)
            run(rng, *given, self.cap, self.tolerance, times, paths[rows], summaries[rows])
            if Outcomes(summaries[rows]).column(engine.OUTCOME).max() >= engine.BAD_RATE:
                return


class Runs:
    """`until` is None where each run goes on until infection ends."""

    def __init__(
        self, process: Process, settings: StochasticSettings, until: float | None, is_compiled: bool | None = None
    ) -> None:
        self.process, self.settings, self.until = process, settings, until
        self.is_compiled = kernel.can_compile() if is_compiled is None else is_compiled
        self.cap = settings.max_events or (_CAP if until or process.must_end else _CAP_WHERE_INFECTION_LASTS)

    def _has_lanes(self, leaps: bool) -> bool:
        return self.is_compiled and not leaps and not self.process.source.is_timed

    def _batch(self, leaps: bool, runs: int, cap: int, until: float | None, grid: Iterable[float] = ()) -> _Batch:
        process, end = self.process, until or math.inf
        changes = sorted(time for time in process.scenario.schedule if time < end)
        constants, ends = process.constants([0.0, *changes]), np.array([*changes, end], float)
        text = kernel.kernel_text(process.source, process.width, len(process.events), leaps)
        has_lanes = self._has_lanes(leaps)
        if has_lanes:
            jumps = process.jumps.reshape(-1, process.width).tolist()
            text = kernel.with_lanes(text, process.source.step(jumps, process.model.infected_indices))
            constants = np.array([[*row, *process.footholds.values()] for row in constants], float)
        # Before any worker is started, so that it is compiled once.
        kernel.load(text, self.is_compiled)
        return _Batch(
            text=text,
            is_compiled=self.is_compiled,
            has_lanes=has_lanes,
            start=process.start,
            jumps=process.jumps,
            watched=process.watched,
            constants=constants,
            ends=ends,
            scratch=max(process.width, len(process.events), 2 * len(process.source.slots)),
            cap=cap,
            tolerance=self.settings.tolerance,
            grid=np.array(list(grid), float),
            seed=self.settings.seed,
            runs=runs,
        )

    @cached_property
    def _trial(self) -> Outcomes:
        batch = self._batch(False, BLOCK, min(self.cap, _LONG_RUN), self.until)
        return self._sound(batch(range(1))[0])

    @cached_property
    def leaps(self) -> bool:
        if self.settings.method != "auto":
            return self.settings.method == "tau_leaping"
        if sum(self.process.chain.initial.values()) >= _MILLIONS:
            return True
        is_long = self._trial.column(engine.FIRED).max() >= _LONG_RUN
        return bool(is_long and self._trial.peaks[:, : -engine.INFECTED].max() >= _LARGE)

    def _pieces(self, blocks: range, threads: int) -> list[range]:
        """Short enough to show progress, and to keep each core busy to the end."""
        events = _LONG_RUN if self.leaps else self._trial.column(engine.FIRED).mean() + 1
        budget = _EVENTS_IN_A_PIECE if self.is_compiled else _EVENTS_IN_A_PIECE // 50
        size = int(budget / (BLOCK * events))
        if self._has_lanes(self.leaps):
            # A multiple of the lanes, so that few of them idle at the end.
            size = 4 * max(size, 2)
        size = min(size, _MOST_BLOCKS_IN_A_PIECE, math.ceil(len(blocks) / threads))
        return cut(blocks, max(size, 1))

    def part(self, index: int, count: int) -> range:
        """The blocks of one of `count` chunks."""
        blocks = math.ceil(self.settings.runs / BLOCK)
        return range(blocks * index // count, blocks * (index + 1) // count)

    def simulate(self, blocks: range, threads: int = 1, progress: Progress | None = None) -> Outcomes:
        batch = self._batch(self.leaps, self.settings.runs, self.cap, self.until)
        pieces = self._pieces(blocks, threads)
        done = (self._sound(summaries).table for summaries, _ in in_order(batch, pieces, threads))
        return self.joined(done, min(blocks.stop * BLOCK, batch.runs) - blocks.start * BLOCK, progress)

    def joined(self, tables: Iterable[Array], runs: int, progress: Progress | None = None) -> Outcomes:
        whole, filled = np.empty((runs, 2 * self.process.width + engine.LEAPT + 1)), 0
        for table in tables:
            whole[filled : filled + len(table)] = table
            filled += len(table)
            if progress:
                progress(filled / runs)
        assert filled == runs
        return Outcomes(whole)

    def paths(self, runs: int, times: Array, threads: int = 1) -> Array:
        """Runs that write their course, by run, time and compartment. They outlast infection. Past a cap is NaN."""
        batch = self._batch(self.leaps, runs, self.settings.max_events or _CAP, float(times[-1]), times)
        found = []
        for summaries, paths in in_order(batch, self._pieces(range(math.ceil(runs / BLOCK)), threads), threads):
            self._sound(summaries)
            found.append(paths[:, :, : -engine.INFECTED])
        return np.concatenate(found)

    def _sound(self, table: Array) -> Outcomes:
        outcomes = Outcomes(table)
        for run in np.flatnonzero(outcomes.column(engine.OUTCOME) >= engine.BAD_RATE)[:1]:
            outcome, time = (outcomes.column(which)[run] for which in (engine.OUTCOME, engine.STOPPED))
            raise self._fault(outcome, time, outcomes.final[run, : -engine.INFECTED])
        return outcomes

    def _fault(self, outcome: int, time: float, state: Array) -> Exception:
        names, events = self.process.model.compartments, self.process.events
        if outcome == engine.BELOW_ZERO:
            source = names[int(np.argmin(state))]
            rates = self.process.rates_at(time, np.maximum(state, 0))
            drains = [(rate, event) for rate, event in zip(rates, events, strict=True) if source in event.sources]
            return emptying(max(drains, key=lambda drain: drain[0])[1], source)
        rates = self.process.rates_at(time, state)
        where = listed([f"t = {time:.6g}", *(f"{name} = {size:.0f}" for name, size in zip(names, state, strict=True))])
        lowest = int(np.argmin(np.nan_to_num(rates)))
        if outcome == engine.BAD_RATE and rates[lowest] < 0:
            return needs_flows(f'the rate of the event "{events[lowest]}" is negative at {where}')
        event = events[int(np.argmax(np.nan_to_num(rates, nan=np.finfo(float).max / 2)))]
        return ComputationError(
            f'the rate of the event "{event}" has no finite value near {where}. Look for a zero denominator.'
        )


def needs_an_end(process: Process) -> bool:
    """Whether "until infection ends" means nothing here, though something can always happen."""
    if not process.model.infected:
        return not process.must_end
    return process.chain.imports or not process.start[-engine.INFECTED]
