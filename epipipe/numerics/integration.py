"""Integrate one member, through scheduled changes, pulses in time, switches on the state and deep troughs."""

import itertools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from epipipe.model.evaluation import Array
from epipipe.model.names import listed
from epipipe.model.printing import to_text
from epipipe.numerics.regrowth import can_grow_unseen
from epipipe.numerics.solvers import LARGEST, Accuracy, LostError, Method, StalledError, advance
from epipipe.numerics.system import Rows, System
from epipipe.numerics.troughs import LIFTED_LOG, Logarithms, Rates

Schedule = Mapping[float, Mapping[str, float]]
LONGEST_STEP = 1 / 500
"""As a share of the run, where the equations depend on time."""
# As a share of a compartment's own start, the depth at which logarithms take over.
_TROUGH = 1e-16
# As a share of its threshold, the width of the layer at a switch. The solvers differ, so that its effect shows.
_WIDTHS = {Method.LSODA: 1e-8, Method.VODE: 3e-8, Method.RADAU: 3e-8, Method.WIDENED: 3e-8}
# Enough for about two thousand crossings.
_CALLS_WITH_SWITCHES = 400_000


def scheduled(rows: Rows, schedule: Schedule, time: float) -> dict[str, Any]:
    """The values in force from `time` on."""
    current = dict(rows)
    for start in sorted(start for start in schedule if start <= time):
        current |= schedule[start]
    return current


def along_time(rows: Rows, schedule: Schedule, times: Array) -> dict[str, Any]:
    """The values in force at each of the times. A value's last axis, if it has one, must be for time."""
    current = dict(rows)
    for start in sorted(schedule):
        current |= {name: np.where(times >= start, value, current[name]) for name, value in schedule[start].items()}
    return current


def phases(schedule: Schedule, start: float, end: float) -> Iterator[tuple[float, float]]:
    return itertools.pairwise([start, *sorted(time for time in schedule if start < time < end), end])


@dataclass(frozen=True)
class Stretch:
    """A time in which nothing sudden happens. `outputs` are the positions of the wanted times that lie in it."""

    rows: Rows
    start: float
    end: float
    outputs: slice

    def times(self, wanted: Array) -> Array:
        return np.append(wanted[self.outputs], self.end)


def stretches(system: System, rows: Rows, schedule: Schedule, times: Array) -> Iterator[Stretch]:
    for first, last in phases(schedule, float(times[0]), float(times[-1])):
        current = scheduled(rows, schedule, first)
        for start, end in itertools.pairwise([first, *system.switching_times(current, first, last), last]):
            yield Stretch(current, start, end, slice(*np.searchsorted(times, [start, end], side="right")))


def longest_step(system: System, times: Array) -> float:
    return float(times[-1] - times[0]) * LONGEST_STEP if system.model.depends_on_time else 0.0


def sizes_of(state: Array) -> Array:
    """Each compartment's own size, or the smallest one where it is empty."""
    sizes = np.abs(state)
    return np.where(sizes > 0, sizes, min(sizes[sizes > 0], default=1.0))


def absolute_tolerances(system: System, state: Array, tolerance: float) -> Array:
    """Scaled to each compartment, and far smaller for the infected: a second wave grows from its trough."""
    shares = np.full(len(state), 1e-3)
    shares[system.can_regrow] = 1e-20
    tolerances: Array = np.maximum(tolerance * sizes_of(state) * shares, 1e-150)
    return tolerances


def switch_widths(system: System, rows: Rows, state: Array, method: Method = Method.LSODA) -> Array:
    """Of the layer at each switch, in a run from this state."""
    sizes = np.maximum(sizes_of(state), 1e-6 * np.abs(state).max())
    return _WIDTHS[method] * system.switch_scales(sizes, rows)


def second_method(system: System) -> Method:
    """The solver that checks LSODA on this model."""
    if system.has_lagged_switch:
        # The other solvers cannot afford its swings.
        return Method.WIDENED
    return Method.RADAU if system.state_switches else Method.VODE


def switch_levels(system: System, rows: Rows, schedule: Schedule, times: Array, states: Array) -> Array:
    """How far beyond each switch a run is at each time, in widths of the first solver's layer."""
    widths = switch_widths(system, rows, states[0])
    parameters = system.parameters(along_time(rows, schedule, times))
    levels: Array = system.switch_levels(times, *states.T, *parameters, *widths) / widths[:, None]
    return levels


def integrate(
    system: System,
    rows: Rows,
    schedule: Schedule,
    state: Array,
    times: Array,
    tolerance: float = 1e-11,
    method: Method = Method.LSODA,
) -> Array:
    """The state at each of the increasing `times`, from `state` at the first."""
    if system.state_switches:
        # The solver must resolve the layer at a switch. At a tighter tolerance it can stall among the swings.
        tolerance = 1e-11 if system.has_lagged_switch else min(tolerance, 1e-11)
    accuracy = Accuracy(tolerance, absolute_tolerances(system, state, tolerance), longest_step(system, times), method)
    if system.state_switches:
        accuracy = replace(accuracy, most_calls=_CALLS_WITH_SWITCHES)
    run = _Run(system, list(stretches(system, rows, schedule, times)), np.asarray(state, float), times, accuracy)
    try:
        return run.through_troughs()
    except LostError as error:
        if system.state_switches and isinstance(error, StalledError):
            raise _at_switch(system, error.time) from error
    # A compartment that empties in finite time cannot be followed to a relative tolerance.
    loose = np.full(len(state), tolerance * (np.abs(state).max() or 1.0) * 1e-2)
    try:
        states = replace(run, accuracy=replace(accuracy, absolute=loose)).following([], [])
    except LostError as error:
        if system.state_switches:
            raise _at_switch(system, error.time) from error
        raise
    is_lost = can_grow_unseen(system, along_time(rows, schedule, times), times, states.T, 1e3 * loose)
    if np.any(is_lost[1:]):
        time = float(times[1:][is_lost[1:]][0])
        raise LostError(
            time,
            f"by t = {time:.6g} infection has fallen too low to be followed, and could grow again. Look for a "
            'denominator near zero, or lower "until".',
        )
    return states


def _at_switch(system: System, time: float) -> LostError:
    conditions = listed((to_text(switch.condition) for switch in system.state_switches), "or")
    return LostError(
        time,
        f"the solution cannot be followed past t = {time:.3g}: it switches ever faster at {conditions}, or blows up. "
        'Replace the jump by a smooth step, such as one made with tanh, or lower "until".',
    )


class _TroughError(Exception):
    """A compartment fell too low to be followed as it is. One that `is_leaving` is on its way through zero."""

    def __init__(self, index: int, is_leaving: bool) -> None:
        self.index, self.is_leaving = index, is_leaving


@dataclass(frozen=True)
class _Run:
    system: System
    stretches: list[Stretch]
    start: Array
    times: Array
    accuracy: Accuracy

    def through_troughs(self) -> Array:
        """Logarithms cost more, so the run starts again with them only once a compartment has fallen far."""
        model, watched, logged = self.system.model, set(self.system.can_regrow), set[int]()
        infected = set(model.infected_indices) or set(watched)
        absolute = self.accuracy.absolute.copy()
        run = replace(self, accuracy=replace(self.accuracy, absolute=absolute))
        while True:
            try:
                return run.following(sorted(logged), sorted(watched - logged))
            except _TroughError as trough:
                if trough.is_leaving:
                    watched.remove(trough.index)
                    absolute[trough.index] = _TROUGH * sizes_of(self.start)[trough.index]
                else:
                    logged |= infected & watched if trough.index in infected else {trough.index}

    def following(self, logged: list[int], watched: list[int]) -> Array:
        result = np.empty((len(self.times), len(self.start)))
        result[0] = held = self.start
        logs = Logarithms(np.zeros(0, int))
        for stretch in self.stretches:
            rates, slopes = self._functions(stretch)
            empty = [index for index in self.system.can_regrow if held[index] == 0 and index not in logs.logged]
            if empty:
                rates = _kept_empty(rates, empty)
            if watched:
                rates = self._watching(rates, watched, held)
            accuracy = self.accuracy
            if logged:
                logs, held = _as_logarithms(rates, stretch, logs, held, logged)
                rates, slopes = logs.functions(rates, slopes)
                relative, absolute = np.full(len(held), accuracy.relative), accuracy.absolute.copy()
                # An absolute error in a logarithm is a relative one in its compartment.
                absolute[logs.logged] = relative[logs.logged]
                relative[logs.logged] = np.maximum(relative[logs.logged] / 30, 3e-14)
                accuracy = replace(accuracy, relative=relative, absolute=absolute)
                if accuracy.method is Method.VODE:
                    # A logarithm rises in a straight line, and VODE would follow that over a whole wave.
                    accuracy = replace(accuracy, longest=float(np.ptp(self.times)) * LONGEST_STEP)
            path = advance(rates, slopes, held, stretch.start, stretch.times(self.times), accuracy)
            if np.any(path[:, logs.logged] > np.log(LARGEST)):
                raise LostError(stretch.end)
            path[:, empty] = 0.0
            result[stretch.outputs], held = logs.state(path[:-1]), path[-1]
        return result

    def _functions(self, stretch: Stretch) -> tuple[Rates, Rates]:
        system, size = self.system, len(self.start)
        rates, slopes = (function.scalars for function in system.for_solver)
        values = [float(value) for value in system.parameters(stretch.rows)]
        if system.state_switches:
            values += switch_widths(system, stretch.rows, self.start, self.accuracy.method).tolist()

        def matrix(time: float, x: list[float]) -> Array:
            entries = np.array(slopes(time, *x, *values), float).reshape(size, size)
            return entries if np.isfinite(entries).all() else np.nan_to_num(entries, posinf=0.0, neginf=0.0)

        return lambda time, x: rates(time, *x, *values), matrix

    def _watching(self, rates: Rates, watched: list[int], state: Array) -> Rates:
        """The rates, which raise `_TroughError` once a watched compartment has been present and is far down."""
        floors = np.maximum(_TROUGH * sizes_of(self.start), 1e-125).tolist()
        has_been_present, calls = (state > 0).tolist(), 0

        def watching_rates(time: float, x: list[float]) -> Any:
            nonlocal calls
            calls += 1
            if calls % 8 == 1:
                for index in watched:
                    if x[index] > floors[index]:
                        has_been_present[index] = True
                    elif has_been_present[index]:
                        raise _TroughError(index, _empties(rates, time, x, index, floors[index]))
            return rates(time, x)

        return watching_rates


def _empties(rates: Rates, time: float, state: list[float], index: int, floor: float) -> bool:
    """Whether a compartment that is this low reaches zero in finite time: its loss for each person has no bound."""

    def rate_at(value: float) -> float:
        return float(rates(time, [*state[:index], value, *state[index + 1 :]])[index])

    return rate_at(0.0) < 0 or 1e12 * rate_at(1e-12 * floor) < 2 * rate_at(floor) < 0


def _kept_empty(rates: Rates, empty: list[int]) -> Rates:
    """The rates with these compartments at 0. Each is struck from the list once something flows into it.

    A solver's rounding would otherwise seed a strain that is absent, and that would grow to an outbreak.
    """

    def kept_rates(time: float, x: list[float]) -> Any:
        for index in empty:
            x[index] = 0.0
        values = rates(time, x)
        if empty:
            empty[:] = [index for index in empty if values[index] == 0]
        return values

    return kept_rates


def _as_logarithms(
    rates: Rates, stretch: Stretch, logs: Logarithms, held: Array, wanted: list[int]
) -> tuple[Logarithms, Array]:
    """The state at the start of a stretch, with each wanted compartment that is not empty as its logarithm.

    One that is filling from nothing gets what it would in an instant, since its logarithm would rise without bound.
    """
    instant = 1e-14 * (stretch.end - stretch.start)
    time = stretch.start + 1e3 * instant + 4 * np.spacing(stretch.end)
    held = held.copy()
    for _ in wanted:
        state = logs.lifted(held.tolist())
        gains = instant * np.array(rates(time, state), float)
        logarithms = {index: held[index] for index in logs.logged.tolist()}
        for index in wanted:
            if index not in logarithms and state[index] > 0:
                logarithms[index] = np.log(state[index])
            if state[index] >= 0 and gains[index] > 1e-6 * state[index]:
                filled = np.log(gains[index])
                if filled < LIFTED_LOG and len(logs.logged):
                    # A lifted compartment stands for a smaller one, and so does what flows from it.
                    source = _main_source(rates, time, state, logs.logged.tolist(), index)
                    filled += held[source] - np.log(state[source])
                if filled > logarithms.get(index, -np.inf) + 1:
                    logarithms[index] = filled
        before, logs = held.copy(), Logarithms(np.array(sorted(logarithms), int))
        held[list(logarithms)] = list(logarithms.values())
        if np.array_equal(before, held):
            break
    return logs, held


def _main_source(rates: Rates, time: float, state: list[float], sources: list[int], target: int) -> int:
    """The one without which the target's rate would be lowest."""

    def rate_without(source: int) -> float:
        emptied = state.copy()
        emptied[source] = 0.0
        return float(rates(time, emptied)[target])

    return min(sources, key=rate_without)
