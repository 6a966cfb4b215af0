"""The symbolic analysis, once for each study."""

from collections.abc import Iterator
from dataclasses import dataclass

from epipipe.pipeline import layout
from epipipe.pipeline.job import Request
from epipipe.stages.earlier import read_model
from epipipe.stages.planning import PlannedStudy, request
from epipipe.stages.task import Task
from epipipe.theorems.analysis import analyse_with_theorems


@dataclass(frozen=True)
class Given:
    seconds: float


def plan(study: PlannedStudy) -> Iterator[Request]:
    yield request(analyze_model, Given(study.project.budgets.symbolic), study=study.name)


def analyze_model(task: Task, given: Given) -> None:
    task.write(layout.ANALYSIS, analyse_with_theorems(read_model(task), given.seconds).to_json())


def warm_up() -> None:
    """Each proof is tried on numbers in a process of its own, which would import the solver anew."""
    import scipy.integrate  # noqa: F401
