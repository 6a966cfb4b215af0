"""Publish the scenario that a fit makes."""

from collections.abc import Iterator

from epipipe.model.scenario import Scenario
from epipipe.pipeline import layout
from epipipe.pipeline.job import Request
from epipipe.results.fit import Fit
from epipipe.stages.ingest import Published
from epipipe.stages.planning import PlannedStudy, request
from epipipe.stages.records import read_record
from epipipe.stages.task import Task


def plan(study: PlannedStudy) -> Iterator[Request]:
    for name, base in study.files.fitted.items():
        content = study.files.scenarios[base].to_json() | {"name": name}
        yield request(ingest_scenario, Published(content, fitted_from=base), study=study.name, scenario=name)


def ingest_scenario(task: Task, given: Published) -> None:
    scenario = Scenario.from_json(given.content)
    estimates = read_record(task, Fit, layout.FIT, scenario=given.fitted_from).confirmed_estimates()
    task.write(layout.SCENARIO, {"format": 1} | scenario.with_estimates(estimates).to_json())
