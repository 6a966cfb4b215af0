"""Publish a study's validated model and scenarios, or its faults. The plan has already read its files."""

from collections.abc import Iterator
from dataclasses import dataclass

from epipipe.model.errors import InputError
from epipipe.pipeline import layout
from epipipe.pipeline.formats import Json
from epipipe.pipeline.job import Request
from epipipe.stages.planning import PlannedStudy, request
from epipipe.stages.task import Task


@dataclass(frozen=True)
class Rejection:
    faults: list[str]


@dataclass(frozen=True)
class Published:
    """`content` is the file as it is to be written, so these jobs depend on no code that understands it."""

    content: Json
    fitted_from: str | None = None


def plan(study: PlannedStudy) -> Iterator[Request]:
    yield request(ingest_model, Published(study.files.model.to_json()), study=study.name)
    for name, scenario in study.files.scenarios.items():
        yield request(ingest_scenario, Published(scenario.to_json()), study=study.name, scenario=name)


def reject_study(task: Task, given: Rejection) -> None:
    raise InputError(given.faults)


def ingest_model(task: Task, given: Published) -> None:
    task.write(layout.MODEL, {"format": 1} | given.content)


def ingest_scenario(task: Task, given: Published) -> None:
    task.write(layout.SCENARIO, {"format": 1} | given.content)
