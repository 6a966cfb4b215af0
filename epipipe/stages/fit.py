"""Fit a scenario to the study's data."""

from fractions import Fraction

from epipipe.fitting.fit import Fitting
from epipipe.inputs import result_schemas
from epipipe.inputs.settings import Fit
from epipipe.model.model import Bounds
from epipipe.pipeline import layout
from epipipe.stages.earlier import read_scenario
from epipipe.stages.task import Task


def fit_data(task: Task) -> None:
    (model, analysis, scenario), given = read_scenario(task), task.payload
    scenario = scenario.changed({name: Fraction(value) for name, value in given["extra"].items()})
    bounds = {name: Bounds.from_json(ends) for name, ends in given["bounds"].items()}
    fitting = Fitting(
        model, analysis, scenario, Fit.model_validate(given["settings"]), bounds, given["times"], given["columns"]
    )
    task.write(
        layout.FIT, fitting.content(task.progress()) | {"start": given["origin"]}, result_schemas.Fit.model_validate
    )
