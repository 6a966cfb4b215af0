"""A scenario's trajectory, with its peaks and its final state."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import sympy as sp

from epipipe.model.errors import ComputationError
from epipipe.model.evaluation import Array
from epipipe.model.model import Model
from epipipe.model.names import listed, unused_name
from epipipe.model.phrases import phrase
from epipipe.model.printing import to_text
from epipipe.model.scenario import Scenario
from epipipe.numerics.clocks import with_clocks_as_time
from epipipe.numerics.integration import along_time, scheduled, switch_levels
from epipipe.numerics.sliding import Switch
from epipipe.numerics.system import Rows, System, finite, rows_of
from epipipe.results.analysis import Analysis
from epipipe.results.record import Check, CheckStatus, finite_numbers
from epipipe.results.simulation import EffectiveReproduction, InitialValues, Peak, Simulation
from epipipe.threshold.reference import Reference
from epipipe.threshold.reproduction import reproduction_number
from epipipe.trajectories.end_time import EndTime, default_end, is_growing, last_event
from epipipe.trajectories.limit import limiting_values
from epipipe.trajectories.opinion import AGREEMENT, Outcome, Problem, Remarks, differences, second_opinion
from epipipe.trajectories.peaks import around_events, merged, peak_of, watching_times

Columns = dict[str, Array]
_WATCHED_TIMES = 4001
_COMPARED_TIMES = 200
# The integrator hands out a tiny number for anything smaller.
_LEAST_SHOWN = 1e-300


@dataclass(frozen=True)
class Simulated:
    """`summary` is the content of simulation.json. `derived` has the effective reproduction number and totals."""

    summary: Simulation
    trajectory: Columns
    derived: Columns


def initial_state(model: Model, analysis: Analysis, rows: Rows) -> Array:
    names = [f"{name}(0)" for name in model.compartments]
    if model.infected and names[0] not in rows:
        return Reference(model, analysis).initial_state(rows)
    return np.array(np.broadcast_arrays(*(rows[name] for name in names)), float)


@finite_numbers()
def simulate(model: Model, analysis: Analysis, scenario: Scenario, until: float | None, points: int) -> Simulated:
    system, rows = System(with_clocks_as_time(model, scenario)), rows_of(scenario)
    problem = Problem(system, rows, scenario.schedule, initial_state(model, analysis, rows))
    if not np.isfinite(system.rates(0.0, *problem.start, *system.parameters(rows))).all():
        raise ComputationError(
            "the equations have a zero denominator or no real value at the start. Check the values and the initial"
            " values."
        )
    ending = None if until else default_end(problem)
    run = _Run(problem, model, analysis, np.linspace(0, ending.time if ending else float(until or 0), points))
    run.remark()
    has_settled, limit = run.settling(ending) if ending else (None, None)
    peaks, finals = run.peaks()
    outbreak, effective_r = run.outbreak()
    summary = Simulation(
        until=float(run.times[-1]),
        settled=has_settled,
        limit=limit,
        initial_values=InitialValues.TABLE if scenario.initial else InitialValues.DISEASE_FREE,
        initial=dict(zip(system.names, problem.start, strict=True)),
        negative=run.negative(),
        reliable_until=run.reliable_until,
        peak=peaks,
        final=finals,
        outbreak=outbreak,
        effective_r=effective_r,
        notes=run.remarks.notes,
        findings=run.remarks.findings,
        checks=run.remarks.checks,
    )
    return Simulated(summary, *run.tables())


class _Run:
    """`written` are the times of the tables. `times` has many more, so that no result depends on those."""

    def __init__(self, problem: Problem, analysed: Model, analysis: Analysis, written: Array) -> None:
        self.problem, self.analysed, self.analysis, self.written = problem, analysed, analysis, written
        self.system, self.model, self.remarks = problem.system, problem.system.model, Remarks()
        watched = around_events(problem, watching_times(float(written[-1]), problem.schedule, _WATCHED_TIMES))
        self.times = merged(written, watched)
        self.states = problem.solve(self.times)
        self.sizes = np.abs(self.states).max(axis=0)
        self.subjects = [*self.model.compartments, *self.model.definitions]
        self._watch = self.system.compile(self.subjects)
        self.series = self.watched(self.times, self.states)
        few = np.searchsorted(self.times, watched[:: len(watched) // _COMPARED_TIMES] * (1 - 1e-10))
        self.compared = np.union1d(few, [*np.argmax(np.nan_to_num(self.series), axis=1), len(self.times) - 1])
        self.opinion = second_opinion(problem, self.times[self.compared], self.states[self.compared])
        self.is_agreed = self.opinion.outcome is Outcome.AGREED
        self.reliable_until = None
        if not self.is_agreed:
            # Cut to two digits: the rest is rounding noise.
            last = float(self.times[self.compared[self.opinion.agreeing - 1]])
            unit = 10.0 ** (np.floor(np.log10(last or 1.0)) - 1)
            self.reliable_until = float(f"{last // unit * unit:.2g}")

    def _parameters(self, times: Array) -> list[Array]:
        return self.system.parameters(along_time(self.problem.rows, self.problem.schedule, times))

    def watched(self, times: Array, states: Array) -> Array:
        return self._watch(times, *states.T, *self._parameters(times))

    @cached_property
    def sliding(self) -> list[tuple[Switch, Array]]:
        """Each switch along which the solution slides, and at which of the times it does."""
        switches, problem = self.system.state_switches, self.problem
        if not switches:
            return []
        shares = switch_levels(self.system, problem.rows, problem.schedule, self.times, self.states)
        is_inside = (shares > 1e-3) & (shares < 1)
        return [(switch, inside) for switch, inside in zip(switches, is_inside, strict=True) if inside.sum() > 3]

    def remark(self) -> None:
        self.remarks.add_opinion(self.opinion, self.reliable_until or 0.0)
        if not self.is_agreed and self.system.state_switches:
            conditions = listed(to_text(switch.condition) for switch in self.system.state_switches)
            self.remarks.notes.append(
                phrase("The rates jump at {conditions}. A smooth step is easier to follow.", conditions=conditions)
            )
        elif lagged := self._swung_about():
            self.remarks.notes.append(
                phrase(
                    "The solution swings about the switch {condition}, ever less and ever faster. The last swings are"
                    " damped, so while it stays near the switch its values hold to about 1%.",
                    condition=listed((to_text(switch.condition) for switch in lagged), "or"),
                )
            )
        for switch, inside in self.sliding:
            self.remarks.notes.append(
                phrase(
                    "Between t = {first} and t = {last} the solution slides along the switch {condition}: the rates on"
                    " its two sides are mixed so as to keep it there.",
                    first=_in_three_digits(self.times[inside][0]),
                    last=_in_three_digits(self.times[inside][-1]),
                    condition=to_text(switch.condition),
                )
            )

    def _swung_about(self) -> list[Switch]:
        """The switches with a lag at which swings were damped: into a slide, or so that the two solvers show it."""
        switches = [switch for switch, _ in self.sliding]
        if differences(self.states[self.compared], self.opinion.states).any():
            switches = self.system.state_switches
        return [switch for switch in switches if switch.lead != 0]

    def settling(self, ending: EndTime) -> tuple[bool, dict[str, float] | None]:
        """Whether the run has settled by its default end, and the limits in time that were found."""
        problem, end, core = self.problem, ending.time, self.model.core_indices or [0]
        if ending.returns_at:
            self.remarks.notes.append(
                phrase(
                    'Infection comes back in a lower wave by about t = {time}. Set "until" to see it.',
                    time=f"{ending.returns_at:g}",
                )
            )
        has_settled, limit = ending.has_settled and self.is_agreed, None
        if (has_settled or ending.returns_at) and self.is_agreed and not self.model.depends_on_time:
            last_rows = scheduled(problem.rows, problem.schedule, end)
            limit = limiting_values(self.system, last_rows, self.states, end, core)
            gaps = np.abs([limit.get(name, np.inf) for name in self.system.names] - self.states[-1])
            has_settled &= bool(np.all((gaps <= 0.1 * np.ptp(self.states, axis=0) + 1e-8 * self.sizes)[core]))
        # The search judged a coarser and longer run, so its answer is put to the test on this one.
        late = self.times >= 0.9 * end
        is_early = end <= last_event(problem) or (
            not self.model.depends_on_time and is_growing(problem, self.times[late], self.states[late])
        )
        if has_settled and not is_early:
            status = CheckStatus.PASSED
            message = phrase("The end lies after every scheduled change and pulse, and infection grows no more there.")
        else:
            has_settled, status = False, CheckStatus.SKIPPED
            message = phrase("The run has not settled, so its peaks and final values hold only up to its end.")
        self.remarks.checks.append(Check(code="end_time", status=status, message=message))
        return has_settled, limit

    def negative(self) -> list[str]:
        lowest = self.states[self._is_shown(self.times)].min(axis=0)
        # A compartment that stops at a switch may pass it by the layer's width.
        noise = (1e-7 if self.system.state_switches else 1e-8) * self.sizes
        return [name for name, is_low in zip(self.system.names, lowest < -noise, strict=True) if is_low]

    def peaks(self) -> tuple[dict[str, Peak], dict[str, float | None]]:
        """The largest and the last value of each compartment and definition. Null where the solvers differ on it."""
        second = self.watched(self.times[self.compared], self.opinion.states)
        peaks: dict[str, Peak] = {}
        finals: dict[str, float | None] = {}
        for index, (subject, values) in enumerate(zip(self.subjects, self.series, strict=True)):
            if not np.isfinite(values).all():
                continue
            size, best = np.abs(values).max(), int(np.argmax(values))
            agrees = np.abs(values[self.compared] - second[index]) <= AGREEMENT * size
            has_peak = self.is_agreed or (
                self.opinion.outcome is Outcome.SENSITIVE
                and best <= self.compared[self.opinion.agreeing - 1]
                and second[index].max() <= values[best] + AGREEMENT * size
            )
            ends_alike = agrees.all() or (self.opinion.has_same_end and agrees[-1])
            has_final = self.is_agreed or (self.opinion.outcome is Outcome.SENSITIVE and ends_alike)
            # On a switch, a definition that holds it is a mixture, and has neither of its two values.
            on_switch = [inside for switch, inside in self.sliding if self.model.resolve(subject).has(*switch.above)]
            peaks[subject.name], finals[subject.name] = Peak(value=None, time=None), None
            if has_peak and not any(inside[best] for inside in on_switch):
                peaks[subject.name] = self._peak(index)
            if has_final and not any(inside[-1] for inside in on_switch):
                finals[subject.name] = float(_tidied(values[-1], size))
        return peaks, finals

    def _peak(self, index: int) -> Peak:
        peak = peak_of(self.problem, lambda times, states: self.watched(times, states)[index], self.times, self.states)
        return Peak(value=finite(peak.value), time=float(f"{peak.time:.7g}"))

    def _effective(self, times: Array, states: Array) -> Array | None:
        if self.analysis.effective is None:
            return None
        rows = along_time(self.problem.rows, self.problem.schedule, times)
        values = reproduction_number(self.analysed, self.analysis).effective(self.system, times, states, rows)
        for _, inside in self.sliding:
            values[inside[np.searchsorted(self.times, times)]] = np.nan
        return values

    @cached_property
    def effective(self) -> Array | None:
        """R(t) at each of the times that is written or compared, and NaN at the others. None if there is none."""
        wanted = np.union1d(np.searchsorted(self.times, self.written), self.compared)
        found = self._effective(self.times[wanted], self.states[wanted])
        if found is None or np.isnan(found).all():
            return None
        values = np.full(len(self.times), np.nan)
        values[wanted] = found
        return values

    def outbreak(self) -> tuple[bool | None, EffectiveReproduction | None]:
        """Whether there is one, and R(t) if the model has it."""
        if not self.model.infected or self.opinion.outcome is Outcome.DISAGREED:
            return None, None
        infected = self.states[:, self.model.infected_indices]
        load = infected.sum(axis=1)
        # Virions can outnumber cells, and fall while the cells rise, so one compartment is enough where R(t) > 1.
        rises = np.any(infected.max(axis=0) > infected[0] * (1 + 1e-6))
        if self.effective is None:
            return bool(load.max() > load[0] * (1 + 1e-6)), None
        values = self.effective[self.compared]
        can_spread = np.any((values > 1 + 1e-9) & (load[self.compared] > 0))
        largest = np.max(values[np.isfinite(values)], initial=-np.inf)
        effective = EffectiveReproduction(start=finite(values[0]), largest=finite(float(f"{largest:.6g}")))
        return bool(rises and can_spread), effective

    def _is_shown(self, times: Array) -> Array:
        if self.opinion.outcome is Outcome.DISAGREED:
            return times <= (self.reliable_until or 0.0)
        return np.ones(len(times), bool)

    def tables(self) -> tuple[Columns, Columns]:
        """trajectory.csv and derived.csv."""
        model, times = self.model, self.written[self._is_shown(self.written)]
        at = np.searchsorted(self.times, times)
        shown = _tidied(self.states[at], self.sizes)
        column = "t" if "t" not in map(str, self.subjects) else unused_name("time", model.names)
        totals: list[sp.Expr] = [
            name
            for name, value in model.resolved_definitions.items()
            if value.is_Add and set(value.args) <= set(model.terms)
        ]
        sums = self.system.compile(totals)(times, *shown.T, *self._parameters(times))
        derived = {column: times} | dict(zip(map(str, totals), sums, strict=True))
        if self.effective is not None:
            derived["R(t)"] = self.effective[at]
        return {column: times} | dict(zip(self.system.names, shown.T, strict=True)), derived


def _in_three_digits(time: float) -> str:
    return f"{float(f'{time:.3g}'):g}"


def _tidied(values: Array, sizes: Array) -> Array:
    """With 0 for what is below it only by the solver's error, or above it by less than a float can tell."""
    return np.where((values < _LEAST_SHOWN) & (values > -1e-10 * sizes), 0.0, values)
