"""A study's report, as HTML and as LaTeX from the same content."""

from epipipe.pipeline import atomic, layout
from epipipe.report import html, tex
from epipipe.report.study import study_report
from epipipe.report.subject import ScenarioResults, Subject
from epipipe.stages.earlier import read_model
from epipipe.stages.task import Json, Task


def write_report(task: Task) -> None:
    given = task.payload

    def figures(pattern: str, **where: str) -> list[Json]:
        listed: list[Json] = task.read(pattern + "/index.json", **where)["figures"]
        return listed

    def scenario(name: str) -> ScenarioResults:
        return ScenarioResults(
            name=name,
            label=given["labels"][name],
            illustrative=given["illustrative"][name],
            inputs=task.read(layout.SCENARIO, scenario=name),
            result=task.read(layout.RESULT, scenario=name),
            simulation=task.read(layout.SIMULATION, scenario=name),
            sweeps={
                key: task.read(layout.SWEEP, scenario=name, sweep=key) | {"label": label}
                for key, label in given["sweeps"][name].items()
            },
            uncertainty=task.read(layout.UNCERTAINTY, scenario=name) if "uncertainty" in given["has"][name] else None,
            fit=task.read(layout.FIT, scenario=name) if "fit" in given["has"][name] else None,
            figures=figures(layout.FIGURES, scenario=name),
        )

    scenarios, claims = [*map(scenario, given["labels"])], task.read(layout.VERDICTS)["claims"]
    document = study_report(
        Subject(given, read_model(task), task.read(layout.ANALYSIS), scenarios, claims, figures(layout.STUDY_FIGURES))
    )
    atomic.write(task.path(layout.REPORT_HTML), html.render(document))
    atomic.write(task.path(layout.REPORT_TEX), tex.render(document))
