"""What a stage's `plan` works with, as it cuts a validated study into jobs.

A job is given a frozen record with only the input that it depends on. Nothing that can change without changing a result
goes into one: no comment, no row number, no order of rows, no path. Prose goes only to the jobs that show it.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from fractions import Fraction
from typing import TYPE_CHECKING, Any, TypeVar, overload

from pydantic import TypeAdapter

from epipipe.model.names import folder_names
from epipipe.pipeline.formats import Json
from epipipe.pipeline.job import Request
from epipipe.stages.task import Task

if TYPE_CHECKING:
    from epipipe.inputs.settings import ProjectSettings, Sweep
    from epipipe.inputs.study import StudyFiles

Given = TypeVar("Given")
DEFAULT_SWEEP = "threshold"
_adapters: dict[type, TypeAdapter[Any]] = {}


@overload
def request(work: Callable[[Task], None], /, **wildcards: str) -> Request: ...
@overload
def request(work: Callable[[Task, Given], None], given: Given, /, **wildcards: str) -> Request: ...
def request(work: Callable[..., None], given: object = None, /, **wildcards: str) -> Request:
    """A job of the rule that has the name of `work`, which is called with its `Task` and with `given`."""
    stage = work.__module__.rpartition(".")[2]
    return Request(work.__name__, stage, wildcards, {} if given is None else stored(given))


def stored(record: object) -> Json:
    content: Json = _adapter(type(record)).dump_python(record, mode="json", by_alias=True)
    return content


def restored(kind: type[Given], content: Json) -> Given:
    record: Given = _adapter(kind).validate_python(content)
    return record


def _adapter(kind: type) -> TypeAdapter[Any]:
    if kind not in _adapters:
        _adapters[kind] = TypeAdapter(kind)
    return _adapters[kind]


@dataclass(frozen=True)
class Overview:
    """What the pages over all studies know of one. By scenario: its label, its illustrative rows and its sweeps."""

    title: str
    labels: dict[str, str] = field(default_factory=dict)
    illustrative: dict[str, list[str]] = field(default_factory=dict)
    sweeps: dict[str, dict[str, str]] = field(default_factory=dict)
    faults: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class PlannedProject:
    """What a stage's `plan_project` is given, for the jobs that belong to no one study."""

    settings: "ProjectSettings"
    studies: dict[str, Overview]


@dataclass(frozen=True)
class PlannedStudy:
    """What a stage's `plan` is given. Scenarios and sweeps go by the names of their folders and files."""

    name: str
    files: "StudyFiles"
    project: "ProjectSettings"

    @property
    def scenarios(self) -> list[str]:
        """The table's, and then those that a fit makes."""
        return [*self.files.scenarios, *self.files.fitted]

    @property
    def language(self) -> str:
        return self.project.language_of(self.files.settings)

    def sweeps(self, scenario: str) -> dict[str, "Sweep | None"]:
        """None stands for the default sweep, whose parameter is chosen from the scenario's result."""
        given = self.files.settings.sweeps or {}
        return {name: given.get(label) for name, label in self.sweep_labels(scenario).items()}

    def sweep_labels(self, scenario: str) -> dict[str, str]:
        given = self.files.settings.sweeps
        if given is None:
            return {DEFAULT_SWEEP: DEFAULT_SWEEP} if self.files.model.infected else {}
        labels = [label for label, sweep in given.items() if scenario in (sweep.scenarios or [scenario])]
        # A dot would be taken for the start of a file's suffix. Padding keeps labels apart that differ only in dots.
        undotted = [label.replace(".", " ") for label in labels]
        distinct = [label.ljust(len(label) + undotted[:index].count(label)) for index, label in enumerate(undotted)]
        return dict(zip(folder_names(distinct).values(), labels, strict=True))

    def extra_rows(self, formulas: Iterable[str], scenario: str) -> dict[str, Fraction]:
        """The values of the rows that these formulas use, and that the scenario does not hold."""
        return self.files.extra_rows(formulas, scenario)

    def illustrative(self, scenario: str) -> list[str]:
        """The rows that the model uses, and whose values are not the source's."""
        used = self.files.scenarios[self.files.fitted.get(scenario, scenario)].rows
        return [row for row in self.files.illustrative_rows(scenario) if row in used]

    def overview(self) -> Overview:
        return Overview(
            title=self.files.prose.title or self.name,
            labels={name: self.files.labels[name] for name in self.scenarios},
            illustrative={name: self.illustrative(name) for name in self.scenarios},
            sweeps={name: self.sweep_labels(name) for name in self.scenarios},
        )
