"""Read a result file as its record."""

from collections.abc import Collection
from typing import TypeVar

from epipipe.results.record import ResultFile
from epipipe.stages.task import Task

File = TypeVar("File", bound=ResultFile)


def read_record(
    task: Task, kind: type[File], pattern: str, declared: Collection[str] | None = None, **others: object
) -> File:
    """Formulas need the names that the model `declared`."""
    return kind.from_json(task.read(pattern, **others), declared)


def optional_record(
    task: Task, kind: type[File], pattern: str, declared: Collection[str] | None = None, **others: object
) -> File | None:
    """None if the study has no such job, or if it failed."""
    content = task.read_if_there(pattern, **others)
    return None if content is None else kind.from_json(content, declared)
