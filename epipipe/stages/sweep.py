"""R0 and the equilibria against one parameter, or R0 over two."""

import math

import numpy as np

from epipipe.pipeline import layout
from epipipe.results.sweep import sweep_from_json
from epipipe.stages.chunks import read_chunks, write_chunk
from epipipe.stages.earlier import read_scenario
from epipipe.stages.task import Task
from epipipe.sweeps import sweep
from epipipe.threshold.reproduction import reproduction_number


def sweep_chunk(task: Task) -> None:
    points, index = task.payload["points"], int(task.wildcards["chunk"])
    length = math.ceil(points**2 / task.payload["chunks"])
    cells = range(points**2)[index * length : (index + 1) * length]
    write_chunk(
        task, layout.SWEEP_CHUNK, components=sweep.map_cells(*read_scenario(task), task.payload["vary"], points, cells)
    )


def sweep_parameters(task: Task) -> None:
    model, analysis, scenario = read_scenario(task)
    ranges, points = task.payload["vary"], task.payload["points"]
    if ranges is None:
        ranges = sweep.default_range(
            reproduction_number(model, analysis), scenario, task.read(layout.RESULT)["sensitivity"]
        )
    if len(ranges) == 2:
        parts = [chunk["components"] for chunk in read_chunks(task, layout.SWEEP_CHUNK)]
        parts = parts or [sweep.map_cells(model, analysis, scenario, ranges, points, range(points**2))]
        result = sweep.sweep_two(model, analysis, scenario, ranges, points, np.concatenate(parts, axis=1))
    else:
        result = sweep.sweep_one(model, analysis, scenario, ranges, points or 101, task.payload["seconds"])
    task.write_table(layout.SWEEP_TABLE, result.table)
    task.write(layout.SWEEP, result.summary, sweep_from_json)
