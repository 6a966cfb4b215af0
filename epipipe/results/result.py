"""result.json: what is known of one scenario without simulating it."""

from collections.abc import Iterable
from enum import StrEnum

from epipipe.results.record import (
    Check,
    EquilibriumKind,
    Finding,
    Numbers,
    Record,
    ResultFile,
    Size,
    Stability,
    any_failed,
)


class R0Kind(StrEnum):
    NONE = "none"
    CONSTANT = "constant"
    FLOQUET = "floquet"
    AT_START = "at_start"


class Continuum(StrEnum):
    """What the equilibria that are not isolated may hold."""

    DISEASE_FREE = "disease_free"
    INFECTED = "infected"


class Eigenvalue(Record):
    real: float
    imag: float


class Equilibrium(Record):
    kind: EquilibriumKind
    state: dict[str, Size]
    stability: Stability
    max_real_eigenvalue: float | None
    eigenvalues: list[Eigenvalue]
    characteristic_polynomial: list[float] | None
    routh: list[list[float]] | None
    sensitivity: dict[str, Numbers] = {}
    """For each compartment, the normalised index of each parameter."""


class Phase(Record):
    """A stretch of the schedule, with R0 as if its values held for ever."""

    start: float
    changes: Numbers
    r0: float | None


class Result(ResultFile):
    """R0, the equilibria and their stability at one scenario's values."""

    scenario: str
    values: Numbers
    r0: Size | None
    r0_kind: R0Kind
    r0_components: dict[str, Size]
    sensitivity: Numbers
    component_sensitivity: dict[str, Numbers]
    disease_free: Numbers
    disease_free_stability: Stability | None
    phases: list[Phase]
    equilibria: list[Equilibrium]
    equilibria_complete: bool
    findings: list[Finding]
    notes: list[str]
    r0_formula_holds: bool = True
    r0_time_averaged: float | None = None
    continuum: Continuum | None = None
    checks: list[Check] = []

    @property
    def withholds_r0(self) -> bool:
        """Then nothing that is computed from R0 may be shown either."""
        return self.r0 is None and any_failed(self.checks)

    @property
    def codes(self) -> set[str]:
        return {finding.code for finding in self.findings}

    def with_findings(self, findings: Iterable[Finding]) -> "Result":
        """With these after its own."""
        return self.changed(findings=[*self.findings, *findings])
