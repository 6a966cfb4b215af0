"""A sweep's files: along one parameter, over two, and the trajectories along one."""

from collections.abc import Mapping
from enum import StrEnum
from typing import Any

from epipipe.results.record import Check, Direction, EquilibriumKind, Finding, Numbers, Record, ResultFile, Stability

Gapped = list[float | None]


class PointType(StrEnum):
    TRANSCRITICAL = "transcritical"
    FOLD = "fold"
    HOPF = "hopf"
    BRANCH = "branch"


class BifurcationPoint(Record):
    type: PointType
    value: float
    direction: Direction | None = None
    state: Numbers


class Branch(Record):
    """A curve of equilibria, cut where its stability changes."""

    kind: EquilibriumKind
    stability: Stability
    values: list[float]
    states: dict[str, list[float]]


class GridEquilibrium(Record):
    value: float
    kind: EquilibriumKind
    stability: Stability
    state: Numbers


class _Swept(ResultFile):
    parameters: list[str]
    ranges: dict[str, tuple[float, float]]
    thresholds: list[float]
    """The values at which R0 is 1."""
    points: list[BifurcationPoint]


class Sweep(_Swept):
    """The thresholds, equilibria and bifurcations along one parameter. With none, nothing was swept."""

    component_thresholds: dict[str, list[float]]
    branches: list[Branch]
    equilibria: list[GridEquilibrium]
    equilibria_complete: bool
    notes: list[str]
    findings: list[Finding] = []
    checks: list[Check] = []


class Map(_Swept):
    """R0 over two parameters."""

    grid: int
    contour: list[list[tuple[float, float]]]
    """The lines on which R0 is 1."""
    notes: list[str]
    findings: list[Finding] = []
    checks: list[Check] = []


def sweep_from_json(data: Mapping[str, Any]) -> Sweep | Map:
    """Both kinds are written under the same names."""
    return Map.from_json(data) if "contour" in data else Sweep.from_json(data)


class Member(Record):
    value: float
    states: dict[str, Gapped]


class SweepTrajectories(ResultFile):
    """A few trajectories along a sweep in full, and the end state of many. A member that failed has nulls."""

    parameter: str | None
    until: float = 0
    failed: int = 0
    values: list[float] = []
    final: dict[str, Gapped] = {}
    times: list[float] = []
    family: list[Member] = []
    notes: list[str] = []
    findings: list[Finding] = []
    checks: list[Check] = []
