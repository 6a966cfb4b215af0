"""Read what the stages before a scenario's own have written."""

from epipipe.model.model import Model
from epipipe.model.scenario import Scenario
from epipipe.pipeline import layout
from epipipe.results.analysis import Analysis
from epipipe.results.simulation import Simulation
from epipipe.stages.records import read_record
from epipipe.stages.task import Task


def read_model(task: Task) -> Model:
    return Model.from_json(task.read(layout.MODEL))


def read_analysis(task: Task, model: Model) -> Analysis:
    return read_record(task, Analysis, layout.ANALYSIS, model.names)


def read_scenario(task: Task) -> tuple[Model, Analysis, Scenario]:
    model = read_model(task)
    return model, read_analysis(task, model), Scenario.from_json(task.read(layout.SCENARIO))


def end_time(task: Task, until: float | None) -> float:
    """As it is set, or else as the simulation found it."""
    return until or read_record(task, Simulation, layout.SIMULATION).until
