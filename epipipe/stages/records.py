"""Read a result file that a study may lack, as its record."""

from collections.abc import Collection
from typing import TypeVar

from epipipe.results.record import ResultFile
from epipipe.stages.task import Task

File = TypeVar("File", bound=ResultFile)


def optional_record(
    task: Task, kind: type[File], pattern: str, declared: Collection[str] | None = None, **others: object
) -> File | None:
    """None if the study has no such job, or if it failed. Formulas need the names that the model `declared`."""
    content = task.read_if_there(pattern, **others)
    return None if content is None else kind.from_json(content, declared)
