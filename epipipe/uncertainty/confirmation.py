"""A second opinion on an ensemble: a few members, each taken alone by another route."""

from dataclasses import dataclass

import numpy as np

from epipipe.model.errors import ComputationError
from epipipe.model.evaluation import Array
from epipipe.model.names import listed
from epipipe.model.phrases import phrase
from epipipe.numerics.integration import second_method
from epipipe.numerics.solvers import Method
from epipipe.results.record import Check, CheckStatus
from epipipe.threshold.spot_check import first_disputed
from epipipe.trajectories.ensemble import RESOLUTION
from epipipe.trajectories.opinion import Problem, Remarks, is_sensitive
from epipipe.trajectories.peaks import around_events, merged, peak_of, watching_times
from epipipe.uncertainty.members import Members

_MOST_MEMBERS = 6
# As shares of a quantity's largest value. The ensemble's peaks are interpolated, and so are less exact.
_PEAK_AGREEMENT = 3e-3
_FINAL_AGREEMENT = 1e-4


@dataclass(frozen=True)
class Confirmation:
    remarks: Remarks
    withheld: list[str]

    @property
    def keeps_bands(self) -> bool:
        """They rest on the trajectories, and not on R0."""
        return set(self.withheld) <= {"R0"}


def confirm(members: Members, outputs: Array) -> Confirmation:
    """`outputs` has a row for each output, and a column for each member of the hypercube."""
    remarks = Remarks()
    withheld = _confirm_r0(members, outputs, remarks) + _confirm_trajectories(members, outputs, remarks)
    return Confirmation(remarks, withheld)


def _confirm_r0(members: Members, outputs: Array, remarks: Remarks) -> list[str]:
    """Adds to the `remarks`, and returns the outputs to withhold."""
    if members.number is None:
        return []
    r0 = outputs[members.outputs.index("R0")]
    if not np.isfinite(r0).any():
        return []
    message = phrase("In a few members, R0 was compared with the growth of a tiny seed in the whole model.")
    disputed = first_disputed(members.number, r0, lambda member: members.variation(range(member, member + 1))[0].rows)
    if disputed is None:
        remarks.passed("ensemble_r0", message)
        return []
    sampled = members.design.rows(range(disputed, disputed + 1))
    finding = phrase(
        "At {values}, a second route disagrees with the ensemble's R0, so R0 is left out. Put those values in a"
        " scenario to see why.",
        values=", ".join(f"{name} = {column[0]:.6g}" for name, column in sampled.items()),
    )
    remarks.failed("ensemble_r0", message, finding)
    return ["R0"]


def _confirm_trajectories(members: Members, outputs: Array, remarks: Remarks) -> list[str]:
    """The same for the peaks and the final values."""
    if not members.subjects:
        message = phrase("No trajectory was integrated, so no member was run again.")
        remarks.checks.append(Check(code="ensemble", status=CheckStatus.SKIPPED, message=message))
        return []
    integrated = [index for index, name in enumerate(members.outputs) if name != "R0"]
    names, values = [members.outputs[index] for index in integrated], outputs[integrated]
    chosen = _telling_members(values)
    disputed: set[str] = set()
    uncertain: set[str] = set()
    for member in chosen:
        if differing := _differing(members, member, dict(zip(names, values[:, member].tolist(), strict=True))):
            is_own_doing = is_sensitive(members.problem(member), members.band_times, _FINAL_AGREEMENT)
            if is_own_doing:
                uncertain.update(differing)
            else:
                disputed.update(differing)
    withheld = [name for name in names if name in disputed]
    if withheld:
        remarks.failed(
            "ensemble",
            phrase("Of {count} members, run alone through another solver, some give other outputs.", count=len(chosen)),
            phrase(
                "Two solvers disagree on {outputs} for some members, so these and the bands are left out. Narrow the"
                ' ranges, lower "until", or look for a jump or a very brief peak.',
                outputs=listed(withheld),
            ),
        )
    elif uncertain:
        remarks.passed(
            "ensemble",
            phrase(
                "{count} members, run alone through another solver, give the same outputs unless they are sensitive.",
                count=len(chosen),
            ),
        )
        remarks.notes.append(
            phrase(
                "In some members a change in the eighth digit of the initial values alters {outputs}. The spread of"
                " these holds, but no single member's value, and their indices include that scatter.",
                outputs=listed(name for name in names if name in uncertain),
            )
        )
    else:
        message = phrase("{count} members, run alone through another solver, give the same outputs.", count=len(chosen))
        remarks.passed("ensemble", message)
    return withheld


def _telling_members(values: Array) -> list[int]:
    """The first, and those with the most extreme outputs: a solver's slip tends to show there."""
    good = np.flatnonzero(np.isfinite(values).all(axis=0))
    extremes = [*np.argmax(values[:, good], axis=1), *np.argmin(values[:, good], axis=1)]
    return [int(good[position]) for position in dict.fromkeys([0, *extremes])][:_MOST_MEMBERS]


def _differing(members: Members, member: int, given: dict[str, float]) -> list[str]:
    problem = members.problem(member)
    peak_times = [value for name, value in given.items() if name.startswith("peak_time.")]
    times = merged(around_events(problem, watching_times(members.until, problem.schedule, 1001)), peak_times)
    for method in (second_method(problem.system), Method.LSODA):
        try:
            states = problem.solve(times, 1e-11, method)
        except ComputationError:
            continue
        return [name for name, value in given.items() if not _agrees(members, problem, name, value, times, states)]
    return list(given)


def _agrees(members: Members, problem: Problem, output: str, value: float, times: Array, states: Array) -> bool:
    kind, _, subject = output.partition(".")
    watch = members.watcher(subject, problem)
    series = watch(times, states)
    size = np.abs(series).max()
    noise = 10 * RESOLUTION * (size + members.scale(subject))
    if kind == "final":
        agreement = problem.agreement_at(times, states, _FINAL_AGREEMENT)[-1]
        return bool(abs(value - series[-1]) <= agreement * size + noise)
    # A peak's time is judged by the value there, since on a plateau any time is right.
    stated = value if kind == "peak" else series[np.argmin(np.abs(times - value))]
    return bool(abs(stated - peak_of(problem, watch, times, states).value) <= _PEAK_AGREEMENT * size + noise)
