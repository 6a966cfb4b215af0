"""Everything that one study's report is about."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

from epipipe.model.model import Json, Model
from epipipe.model.names import unused_name
from epipipe.model.notation import name_latex
from epipipe.report.document import DAGGER, Block, Figure, Paragraph, Span, Text, joined, name, number, spans, text
from epipipe.report.typeset import Typesetter

MOST_DETAILED = 12


@dataclass(frozen=True)
class ScenarioResults:
    name: str
    label: str
    illustrative: list[str]
    inputs: Json
    result: Json
    simulation: Json
    sweeps: dict[str, Json]
    uncertainty: Json | None
    fit: Json | None
    figures: list[Json]

    def is_illustrative(self, with_initial_values: bool) -> bool:
        is_closed = any(item["code"] == "disease_free_not_unique" for item in self.result["findings"])
        return any(with_initial_values or is_closed or not row.endswith("(0)") for row in self.illustrative)

    def named(self, with_initial_values: bool = False) -> list[Span]:
        """The label, with a dagger if what stands beside it rests on illustrative values."""
        return [self.label, DAGGER] if self.is_illustrative(with_initial_values) else [self.label]

    def figure(self, kind: str, caption: Text, sweep: str | None = None) -> Iterator[Figure]:
        for entry in self.figures:
            if entry["kind"] == kind and entry.get("sweep") == sweep:
                by_time = kind not in ("sensitivity", "r0", "bifurcation", "map", "r0_distribution")
                yield Figure(
                    f"{self.name}/figures/{entry['name']}", text("{} Scenario {}.", spans(caption), self.named(by_time))
                )


@dataclass(frozen=True, eq=False)
class Subject:
    """`about` is the prose and the provenance: title, source, descriptions, versions and digests."""

    about: Json
    model: Model
    analysis: Json
    scenarios: list[ScenarioResults]
    claims: list[Json]
    figures: list[Json]

    @cached_property
    def math(self) -> Typesetter:
        return Typesetter(self.model, self.analysis)

    def letter(self, wanted: str) -> str:
        """A symbol of the report's own, in LaTeX, that does not look like one of the model's."""
        return name_latex(unused_name(wanted, self.model.names))

    @property
    def eigenvalue(self) -> str:
        return next((self.letter(name) for name in ("lambda", "z", "x") if name not in self.model.names), r"\ell")

    @property
    def detailed(self) -> list[ScenarioResults]:
        """The scenarios that get figures and tables of their own."""
        return self.scenarios[:MOST_DETAILED]

    def unfinished(self, step: str, what: str) -> Iterator[Block]:
        if reason := self.analysis["unfinished"].get(step):
            yield Paragraph(text(what + ": {}.", reason), is_aside=True)


def values_at(point: Json) -> list[Span]:
    return joined(([name(key), " = ", number(value, 5)] for key, value in point.items()), ", ")
