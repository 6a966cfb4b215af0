"""How a model's text was read, to show beside what was typed."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from epipipe.model.phrases import phrase
from epipipe.model.scope import Scope


class ReadLine(NamedTuple):
    """`kind` is equation, flow, definition, function, or total for the equation of a definition."""

    name: str
    kind: str
    line: int
    typed: str
    read: str

    @property
    def left(self) -> str:
        return f"d{self.name}/dt" if self.kind in ("equation", "total") else self.name


class ReadFinding(NamedTuple):
    code: str
    message: str


@dataclass
class Reading:
    scope: Scope = field(default_factory=Scope)
    lines: list[ReadLine] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)
    findings: list[ReadFinding] = field(default_factory=list)

    def sentences(self) -> list[str]:
        """For a report, which prints the equations themselves: the lines that are not among those, and the notices."""
        others = [
            phrase('"{typed}" was read as {left} = {read}.', typed=line.typed, left=line.left, read=line.read)
            for line in self.lines
            if line.kind in ("function", "total")
        ]
        return [*others, *self.notices]

    def to_json(self) -> dict[str, Any]:
        return {
            "lines": [line._asdict() for line in self.lines],
            "notices": self.notices,
            "findings": [finding._asdict() for finding in self.findings],
        }
