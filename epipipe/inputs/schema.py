"""Validate a YAML document with pydantic, and word its faults with their lines."""

import typing
from typing import Annotated, Any, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationError, model_validator
from pydantic_core import ErrorDetails

from epipipe.inputs.text import Remarks
from epipipe.inputs.yaml_file import Document
from epipipe.model.errors import ExpressionError
from epipipe.model.names import listed, quoted, suggestion

_SHAPES = {
    "dict_type": 'must be a mapping. Write "key: value" on each line below it, with a space after the colon.',
    "model_type": 'must be a mapping. Write "key: value" on each line below it, with a space after the colon.',
    "list_type": "must be a list. Write it like [a, b].",
    "tuple_type": "must be two numbers. Write them like [0, 1].",
    "too_long": "has too many items. Write decimals with a point, not a comma.",
    "string_type": "must be text on one line. Put quotes round it if it holds brackets or a colon.",
}


class Strict(BaseModel):
    """A mapping with known keys. A key that is left blank takes its default."""

    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True, use_attribute_docstrings=True)

    @model_validator(mode="before")
    @classmethod
    def _drop_blanks(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return {} if data == "" else data
        known = {field.alias or name for name, field in cls.model_fields.items()}
        return {key: value for key, value in data.items() if value != "" or key not in known}


def _number(value: Any) -> Any:
    if not isinstance(value, str):
        return value
    from epipipe.inputs.numbers import parse_number

    if "," in value:
        raise ExpressionError(f"{quoted(value)} has a comma. Write it with a decimal point and no thousands marks.")
    return float(parse_number(value))


def _as_list(value: Any) -> Any:
    return [part.strip() for part in value.split(",")] if isinstance(value, str) else value


def _as_expression(value: Any) -> Any:
    """YAML reads `[a + b]` as a list of one item. Here it is a bracket."""
    one_item = isinstance(value, list) and len(value) == 1 and isinstance(value[0], str)
    return f"({value[0]})" if one_item else value


Number = Annotated[float, BeforeValidator(_number)]
Count = Annotated[int, BeforeValidator(_number)]
Words = Annotated[list[str], BeforeValidator(_as_list)]
Expression = Annotated[str, BeforeValidator(_as_expression)]
Schema = TypeVar("Schema", bound=BaseModel)


def validate(schema: type[Schema], document: Document, remarks: Remarks) -> Schema | None:
    """The document as `schema`. After a fault, what is left without the faulty keys, if that is valid."""
    try:
        return schema.model_validate(document.data)
    except ValidationError as error:
        details = error.errors()
    remarks.faults += [_worded(schema, document, detail) for detail in details]
    if not isinstance(document.data, dict):
        return None
    faulty = {detail["loc"][0] for detail in details if detail["loc"]}
    try:
        return schema.model_validate({key: value for key, value in document.data.items() if key not in faulty})
    except ValidationError:
        return None


def _worded(schema: type[BaseModel], document: Document, detail: ErrorDetails) -> str:
    place = tuple(part for part in detail["loc"] if part != "[key]" and not _is_choice(part, detail))
    key = next((quoted(part) for part in reversed(place) if isinstance(part, str)), "the file")
    if detail["type"] == "extra_forbidden":
        known = _keys_at(schema, place[:-1])
        mend = suggestion(str(place[-1]), known) or f" The keys are {listed(known)}."
        if detail["input"] == "":
            mend += " Inside { }, put quotes round text that holds a comma."
        message = f"{key} is not a key here.{mend}"
    elif detail["type"] == "missing":
        message = f"{key} {'needs two numbers' if isinstance(place[-1], int) else 'is missing'}. Add it."
    elif detail["type"] == "value_error":
        message = f"{key}: {detail['ctx']['error']}"
    elif detail["type"] in _SHAPES:
        message = f"{key} {_SHAPES[detail['type']]}"
    else:
        message = f"{key} is {quoted(detail['input'])}. {detail['msg'].replace('Input', 'It')}."
    return f"{document.at(*place)}: {message}"


def _is_choice(part: str | int, detail: ErrorDetails) -> bool:
    """pydantic names each type that it tried for a key that takes text or a list."""
    return detail["type"] != "extra_forbidden" and part in ("str", "list[str]")


def _keys_at(annotation: Any, place: tuple[str | int, ...]) -> list[str]:
    """The keys of the mapping that stands at `place` below a type."""
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        fields = {field.alias or name: field for name, field in annotation.model_fields.items()}
        if "root" in fields:
            return _keys_at(fields["root"].annotation, place)
        return _keys_at(fields[str(place[0])].annotation, place[1:]) if place else list(fields)
    inside = place[1:] if typing.get_origin(annotation) in (dict, list) else place
    return [key for argument in typing.get_args(annotation) for key in _keys_at(argument, inside)]
