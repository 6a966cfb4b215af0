"""Check a sweep's R0, at a few of its values, by the second route that a scenario's R0 gets."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from epipipe.model.errors import ComputationError
from epipipe.model.evaluation import Array
from epipipe.model.model import Json
from epipipe.model.phrases import phrase
from epipipe.model.scenario import Scenario
from epipipe.results.record import Check, CheckStatus, Finding
from epipipe.threshold.assessment import Assessment
from epipipe.threshold.reproduction import ReproductionNumber

_CODE = "sweep_r0"


@dataclass(frozen=True)
class Opinion:
    check: Check
    findings: tuple[Finding, ...] = ()

    @property
    def has_failed(self) -> bool:
        return self.check.status == CheckStatus.FAILED

    def to_json(self) -> Json:
        return {"checks": [self.check.to_json()], "findings": [finding.to_json() for finding in self.findings]}


def check_r0(number: ReproductionNumber, scenario: Scenario, grid: Mapping[str, Array], r0: Array) -> Opinion:
    """At the smallest, a middle and the largest R0. Where each takes a simulation, at the middle one alone."""
    defined = np.flatnonzero(np.isfinite(r0))
    if not len(defined):
        finding = Finding(code="r0_undefined", message=phrase("R0 is not defined at any value of this sweep."))
        return Opinion(
            Check(code=_CODE, status=CheckStatus.SKIPPED, message=phrase("There is no R0 to check.")), (finding,)
        )
    ordered = defined[np.argsort(r0[defined], kind="stable")]
    middle = ordered[len(ordered) // 2]
    message = phrase("At a few values of the sweep, R0 was compared with the growth of a tiny seed in the whole model.")
    for index in [middle] if number.is_slow else [ordered[0], middle, ordered[-1]]:
        values = {name: float(column[index]) for name, column in grid.items()}
        if _disagrees(number, scenario, values, r0[index]):
            finding = Finding(
                code="r0_not_confirmed",
                message=phrase(
                    "At {values}, a second route disagrees with this sweep's R0, so neither R0 nor its thresholds are"
                    " given. Put those values in a scenario to see why.",
                    values=", ".join(f"{name} = {value:.6g}" for name, value in values.items()),
                ),
            )
            return Opinion(Check(code=_CODE, status=CheckStatus.FAILED, message=message), (finding,))
    return Opinion(Check(code=_CODE, status=CheckStatus.PASSED, message=message))


def _disagrees(number: ReproductionNumber, scenario: Scenario, values: dict[str, float], r0: float) -> bool:
    try:
        checked = Assessment(number, {name: float(x) for name, x in scenario.rows_with(values).items()}).r0
    except ComputationError:
        return True
    return checked is None or not np.isclose(checked, r0, rtol=1e-3 if number.is_slow else 1e-6, atol=1e-12)
