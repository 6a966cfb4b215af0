"""A second opinion on a trajectory, from a solver that shares no code with the first."""

import contextlib
from dataclasses import dataclass, field
from enum import Enum, auto

import numpy as np

from epipipe.model.errors import ComputationError
from epipipe.model.evaluation import Array
from epipipe.model.phrases import phrase
from epipipe.numerics.integration import Schedule, integrate, second_method, switch_levels
from epipipe.numerics.solvers import Method
from epipipe.numerics.system import Rows, System
from epipipe.results.record import Check, CheckStatus, Finding

AGREEMENT = 1e-5
"""As a share of each compartment's largest value."""
_NUDGE = 1e-8
AMONG_SWINGS = 2e-2
# In widths of the layer, which is a twentieth of the threshold.
_NEAR_SWITCH = 5e6


class Outcome(Enum):
    AGREED = auto()
    SENSITIVE = auto()
    """The solvers part, and so do two runs whose starts differ by next to nothing: the model is the cause."""
    DISAGREED = auto()


@dataclass(frozen=True)
class Problem:
    """One run of a model, from t = 0."""

    system: System
    rows: Rows
    schedule: Schedule
    start: Array

    def solve(self, times: Array, tolerance: float = 1e-11, method: Method = Method.LSODA) -> Array:
        return integrate(self.system, self.rows, self.schedule, self.start, times, tolerance, method)

    def agreement_at(self, times: Array, states: Array, usual: float) -> Array:
        """How closely two runs must agree at each time. The last swings about a switch with a lag are damped."""
        if not self.system.has_lagged_switch:
            return np.full(len(times), usual)
        levels = switch_levels(self.system, self.rows, self.schedule, times, states)
        is_lagged = [switch.lead != 0 for switch in self.system.state_switches]
        return np.where((np.abs(levels[is_lagged]) < _NEAR_SWITCH).any(axis=0), AMONG_SWINGS, usual)


@dataclass(frozen=True)
class Opinion:
    """`states` are the second solver's, and NaN if it failed. The two agree at the first `agreeing` times."""

    outcome: Outcome
    states: Array
    agreeing: int
    method: Method
    has_same_end: bool = True
    """Runs that part can meet again, as they do once the chatter at a switch is over."""


@dataclass
class Remarks:
    """What a result file says of how far its numbers can be trusted."""

    checks: list[Check] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def passed(self, code: str, message: str) -> None:
        self.checks.append(Check(code=code, status=CheckStatus.PASSED, message=message))

    def failed(self, code: str, message: str, finding: str) -> None:
        self.checks.append(Check(code=code, status=CheckStatus.FAILED, message=message))
        self.findings.append(Finding(code=f"{code}_unconfirmed", message=finding))

    def add_opinion(self, opinion: Opinion, reliable_until: float) -> None:
        method, time = opinion.method.solver, f"{reliable_until:g}"
        if opinion.outcome is Outcome.DISAGREED:
            self.failed(
                "trajectory",
                phrase("A second run, by {method}, gives another trajectory.", method=method),
                phrase(
                    "Two runs of the equations agree only up to t = {time}, so no peak or final value is given. Look"
                    ' for a jump or a denominator near zero after that time, or set "until" before it.',
                    time=time,
                ),
            )
        elif opinion.outcome is Outcome.SENSITIVE:
            self.passed(
                "trajectory",
                phrase("A second run, by {method}, gives the same trajectory to t = {time}.", method=method, time=time),
            )
            self.notes.append(
                phrase(
                    "The model is sensitive: a change in the eighth digit of the initial values alters the run. After"
                    " t = {time} the trajectory shows typical behaviour only, and values that rest on it are left out.",
                    time=time,
                )
            )
        elif opinion.method is Method.LSODA:
            self.passed("trajectory", phrase("A second run, at a tighter tolerance, gives the same trajectory."))
        else:
            self.passed("trajectory", phrase("A second run, by {method}, gives the same trajectory.", method=method))


def differences(first: Array, second: Array, agreement: float | Array = AGREEMENT) -> Array:
    """Where two tables by time and compartment differ. NaN differs from everything."""
    sizes = np.abs(np.nan_to_num(first)).max(axis=0)
    differs: Array = ~(np.abs(first - second) <= np.reshape(agreement, (-1, 1)) * sizes + 1e-12 * sizes.max())
    return differs


def second_opinion(
    problem: Problem, times: Array, states: Array, agreement: float = AGREEMENT, method: Method | None = None
) -> Opinion:
    """Compare `states` with a run by `method`, at a tighter tolerance if the first does not agree.

    Where that solver gives up, LSODA at another tolerance stands in.
    """
    method = method or second_method(problem.system)
    other, allowed = np.full(states.shape, np.nan), problem.agreement_at(times, states, agreement)
    for tolerance in (1e-10, 1e-13):
        try:
            other = problem.solve(times, tolerance, method)
        except ComputationError:
            break
        if not differences(states, other, allowed).any():
            break
    if np.isnan(other).all() and method is not Method.LSODA:
        with contextlib.suppress(ComputationError):
            other, method = problem.solve(times, 1e-12), Method.LSODA
    differing = np.flatnonzero(differences(states, other, allowed).any(axis=1))
    if not len(differing):
        return Opinion(Outcome.AGREED, other, len(times), method)
    has_same_end = bool(times[differing[-1]] < 0.8 * times[-1])
    outcome = Outcome.SENSITIVE if is_sensitive(problem, times, agreement) else Outcome.DISAGREED
    return Opinion(outcome, other, max(int(differing[0]), 1), method, has_same_end)


def is_sensitive(problem: Problem, times: Array, agreement: float = AGREEMENT) -> bool:
    """Whether a change in the eighth digit of the start, which no table fixes, shows in the run."""
    nudged = problem.start * (1 + _NUDGE * np.cos(np.arange(len(problem.start))))
    try:
        other = integrate(problem.system, problem.rows, problem.schedule, nudged, times)
        return bool(differences(problem.solve(times), other, agreement).any())
    except ComputationError:
        return False
