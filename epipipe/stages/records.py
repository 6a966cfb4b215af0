"""Read a result file that a study may lack, as its record."""

from typing import TypeVar

from epipipe.results.record import ResultFile
from epipipe.stages.task import Task

File = TypeVar("File", bound=ResultFile)


def optional_record(task: Task, kind: type[File], pattern: str, **others: object) -> File | None:
    """None if the study has no such job, or if it failed."""
    content = task.read_if_there(pattern, **others)
    return None if content is None else kind.from_json(content)
