"""R0 and the equilibria against one parameter, or R0 over two."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from epipipe.inputs.settings import Sweep
from epipipe.pipeline import layout
from epipipe.pipeline.job import Request
from epipipe.results.result import Result
from epipipe.stages.chunks import chunk_count, read_chunks, write_chunk
from epipipe.stages.earlier import read_scenario
from epipipe.stages.planning import PlannedStudy, request
from epipipe.stages.records import read_record
from epipipe.stages.task import Task
from epipipe.sweeps import sweep
from epipipe.threshold.reproduction import reproduction_number


@dataclass(frozen=True)
class Given:
    """With no `vary`, the parameter that moves R0 most. `seconds` is the budget of a sweep of one parameter."""

    vary: Mapping[str, tuple[float, float]] | None
    points: int
    seconds: float = 0
    chunks: int = 0


def plan(study: PlannedStudy) -> Iterator[Request]:
    for scenario in study.scenarios:
        for name, settings in study.sweeps(scenario).items():
            given, where = _given(study, settings), {"study": study.name, "scenario": scenario, "sweep": name}
            for index in range(given.chunks):
                yield request(sweep_chunk, given, **where, chunk=str(index))
            yield request(sweep_parameters, given, **where)


def _given(study: PlannedStudy, settings: Sweep | None) -> Given:
    if settings is None:
        return Given(None, 101, study.project.budgets.sweep)
    if len(settings.vary) == 1:
        return Given(settings.vary, settings.points or 101, study.project.budgets.sweep)
    # Each value of a Floquet threshold takes a hundred times longer than one of a formula.
    points = settings.points or (101 if study.files.model.period is None else 21)
    return Given(settings.vary, points, chunks=chunk_count(points**2, study.project.chunk_size))


def sweep_chunk(task: Task, given: Given) -> None:
    assert given.vary
    index, length = int(task.wildcards["chunk"]), math.ceil(given.points**2 / given.chunks)
    cells = range(given.points**2)[index * length : (index + 1) * length]
    components = sweep.map_cells(*read_scenario(task), given.vary, given.points, cells)
    write_chunk(task, layout.SWEEP_CHUNK, components=components)


def sweep_parameters(task: Task, given: Given) -> None:
    model, analysis, scenario = read_scenario(task)
    ranges, points = given.vary, given.points
    if ranges is None:
        ranges = sweep.default_range(
            reproduction_number(model, analysis), scenario, read_record(task, Result, layout.RESULT).sensitivity
        )
    if len(ranges) == 2:
        parts = [chunk["components"] for chunk in read_chunks(task, layout.SWEEP_CHUNK, given.chunks)]
        parts = parts or [sweep.map_cells(model, analysis, scenario, ranges, points, range(points**2))]
        result = sweep.sweep_two(model, analysis, scenario, ranges, points, np.concatenate(parts, axis=1))
    else:
        result = sweep.sweep_one(model, analysis, scenario, ranges, points, given.seconds)
    task.write_table(layout.SWEEP_TABLE, result.table)
    task.write(layout.SWEEP, result.summary.to_json())
