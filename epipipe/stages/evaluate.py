"""R0, equilibria, stability and findings, for each scenario."""

from epipipe.equilibria import scenario
from epipipe.inputs import result_schemas
from epipipe.pipeline import layout
from epipipe.stages.earlier import read_scenario
from epipipe.stages.task import Task


def evaluate_scenario(task: Task) -> None:
    result = scenario.evaluate_scenario(*read_scenario(task), task.payload["seconds"])
    task.write(layout.RESULT, result, result_schemas.Result.model_validate)
