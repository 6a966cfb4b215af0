"""summary.csv: a row for each scenario. One whose jobs did not finish has a row that says so."""

from collections.abc import Iterator
from dataclasses import dataclass

from epipipe.inputs.table_schemas import SUMMARY_COLUMNS, check_summary
from epipipe.pipeline import layout
from epipipe.pipeline.job import Request
from epipipe.report.outcome import outcome_of
from epipipe.stages.planning import Overview, PlannedProject, request
from epipipe.stages.task import Json, Task


@dataclass(frozen=True)
class Given:
    studies: dict[str, Overview]


def plan_project(project: PlannedProject) -> Iterator[Request]:
    yield request(write_summary, Given(project.studies))


def write_summary(task: Task, given: Given) -> None:
    rows = [dict.fromkeys(SUMMARY_COLUMNS) | row for row in _rows(task, given)]
    check_summary(rows)
    task.write_table(layout.SUMMARY, {name: [row[name] for row in rows] for name in SUMMARY_COLUMNS})


def _rows(task: Task, given: Given) -> Iterator[Json]:
    for study, overview in given.studies.items():
        if overview.faults:
            yield {"study": study, "status": "invalid input"}
        for name, label in overview.labels.items():
            where = {"study": study, "scenario": name}
            result, simulation = (
                task.read_if_there(layout.RESULT, **where),
                task.read_if_there(layout.SIMULATION, **where),
            )
            sweeps = [task.read_if_there(layout.SWEEP, **where, sweep=sweep) for sweep in overview.sweeps[name]]
            row: Json = where | {"label": label, "illustrative": " ".join(overview.illustrative[name])}
            row["status"] = "ok" if result and simulation and all(sweeps) else "failed"
            if result:
                row |= _of_result(result)
            if result and simulation:
                infected = task.read(layout.ANALYSIS, study=study)["infected"]
                row["peaks"] = " ".join(f"{key}={simulation['peak'][key]['value']:.6g}" for key in infected[:10])
            thresholds = (
                f"{sweep['parameters'][0]}={value:.9g}" for sweep in sweeps if sweep for value in sweep["thresholds"]
            )
            yield row | {"thresholds": " ".join(dict.fromkeys(thresholds))}


def _of_result(result: Json) -> Json:
    endemic = [item["stability"] for item in result["equilibria"] if item["kind"] == "endemic"]
    is_sought = result["r0_kind"] == "constant"
    return {key: result[key] for key in ("r0", "r0_kind", "disease_free_stability", "equilibria_complete")} | {
        "outcome": outcome_of(result).short,
        "endemic_equilibria": len(endemic) if is_sought else None,
        "stable_endemic_equilibria": endemic.count("stable") if is_sought else None,
        "findings": " ".join(dict.fromkeys(item["code"] for item in result["findings"])),
    }
