"""What every record is, and the parts that several result files share."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from enum import StrEnum
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from epipipe.model.errors import ComputationError

Size = Annotated[float, Field(ge=0)]
Numbers = dict[str, float]
Interval = tuple[float | None, float | None]


class Record(BaseModel):
    """A field with a default is an optional key: it is written only if it was given.

    Numbers are finite. NumPy's scalars and arrays are accepted for numbers and lists.
    """

    model_config = ConfigDict(frozen=True, defer_build=True, allow_inf_nan=False, use_attribute_docstrings=True)

    def changed(self, **changes: object) -> Self:
        """A validated copy with other values for some fields."""
        if unknown := changes.keys() - type(self).model_fields.keys():
            raise TypeError(f"{type(self).__name__} has no field {min(unknown)}.")
        given = {name: getattr(self, name) for name in self.model_fields_set}
        return self.model_validate(given | changes)

    def to_json(self) -> dict[str, Any]:
        return self.model_dump(mode="json", exclude_unset=True)

    @classmethod
    def from_json(cls, data: Mapping[str, Any], declared: Collection[str] | None = None) -> Self:
        """`declared` has the model's names. Formulas need them, since a model may declare `t` or `pi`."""
        return cls.model_validate(data, context=declared)


class ResultFile(Record):
    format: Literal[1] = 1

    def to_json(self) -> dict[str, Any]:
        return {"format": self.format} | super().to_json()


@contextmanager
def finite_numbers() -> Iterator[None]:
    """Around the making of records. A number that is not finite comes from the user's values, and is no bug of ours."""
    try:
        yield
    except ValidationError as error:
        fault = error.errors()[0]
        if fault["type"] != "finite_number":
            raise
        place = ".".join(part for part in fault["loc"] if isinstance(part, str))
        raise ComputationError(f"{place} is not a finite number at these values. Check them for extremes.") from error


class Finding(Record):
    """Something that a reader must know before using the numbers."""

    code: str
    message: str
    formulas: list[str] = []
    """The parts of the message that a report can typeset."""


class CheckStatus(StrEnum):
    PASSED = "passed"
    FAILED = "failed"
    SKIPPED = "skipped"


class Check(Record):
    """A second opinion on an answer. One that failed withholds its numbers, and has a finding."""

    code: str
    status: CheckStatus
    message: str


def any_failed(checks: Iterable[Check]) -> bool:
    return any(check.status == CheckStatus.FAILED for check in checks)


class Status(StrEnum):
    """Of a statement about all admissible values."""

    PROVED = "proved"
    CONDITIONAL = "conditional"
    REFUTED = "refuted"
    UNDECIDED = "undecided"


class Stability(StrEnum):
    STABLE = "stable"
    UNSTABLE = "unstable"
    MARGINAL = "marginal"
    UNDECIDED = "undecided"


class EquilibriumKind(StrEnum):
    DISEASE_FREE = "disease_free"
    ENDEMIC = "endemic"
    BOUNDARY = "boundary"


class Direction(StrEnum):
    """Of the bifurcation at R0 = 1."""

    FORWARD = "forward"
    BACKWARD = "backward"
    EITHER = "either"
    UNDECIDED = "undecided"
