"""Fit a scenario to the study's data."""

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction

from epipipe.fitting.fit import Fitting
from epipipe.inputs.settings import Fit
from epipipe.model.model import Bounds
from epipipe.pipeline import layout
from epipipe.pipeline.job import Request
from epipipe.stages.earlier import read_scenario
from epipipe.stages.planning import PlannedStudy, request
from epipipe.stages.task import Task

# These say how the data were read. A job depends on what was read.
_OF_READING = {"data": "-", "time": "-", "start": None, "date_order": None, "scenarios": None}


@dataclass(frozen=True)
class Given:
    """`extra` are rows that the observations use and the model does not. Times count from `origin`."""

    settings: Fit
    bounds: dict[str, Bounds]
    extra: dict[str, Fraction]
    times: list[float]
    columns: dict[str, list[float | None]]
    origin: str


def plan(study: PlannedStudy) -> Iterator[Request]:
    settings, data = study.files.settings.fit, study.files.observations
    if settings is None or data is None:
        return
    entries = settings.observe.values()
    formulas = [text for entry in entries for text in (entry.expression, entry.incidence, entry.reporting) if text]
    for name in study.files.fitted.values():
        given = Given(
            settings=settings.model_copy(update=_OF_READING),
            bounds={row: study.files.table.rows[row].bounds for row in settings.estimate},
            extra=study.extra_rows(formulas, name),
            times=data.times,
            columns=data.columns,
            origin=data.origin,
        )
        yield request(fit_data, given, study=study.name, scenario=name)


def fit_data(task: Task, given: Given) -> None:
    model, analysis, scenario = read_scenario(task)
    scenario = scenario.changed(given.extra)
    fitting = Fitting(model, analysis, scenario, given.settings, given.bounds, given.times, given.columns)
    task.write(layout.FIT, fitting.content(task.progress()).changed(start=given.origin).to_json())
