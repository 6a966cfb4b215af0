"""index.html: every study at a glance."""

from epipipe.pipeline import atomic, layout
from epipipe.report import html
from epipipe.report.index import project_index
from epipipe.stages.task import Task


def write_index(task: Task) -> None:
    studies = {
        study: overview
        | {
            "results": {
                name: task.read_if_there(layout.RESULT, study=study, scenario=name)
                for name in overview.get("labels", ())
            },
            "verdicts": task.read_if_there(layout.VERDICTS, study=study),
            "has_report": task.path(layout.REPORT_HTML, study=study).is_file(),
        }
        for study, overview in task.payload["studies"].items()
    }
    atomic.write(task.path(layout.INDEX), html.render(project_index(studies)))
