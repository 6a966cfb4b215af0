"""index.html: every study at a glance."""

from collections.abc import Iterator
from dataclasses import dataclass

from epipipe.pipeline import atomic, layout
from epipipe.pipeline.job import Request
from epipipe.report import html
from epipipe.report.index import project_index
from epipipe.stages.planning import Overview, PlannedProject, request, stored
from epipipe.stages.task import Task


@dataclass(frozen=True)
class Given:
    studies: dict[str, Overview]
    language: str


def plan_project(project: PlannedProject) -> Iterator[Request]:
    yield request(write_index, Given(project.studies, project.settings.language))


def write_index(task: Task, given: Given) -> None:
    studies = {
        study: stored(overview)
        | {
            "results": {
                name: task.read_if_there(layout.RESULT, study=study, scenario=name) for name in overview.labels
            },
            "verdicts": task.read_if_there(layout.VERDICTS, study=study),
            "has_report": not overview.faults and task.path(layout.REPORT_HTML, study=study).is_file(),
        }
        for study, overview in given.studies.items()
    }
    atomic.write(task.path(layout.INDEX), html.render(project_index(studies)))
