"""uncertainty.json: the distribution of each output over an ensemble, and what drives it."""

from enum import StrEnum
from typing import Annotated

from pydantic import Field, NonNegativeInt

from epipipe.results.record import Check, Finding, Numbers, Record, ResultFile


class Distribution(StrEnum):
    UNIFORM = "uniform"
    LOG_UNIFORM = "log_uniform"
    NORMAL = "normal"
    TRIANGULAR = "triangular"


class SampledRange(Record):
    distribution: Distribution
    low: float | None
    high: float | None
    mean: float | None = None
    sd: float | None = None
    mode: float | None = None


class Histogram(Record):
    edges: list[float]
    counts: list[int]


class Correlation(Record):
    """A partial rank correlation, with its 95% interval."""

    value: Annotated[float, Field(ge=-1, le=1)]
    interval: tuple[float, float]
    monotone: bool


class SobolIndex(Record):
    first_order: float
    total: float
    first_order_error: float
    total_error: float


class Output(Record):
    mean: float
    sd: float
    median: float
    interval: tuple[float, float]
    """The central 95%."""
    quantiles: Numbers
    histogram: Histogram
    prcc: dict[str, Correlation]
    sobol: dict[str, SobolIndex]
    probability_above_1: float | None = None


class Bands(Record):
    """Empty where no trajectory was integrated."""

    times: list[float] = []
    states: dict[str, dict[str, list[float]]] = {}
    """For each compartment, the 2.5%, 25%, 50%, 75% and 97.5% quantiles at each time."""


class Uncertainty(ResultFile):
    """The distribution of each output over an ensemble, and its sensitivity to each parameter."""

    samples: NonNegativeInt
    sobol_samples: NonNegativeInt
    seed: int
    parameters: dict[str, SampledRange]
    trajectories: NonNegativeInt
    trajectories_by_lsoda: NonNegativeInt
    failed: NonNegativeInt
    outputs: dict[str, Output]
    bands: Bands
    warnings: list[str]
    withheld: list[str] = []
    """The outputs that a failed check left out."""
    findings: list[Finding] = []
    checks: list[Check] = []

    def without(self, output: str) -> "Uncertainty":
        """With this output withheld."""
        if output not in self.outputs:
            return self
        kept = {name: entry for name, entry in self.outputs.items() if name != output}
        return self.changed(outputs=kept, withheld=[*self.withheld, output])
