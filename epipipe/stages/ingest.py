"""Publish a study's validated model and scenarios, or its faults. The plan has already read its files."""

from fractions import Fraction

from epipipe.model.errors import InputError
from epipipe.pipeline import layout
from epipipe.stages.task import Task


def reject_study(task: Task) -> None:
    raise InputError(task.payload["faults"])


def ingest_model(task: Task) -> None:
    task.write(layout.MODEL, {"format": 1} | task.payload["model"])


def ingest_scenario(task: Task) -> None:
    scenario, base = task.payload["scenario"], task.payload["fitted_from"]
    for row, estimate in task.read(layout.FIT, scenario=base)["estimates"].items() if base else ():
        values, name = scenario["initial" if row.endswith("(0)") else "values"], row.removesuffix("(0)")
        if name in values:
            values[name] = str(Fraction(f"{estimate:.10g}"))
    task.write(layout.SCENARIO, {"format": 1} | scenario)
