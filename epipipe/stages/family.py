"""Trajectories and end states along a sweep. Apart from the sweep, which no simulation setting affects."""

from collections.abc import Iterator
from dataclasses import dataclass

from epipipe.pipeline import layout
from epipipe.pipeline.job import Request
from epipipe.results.sweep import Sweep
from epipipe.stages.earlier import end_time, read_scenario
from epipipe.stages.planning import PlannedStudy, request
from epipipe.stages.records import read_record
from epipipe.stages.task import Task
from epipipe.sweeps import family


@dataclass(frozen=True)
class Given:
    """With no `vary`, the range is the one that the default sweep chose."""

    until: float | None
    vary: dict[str, tuple[float, float]] | None = None
    points: int | None = None


def plan(study: PlannedStudy) -> Iterator[Request]:
    until = study.files.settings.simulate.until
    for scenario in study.scenarios:
        for name, sweep in study.sweeps(scenario).items():
            if sweep is None or len(sweep.vary) == 1:
                given = Given(until, sweep.vary, sweep.points) if sweep else Given(until)
                yield request(sweep_trajectories, given, study=study.name, scenario=scenario, sweep=name)


def sweep_trajectories(task: Task, given: Given) -> None:
    ranges = given.vary or read_record(task, Sweep, layout.SWEEP).ranges
    runs = family.sweep_trajectories(*read_scenario(task), ranges, end_time(task, given.until), given.points)
    task.write(layout.SWEEP_TRAJECTORIES, runs.to_json())
