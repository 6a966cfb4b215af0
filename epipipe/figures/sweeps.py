"""R0, equilibria and trajectories against one parameter."""

from collections.abc import Iterator, Sequence
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from epipipe.figures.labels import AT_ONE, R0, Labels, component_name, math_name, tick_text
from epipipe.figures.style import (
    BLUE,
    COLOURS,
    DASHES,
    GREY,
    ORANGE,
    RED,
    Columns,
    Drawing,
    Table,
    entry,
    from_zero,
    label_axes,
    legend,
    panels,
    similar_in_size,
    time_axis,
    write_ticks,
)
from epipipe.language.catalogue import words
from epipipe.language.terms import term
from epipipe.results.record import Direction, EquilibriumKind, Stability
from epipipe.results.sweep import BifurcationPoint, Branch, PointType, Sweep, SweepTrajectories

_COLOURS = {EquilibriumKind.DISEASE_FREE: BLUE, EquilibriumKind.ENDEMIC: RED, EquilibriumKind.BOUNDARY: ORANGE}
_DASHES: dict[Stability, Any] = {Stability.STABLE: "-", Stability.UNSTABLE: (0, (3.5, 2))}
_MARKERS = {PointType.TRANSCRITICAL: "o", PointType.FOLD: "s", PointType.HOPF: "^", PointType.BRANCH: "D"}
_MOST_SHOWN = 3


def along_parameter(
    name: str, sweep: Sweep, table: Table, runs: SweepTrajectories, infected: Sequence[str], labels: Labels
) -> Iterator[Drawing]:
    shown = infected
    if len(infected) > _MOST_SHOWN:
        shown = ([compartment for compartment in infected if compartment[0] in "Ii"] or infected)[:_MOST_SHOWN]
    if np.isfinite(list(table.values())[1]).any():
        yield Drawing(entry("r0", name), labels.mark(_r0(sweep, table, labels), False), table)
    if sweep.branches:
        figure = labels.mark(_bifurcation(sweep, shown, labels), False)
        yield Drawing(entry("bifurcation", name), figure, _branch_columns(sweep))
    if any(value is not None for member in runs.family for key in shown for value in member.states[key]):
        figure, columns = _family(sweep.parameters[0], runs, shown, labels)
        yield Drawing(entry("family", name), labels.mark(figure, True), columns)
    if any(value is not None for key in shown for value in runs.final.get(key, [])):
        figure, columns = _end_state(sweep, runs, shown, labels)
        yield Drawing(entry("end_state", name), labels.mark(figure, True), columns)


def _mark_thresholds(axis: Axes, sweep: Sweep) -> None:
    for value in sweep.thresholds[:6]:
        label = words("{condition} at", condition=AT_ONE) + _place(sweep, value)
        axis.axvline(value, color=GREY, linewidth=0.8, linestyle=":", label=label)


def _place(sweep: Sweep, value: float) -> str:
    """The second line of an entry in the legend."""
    return f"\n{math_name(sweep.parameters[0])} = {tick_text(value, 5)}"


def _r0(sweep: Sweep, table: Table, labels: Labels) -> Figure:
    parameter, total, *parts = table
    grid, values = table[parameter], np.array(table[total])
    figure, (axis,) = panels()
    if 0 < len(parts) <= 5:
        axis.plot(grid, values, color="#BBBBBB", linewidth=4, label=R0)
        for part, colour, dashes in zip(parts, COLOURS, DASHES, strict=False):
            key = part.partition("[")[2][:-1]
            axis.plot(grid, table[part], color=colour, linestyle=dashes, label=component_name(key))
            crossings = sweep.component_thresholds[key]
            axis.plot(crossings, np.ones(len(crossings)), "o", color=colour, markersize=4.5)
    else:
        axis.plot(grid, values, color=BLUE, linewidth=1.6, label=R0)
    axis.axhline(1, color="black", linewidth=0.6)
    _mark_thresholds(axis, sweep)
    axis.set(xlabel=labels.axis(parameter), ylabel=R0, xlim=sweep.ranges[parameter])
    if np.nanmax(values) > 30 * max(np.nanmedian(values), 1) and np.nanmin(values) > 0:
        axis.set_yscale("log")
        write_ticks(axis.yaxis)
    else:
        from_zero(axis)
    legend(figure, [axis])
    return figure


def _draw_branch(axis: Axes, branch: Branch, name: str) -> None:
    axis.plot(
        branch.values,
        branch.states[name],
        color=_COLOURS[branch.kind],
        linestyle=_DASHES.get(branch.stability, ":"),
        label=f"{term(branch.kind)}, {term(branch.stability)}",
    )


def _draw_point(axis: Axes, sweep: Sweep, point: BifurcationPoint, name: str) -> None:
    label = term(point.type)
    if point.direction in (Direction.FORWARD, Direction.BACKWARD):
        label += f" ({term(point.direction)})"
    axis.plot(
        point.value,
        point.state[name],
        _MARKERS[point.type],
        color="black",
        markerfacecolor="white",
        markersize=5.5,
        label=label + _place(sweep, point.value),
        clip_on=False,
    )


def _bifurcation(sweep: Sweep, shown: Sequence[str], labels: Labels) -> Figure:
    (parameter,) = sweep.parameters
    figure, axes = panels(len(shown), columns=1, sharex=True)
    low, high = sweep.ranges[parameter]
    across = np.linspace(low, high, 201)[1:]
    for axis, name in zip(axes, shown, strict=True):
        for branch in sorted(sweep.branches, key=lambda item: (list(_COLOURS).index(item.kind), item.stability)):
            _draw_branch(axis, branch, name)
        for point in sweep.points[:12]:
            _draw_point(axis, sweep, point, name)
        heights = [np.interp(across, branch.values, branch.states[name], 0, 0).max() for branch in sweep.branches]
        heights += [point.state[name] for point in sweep.points]
        top = min(1.06 * axis.dataLim.y1, 1.5 * max(heights)) or 1
        label = words("{name} at equilibrium", name=math_name(name))
        axis.set(ylabel=label, ylim=(-0.04 * top, top), xlim=(low, high))
    axes[-1].set_xlabel(labels.axis(parameter))
    legend(figure, axes)
    return figure


def _branch_columns(sweep: Sweep) -> Columns:
    branches = sweep.branches
    columns: dict[str, list[Any]] = {
        "branch number": [number for number, branch in enumerate(branches, 1) for _ in branch.values],
        "branch kind": [branch.kind for branch in branches for _ in branch.values],
        "branch stability": [branch.stability for branch in branches for _ in branch.values],
        sweep.parameters[0]: [value for branch in branches for value in branch.values],
    }
    for name in branches[0].states:
        columns[name] = [size for branch in branches for size in branch.states[name]]
    return columns


def _family(parameter: str, runs: SweepTrajectories, shown: Sequence[str], labels: Labels) -> tuple[Figure, Columns]:
    figure, axes = panels(len(shown), columns=1, sharex=True)
    shades = mpl.colormaps["viridis"](np.linspace(0, 0.88, len(runs.family)))
    paths: dict[str, Any] = {}
    for axis, name in zip(axes, shown, strict=True):
        for member, shade in zip(runs.family, shades, strict=True):
            path = np.array(member.states[name], float)
            axis.plot(runs.times, path, color=shade, linewidth=1.3, label=tick_text(member.value, 4))
            paths[f"{name} at {parameter} = {member.value:.6g}"] = path
        axis.set_ylabel(labels.described(name, 20))
        from_zero(axis)
    axes[-1].set_xlabel(time_axis(axes, runs.times, list(paths.values()), labels.time))
    legend(figure, axes, math_name(parameter))
    return figure, {"t": runs.times, **paths}


def _end_state(sweep: Sweep, runs: SweepTrajectories, shown: Sequence[str], labels: Labels) -> tuple[Figure, Columns]:
    (parameter,) = sweep.parameters
    finals = {name: np.array(values, float) for name, values in runs.final.items()}
    is_joint = similar_in_size([finals[name] for name in shown])
    figure, axes = panels(1 if is_joint else len(shown), columns=1, sharex=True)
    for index, name in enumerate(shown):
        axes[0 if is_joint else index].plot(
            runs.values,
            finals[name],
            color=COLOURS[index],
            linestyle=DASHES[index],
            marker="osD"[index] if len(runs.values) <= 60 else None,
            markersize=2.5,
            linewidth=1.2,
            label=labels.described(name, 20),
        )
    for axis in axes:
        _mark_thresholds(axis, sweep)
        from_zero(axis)
    size = words("{size} at $t$ = {time}", size=labels.size(shown), time=tick_text(runs.until))
    label_axes(figure, axes, labels.axis(parameter), size)
    legend(figure, axes)
    return figure, {parameter: runs.values, **finals}
