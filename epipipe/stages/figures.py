"""Draw a scenario's figures, or those of a whole study."""

from collections.abc import Iterable, Iterator

from epipipe.figures import fit, flow, sweeps, trajectories, uncertainty
from epipipe.figures.sensitivity import sensitivity_chart
from epipipe.figures.style import Drawing, Labels, save, styled
from epipipe.pipeline import atomic, layout
from epipipe.stages.task import Task, csv_text, json_text

_MOST_COMPARED = 8


def _labels(task: Task) -> Labels:
    given = task.payload
    return Labels(given["rows"], given["time_unit"], {row for rows in given["illustrative"].values() for row in rows})


def _write(task: Task, pattern: str, drawings: Iterable[Drawing]) -> None:
    index = []
    with atomic.folder(task.path(pattern)) as folder, styled():
        for drawing in drawings:
            files = save(drawing, folder, task.payload["formats"])
            (folder / f"{drawing.name}.csv").write_text(csv_text(drawing.data), encoding="utf-8")
            index.append(
                {"name": drawing.name, "kind": drawing.kind, "files": [*files, f"{drawing.name}.csv"]} | drawing.about
            )
        (folder / "index.json").write_text(json_text({"format": 1, "figures": index}), encoding="utf-8")


def draw_scenario(task: Task) -> None:
    _write(task, layout.FIGURES, _of_scenario(task, _labels(task)))


def _of_scenario(task: Task, labels: Labels) -> Iterator[Drawing]:
    analysis, result, derived = task.read(layout.ANALYSIS), task.read(layout.RESULT), task.read_table(layout.DERIVED)
    changes = [time for time, _ in task.read(layout.SCENARIO)["schedule"]]
    yield trajectories.trajectory(task.read_table(layout.TRAJECTORY), derived, changes, labels)
    if "R(t)" in derived:
        yield from trajectories.effective_reproduction(derived, result, analysis["depends_on_time"], labels)
    yield from sensitivity_chart(result, labels)
    for name in task.payload["sweeps"]:
        sweep, table = task.read(layout.SWEEP, sweep=name), task.read_table(layout.SWEEP_TABLE, sweep=name)
        if len(sweep["parameters"]) == 2:
            yield from sweeps.r0_map(name, sweep, table, result, labels)
        elif sweep["parameters"]:
            yield from sweeps.along_parameter(
                name, sweep, table, task.read(layout.SWEEP_TRAJECTORIES, sweep=name), analysis, labels
            )
    if "uncertainty" in task.payload["has"]:
        yield from uncertainty.drawings(task.read(layout.UNCERTAINTY), result, labels)
    if "fit" in task.payload["has"]:
        yield from fit.drawings(task.read(layout.FIT), labels)


def draw_study(task: Task) -> None:
    def drawings() -> Iterator[Drawing]:
        analysis, shown = task.read(layout.ANALYSIS), list(task.payload["labels"].items())[:_MOST_COMPARED]
        yield flow.flow_diagram(analysis)
        if len(shown) > 1:
            tables = {label: task.read_table(layout.TRAJECTORY, scenario=name) for name, label in shown}
            yield trajectories.side_by_side(tables, analysis["infected"], _labels(task))

    _write(task, layout.STUDY_FIGURES, drawings())
