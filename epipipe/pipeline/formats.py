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

    def text(value: Any, indent: str) -> str:
        items = value.values() if isinstance(value, dict) else value if isinstance(value, list) else ()
        if not items or (isinstance(value, list) and not any(isinstance(item, dict | list) for item in items)):
            return json.dumps(value, ensure_ascii=False, allow_nan=False)
        keys = [f"{text(key, '')}: " for key in value] if isinstance(value, dict) else [""] * len(value)
        body = ",\n".join(f"{indent} {key}{text(item, indent + ' ')}" for key, item in zip(keys, items, strict=True))
        return f"{{\n{body}\n{indent}}}" if isinstance(value, dict) else f"[\n{body}\n{indent}]"

    return text(data, "") + "\n"


def csv_text(columns: Mapping[str, Sequence[Any]]) -> str:
    """A number that does not exist is a blank. Text that a spreadsheet would run as a formula gets a ' before it."""

    def cell(value: Any) -> str:
        if isinstance(value, float):
            return f"{value + 0.0:.12g}" if math.isfinite(value) else ""
        text = "" if value is None else str(value)
        is_live = text.lstrip()[:1] in ("=", "+", "-", "@") and not _PLAIN_NUMBER.fullmatch(text)
        # Where the list separator is a semicolon, a spreadsheet starts a new cell after one.
        return "'" * is_live + re.sub(r"([;\t\r\n])( *[=+@-])", r"\1'\2", text)

    buffer = io.StringIO()
    writer = csv.writer(buffer, lineterminator="\n")
    writer.writerow(map(cell, columns))
    writer.writerows(zip(*(map(cell, values) for values in columns.values()), strict=True))
    return buffer.getvalue()
