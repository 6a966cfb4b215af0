"""R0 and the equilibria against one parameter, and R0 over two."""

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from epipipe.algebra.budget import GaveUp, NoAnswerError, within_budget
from epipipe.equilibria.problem import EquilibriumProblem
from epipipe.model.calculus import symbols_of
from epipipe.model.evaluation import Array
from epipipe.model.model import Bounds, Model
from epipipe.model.names import unused_name
from epipipe.model.phrases import phrase
from epipipe.model.scenario import Scenario
from epipipe.model.symbols import symbol
from epipipe.numerics.system import System
from epipipe.results.analysis import Analysis
from epipipe.results.record import finite_numbers
from epipipe.results.sweep import Map, Sweep
from epipipe.sweeps.branches import Diagram, transcritical
from epipipe.sweeps.second_opinion import check_r0
from epipipe.sweeps.thresholds import admissible_range, find_thresholds
from epipipe.threshold.reproduction import reproduction_number
from epipipe.threshold.spectral import ReproductionNumber

Ranges = Mapping[str, tuple[float, float]]
Columns = dict[str, Any]


@dataclass(frozen=True)
class SweepResult:
    """The content of a sweep's JSON file, and of its CSV file: one row for each point of the grid."""

    summary: Sweep | Map
    table: Columns


def default_range(number: ReproductionNumber, scenario: Scenario, sensitivity: Mapping[str, float]) -> Ranges:
    """The parameter that moves R0 most among those that can bring it to 1, across that threshold."""
    if not sensitivity:
        return {}
    assert number.analysis.F
    in_new = {item.name for row in number.analysis.F.values for entry in row for item in symbols_of(entry)}
    spans = {name: admissible_range(number, scenario, name) for name, index in sensitivity.items() if index}
    # Of rows that move R0 equally, a reader expects one that was typed as a number, and a transmission rate.
    ranked = [name for name, (low, high) in spans.items() if low < high]
    ranked.sort(key=lambda name: (-round(abs(sensitivity[name]), 9), name in scenario.derived, name not in in_new))
    for name in ranked[:6]:
        value = float(scenario.rows[name])
        if found := [x for x in find_thresholds(number, scenario, name, *spans[name])[""] if x * value > 0]:
            return {name: _widened(sorted([value, min(found, key=lambda x: abs(np.log(x / value)))]), *spans[name])}
    return {name: _widened([float(scenario.rows[name])] * 2, *spans[name]) for name in ranked[:1]}


def _widened(ends: list[float], low: float, high: float) -> tuple[float, float]:
    return max(float(f"{ends[0] - abs(ends[0]) / 2:.2g}"), low), min(float(f"{ends[1] + abs(ends[1]) / 2:.2g}"), high)


def _largest(components: Array) -> Array:
    largest: Array = components.max(axis=0, initial=0.0)
    return largest


def _r0_columns(number: ReproductionNumber, components: Array, taken: Ranges) -> Columns:
    name = unused_name("R0", taken)
    parts = {f"{name}[{key}]": row for key, row in zip(number.blocks, components, strict=True)}
    return {name: _largest(components)} | (parts if len(parts) > 1 else {})


def r0_against(
    model: Model, analysis: Analysis, scenario: Scenario, ranges: Ranges, points: int
) -> tuple[Columns, dict[str, list[float]]]:
    """The table of R0 against one parameter, and the thresholds as `find_thresholds` gives them."""
    ((name, (low, high)),) = ranges.items()
    number, grid = reproduction_number(model, analysis), np.linspace(low, high, points)
    table = {name: grid} | _r0_columns(number, number.components(scenario.rows_with({name: grid})), ranges)
    return table, find_thresholds(number, scenario, name, low, high)


@finite_numbers()
def sweep_one(
    model: Model, analysis: Analysis, scenario: Scenario, ranges: Ranges, points: int, seconds: float
) -> SweepResult:
    summary = Sweep(
        parameters=list(ranges),
        ranges=dict(ranges),
        thresholds=[],
        points=[],
        component_thresholds={},
        branches=[],
        equilibria=[],
        equilibria_complete=False,
        notes=[],
    )
    number = reproduction_number(model, analysis)
    if not ranges:
        return SweepResult(_noted(summary, _why_not_swept(number, scenario)), {"R0": []})
    ((name, (low, high)),) = ranges.items()
    grid = np.linspace(low, high, points)
    components = number.components(scenario.rows_with({name: grid}))
    opinion = check_r0(number, scenario, {name: grid}, _largest(components))
    summary = summary.changed(findings=opinion.findings, checks=[opinion.check])
    if opinion.has_failed:
        components = np.full_like(components, np.nan)
    else:
        thresholds = find_thresholds(number, scenario, name, low, high)
        summary = summary.changed(
            thresholds=thresholds.pop(""),
            component_thresholds=thresholds,
            notes=_jump_at_zero(number, scenario, name, grid, _largest(components)),
        )
    table = {name: grid} | _r0_columns(number, components, ranges)
    if model.depends_on_time:
        note = phrase("The equations depend on time, so no equilibria were followed.")
        return SweepResult(_noted(summary, note), table)
    problem = EquilibriumProblem(System(model), number.reference, scenario, {name: _bounds(model, name, low)})
    crossings = [
        transcritical(problem, x, lambda value: float(number(problem.rows(value)))) for x in summary.thresholds
    ]
    summary = summary.changed(points=[point for point in crossings if point])
    return SweepResult(_followed(problem, grid, summary, seconds), table)


def _noted(summary: Sweep, note: str) -> Sweep:
    return summary.changed(notes=[*summary.notes, note])


def _why_not_swept(number: ReproductionNumber, scenario: Scenario) -> str:
    if number.undefined or np.isnan(number(scenario.rows_with({}))):
        return phrase('This scenario has no R0, so no parameter was chosen to sweep. Name one under "sweeps".')
    return phrase("No parameter moves R0 in this scenario, so nothing was swept.")


def _jump_at_zero(number: ReproductionNumber, scenario: Scenario, name: str, grid: Array, r0: Array) -> list[str]:
    """A value of exactly 0 can change the model's structure, as no beds or no births do."""
    if grid[0] != 0 or number.is_slow:
        return []
    near, nearer = number(scenario.rows_with({name: grid[-1] * np.array([1e-9, 1e-12])}))
    if not np.isclose(near, nearer, rtol=1e-3, atol=1e-9) or not abs(r0[0] - nearer) > 1e-2 * max(nearer, 1):
        return []
    return [
        phrase(
            "R0 jumps at {name} = 0: it is {there} there, and {beside} just above.",
            name=name,
            there=f"{r0[0]:.4g}",
            beside=f"{round(nearer, 6):.4g}",
        )
    ]


def _bounds(model: Model, name: str, low: float) -> Bounds:
    """What the elimination may assume of the swept row. A range that the user gave may exceed an inferred share."""
    floor, ceiling = model.bounds.get(symbol(name), Bounds())
    if low >= 0:
        return Bounds(Fraction(0), ceiling)
    return Bounds(floor if floor is not None and floor < 0 else None, ceiling)


def _followed(problem: EquilibriumProblem, grid: Array, summary: Sweep, seconds: float) -> Sweep:
    """The summary with the branches of equilibria: found exactly if that can be done, else by a search."""
    special = [value for values in summary.component_thresholds.values() for value in values]

    @finite_numbers()
    def follow(is_exact: bool) -> Sweep:
        diagram = Diagram(problem, float(grid[0]), float(grid[-1]), special, is_exact)
        found = summary.points + diagram.bifurcations([point.value for point in summary.points])
        stride = 1 + len(grid) // 25 if diagram.is_large else 1
        listed = [
            diagram.described(value, point)
            for value, points in diagram.on_grid(grid[::stride].tolist()).items()
            for point in points
        ]
        is_complete = is_exact and problem.substitute.is_exact and not diagram.has_continuum
        found.sort(key=lambda point: point.value)
        return summary.changed(
            points=found, branches=diagram.curves(), equilibria=listed, equilibria_complete=is_complete
        )

    outcome = within_budget(seconds, lambda: follow(True))
    if not isinstance(outcome, GaveUp):
        return outcome
    try:
        searched = follow(False)
    except NoAnswerError as error:
        return _noted(summary, phrase("The equilibria were not followed: {reason}.", reason=error))
    note = phrase("The branches come from a numerical search, which may miss some: {reason}.", reason=outcome.reason)
    return _noted(searched, note)


def map_cells(model: Model, analysis: Analysis, scenario: Scenario, ranges: Ranges, points: int, cells: range) -> Array:
    """The components of R0 at some cells of the grid, counted row by row."""
    grid = {name: values[cells.start : cells.stop] for name, values in _plane(ranges, points).items()}
    return reproduction_number(model, analysis).components(scenario.rows_with(grid))


def _plane(ranges: Ranges, points: int) -> dict[str, Array]:
    axes = np.meshgrid(*(np.linspace(*ends, points) for ends in ranges.values()), indexing="ij")
    return {name: axis.ravel() for name, axis in zip(ranges, axes, strict=True)}


@finite_numbers()
def sweep_two(
    model: Model, analysis: Analysis, scenario: Scenario, ranges: Ranges, points: int, components: Array
) -> SweepResult:
    """The map of `components`, and the contour R0 = 1 with each vertex moved onto it."""
    import contourpy

    number, plane = reproduction_number(model, analysis), _plane(ranges, points)
    opinion = check_r0(number, scenario, plane, _largest(components))
    if opinion.has_failed:
        components = np.full_like(components, np.nan)

    def is_above_one(vertices: Array) -> Array:
        return number(scenario.rows_with(dict(zip(ranges, vertices.T, strict=True)))) > 1

    x, y = (values.reshape(points, points) for values in plane.values())
    r0 = np.ma.masked_invalid(_largest(components).reshape(points, points))
    lines = contourpy.contour_generator(x, y, r0, line_type="Separate", corner_mask=False).lines(1.0)
    origin, step = np.array([x[0, 0], y[0, 0]]), np.array([x[1, 0] - x[0, 0], y[0, 1] - y[0, 0]])
    contour = []
    for line in lines:
        cell = np.round((np.asarray(line) - origin) / step, 9)
        ends = [origin + np.floor(cell) * step, origin + np.ceil(cell) * step]
        above = is_above_one(ends[0])
        for _ in range(14 if number.is_slow else 45):
            middle = (ends[0] + ends[1]) / 2
            same = (is_above_one(middle) == above)[:, None]
            ends = [np.where(same, middle, ends[0]), np.where(same, ends[1], middle)]
        contour.append(((ends[0] + ends[1]) / 2).tolist())
    summary = Map(
        parameters=list(ranges),
        ranges=dict(ranges),
        thresholds=[],
        points=[],
        grid=points,
        contour=contour,
        notes=[],
        findings=list(opinion.findings),
        checks=[opinion.check],
    )
    return SweepResult(summary, plane | _r0_columns(number, components, ranges))
