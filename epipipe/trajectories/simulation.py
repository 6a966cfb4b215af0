"""A scenario's trajectory, with its peaks and its final state."""

import math
from dataclasses import dataclass

import numpy as np

from epipipe.model.errors import ComputationError
from epipipe.model.evaluation import Array
from epipipe.model.model import Json, Model
from epipipe.model.names import unused_name
from epipipe.model.scenario import Scenario
from epipipe.numerics.integration import Schedule, along_time, integrate
from epipipe.numerics.system import Rows, System, finite, rows_of
from epipipe.threshold.reference import Reference
from epipipe.threshold.reproduction import reproduction_number
from epipipe.trajectories.limit import limiting_values

Columns = dict[str, Array]


@dataclass(frozen=True)
class Simulation:
    """`summary` is the content of simulation.json. `derived` has the effective reproduction number and totals."""

    summary: Json
    trajectory: Columns
    derived: Columns


def initial_state(model: Model, analysis: Json, rows: Rows) -> Array:
    if model.infected:
        return Reference(model, analysis).initial_state(rows)
    return np.array(np.broadcast_arrays(*(rows[f"{name}(0)"] for name in model.compartments)), float)


def watching_times(until: float, schedule: Schedule, count: int) -> Array:
    """Even times, and more soon after the start, where an epidemic's peak can be brief."""
    early = np.geomspace(until / count / 100, until / 20, count // 5)
    return merged(np.linspace(0, until, count), early, [time for time in schedule if time < until])


def merged(kept: Array, *others: Array | list[float]) -> Array:
    """The times in `kept`, and those others that are not within rounding of one."""
    for extra in map(np.asarray, others):
        after = np.clip(np.searchsorted(kept, extra), 1, len(kept) - 1)
        apart = np.minimum(np.abs(kept[after] - extra), np.abs(kept[after - 1] - extra)) > 1e-11 * kept[-1]
        kept = np.union1d(kept, extra[apart])
    return kept


def simulate(model: Model, analysis: Json, scenario: Scenario, until: float | None, points: int) -> Simulation:
    system, rows, schedule = System(model), rows_of(scenario), scenario.schedule
    start = initial_state(model, analysis, rows)
    if not np.isfinite(system.rates(0.0, *start, *system.parameters(rows))).all():
        raise ComputationError(
            "the equations have a zero denominator or no real value at the start. Check the values and the initial"
            " values."
        )
    end, has_settled = (until, None) if until else _settling_time(system, analysis, rows, schedule, start)
    times = np.linspace(0, end, points)
    fine = merged(times, watching_times(end, schedule, 4001))
    states = integrate(system, rows, schedule, start, fine)
    shown = states[np.searchsorted(fine, times)]
    sizes = np.abs(states).max(axis=0)
    shown = np.where((shown < 0) & (shown > -1e-10 * sizes), 0.0, shown)
    limit = None
    if has_settled and not model.depends_on_time:
        last_rows = along_time(rows, schedule, np.array(end))
        core = _core(system, analysis)
        limit = limiting_values(system, last_rows, states, end, core)
        gaps = [abs(limit.get(name, np.inf) - value) for name, value in zip(system.names, states[-1], strict=True)]
        has_settled = bool(np.all((gaps <= 0.1 * np.ptp(states, axis=0) + 1e-8 * sizes)[core]))
    summary: Json = {
        "format": 1,
        "until": end,
        "settled": has_settled,
        "limit": limit,
        "initial_values": "table" if scenario.initial else "disease_free",
        "initial": dict(zip(system.names, start, strict=True)),
        "negative": [
            name for name, low, size in zip(system.names, states.min(axis=0), sizes, strict=True) if low < -1e-8 * size
        ],
    } | _peaks(system, rows, schedule, fine, states)
    time_column = "t" if "t" not in map(str, [*model.terms, *model.definitions]) else unused_name("time", model.names)
    current = along_time(rows, schedule, times)
    totals = [
        name
        for name, value in model.resolved_definitions.items()
        if value.is_Add and set(value.args) <= set(model.terms)
    ]
    derived = {time_column: times} | dict(
        zip(map(str, totals), system.compile(totals)(times, *shown.T, *system.parameters(current)), strict=True)
    )
    if model.infected:
        derived["R(t)"] = reproduction_number(model, analysis).effective(system, times, shown, current)
    return Simulation(summary, {time_column: times} | dict(zip(system.names, shown.T, strict=True)), derived)


def _peaks(system: System, rows: Rows, schedule: Schedule, times: Array, states: Array) -> Json:
    """The largest and the last value of each compartment and definition, whatever times are written."""
    subjects = [*system.model.compartments, *system.model.definitions]
    watch = system.compile(subjects)

    def watched(at: Array, values: Array) -> Array:
        return watch(at, *values.T, *system.parameters(along_time(rows, schedule, at)))

    series = watched(times, states)
    peaks, finals = {}, {}
    for index, subject in enumerate(subjects):
        if not np.isfinite(series[index]).all():
            continue
        grid, path, values = times, states, series[index]
        for _ in range(3):
            best = int(np.argmax(values))
            if best in (0, len(grid) - 1):
                break
            grid = np.linspace(grid[best - 1], grid[best + 1], 41)
            path = integrate(system, rows, schedule, path[best - 1], grid)
            values = watched(grid, path)[index]
        peaks[subject.name] = {"value": finite(values.max()), "time": float(f"{grid[np.argmax(values)]:.7g}")}
        last = series[index, -1]
        finals[subject.name] = 0.0 if -1e-10 * values.max() < last < 0 else last
    return {"peak": peaks, "final": finals}


def _core(system: System, analysis: Json) -> list[int]:
    return [i for i, name in enumerate(system.names) if name not in analysis["accumulators"]] or [0]


def _settling_time(system: System, analysis: Json, rows: Rows, schedule: Schedule, start: Array) -> tuple[float, bool]:
    """Double the time until its second half adds little. Stop too at a cycle, or at growth without end."""
    model = system.model
    fastest = np.abs(np.nan_to_num(np.diag(system.jacobian_at(0.0, start, rows)))).max() or 1.0
    end = max(
        4 / fastest,
        1.5 * max(schedule, default=0.0),
        1.5 * max(system.switching_times(rows, 0, 1e3 / fastest)[:4], default=0.0),
    )
    core = _core(system, analysis)
    infected = [model.compartments.index(name) for name in model.infected]
    # A model in the infected alone starts from its seed, which says nothing of the population's size.
    most = np.abs(start).sum() * (1e6 if model.uninfected else 1e15)
    for _ in range(20):
        states = integrate(system, rows, schedule, start, np.linspace(0, end, 801), 1e-7)
        late, span = np.ptp(states[400:], axis=0), np.ptp(states, axis=0)
        is_growing = np.any(states[-1, infected] > 1.5 * np.abs(states[400, infected]) + 1e-200)
        if np.all((late <= 0.02 * span + 1e-9 * np.abs(states[-1]))[core]) and not is_growing:
            return _rounded_up(end * 0.6), True
        centred = states[400:, core] - states[400:, core].mean(axis=0)
        crossings = np.sum(centred[1:] * centred[:-1] < 0, axis=0)[late[core] > 0.02 * span[core]]
        if np.any(crossings >= 12) or np.abs(states[-1, core]).sum() > most > 0:
            break
        end *= 2
    return _rounded_up(end * 0.7), False


def _rounded_up(time: float) -> float:
    unit = 10.0 ** math.floor(math.log10(time))
    return float(f"{next(step for step in (1, 1.5, 2, 3, 4, 5, 6, 8, 10) if step * unit >= time) * unit:.3g}")
