"""Formulas in result files: text in the file, and a SymPy expression for whoever asks."""

import re
from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

from pydantic import GetCoreSchemaHandler, GetJsonSchemaHandler
from pydantic_core import core_schema

from epipipe.results.record import Record

if TYPE_CHECKING:
    import sympy as sp

Printer = Callable[["sp.Expr"], str]
_BUILT_IN = frozenset({"t", "pi"})


@dataclass(frozen=True)
class Expression:
    """A formula as plain text. It is parsed when `value` is first read, so SymPy is imported only then."""

    text: str
    declared: Collection[str] | None = field(default=None, compare=False, repr=False)

    @classmethod
    def of(cls, value: "sp.Expr", printer: Printer | None = None) -> "Expression":
        from epipipe.model.printing import to_text

        expression = cls((printer or to_text)(value))
        vars(expression)["value"] = value
        return expression

    @cached_property
    def value(self) -> "sp.Expr":
        from epipipe.model.parser import parse_formula

        if self.declared is None and _BUILT_IN.intersection(re.findall(r"\w+", self.text)):
            raise TypeError(f"{self.text} has two readings without the model's names. Pass them to from_json.")
        return parse_formula(self.text, _BUILT_IN.intersection(self.declared or ()))

    @property
    def is_zero(self) -> bool:
        return self.text == "0"

    def __str__(self) -> str:
        return self.text

    @classmethod
    def _validate(cls, given: Any, info: core_schema.ValidationInfo) -> "Expression":
        if isinstance(given, Expression):
            return given
        if isinstance(given, str):
            return cls(given, info.context)
        if hasattr(given, "free_symbols"):
            return cls.of(given)
        raise ValueError("must be a formula")

    @classmethod
    def __get_pydantic_core_schema__(cls, source: type, handler: GetCoreSchemaHandler) -> core_schema.CoreSchema:
        return core_schema.with_info_plain_validator_function(
            cls._validate, serialization=core_schema.to_string_ser_schema()
        )

    @classmethod
    def __get_pydantic_json_schema__(cls, schema: object, handler: GetJsonSchemaHandler) -> dict[str, str]:
        return {"type": "string"}


class Formula(Record):
    """A formula in the notation of model.yaml, and as LaTeX."""

    expression: Expression
    latex: str

    @staticmethod
    def of(value: "sp.Expr", text: Printer, latex: Printer) -> "Formula":
        """A record with more fields is made from one of these: `Face(**dict(formula), status=status)`."""
        return Formula(expression=Expression.of(value, text), latex=latex(value))

    @property
    def value(self) -> "sp.Expr":
        return self.expression.value


class Matrix(Record):
    """Rows and columns are in the order of `compartments`."""

    compartments: list[str]
    entries: list[list[Expression]]
    latex: list[list[str]] = []

    @property
    def values(self) -> "list[list[sp.Expr]]":
        return [[entry.value for entry in row] for row in self.entries]
