"""Everything that one study's report is about."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from epipipe.model.model import Model
from epipipe.model.names import unused_name
from epipipe.model.notation import name_latex
from epipipe.model.scenario import Scenario
from epipipe.report.document import Block, Figure, Span, Text
from epipipe.report.outcome import rests_on_illustrative
from epipipe.report.typeset import Typesetter
from epipipe.report.wording import DAGGER, aside, joined, sentences, stored, text, words
from epipipe.results.analysis import Analysis
from epipipe.results.claims import JudgedClaim
from epipipe.results.control import Control, Optimality
from epipipe.results.figures import FigureEntry
from epipipe.results.fit import Fit
from epipipe.results.result import Result
from epipipe.results.simulation import Simulation
from epipipe.results.stochastic import Stochastic
from epipipe.results.sweep import Map, Sweep, SweepTrajectories
from epipipe.results.uncertainty import Uncertainty

MOST_DETAILED = 12
_MOST_NAMED = 6
_WITHOUT_INITIAL_VALUES = ("sensitivity", "r0", "bifurcation", "map", "r0_distribution")


class RowProse(NamedTuple):
    description: str
    unit: str
    source: str


@dataclass(frozen=True)
class About:
    """A study's prose and provenance. `readings` say how equations were read, where they were typed otherwise."""

    title: str
    source: str
    time_unit: str
    table: dict[str, RowProse]
    unused: list[str]
    versions: dict[str, str]
    digests: dict[str, str]
    readings: list[str]


@dataclass(frozen=True)
class SweepResults:
    name: str
    label: str
    sweep: Sweep | Map
    runs: SweepTrajectories | None


@dataclass(frozen=True, eq=False)
class ScenarioResults:
    name: str
    label: str
    illustrative: Collection[str]
    inputs: Scenario
    result: Result
    simulation: Simulation
    sweeps: Sequence[SweepResults]
    uncertainty: Uncertainty | None
    fit: Fit | None
    figures: Sequence[FigureEntry]
    control: Control | None = None
    stochastic: Stochastic | None = None

    def is_illustrative(self, with_initial_values: bool) -> bool:
        if with_initial_values:
            return bool(self.illustrative)
        return rests_on_illustrative(self.illustrative, self.result)

    def named(self, with_initial_values: bool = False) -> list[Span]:
        """The label, with a dagger if what stands beside it rests on illustrative values."""
        return [self.label, DAGGER] if self.is_illustrative(with_initial_values) else [self.label]

    def figure(self, kind: str, caption: Text, sweep: str | None = None) -> Iterator[Figure]:
        which = text("Scenario {label}.", label=self.named(kind not in _WITHOUT_INITIAL_VALUES))
        for entry in self.figures:
            if entry.kind == kind and entry.sweep == sweep:
                yield Figure(f"{self.name}/figures/{entry.name}", sentences(caption, which))


@dataclass(frozen=True, eq=False)
class Subject:
    about: About
    model: Model
    analysis: Analysis
    scenarios: Sequence[ScenarioResults]
    claims: Sequence[JudgedClaim]
    figures: Sequence[FigureEntry]
    optimality: Optimality | None = None

    @cached_property
    def math(self) -> Typesetter:
        return Typesetter(self.model, self.analysis, self.optimality.latex_names if self.optimality else {})

    def letter(self, wanted: str) -> str:
        """A symbol of the report's own, in LaTeX, that does not look like one of the model's."""
        return name_latex(unused_name(wanted, self.model.names))

    @property
    def eigenvalue(self) -> str:
        return next((self.letter(name) for name in ("lambda", "z", "x") if name not in self.model.names), r"\ell")

    @property
    def detailed(self) -> Sequence[ScenarioResults]:
        """The scenarios that get figures and tables of their own."""
        return self.scenarios[:MOST_DETAILED]

    def scenario(self, name: str) -> ScenarioResults | None:
        return next((scenario for scenario in self.scenarios if scenario.name == name), None)

    def only_in(self, scenarios: Sequence[ScenarioResults]) -> list[Span]:
        """Their names in brackets, after a space. Nothing if they are all the scenarios."""
        distinct = list(dict.fromkeys(scenarios))
        if len(distinct) == len(self.scenarios):
            return []
        names: list[Text] = [scenario.named() for scenario in distinct[:_MOST_NAMED]]
        if len(distinct) > _MOST_NAMED:
            names.append(words("{count} more", count=len(distinct) - _MOST_NAMED))
        return [" (", *joined(names), ")"]

    def unfinished(self, step: str, template: str) -> Iterator[Block]:
        """Where a step of the analysis gave no answer, the marked template with its `{reason}`."""
        if reason := self.analysis.unfinished.get(step):
            yield aside(template, reason=stored(reason))
