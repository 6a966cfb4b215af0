"""Say a fault that repeats once, with its count and its first rows."""

import re
from dataclasses import dataclass, field

from epipipe.inputs.grid import Heading
from epipipe.model.errors import InputError

_ROWS_SHOWN = 5


@dataclass
class _Kind:
    first: str
    rows: list[int] = field(default_factory=list)
    count: int = 0


class Repeats:
    """Two messages are of one kind if they differ only in their numbers and in what they quote."""

    def __init__(self, table: Heading) -> None:
        self.table = table
        self.kinds: dict[str, _Kind] = {}

    def add(self, row: int, column: int | None, message: str) -> None:
        key = re.sub(r'".*"|[0-9]+', "", message)[:60]
        if key not in self.kinds:
            self.kinds[key] = _Kind(f"{self.table.at(row, column)}: {message}")
        kind = self.kinds[key]
        kind.count += 1
        if row not in kind.rows and len(kind.rows) < _ROWS_SHOWN:
            kind.rows.append(row)

    def messages(self) -> list[str]:
        return [kind.first + how_often(kind.count, kind.rows) for kind in self.kinds.values()]

    def raise_faults(self) -> None:
        if self.kinds:
            raise InputError(self.messages())


def how_often(count: int, rows: list[int]) -> str:
    """A sentence with a space before it, or nothing for what happens once."""
    if count == 1:
        return ""
    first = list(dict.fromkeys(rows[:1000]))[:_ROWS_SHOWN]
    return f" This happens {count:,} times, first in row{'s' if len(first) > 1 else ''} {', '.join(map(str, first))}."
