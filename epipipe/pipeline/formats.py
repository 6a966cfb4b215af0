"""The text of result files. The same values always give the same bytes."""

import csv
import io
import json
import math
import re
from collections.abc import Mapping, Sequence
from typing import Any

from epipipe.model.errors import ComputationError

Json = dict[str, Any]
_PLAIN_NUMBER = re.compile(r"[-+]?((\d+\.?\d*|\.\d+)([eE][-+]?\d+|/\d+)?|inf)")


def plain(value: Any, place: str = "") -> Any:
    """Plain JSON values, with floats cut to the 14 digits that rounding leaves meaningful."""
    value = value.tolist() if hasattr(value, "tolist") else value
    if isinstance(value, dict):
        return {str(key): plain(item, f"{place}.{key}") for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item, place) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        raise ComputationError(f"{place.lstrip('.')} is not a finite number at these values. Check them for extremes.")
    return float(f"{value:.14g}") + 0.0 if isinstance(value, float) else value


def json_text(data: Json) -> str:
    """Indented, but with each list of plain values on one line."""
    return _json(data, "") + "\n"


def _json(value: Any, indent: str) -> str:
    inner = indent + " "
    if isinstance(value, dict) and value:
        body = ",\n".join(f"{inner}{_json(key, inner)}: {_json(item, inner)}" for key, item in value.items())
        return f"{{\n{body}\n{indent}}}"
    if isinstance(value, list) and any(isinstance(item, dict | list) for item in value):
        body = ",\n".join(inner + _json(item, inner) for item in value)
        return f"[\n{body}\n{indent}]"
    return json.dumps(value, ensure_ascii=False, allow_nan=False)


def _cell(value: Any) -> str:
    if isinstance(value, float):
        return f"{value + 0.0:.12g}" if math.isfinite(value) else ""
    text = "" if value is None else str(value)
    if text.lstrip()[:1] in ("=", "+", "-", "@") and not _PLAIN_NUMBER.fullmatch(text):
        text = "'" + text
    # Where the list separator is a semicolon, a spreadsheet starts a new cell after one.
    return re.sub(r"([;\t\r\n])( *[=+@-])", r"\1'\2", text)


def csv_text(columns: Mapping[str, Sequence[Any]]) -> str:
    """A number that does not exist is a blank. Text that a spreadsheet would run as a formula gets a ' before it."""
    buffer = io.StringIO()
    writer = csv.writer(buffer, lineterminator="\n")
    writer.writerow(map(_cell, columns))
    writer.writerows(zip(*(map(_cell, values) for values in columns.values()), strict=True))
    return buffer.getvalue()
