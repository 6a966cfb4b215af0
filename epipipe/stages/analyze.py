"""The symbolic analysis, once for each study."""

from collections.abc import Iterator
from dataclasses import dataclass

from epipipe.algebra.analysis import analyse
from epipipe.pipeline import layout
from epipipe.pipeline.job import Request
from epipipe.results.analysis import Analysis
from epipipe.stages.earlier import read_model
from epipipe.stages.planning import PlannedStudy, request
from epipipe.stages.task import Task


@dataclass(frozen=True)
class Given:
    seconds: float


def plan(study: PlannedStudy) -> Iterator[Request]:
    yield request(analyze_model, Given(study.project.budgets.symbolic), study=study.name)


def analyze_model(task: Task, given: Given) -> None:
    task.write(layout.ANALYSIS, analyse(read_model(task), given.seconds), Analysis.from_json)
