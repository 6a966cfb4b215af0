"""Trajectories over a swept parameter: a few in full, and the end state of many."""

from collections.abc import Mapping

import numpy as np

from epipipe.model.evaluation import Array
from epipipe.model.model import Model
from epipipe.model.phrases import phrase
from epipipe.model.scenario import Scenario
from epipipe.numerics.clocks import with_clocks_as_time
from epipipe.numerics.integration import integrate
from epipipe.numerics.system import System, finite, rows_of
from epipipe.results.analysis import Analysis
from epipipe.results.sweep import Gapped, Member, SweepTrajectories
from epipipe.trajectories.ensemble import Ensemble
from epipipe.trajectories.opinion import Outcome, Problem, Remarks, second_opinion
from epipipe.trajectories.peaks import watching_times
from epipipe.trajectories.simulation import initial_state
from epipipe.trajectories.variation import FollowerBounds, Variation

_AGREEMENT = 1e-4
_IN_FULL = 6


def sweep_trajectories(
    model: Model,
    analysis: Analysis,
    scenario: Scenario,
    ranges: Mapping[str, tuple[float, float]],
    until: float,
    points: int | None,
) -> SweepTrajectories:
    """A member whose solution blows up has null for its values, and is counted in `failed`."""
    if not ranges:
        return SweepTrajectories(parameter=None)
    ((name, ends),) = ranges.items()
    values, shown = np.linspace(*ends, points or 41), np.linspace(*ends, _IN_FULL)
    system, rows = System(with_clocks_as_time(model, scenario)), rows_of(scenario)
    both = np.concatenate([values, shown])
    swept = Variation.of(scenario, {name: both})
    starts = initial_state(model, analysis, swept.rows).reshape(len(system.names), -1)
    starts = np.broadcast_to(starts, (len(starts), len(both)))
    starts = np.where(FollowerBounds(model, scenario, [name]).hold(swept.rows), starts, np.nan)
    times = watching_times(until, scenario.schedule, 301)
    typical = integrate(system, rows, scenario.schedule, initial_state(model, analysis, rows), times, 1e-8)
    ensemble = Ensemble(system, rows, scenario.schedule, times, typical, starts.shape[1])
    states = ensemble.run(swept.rows, starts, swept.schedule)[0]
    failed = int(np.isnan(states[-1, 0, : len(values)]).sum())
    remarks = _confirm(system, swept, times, states)
    states = np.where(np.abs(states) < 1e-12 * ensemble.scales[:, None], 0, states)

    family = [
        Member(value=value, states={c.name: _gapped(path[:, system.names.index(c.name)]) for c in model.infected})
        for value, path in zip(shown, np.moveaxis(states[:, :, len(values) :], -1, 0), strict=True)
    ]
    return SweepTrajectories(
        parameter=name,
        until=until,
        failed=failed,
        values=values.tolist(),
        final={compartment: _gapped(states[-1, i, : len(values)]) for i, compartment in enumerate(system.names)},
        times=[float(f"{time:.7g}") for time in times],
        family=family,
        notes=remarks.notes,
        findings=remarks.findings,
        checks=remarks.checks,
    )


def _gapped(numbers: Array) -> Gapped:
    return [finite(float(f"{number:.7g}")) for number in numbers]


def _confirm(system: System, swept: Variation, times: Array, states: Array) -> Remarks:
    """Run some members again through another solver, and blank in `states` what that does not confirm."""
    remarks, few = Remarks(), np.unique([*range(0, len(times), 6), len(times) - 1])
    good = np.flatnonzero(np.isfinite(states[-1]).all(axis=0)).tolist()
    outcomes: dict[int, Outcome] = {}

    def compare(member: int) -> None:
        problem = Problem(system, swept[member].rows, swept[member].schedule, states[0, :, member].copy())
        opinion = second_opinion(problem, times[few], states[few, :, member], _AGREEMENT)
        outcomes[member] = opinion.outcome
        if opinion.outcome is Outcome.SENSITIVE and opinion.has_same_end:
            outcomes[member] = Outcome.AGREED
        if opinion.outcome is Outcome.DISAGREED or not opinion.has_same_end:
            states[few[opinion.agreeing - 1] + 1 :, :, member] = np.nan

    # Forcing can bring chaos to any narrow band of the sweep, so then more members are tried.
    count = 9 if system.model.depends_on_time else 3
    ordered = good[:-_IN_FULL] or good
    if ordered:
        for position in np.unique(np.linspace(0, len(ordered) - 1, count).astype(int)):
            compare(ordered[position])
    if set(outcomes.values()) - {Outcome.AGREED}:
        for member in sorted(set(good) - outcomes.keys()):
            compare(member)
    if Outcome.DISAGREED in outcomes.values():
        remarks.failed(
            "sweep_trajectories",
            phrase("Some members, run alone through another solver, give other trajectories."),
            phrase(
                "Two solvers disagree at some values of the sweep, which are left blank. Look for a jump or a"
                ' denominator near zero there, or lower "until".'
            ),
        )
    elif outcomes:
        agreed = sum(outcome is Outcome.AGREED for outcome in outcomes.values())
        message = phrase("{count} members, run alone through another solver, end in the same state.", count=agreed)
        remarks.passed("sweep_trajectories", message)
    if Outcome.SENSITIVE in outcomes.values():
        remarks.notes.append(
            phrase(
                "At some values of the sweep a change in the eighth digit of the initial values alters the run. Their"
                " ends are left blank."
            )
        )
    return remarks
