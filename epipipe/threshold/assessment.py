"""The disease-free state and R0 at one set of values, each given only if a second route agrees."""

import numpy as np

from epipipe.model.errors import ComputationError
from epipipe.model.evaluation import Array, Substitution
from epipipe.model.names import listed
from epipipe.model.phrases import phrase
from epipipe.model.scenario import exact
from epipipe.numerics.system import Rows, solve_each
from epipipe.results.record import Check, CheckStatus, Finding
from epipipe.threshold import second_opinion
from epipipe.threshold.floquet import Cycle, FloquetThreshold
from epipipe.threshold.spectral import ReproductionNumber


class Assessment:
    """`number` is that of the special case, if the values are one. `components` are its own, or None for no R0."""

    def __init__(self, general: ReproductionNumber, rows: Rows) -> None:
        self.general, self.rows = general, rows
        self.number = general.at(rows)
        self.reference = self.number.reference
        self.state, self.is_main = self.reference.state(rows)
        self.components: Array | None = None
        self.cycle: Cycle | None = None
        self.is_state_confirmed = True
        self.checks: list[Check] = []
        self.findings: list[Finding] = []
        self._require_a_state()
        if self.number.undefined:
            self.findings.append(self._why_undefined())
        elif isinstance(self.number, FloquetThreshold):
            self._periodic(self.number)
        else:
            self._constant()
        if not any(check.code == "r0" for check in self.checks):
            message = phrase("There is no R0 to check.")
            self.checks.append(Check(code="r0", status=CheckStatus.SKIPPED, message=message))

    @property
    def r0(self) -> float | None:
        return None if self.components is None else float(self.components.max(initial=0.0))

    def _require_a_state(self) -> None:
        if np.isfinite(self.state).all():
            return
        arguments = self.reference.arguments(self.rows)
        substitute = Substitution(dict(zip(self.reference.inputs, map(exact, arguments), strict=True)))
        try:
            for formula in self.reference.formulas[0]:
                substitute(formula)
        except ComputationError as error:
            raise ComputationError(f"in the disease-free state, {error}") from error
        raise ComputationError(
            "there is no non-negative disease-free state at these values, so R0 is not defined. "
            'Check the values, or give the state under "disease_free".'
        )

    def _why_undefined(self) -> Finding:
        if lasting := self.number.analysis.r0.never_left:
            message = phrase(
                "R0 is not finite: nobody leaves {names} while infection is rare, so one case goes on infecting"
                " others for ever. If that is not meant, add the missing outflow.",
                names=listed(lasting),
            )
            return Finding(code="r0_undefined", message=message)
        if self.number.undefined == "r0_undefined":
            return _no_derivative()
        message = phrase(
            'Infection passes through {names} and returns. An R0 of the compartments under "infected" would leave that'
            ' route out, so none is given. Add {names} to "infected".',
            names=listed(self.number.analysis.r0.omitted),
        )
        return Finding(code="infected_list_incomplete", message=message)

    def _constant(self) -> None:
        system = self.reference.without_imports
        new, transitions = self.number.matrices(self.rows, self.state)
        if not (self.number.is_smooth(self.rows) and np.isfinite(new).all() and np.isfinite(transitions).all()):
            self.findings.append(_no_derivative())
            return
        message = phrase(
            "The equations without infection were evaluated at the disease-free state, to see that it rests."
        )
        if second_opinion.stands_still(system, self.state, self.rows):
            self._record_state(True, message)
        elif self.reference.described.initial or system.model.disease_free:
            message = phrase("The state at which R0 is taken is no equilibrium, and a finding says so.")
            self.checks.append(Check(code="disease_free", status=CheckStatus.SKIPPED, message=message))
        else:
            self._record_state(False, message)
            return
        if np.isnan(solve_each(transitions, new)).any():
            raise ComputationError(
                "V is singular at these values: some infected people never leave, so R0 has a zero denominator. "
                "Give each infected compartment an outflow above 0."
            )
        radii = self.number.radii(new, transitions)
        if np.isnan(radii).any():
            self.findings.append(_theorem_fails())
            return
        agrees = second_opinion.confirms_r0(system, self.state, self.rows, new, transitions, radii.max(initial=0.0))
        message = phrase(
            "F − V and the sign of R0 − 1 were compared with the growth of a tiny seed in the whole model."
        )
        self._record_r0(agrees, radii, message)

    def _periodic(self, number: FloquetThreshold) -> None:
        number.check_period(self.rows)
        message = phrase(
            "The equations without infection were integrated over a period, to see that the state returns."
        )
        try:
            components, steps = number.converged(self.rows)
            self.cycle = number.cycle(self.rows, steps)
        except ComputationError:
            self._record_state(False, message)
            return
        if not number.is_smooth(self.rows):
            self.findings.append(_no_derivative())
            return
        if np.isnan(components).any():
            self.findings.append(_theorem_fails())
            return
        returns, agrees = second_opinion.confirms_periodic(number, self.cycle, self.rows, components.max(initial=0.0))
        if self.cycle.is_steady or not self.cycle.is_held:
            self._record_state(returns, message)
        if returns:
            message = phrase(
                "A tiny seed was followed over a period, to see that it holds its own if F is divided by R0."
            )
            self._record_r0(agrees, components, message)

    def _record_state(self, agrees: bool, message: str) -> None:
        self.checks.append(Check(code="disease_free", status=_status(agrees), message=message))
        if not agrees:
            self.is_state_confirmed = False
            message = phrase(
                "No state was found that the equations keep without infection, so neither it nor R0 is given."
                ' Give the state under "disease_free".'
            )
            self.findings.append(Finding(code="disease_free_not_confirmed", message=message))

    def _record_r0(self, agrees: bool, components: Array, message: str) -> None:
        self.checks.append(Check(code="r0", status=_status(agrees), message=message))
        if agrees:
            self.components = components
            return
        message = phrase(
            "The next-generation matrix disagrees with the growth of a tiny seed in the whole model, so no R0 is given."
            ' Check "infected", or name the terms under "new_infections".'
        )
        self.findings.append(Finding(code="r0_not_confirmed", message=message))


def _status(agrees: bool) -> CheckStatus:
    return CheckStatus.PASSED if agrees else CheckStatus.FAILED


def _no_derivative() -> Finding:
    message = phrase(
        "R0 is not defined: an equation has no derivative at the disease-free state. A power of the infected below 1"
        ' does that, and so does a denominator that is zero there. If a population is missing, set "disease_free".'
    )
    return Finding(code="r0_undefined", message=message)


def _theorem_fails() -> Finding:
    message = phrase(
        "R0 is not defined at these values: a rate of new infection is negative, or infection persists "
        'without the terms taken as new infections. Check the values, or set "new_infections".'
    )
    return Finding(code="r0_undefined", message=message)
