"""Draw a scenario's figures, or those of a whole study."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

from epipipe.figures import control, fit, flow, maps, saving, stochastic, sweeps, trajectories, uncertainty
from epipipe.figures.labels import Labels
from epipipe.figures.sensitivity import sensitivity_chart
from epipipe.figures.style import Drawing, styled
from epipipe.language.catalogue import writing_in
from epipipe.model.scenario import Scenario
from epipipe.numerics.workers import in_order
from epipipe.pipeline import atomic, layout
from epipipe.pipeline.formats import csv_text, json_text
from epipipe.pipeline.job import Request
from epipipe.results.analysis import Analysis
from epipipe.results.control import Control, Optimality
from epipipe.results.figures import FigureEntry, Figures
from epipipe.results.fit import Fit
from epipipe.results.result import Result
from epipipe.results.stochastic import Stochastic
from epipipe.results.sweep import Map, SweepTrajectories, sweep_from_json
from epipipe.results.uncertainty import Uncertainty
from epipipe.stages.planning import PlannedStudy, request
from epipipe.stages.records import optional_record, read_record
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
    threads: int = 1


def plan(study: PlannedStudy) -> Iterator[Request]:
    for name in study.scenarios:
        given = _given(study, [name], list(study.sweeps(name)))
        # An ensemble adds four figures, and comes last. With fewer, other jobs use a second core better.
        if name in study.files.sampled:
            given = replace(given, threads=2)
        yield request(draw_scenario, given, study=study.name, scenario=name)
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


def _write(task: Task, given: Given, pattern: str, groups: Sequence[Iterable[Drawing]]) -> None:
    """Each group is drawn only when it is read, by whichever worker takes it."""
    with atomic.folder(task.path(pattern)) as folder, writing_in(given.language), styled():

        def save(group: int) -> list[FigureEntry]:
            entries = []
            for drawing in groups[group]:
                entries.append(saving.save(drawing, folder, given.formats))
                (folder / f"{drawing.entry.name}.csv").write_text(csv_text(drawing.data), encoding="utf-8")
            return entries

        # The last group can be the largest. Begun last, it would leave the other workers idle.
        backwards = list(in_order(save, range(len(groups))[::-1], task.threads))
        entries = [entry for saved in reversed(backwards) for entry in saved]
        (folder / "index.json").write_text(json_text(Figures(figures=entries).to_json()), encoding="utf-8")


def draw_scenario(task: Task, given: Given) -> None:
    labels = _labels(given)
    analysis, result = read_record(task, Analysis, layout.ANALYSIS), read_record(task, Result, layout.RESULT)
    swept = [] if result.withholds_r0 else [_of_sweep(task, name, analysis, result, labels) for name in given.sweeps]
    groups = [_of_run(task, analysis, result, labels), *swept, _of_experiments(task, analysis, result, labels)]
    _write(task, given, layout.FIGURES, groups)


def _of_run(task: Task, analysis: Analysis, result: Result, labels: Labels) -> Iterator[Drawing]:
    derived = task.read_table(layout.DERIVED)
    changes = list(Scenario.from_json(task.read(layout.SCENARIO)).schedule)
    yield from trajectories.trajectory(task.read_table(layout.TRAJECTORY), derived, changes, labels)
    if not result.withholds_r0:
        yield from trajectories.effective_reproduction(derived, result, analysis.depends_on_time, labels)
        yield from sensitivity_chart(result, labels)


def _of_experiments(task: Task, analysis: Analysis, result: Result, labels: Labels) -> Iterator[Drawing]:
    if ensemble := optional_record(task, Uncertainty, layout.UNCERTAINTY):
        yield from uncertainty.drawings(ensemble.without("R0") if result.withholds_r0 else ensemble, result.r0, labels)
    if fitted := optional_record(task, Fit, layout.FIT):
        yield from fit.drawings(fitted.changed(r0_profile=None) if result.withholds_r0 else fitted, labels)
    if optimum := optional_record(task, Control, layout.CONTROL):
        goal = read_record(task, Optimality, layout.OPTIMALITY).goal
        steered, idle = task.read_table(layout.CONTROL_TABLE), task.read_table(layout.WITHOUT_CONTROL)
        yield from control.drawings(goal, optimum, steered, idle, analysis.infected, labels)
    if runs := optional_record(task, Stochastic, layout.STOCHASTIC):
        bands, samples = task.read_table(layout.RUN_BANDS), task.read_table(layout.RUN_PATHS)
        yield from stochastic.drawings(runs, bands, samples, analysis.infected, labels)


def _of_sweep(task: Task, name: str, analysis: Analysis, result: Result, labels: Labels) -> Iterator[Drawing]:
    sweep, table = sweep_from_json(task.read(layout.SWEEP, sweep=name)), task.read_table(layout.SWEEP_TABLE, sweep=name)
    if isinstance(sweep, Map):
        yield from maps.r0_map(name, sweep, table, result, labels)
    elif sweep.parameters:
        runs = read_record(task, SweepTrajectories, layout.SWEEP_TRAJECTORIES, sweep=name)
        yield from sweeps.along_parameter(name, sweep, table, runs, analysis.infected, labels)


def draw_study(task: Task, given: Given) -> None:
    _write(task, given, layout.STUDY_FIGURES, [_of_study(task, given)])


def _of_study(task: Task, given: Given) -> Iterator[Drawing]:
    analysis, shown = read_record(task, Analysis, layout.ANALYSIS), list(given.labels.items())[:_MOST_COMPARED]
    yield flow.flow_diagram(analysis)
    if len(shown) > 1:
        tables = {label: task.read_table(layout.TRAJECTORY, scenario=name) for name, label in shown}
        yield from trajectories.side_by_side(tables, analysis.infected, _labels(given))


def warm_up() -> None:
    saving.warm_up()
