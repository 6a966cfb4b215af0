"""Draw a scenario's figures, or those of a whole study."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from epipipe.figures import fit, flow, sweeps, trajectories, uncertainty
from epipipe.figures.sensitivity import sensitivity_chart
from epipipe.figures.style import Drawing, Labels, save, styled
from epipipe.pipeline import atomic, layout
from epipipe.pipeline.formats import csv_text, json_text
from epipipe.pipeline.job import Request
from epipipe.stages.planning import PlannedStudy, request
from epipipe.stages.task import Task

_MOST_COMPARED = 8


@dataclass(frozen=True)
class Given:
    """`rows` has each name's description and unit, and `labels` each scenario's name as typed."""

    formats: list[str]
    language: str
    time_unit: str
    rows: dict[str, list[str]]
    labels: dict[str, str]
    illustrative: list[str]
    sweeps: list[str]


def plan(study: PlannedStudy) -> Iterator[Request]:
    for name in study.scenarios:
        yield request(draw_scenario, _given(study, [name], list(study.sweeps(name))), study=study.name, scenario=name)
    yield request(draw_study, _given(study, study.scenarios, []), study=study.name)


def _given(study: PlannedStudy, scenarios: list[str], sweeps: list[str]) -> Given:
    rows = study.files.table.rows
    names = {name: name for name in next(iter(study.files.scenarios.values())).values}
    names |= {compartment.name: f"{compartment.name}(0)" for compartment in study.files.model.compartments}
    return Given(
        formats=sorted({"png", "pdf", *study.project.figure_formats}),
        language=study.language,
        time_unit=study.files.prose.time_unit,
        rows={name: [rows[row].description, rows[row].unit] for name, row in names.items() if row in rows},
        labels={name: study.files.labels[name] for name in scenarios},
        illustrative=sorted({row for name in scenarios for row in study.illustrative(name)}),
        sweeps=sweeps,
    )


def _labels(given: Given) -> Labels:
    return Labels(given.rows, given.time_unit, set(given.illustrative))


def _write(task: Task, given: Given, pattern: str, drawings: Iterable[Drawing]) -> None:
    index = []
    with atomic.folder(task.path(pattern)) as folder, styled():
        for drawing in drawings:
            files = save(drawing, folder, given.formats)
            (folder / f"{drawing.name}.csv").write_text(csv_text(drawing.data), encoding="utf-8")
            index.append(
                {"name": drawing.name, "kind": drawing.kind, "files": [*files, f"{drawing.name}.csv"]} | drawing.about
            )
        (folder / "index.json").write_text(json_text({"format": 1, "figures": index}), encoding="utf-8")


def draw_scenario(task: Task, given: Given) -> None:
    _write(task, given, layout.FIGURES, _of_scenario(task, given))


def _of_scenario(task: Task, given: Given) -> Iterator[Drawing]:
    labels = _labels(given)
    analysis, result, derived = task.read(layout.ANALYSIS), task.read(layout.RESULT), task.read_table(layout.DERIVED)
    changes = [time for time, _ in task.read(layout.SCENARIO)["schedule"]]
    yield trajectories.trajectory(task.read_table(layout.TRAJECTORY), derived, changes, labels)
    if "R(t)" in derived:
        yield from trajectories.effective_reproduction(derived, result, analysis["depends_on_time"], labels)
    yield from sensitivity_chart(result, labels)
    for name in given.sweeps:
        sweep, table = task.read(layout.SWEEP, sweep=name), task.read_table(layout.SWEEP_TABLE, sweep=name)
        if len(sweep["parameters"]) == 2:
            yield from sweeps.r0_map(name, sweep, table, result, labels)
        elif sweep["parameters"]:
            yield from sweeps.along_parameter(
                name, sweep, table, task.read(layout.SWEEP_TRAJECTORIES, sweep=name), analysis, labels
            )
    if task.has(layout.UNCERTAINTY):
        yield from uncertainty.drawings(task.read(layout.UNCERTAINTY), result, labels)
    if task.has(layout.FIT):
        yield from fit.drawings(task.read(layout.FIT), labels)


def draw_study(task: Task, given: Given) -> None:
    def drawings() -> Iterator[Drawing]:
        analysis, shown = task.read(layout.ANALYSIS), list(given.labels.items())[:_MOST_COMPARED]
        yield flow.flow_diagram(analysis)
        if len(shown) > 1:
            tables = {label: task.read_table(layout.TRAJECTORY, scenario=name) for name, label in shown}
            yield trajectories.side_by_side(tables, analysis["infected"], _labels(given))

    _write(task, given, layout.STUDY_FIGURES, drawings())
