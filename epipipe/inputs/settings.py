"""The keys of study.yaml and config.yaml. Their docstrings go into the published JSON Schemas."""

from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from epipipe.inputs.control_settings import ControlSettings
from epipipe.inputs.schema import Count, Expression, Number, Strict, Words
from epipipe.inputs.stochastic_settings import StochasticSettings
from epipipe.language.catalogue import available
from epipipe.model import limits

Positive = Annotated[Number, Field(gt=0)]
# A language is offered as soon as it has a catalogue, which mypy cannot know.
if TYPE_CHECKING:
    Language = str
else:
    Language = Literal[tuple(available())]


def _one_or_more(value: Any) -> Any:
    """Not cut at commas, since a place may be called "Korea, South"."""
    return [value] if isinstance(value, str) else value


Texts = Annotated[list[str], BeforeValidator(_one_or_more), Field(min_length=1)]


class Simulate(Strict):
    until: Positive | None = None
    """The end time. By default, until the dynamics settle."""
    points: Annotated[Count, Field(ge=2, le=limits.TIME_POINTS)] = 501
    """How many evenly spaced times are written."""


class Sweep(Strict):
    vary: dict[str, tuple[Number, Number]]
    """One or two parameters, each with its lowest and highest value."""
    points: Annotated[Count, Field(ge=2, le=limits.SWEEP_POINTS)] | None = None
    """How many values of each parameter are written. By default 101."""
    scenarios: Words | None = None
    """By default, every scenario."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if len(self.vary) not in (1, 2):
            raise ValueError('"vary" needs one or two parameters, such as {beta: [0, 1]}.')
        for name, (low, high) in self.vary.items():
            if low >= high:
                raise ValueError(f"the range of {name} runs from {low:g} to {high:g}. Put the lower end first.")
        if len(self.vary) == 2 and (self.points or 0) > limits.MAP_POINTS:
            raise ValueError(f'with two parameters, "points" is at most {limits.MAP_POINTS}. Lower it.')
        return self


class Range(Strict):
    """A parameter's distribution. `[low, high]` is short for a uniform one."""

    distribution: Literal["uniform", "log_uniform", "normal", "triangular"] = "uniform"
    low: Number | None = None
    high: Number | None = None
    mean: Number | None = None
    """Of a normal distribution, before it is truncated. By default the scenario's value."""
    sd: Positive | None = None
    mode: Number | None = None
    """Of a triangular distribution. By default the scenario's value."""

    @model_validator(mode="before")
    @classmethod
    def _short_forms(cls, data: Any) -> Any:
        if isinstance(data, list):
            if len(data) != 2:
                raise ValueError("needs two numbers, such as [0.5, 1.5]. Write decimals with a point.")
            return {"low": data[0], "high": data[1]}
        if isinstance(data, dict) and isinstance(data.get("distribution"), str):
            name = data["distribution"].replace("-", "_").replace(" ", "_").removeprefix("truncated_")
            return data | {"distribution": "log_uniform" if name == "loguniform" else name}
        return data

    @model_validator(mode="after")
    def _check(self) -> Self:
        needed = ["sd"] if self.distribution == "normal" else ["low", "high"]
        allowed = {"normal": ["mean", "sd"], "triangular": ["mode"]}.get(self.distribution, [])
        for key in ("low", "high", "mean", "sd", "mode"):
            if key in needed and getattr(self, key) is None:
                raise ValueError(f'a {self.distribution} distribution needs "{key}". Add it.')
            if key not in ("low", "high", *allowed) and getattr(self, key) is not None:
                raise ValueError(f'a {self.distribution} distribution has no "{key}". Remove it.')
        if self.low is not None and self.high is not None and self.low >= self.high:
            raise ValueError("the range is empty. Put the lower end first.")
        if self.distribution == "log_uniform" and (self.low or 0) <= 0:
            raise ValueError('a log_uniform distribution needs "low" above 0.')
        return self


class Uncertainty(Strict):
    samples: Annotated[Count, Field(ge=20, le=limits.SAMPLES)] = 2000
    """The size of the Latin hypercube."""
    seed: Annotated[Count, Field(ge=0, lt=2**53)] = 1
    spread: Annotated[Number, Field(gt=0, le=1)] | None = None
    """Each parameter without a range is uniform within this share of its value. 0.2 if there are no ranges."""
    ranges: dict[str, Range] = {}
    outputs: Words | None = None
    """Any of R0, peak.X, peak_time.X and final.X. By default R0, and all three for one infected compartment."""
    sobol_samples: Annotated[Count, Field(ge=0, le=limits.SOBOL_SAMPLES)] | None = None
    """The base size of the Sobol design, rounded up to a power of two. 0 leaves it out."""
    scenarios: Words | None = None
    """By default, every scenario."""

    @property
    def sobol_size(self) -> int:
        wanted = min(self.samples, 4096) if self.sobol_samples is None else self.sobol_samples
        if wanted == 0:
            return 0
        return max(1 << (wanted - 1).bit_length(), 64)


class Observed(Strict):
    """What a data column measures. Plain text is short for `expression`."""

    expression: Expression | None = None
    """A compartment, a definition or a formula, at the row's time."""
    incidence: Expression | None = None
    """A flow such as `S -> E`, or a rate, summed since the row before."""
    reporting: Expression = "1"
    """The share that is reported: a number, or a row of the parameter table."""
    cumulative: bool = Field(default=False, exclude=True)
    """Whether the column of an incidence is a running total."""

    @model_validator(mode="before")
    @classmethod
    def _short_form(cls, data: Any) -> Any:
        if not isinstance(data, str):
            return data
        return {"incidence": data} if "->" in data else {"expression": data}

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.expression is None) == (self.incidence is None):
            raise ValueError('give either "expression" or "incidence".')
        if self.cumulative and self.incidence is None:
            raise ValueError('"cumulative" goes with "incidence". Name the flow that is counted, or remove it.')
        return self


class Fit(Strict):
    # The keys with `exclude` only say how the file is read. A job is given the data, and must not rerun for them.
    data: str
    """A table in the study's folder."""
    time: str | Annotated[list[str], Field(min_length=1, max_length=4)]
    """The column of times, several such as [YEAR, WEEK], or `header` where the times run across the top."""
    where: dict[str, Texts] = Field(default={}, exclude=True)
    """Column to the value, or values, of the rows to keep. Several values are summed."""
    sum_over: Texts | None = Field(default=None, exclude=True)
    """Columns whose values are all kept and summed, such as the provinces of a country."""
    first: str | None = Field(default=None, alias="from", exclude=True)
    """The first time to keep."""
    last: str | None = Field(default=None, alias="to", exclude=True)
    """The last time to keep."""
    weeks: Literal["iso", "cdc"] | None = Field(default=None, exclude=True)
    """How weeks are numbered: from Monday (iso) or from Sunday (cdc). By default, as the file suggests."""
    decimal_mark: Literal["point", "comma"] | None = Field(default=None, exclude=True)
    """Needed only where a number such as 1.176 could be read either way."""
    start: str | None = None
    """The date or time at which the initial values hold. By default the first row, but 0 for plain numbers."""
    date_order: Literal["day_first", "month_first", "year_first"] | None = None
    """Needed only where the dates could be read either way."""
    observe: Annotated[dict[str, Observed], Field(min_length=1)]
    """Column, or row where the times run across the top, to what it measures."""
    likelihood: Literal["normal", "poisson", "negative_binomial"] = "normal"
    estimate: Annotated[Words, Field(min_length=1)]
    """Rows of the parameter table, such as beta or I(0)."""
    starts: Annotated[Count, Field(ge=1, le=limits.FIT_STARTS)] = 8
    seed: Annotated[Count, Field(ge=0, lt=2**53)] = 1
    scenarios: Words | None = None
    """By default, every scenario."""

    @property
    def time_columns(self) -> list[str]:
        return [self.time] if isinstance(self.time, str) else self.time


class StudySettings(Strict):
    """study.yaml"""

    illustrative: Words = []
    """Scenarios or rows whose values are not the source's."""
    simulate: Simulate = Field(default_factory=Simulate)
    sweeps: dict[str, Sweep] | None = None
    """By default each scenario sweeps the parameter that moves R0 most. {} turns that off."""
    uncertainty: Uncertainty | None = None
    schedule: dict[str, dict[str, dict[str, Number]]] = {}
    """Scenario to time to new parameter values."""
    fit: Fit | None = None
    control: ControlSettings | None = None
    stochastic: StochasticSettings | None = None
    fail_on_refuted: bool | None = None
    """Overrides config.yaml for this study."""
    language: Language | None = None
    """Overrides config.yaml for this study."""


class Budgets(Strict):
    """Seconds after which a step is given up."""

    symbolic: Positive = 20
    """Each derivation, proof or exact solution."""
    sweep: Positive = 90
    """The exact equilibria along one sweep."""


class ProjectSettings(Strict):
    """config/config.yaml"""

    studies: Words | None = None
    """By default, every folder in config/models."""
    budgets: Budgets = Field(default_factory=Budgets)
    figure_formats: list[Literal["png", "pdf", "svg"]] = ["png", "pdf"]
    """The reports need PNG and PDF, so those two are always written."""
    fail_on_refuted: bool = False
    """Whether a refuted claim fails the run."""
    chunk_size: Annotated[Count, Field(ge=100)] = 100_000
    """The most ensemble members, stochastic runs or grid points in one job. Results do not depend on it."""
    language: Language = "en"
    """Of reports and figures: English or Indonesian."""

    def language_of(self, study: StudySettings) -> Language:
        return study.language or self.language
