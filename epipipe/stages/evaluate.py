"""R0, equilibria, stability and findings, for each scenario."""

from collections.abc import Iterator
from dataclasses import dataclass

from epipipe.equilibria import scenario
from epipipe.pipeline import layout
from epipipe.pipeline.job import Request
from epipipe.results.record import Finding
from epipipe.stages.earlier import read_scenario
from epipipe.stages.planning import PlannedStudy, request
from epipipe.stages.task import Task


@dataclass(frozen=True)
class Given:
    """`findings` are those made while the study's files were read."""

    seconds: float
    findings: list[dict[str, str]]


def plan(study: PlannedStudy) -> Iterator[Request]:
    for name in study.scenarios:
        given = Given(study.project.budgets.symbolic, study.files.findings_of(name))
        yield request(evaluate_scenario, given, study=study.name, scenario=name)


def evaluate_scenario(task: Task, given: Given) -> None:
    result = scenario.evaluate_scenario(*read_scenario(task), given.seconds)
    task.write(layout.RESULT, result.with_findings(map(Finding.from_json, given.findings)).to_json())
