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
from epipipe.model.model import Bounds, Json, Model
from epipipe.model.names import unused_name
from epipipe.model.scenario import Scenario
from epipipe.model.symbols import symbol
from epipipe.numerics.system import System, rows_of
from epipipe.sweeps.branches import Diagram, transcritical
from epipipe.sweeps.thresholds import admissible_range, find_thresholds
from epipipe.threshold.reproduction import ReproductionNumber, reproduction_number

Ranges = Mapping[str, tuple[float, float]]
Columns = dict[str, Any]


@dataclass(frozen=True)
class SweepResult:
    """The content of a sweep's JSON file, and of its CSV file: one row for each point of the grid."""

    summary: Json
    table: Columns


def default_range(number: ReproductionNumber, scenario: Scenario, sensitivity: Mapping[str, float]) -> Ranges:
    """The parameter that moves R0 most among those that can bring it to 1, across that threshold."""
    entries = (number.model.formula(text) for row in number.analysis["F"]["entries"] for text in row)
    in_new = {item.name for entry in entries for item in symbols_of(entry)}
    spans = {name: admissible_range(number, scenario, name) for name, index in sensitivity.items() if index}
    # Of parameters that move R0 equally, a transmission rate is the one that a reader expects.
    ranked = [name for name, (low, high) in spans.items() if low < high]
    ranked.sort(key=lambda name: (-round(abs(sensitivity[name]), 9), name not in in_new))
    for name in ranked[:6]:
        value = float(scenario.values[name])
        if found := [x for x in find_thresholds(number, scenario, name, *spans[name])[""] if x * value > 0]:
            return {name: _widened(sorted([value, min(found, key=lambda x: abs(np.log(x / value)))]), *spans[name])}
    return {name: _widened([float(scenario.values[name])] * 2, *spans[name]) for name in ranked[:1]}


def _widened(ends: list[float], low: float, high: float) -> tuple[float, float]:
    return max(float(f"{ends[0] - abs(ends[0]) / 2:.2g}"), low), min(float(f"{ends[1] + abs(ends[1]) / 2:.2g}"), high)


def _r0_columns(number: ReproductionNumber, components: Array, taken: Ranges) -> Columns:
    name = unused_name("R0", taken)
    parts = {f"{name}[{key}]": row for key, row in zip(number.blocks, components, strict=True)}
    return {name: components.max(axis=0, initial=0.0)} | (parts if len(parts) > 1 else {})


def r0_against(
    model: Model, analysis: Json, scenario: Scenario, ranges: Ranges, points: int
) -> tuple[Columns, dict[str, list[float]]]:
    """The table of R0 against one parameter, and the thresholds as `find_thresholds` gives them."""
    ((name, (low, high)),) = ranges.items()
    number, grid = reproduction_number(model, analysis), np.linspace(low, high, points)
    table = {name: grid} | _r0_columns(number, number.components({**rows_of(scenario), name: grid}), ranges)
    return table, find_thresholds(number, scenario, name, low, high)


def sweep_one(
    model: Model, analysis: Json, scenario: Scenario, ranges: Ranges, points: int, seconds: float
) -> SweepResult:
    summary: Json = {"format": 1, "parameters": list(ranges), "ranges": dict(ranges), "thresholds": [], "points": []}
    summary |= {"component_thresholds": {}, "branches": [], "equilibria": [], "equilibria_complete": False, "notes": []}
    if not ranges:
        summary["notes"].append("No parameter moves R0 in this scenario, so nothing was swept.")
        return SweepResult(summary, {"R0": []})
    ((name, (low, high)),) = ranges.items()
    table, thresholds = r0_against(model, analysis, scenario, ranges, points)
    number, rows, grid = reproduction_number(model, analysis), rows_of(scenario), table[name]
    summary |= {"thresholds": thresholds.pop(""), "component_thresholds": thresholds}
    if model.depends_on_time:
        summary["notes"].append("The equations depend on time, so no equilibria were followed.")
        return SweepResult(summary, table)
    floor, ceiling = model.bounds[symbol(name)]
    bounds = Bounds(Fraction(0) if low >= 0 else floor if floor is not None and floor < 0 else None, ceiling)
    problem = EquilibriumProblem(System(model), number.reference, scenario, {name: bounds})
    crossings = [
        transcritical(problem, x, lambda value: float(number({**rows, name: value}))) for x in summary["thresholds"]
    ]
    summary["points"] = [point for point in crossings if point]

    def follow(is_exact: bool) -> Json:
        diagram = Diagram(problem, low, high, [x for values in thresholds.values() for x in values], is_exact)
        found = summary["points"] + diagram.bifurcations([point["value"] for point in summary["points"]])
        listed = [
            {"value": value} | diagram.described(point) | {"state": problem.named(point.state)}
            for value in grid[:: 1 + len(grid) // 25 * diagram.is_large].tolist()
            for point in diagram.near(value)
        ]
        is_complete = is_exact and problem.substitute.is_exact and not diagram.has_continuum
        found.sort(key=lambda point: point["value"])
        return {"points": found, "branches": diagram.curves(), "equilibria": listed, "equilibria_complete": is_complete}

    outcome = within_budget(seconds, lambda: follow(True))
    if isinstance(outcome, GaveUp):
        summary["notes"].append(f"The branches come from a numerical search, which may miss some: {outcome.reason}.")
        try:
            outcome = follow(False)
        except NoAnswerError as error:
            summary["notes"] = [f"The equilibria were not followed: {error}."]
            outcome = {}
    return SweepResult(summary | outcome, table)


def map_cells(model: Model, analysis: Json, scenario: Scenario, ranges: Ranges, points: int, cells: range) -> Array:
    """The components of R0 at some cells of the grid, counted row by row."""
    grid = {name: values[cells.start : cells.stop] for name, values in _plane(ranges, points).items()}
    return reproduction_number(model, analysis).components({**rows_of(scenario), **grid})


def _plane(ranges: Ranges, points: int) -> dict[str, Array]:
    axes = np.meshgrid(*(np.linspace(*ends, points) for ends in ranges.values()), indexing="ij")
    return {name: axis.ravel() for name, axis in zip(ranges, axes, strict=True)}


def sweep_two(
    model: Model, analysis: Json, scenario: Scenario, ranges: Ranges, points: int, components: Array
) -> SweepResult:
    """The map of `components`, and the contour R0 = 1 with each vertex moved onto it."""
    import contourpy

    number, rows, plane = reproduction_number(model, analysis), rows_of(scenario), _plane(ranges, points)
    x, y = (values.reshape(points, points) for values in plane.values())
    r0 = np.ma.masked_invalid(components.max(axis=0, initial=0.0).reshape(points, points))
    lines = contourpy.contour_generator(x, y, r0, line_type="Separate", corner_mask=False).lines(1.0)
    origin, step = np.array([x[0, 0], y[0, 0]]), np.array([x[1, 0] - x[0, 0], y[0, 1] - y[0, 0]])
    contour = []
    for line in lines:
        cell = np.round((np.asarray(line) - origin) / step, 9)
        ends = [origin + np.floor(cell) * step, origin + np.ceil(cell) * step]
        above = number({**rows, **dict(zip(ranges, ends[0].T, strict=True))}) > 1
        for _ in range(14 if number.is_slow else 45):
            middle = (ends[0] + ends[1]) / 2
            same = ((number({**rows, **dict(zip(ranges, middle.T, strict=True))}) > 1) == above)[:, None]
            ends = [np.where(same, middle, ends[0]), np.where(same, ends[1], middle)]
        contour.append(((ends[0] + ends[1]) / 2).tolist())
    summary: Json = {"format": 1, "parameters": list(ranges), "ranges": dict(ranges), "thresholds": [], "points": []}
    summary |= {"grid": points, "contour": contour, "notes": []}
    return SweepResult(summary, plane | _r0_columns(number, components, ranges))
