"""Derive the conditions of optimal control, solve each scenario's problem, and compare its strategies."""

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from epipipe.control.derivation import derive
from epipipe.control.problem import Problem
from epipipe.inputs.control_file import goal_of, missing_solver
from epipipe.model.scenario import Scenario
from epipipe.pipeline import layout
from epipipe.pipeline.formats import Json
from epipipe.pipeline.job import Request
from epipipe.results.control import Control, Goal, Optimality
from epipipe.stages.earlier import read_model
from epipipe.stages.planning import PlannedStudy, request
from epipipe.stages.task import Task


@dataclass(frozen=True)
class Posed:
    """The goal in its stored form, since its formulas can be read only with the model's names."""

    goal: Json


@dataclass(frozen=True)
class Given:
    """`extra` are rows that the problem uses and the model does not. `missing` says what must be installed."""

    until: float
    starts: int
    points: int
    extra: dict[str, Fraction]
    missing: str


@dataclass(frozen=True)
class Compared:
    """`tallies` are the cost and the effect."""

    tallies: list[str]
    strategies: list[list[str]]
    extra: dict[str, Fraction]


def plan(study: PlannedStudy) -> Iterator[Request]:
    files, settings = study.files, study.files.settings.control
    if settings is None:
        return
    goal = goal_of(settings, files.model, files.table, files.column_of(files.controlled[0]))
    missing = missing_solver()
    yield request(derive_control, Posed(goal.to_json()), study=study.name)
    for name in files.controlled:
        extra = files.extra_rows(settings.objective_formulas, name)
        given = Given(settings.until, settings.starts, settings.points, extra, missing)
        yield request(solve_control, given, study=study.name, scenario=name)
        strategies = [] if missing else settings.strategies or []
        compared = Compared(settings.tallies, strategies, extra | files.extra_rows(settings.tallies, name))
        yield request(compare_strategies, compared, study=study.name, scenario=name)


def derive_control(task: Task, given: Posed) -> None:
    model = read_model(task)
    task.write(layout.OPTIMALITY, derive(model, Goal.from_json(given.goal, model.names)).to_json())


def _problem(task: Task, until: float, extra: dict[str, Fraction], tallies: list[str]) -> Problem:
    model = read_model(task)
    optimality = Optimality.from_json(task.read(layout.OPTIMALITY), model.names)
    scenario = Scenario.from_json(task.read(layout.SCENARIO)).changed(extra)
    return Problem(model, optimality, scenario, until, tallies=[model.formula(text) for text in tallies])


def solve_control(task: Task, given: Given) -> None:
    if given.missing:
        control = Control.without_solver(given.until, given.missing)
        steered = idle = {"t": np.empty(0)}
    else:
        from epipipe.control.solution import solve, tables

        problem = _problem(task, given.until, given.extra, [])
        solution = solve(problem, given.starts, task.progress())
        control, (steered, idle) = solution.control, tables(problem, solution, given.points)
        for warning in control.warnings:
            print(f"        {task.name}: {warning.message}", flush=True)
    task.write_table(layout.CONTROL_TABLE, steered)
    task.write_table(layout.WITHOUT_CONTROL, idle)
    task.write(layout.OPTIMUM, control.to_json())


def compare_strategies(task: Task, given: Compared) -> None:
    control = Control.from_json(task.read(layout.OPTIMUM))
    if given.strategies:
        from epipipe.control.strategies import compare

        problem = _problem(task, control.until, given.extra, given.tallies)
        control = compare(problem, control, given.strategies, task.progress())
    task.write(layout.CONTROL, control.to_json())
