"""The key `control` of study.yaml. Its docstrings go into the published JSON Schema."""

# ruff: noqa: RUF012

from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from epipipe.inputs.schema import Count, Expression, Number, Strict, Words
from epipipe.model import limits

_SPELLINGS = {"minimize": "minimise", "maximize": "maximise"}


class ControlSettings(Strict):
    until: Annotated[Number, Field(gt=0)]
    """The end time."""
    controls: Annotated[dict[str, tuple[Number, Number]], Field(min_length=1)]
    """Rows of the table that become functions of time, each with its lowest and highest value."""
    minimise: Expression | None = None
    """A formula whose integral over time is to be made small."""
    maximise: Expression | None = None
    """In place of minimise."""
    terminal: Expression = "0"
    """A formula whose value at the end time is added to the objective."""
    at_most: dict[str, Number] = {}
    """Compartments, definitions or formulas, each with a value that it must never pass."""
    at_least: dict[str, Number] = {}
    cost: Expression | None = None
    """With effect, what the strategies are compared by. Both are integrated over time."""
    effect: Expression | None = None
    """What is to be averted, such as the incidence."""
    strategies: Annotated[list[Words], Field(min_length=1, max_length=limits.STRATEGIES)] | None = None
    """The sets of controls to compare. By default, every set of up to four, and all of them together."""
    starts: Annotated[Count, Field(ge=1, le=limits.CONTROL_STARTS)] = 5
    points: Annotated[Count, Field(ge=2, le=limits.TIME_POINTS)] = 501
    """How many evenly spaced times are written."""
    scenarios: Words | None = None
    """By default, every scenario."""

    @model_validator(mode="before")
    @classmethod
    def _spellings(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        return {key if _SPELLINGS.get(key) in data else _SPELLINGS.get(key, key): value for key, value in data.items()}

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.minimise is None) == (self.maximise is None):
            raise ValueError('give either "minimise" or "maximise", such as minimise: I + 100*u^2.')
        if (self.cost is None) != (self.effect is None):
            raise ValueError('"cost" and "effect" go together. Add the other, or remove this one.')
        if self.strategies and self.cost is None:
            raise ValueError('strategies are compared by "cost" and "effect". Add both.')
        if len(self.controls) > limits.CONTROLS:
            raise ValueError(f"there may be at most {limits.CONTROLS} controls. Remove some.")
        return self

    @property
    def running(self) -> str:
        return self.minimise or self.maximise or "0"

    @property
    def objective_formulas(self) -> list[str]:
        return [self.running, self.terminal, *self.at_most, *self.at_least]

    @property
    def tallies(self) -> list[str]:
        """The cost and the effect, or nothing."""
        return [self.cost, self.effect] if self.cost and self.effect else []
