"""A study's report, as HTML and as LaTeX from the same content."""

import sys
from collections.abc import Iterator
from dataclasses import asdict, dataclass

from epipipe import __version__
from epipipe.pipeline import atomic, digests, layout
from epipipe.pipeline.job import Request
from epipipe.report import html, tex
from epipipe.report.study import study_report
from epipipe.report.subject import ScenarioResults, Subject
from epipipe.stages.earlier import read_model
from epipipe.stages.planning import PlannedStudy, request, stored
from epipipe.stages.task import Json, Task

_SHOWN_LIBRARIES = {
    "sympy": "sympy",
    "flint": "python-flint",
    "numpy": "numpy",
    "scipy": "scipy",
    "heyoka": "heyoka",
    "matplotlib": "matplotlib",
}


@dataclass(frozen=True)
class Given:
    """The prose and the provenance. `table` has each row's description, unit and source."""

    title: str
    source: str
    language: str
    time_unit: str
    labels: dict[str, str]
    illustrative: dict[str, list[str]]
    sweeps: dict[str, dict[str, str]]
    table: dict[str, list[str]]
    unused: list[str]
    versions: dict[str, str]
    digests: dict[str, str]


def plan(study: PlannedStudy) -> Iterator[Request]:
    files, overview = study.files, study.overview()
    rows, shown = files.table.rows, next(iter(files.scenarios.values())).rows
    estimated = files.settings.fit.estimate if files.settings.fit else []
    given = Given(
        title=overview.title,
        source=files.prose.source,
        language=study.language,
        time_unit=files.prose.time_unit,
        labels=overview.labels,
        illustrative=overview.illustrative,
        sweeps=overview.sweeps,
        table={name: [rows[name].description, rows[name].unit, rows[name].source] for name in shown},
        unused=sorted(rows.keys() - {*shown, *estimated}),
        versions=_versions(),
        digests=_input_digests(study),
    )
    yield request(write_report, given, study=study.name)


def _versions() -> dict[str, str]:
    versions = {"epipipe": __version__, "python": f"{sys.version_info.major}.{sys.version_info.minor}"}
    return versions | {name: digests.version_of(library) for name, library in _SHOWN_LIBRARIES.items()}


def _input_digests(study: PlannedStudy) -> dict[str, str]:
    files = study.files
    contents = {
        "model": files.model.to_json(),
        "parameters": [scenario.to_json() for scenario in files.scenarios.values()],
        "settings": files.settings.model_dump(warnings=False),
        "claims": [asdict(claim) for claim, _ in files.claims],
        "data": files.observations and asdict(files.observations),
    }
    return {name: digests.digest(content)[:16] for name, content in contents.items() if content}


def write_report(task: Task, given: Given) -> None:
    def figures(pattern: str, **where: str) -> list[Json]:
        listed: list[Json] = task.read(pattern + "/index.json", **where)["figures"]
        return listed

    def scenario(name: str) -> ScenarioResults:
        return ScenarioResults(
            name=name,
            label=given.labels[name],
            illustrative=given.illustrative[name],
            inputs=task.read(layout.SCENARIO, scenario=name),
            result=task.read(layout.RESULT, scenario=name),
            simulation=task.read(layout.SIMULATION, scenario=name),
            sweeps={
                key: task.read(layout.SWEEP, scenario=name, sweep=key) | {"label": label}
                for key, label in given.sweeps[name].items()
            },
            uncertainty=task.read_if_there(layout.UNCERTAINTY, scenario=name),
            fit=task.read_if_there(layout.FIT, scenario=name),
            figures=figures(layout.FIGURES, scenario=name),
        )

    scenarios, claims = [*map(scenario, given.labels)], task.read(layout.VERDICTS)["claims"]
    document = study_report(
        Subject(
            stored(given),
            read_model(task),
            task.read(layout.ANALYSIS),
            scenarios,
            claims,
            figures(layout.STUDY_FIGURES),
        )
    )
    atomic.write(task.path(layout.REPORT_HTML), html.render(document))
    atomic.write(task.path(layout.REPORT_TEX), tex.render(document))
