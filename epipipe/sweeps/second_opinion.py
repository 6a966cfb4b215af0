"""Check a sweep's R0, at a few of its values, by the second route that a scenario's R0 gets."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from epipipe.model.evaluation import Array
from epipipe.model.phrases import phrase
from epipipe.model.scenario import Scenario
from epipipe.results.record import Check, CheckStatus, Finding
from epipipe.threshold.spectral import ReproductionNumber
from epipipe.threshold.spot_check import first_disputed

_CODE = "sweep_r0"


@dataclass(frozen=True)
class Opinion:
    check: Check
    findings: tuple[Finding, ...] = ()

    @property
    def has_failed(self) -> bool:
        return self.check.status == CheckStatus.FAILED


def check_r0(number: ReproductionNumber, scenario: Scenario, grid: Mapping[str, Array], r0: Array) -> Opinion:
    if not np.isfinite(r0).any():
        finding = Finding(code="r0_undefined", message=phrase("R0 is not defined at any value of this sweep."))
        return Opinion(
            Check(code=_CODE, status=CheckStatus.SKIPPED, message=phrase("There is no R0 to check.")), (finding,)
        )

    def values_at(index: int) -> dict[str, float]:
        return {name: float(column[index]) for name, column in grid.items()}

    message = phrase("At a few values of the sweep, R0 was compared with the growth of a tiny seed in the whole model.")
    disputed = first_disputed(number, r0, lambda index: scenario.rows_with(values_at(index)))
    if disputed is None:
        return Opinion(Check(code=_CODE, status=CheckStatus.PASSED, message=message))
    finding = Finding(
        code="r0_not_confirmed",
        message=phrase(
            "At {values}, a second route disagrees with this sweep's R0, so neither R0 nor its thresholds are"
            " given. Put those values in a scenario to see why.",
            values=", ".join(f"{name} = {value:.6g}" for name, value in values_at(disputed).items()),
        ),
    )
    return Opinion(Check(code=_CODE, status=CheckStatus.FAILED, message=message), (finding,))
