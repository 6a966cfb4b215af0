"""Each scenario's trajectory."""

from collections.abc import Iterator

import numpy as np

from epipipe.inputs.settings import Simulate
from epipipe.model.errors import ComputationError
from epipipe.pipeline import layout
from epipipe.pipeline.job import Request
from epipipe.stages.earlier import read_scenario
from epipipe.stages.planning import PlannedStudy, request
from epipipe.stages.task import Task
from epipipe.trajectories.simulation import simulate


def plan(study: PlannedStudy) -> Iterator[Request]:
    for name in study.scenarios:
        yield request(simulate_scenario, study.files.settings.simulate, study=study.name, scenario=name)


def simulate_scenario(task: Task, given: Simulate) -> None:
    simulation = simulate(*read_scenario(task), given.until, given.points)
    for name, values in simulation.trajectory.items():
        if not np.isfinite(values).all():
            raise ComputationError(f"{name} is not a finite number at these values. Check them for extremes.")
    task.write_table(layout.TRAJECTORY, simulation.trajectory)
    task.write_table(layout.DERIVED, simulation.derived)
    task.write(layout.SIMULATION, simulation.summary.to_json())
