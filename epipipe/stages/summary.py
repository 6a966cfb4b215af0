"""summary.csv: a row for each scenario. One whose jobs did not finish has a row that says so."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass

from epipipe.inputs.table_schemas import SUMMARY_COLUMNS, check_summary
from epipipe.pipeline import layout
from epipipe.pipeline.job import Request
from epipipe.report.summary import SummaryRow, with_results
from epipipe.results.analysis import Analysis
from epipipe.results.result import Result
from epipipe.results.simulation import Simulation
from epipipe.results.sweep import sweep_from_json
from epipipe.stages.planning import Overview, PlannedProject, request
from epipipe.stages.records import optional_record
from epipipe.stages.task import Task


@dataclass(frozen=True)
class Given:
    studies: dict[str, Overview]


def plan_project(project: PlannedProject) -> Iterator[Request]:
    yield request(write_summary, Given(project.studies))


def write_summary(task: Task, given: Given) -> None:
    rows = [asdict(row) for study, overview in given.studies.items() for row in _rows(task, study, overview)]
    check_summary(rows)
    task.write_table(layout.SUMMARY, {name: [row[name] for row in rows] for name in SUMMARY_COLUMNS})


def _rows(task: Task, study: str, overview: Overview) -> Iterator[SummaryRow]:
    if overview.faults:
        yield SummaryRow(study, status="invalid input")
    analysis = optional_record(task, Analysis, layout.ANALYSIS, study=study)
    for name, label in overview.labels.items():
        result = optional_record(task, Result, layout.RESULT, study=study, scenario=name)
        simulation = optional_record(task, Simulation, layout.SIMULATION, study=study, scenario=name)
        sweeps = [
            task.read_if_there(layout.SWEEP, study=study, scenario=name, sweep=key) for key in overview.sweeps[name]
        ]
        status = "ok" if result and simulation and all(sweeps) else "failed"
        row = SummaryRow(study, name, label, status, illustrative=" ".join(overview.illustrative[name]))
        if analysis and result:
            finished = [sweep_from_json(sweep) for sweep in sweeps if sweep]
            row = with_results(row, analysis.infected, result, simulation, finished)
        yield row
