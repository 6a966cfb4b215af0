"""The key `stochastic` of study.yaml. Its docstrings go into the published JSON Schema."""

from typing import Annotated, Literal

from pydantic import Field

from epipipe.inputs.schema import Count, Number, Strict, Words
from epipipe.model import limits

Release = Literal["bursts", "steady"]


class StochasticSettings(Strict):
    runs: Annotated[Count, Field(ge=1, le=limits.RUNS)] = 10_000
    seed: Annotated[Count, Field(ge=0, lt=2**53)] = 1
    until: Annotated[Number, Field(gt=0)] | None = None
    """The end time. By default, each run goes on until infection ends."""
    population: Annotated[Count, Field(ge=1, le=limits.PEOPLE)] | None = None
    """For a model in shares: the people that a share of 1 stands for."""
    method: Literal["auto", "exact", "tau_leaping"] = "auto"
    """By default exact, unless a large population makes a run very long."""
    tolerance: Annotated[Number, Field(gt=0, le=0.1)] = 0.02
    """Of tau-leaping: the share by which a compartment is expected to change in one leap, at most."""
    max_events: Annotated[Count, Field(ge=1, lt=2**53)] | None = None
    """The cap on each run. By default 100 million, or 500,000 with no end time where infection can last."""
    release: Release | None = None
    """Whether the virions of a term n*delta*I come all at once as the cell dies, or one by one while it lives."""
    scenarios: Words | None = None
    """By default, every scenario."""
