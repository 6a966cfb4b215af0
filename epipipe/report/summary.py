"""A scenario in one row of summary.csv."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from epipipe.report.outcome import outcome_of
from epipipe.results.record import EquilibriumKind, Stability
from epipipe.results.result import R0Kind, Result
from epipipe.results.simulation import Simulation
from epipipe.results.sweep import Map, Sweep

_MOST_PEAKS = 10


@dataclass(frozen=True)
class SummaryRow:
    """None is a blank cell."""

    study: str
    scenario: str | None = None
    label: str | None = None
    status: str = "ok"
    r0: float | None = None
    r0_kind: R0Kind | None = None
    outcome: str | None = None
    disease_free_stability: Stability | None = None
    endemic_equilibria: int | None = None
    stable_endemic_equilibria: int | None = None
    equilibria_complete: bool | None = None
    thresholds: str | None = None
    peaks: str | None = None
    findings: str | None = None
    illustrative: str | None = None


def with_results(
    row: SummaryRow,
    infected: Sequence[str],
    result: Result,
    simulation: Simulation | None,
    sweeps: Sequence[Sweep | Map],
) -> SummaryRow:
    findings = [*result.findings, *(simulation.findings if simulation else [])]
    row = replace(
        row,
        r0=result.r0,
        r0_kind=result.r0_kind,
        outcome=outcome_of(result, simulation).short,
        disease_free_stability=result.disease_free_stability,
        equilibria_complete=result.equilibria_complete,
        findings=_distinct(finding.code for finding in findings),
    )
    if result.r0_kind == R0Kind.CONSTANT and (result.equilibria or result.equilibria_complete):
        endemic = [item.stability for item in result.equilibria if item.kind == EquilibriumKind.ENDEMIC]
        row = replace(row, endemic_equilibria=len(endemic), stable_endemic_equilibria=endemic.count(Stability.STABLE))
    if not result.withholds_r0:
        thresholds = (f"{sweep.parameters[0]}={value:.9g}" for sweep in sweeps for value in sweep.thresholds)
        row = replace(row, thresholds=_distinct(thresholds))
    if simulation:
        peaks = {name: simulation.peak[name].value for name in infected[:_MOST_PEAKS] if name in simulation.peak}
        row = replace(row, peaks=_distinct(f"{name}={value:.6g}" for name, value in peaks.items() if value is not None))
    return row


def _distinct(items: Iterable[str]) -> str:
    return " ".join(dict.fromkeys(items))
