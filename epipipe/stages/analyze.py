"""The symbolic analysis, once for each study."""

from epipipe.algebra.analysis import analyse
from epipipe.inputs import result_schemas
from epipipe.pipeline import layout
from epipipe.stages.earlier import read_model
from epipipe.stages.task import Task


def analyze_model(task: Task) -> None:
    task.write(
        layout.ANALYSIS, analyse(read_model(task), task.payload["seconds"]), result_schemas.Analysis.model_validate
    )
