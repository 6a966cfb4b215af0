"""chain.json and stochastic.json: a scenario as a Markov chain, and what its runs gave."""

from enum import StrEnum
from typing import Annotated

from pydantic import Field

from epipipe.results.formula import Expression
from epipipe.results.record import Check, Finding, Numbers, Record, ResultFile, Size

Probability = Annotated[float, Field(ge=0, le=1)]


class Event(Record):
    """What one event adds to each compartment, and how often it happens, in the units of the equations."""

    jump: dict[str, int]
    rate: Expression


class Origin(StrEnum):
    FLOWS = "flows"
    EQUATIONS = "equations"


class Chain(ResultFile):
    """The events, and the branching process at the disease-free state."""

    events: list[Event]
    events_from: Origin
    scale: int
    """The people in one unit of the equations."""
    initial: dict[str, int]
    imports: bool
    """Whether infection can arrive when there is none."""
    r0: float | None
    extinction_from_one: dict[str, Probability | None]
    extinction_probability: Probability | None
    extinction_formulas: dict[str, Expression] = {}
    """From one person. They hold where the same compartments can start an outbreak as at these values."""
    extinction_from_one_at_start: dict[str, Probability] = {}
    """Where rates change in time: as if those of t = 0 held for ever."""
    extinction_probability_at_start: Probability | None = None
    extinction_from_one_as_started: dict[str, Probability] = {}
    """Where the uninfected start far from the disease-free state: as if they stayed at their initial values."""
    notes: list[str] = []
    findings: list[Finding] = []
    checks: list[Check] = []


class Method(StrEnum):
    EXACT = "exact"
    TAU_LEAPING = "tau_leaping"


class Mass(Record):
    value: int
    probability: Probability
    standard_error: Size


class Histogram(Record):
    edges: list[float]
    probabilities: list[Probability]


class Spread(Record):
    """Of one outcome over the runs. `standard_error` is that of the mean."""

    runs: int
    mean: float
    standard_error: Size
    sd: Size
    quantiles: Numbers
    histogram: Histogram
    distribution: list[Mass] = []
    """Given for counts with up to 200 distinct values."""


class Stochastic(Chain):
    """Counts are in people. A run that reached the cap is counted as it stood there."""

    runs: int
    seed: int
    until: float | None
    """Null where each run goes on until infection ends."""
    method: Method
    tolerance: float | None
    """Of tau-leaping: the share by which a compartment is expected to change in one leap, at most."""
    max_events: int
    """The cap on each run. A leap counts as ten events."""
    capped: int
    events_simulated: int
    final: dict[str, Spread]
    peak: dict[str, Spread]
    """Of each infected compartment, or of each compartment where none is infected."""
    peak_infected: Spread | None = None
    """Of the sum of the infected compartments."""
    final_size: Spread | None = None
    """Those in `final_size_of` at the start, and all who were infected into them."""
    final_size_of: list[str] = []
    extinct_share: Probability | None = None
    extinct_standard_error: Size | None = None
    time_to_extinction: Spread | None = None
    """Among the runs in which infection ended."""
    minor_outbreak_share: Probability | None
    minor_outbreak_standard_error: Size | None
    minor_outbreak_rule: str | None
    minor_outbreak_undecided: int = 0
    """Runs that had neither died out nor taken off when they stopped."""
    band_runs: int
    """The bands are those of this many runs, which are made apart and go on after infection ends."""
