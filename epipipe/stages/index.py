"""index.html: every study at a glance."""

from collections.abc import Iterator
from dataclasses import dataclass

from epipipe.language.catalogue import writing_in
from epipipe.language.terms import scenario_label
from epipipe.pipeline import atomic, layout
from epipipe.pipeline.job import Request
from epipipe.report import html
from epipipe.report.index import ScenarioGlance, StudyGlance, project_index
from epipipe.results.claims import Claims
from epipipe.results.result import Result
from epipipe.results.simulation import Simulation
from epipipe.stages.planning import Overview, PlannedProject, request
from epipipe.stages.records import optional_record
from epipipe.stages.task import Task


@dataclass(frozen=True)
class Given:
    studies: dict[str, Overview]
    language: str


def plan_project(project: PlannedProject) -> Iterator[Request]:
    yield request(write_index, Given(project.studies, project.settings.language))


def write_index(task: Task, given: Given) -> None:
    with writing_in(given.language):
        studies = [_at_a_glance(task, study, overview) for study, overview in given.studies.items()]
        atomic.write(task.path(layout.INDEX), html.render(project_index(studies)))


def _at_a_glance(task: Task, study: str, overview: Overview) -> StudyGlance:
    if overview.faults:
        return StudyGlance(study, overview.title, overview.faults)
    scenarios = [
        ScenarioGlance(
            label=scenario_label(label, overview.labels.values()),
            illustrative=overview.illustrative[name],
            result=optional_record(task, Result, layout.RESULT, study=study, scenario=name),
            simulation=optional_record(task, Simulation, layout.SIMULATION, study=study, scenario=name),
        )
        for name, label in overview.labels.items()
    ]
    verdicts = optional_record(task, Claims, layout.VERDICTS, study=study)
    return StudyGlance(
        name=study,
        title=overview.title,
        scenarios=scenarios,
        claims=verdicts.claims if verdicts else [],
        has_report=task.path(layout.REPORT_HTML, study=study).is_file(),
    )
