"""Trajectories and end states along a sweep. Apart from the sweep, which no simulation setting affects."""

from epipipe.pipeline import layout
from epipipe.stages.earlier import end_time, read_scenario
from epipipe.stages.task import Task
from epipipe.sweeps import family


def sweep_trajectories(task: Task) -> None:
    ranges = task.payload["vary"] or task.read(layout.SWEEP)["ranges"]
    content = family.sweep_trajectories(*read_scenario(task), ranges, end_time(task), task.payload["points"])
    task.write(layout.SWEEP_TRAJECTORIES, content)
