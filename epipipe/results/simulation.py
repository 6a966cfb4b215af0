"""simulation.json: the peaks and the end of one scenario's trajectory."""

from enum import StrEnum

from epipipe.results.record import Check, Finding, Numbers, Record, ResultFile, Size


class InitialValues(StrEnum):
    TABLE = "table"
    DISEASE_FREE = "disease_free"


class Peak(Record):
    value: float | None
    time: float | None


class EffectiveReproduction(Record):
    """R(t) along the trajectory."""

    start: float | None
    largest: float | None


class Simulation(ResultFile):
    """The largest and the last value of each compartment and definition."""

    until: Size
    settled: bool | None
    """Null where the end time was given."""
    limit: Numbers | None
    initial_values: InitialValues
    initial: Numbers
    negative: list[str]
    peak: dict[str, Peak]
    final: dict[str, float | None]
    reliable_until: float | None = None
    """Where two solvers part ways, the time up to which they agree."""
    outbreak: bool | None = None
    """Whether R(t) passes 1 with infection present, and the infected rise above their start."""
    effective_r: EffectiveReproduction | None = None
    notes: list[str] = []
    findings: list[Finding] = []
    checks: list[Check] = []
