"""Each scenario's trajectory."""

from epipipe.inputs import result_schemas
from epipipe.pipeline import layout
from epipipe.stages.earlier import read_scenario
from epipipe.stages.task import Task
from epipipe.trajectories.simulation import simulate


def simulate_scenario(task: Task) -> None:
    simulation = simulate(*read_scenario(task), task.payload["until"], task.payload["points"])
    result_schemas.Trajectory.model_validate({name: values.tolist() for name, values in simulation.trajectory.items()})
    task.write_table(layout.TRAJECTORY, simulation.trajectory)
    task.write_table(layout.DERIVED, simulation.derived)
    task.write(layout.SIMULATION, simulation.summary, result_schemas.Simulation.model_validate)
