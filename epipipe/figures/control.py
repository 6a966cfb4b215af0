"""Optimal control: the controls, the compartments with and without them, and the cost-effectiveness plane."""

from collections.abc import Iterator, Sequence

import numpy as np

from epipipe.figures.labels import Labels, math_name
from epipipe.figures.style import (
    BLUE,
    GREY,
    ORANGE,
    RED,
    Drawing,
    Table,
    entry,
    from_zero,
    label_axes,
    legend,
    panels,
)
from epipipe.figures.trajectories import MOST_PANELS
from epipipe.language.catalogue import words
from epipipe.results.control import Control, Goal, Strategy

_MOST_LABELLED = 15


def drawings(
    goal: Goal, control: Control, table: Table, idle: Table, shown_first: Sequence[str], labels: Labels
) -> Iterator[Drawing]:
    if control.converged:
        yield _controls(goal, table, labels)
        yield _compartments(control, table, idle, shown_first, labels)
    compared = [item for item in control.strategies if item.averted is not None]
    if compared and control.without_control:
        yield _plane([control.without_control, *compared], labels)


def _controls(goal: Goal, table: Table, labels: Labels) -> Drawing:
    time = next(iter(table))
    figure, axes = panels(len(goal.controls), height=2.6, columns=2)
    for axis, (name, bounds) in zip(axes, goal.controls.items(), strict=True):
        values = np.array(table[name])
        axis.plot(table[time], values, color=BLUE, zorder=3)
        # A bound far beyond the control would flatten the curve.
        reach = 2 * max(np.ptp(values), np.abs(values).max())
        is_unused = reach < 1e-5 * (bounds[1] - bounds[0])
        for bound in bounds:
            if is_unused or np.abs(values - bound).min() <= reach:
                axis.axhline(bound, color=GREY, linewidth=0.7, linestyle=":")
        if is_unused:
            margin = 0.05 * (bounds[1] - bounds[0])
            axis.set_ylim(bounds[0] - margin, bounds[1] + margin)
        if len(axes) > 1:
            axis.set_title(labels.described(name, 30))
    label_axes(figure, axes, labels.time, words("Control") if len(axes) > 1 else labels.axis(next(iter(goal.controls))))
    columns = {name: table[name] for name in (time, *goal.controls)}
    return Drawing(entry("controls"), labels.mark(figure, True), columns)


def _compartments(control: Control, table: Table, idle: Table, shown_first: Sequence[str], labels: Labels) -> Drawing:
    time, names = next(iter(table)), list(control.final)
    if len(names) > MOST_PANELS:
        names = list(shown_first or names)[:MOST_PANELS]
    has_idle = len(idle[time]) > 0
    figure, axes = panels(len(names), columns=3 if len(names) > 4 else 2)
    columns = {time: table[time]}
    for axis, name in zip(axes, names, strict=True):
        axis.plot(table[time], table[name], color=BLUE, label=words("optimal control"), zorder=3)
        columns[name] = table[name]
        if has_idle:
            axis.plot(idle[time], idle[name], color=ORANGE, linestyle=(0, (5, 1.5)), label=words("no control"))
            columns[f"{name} without control"] = idle[name]
        for reach in control.limits:
            if str(reach.limit.subject) == name:
                axis.axhline(reach.limit.bound, color=RED, linewidth=0.8, linestyle=":", label=words("limit"))
        axis.set_title(labels.described(name, 18))
        from_zero(axis)
    label_axes(figure, axes, labels.time, labels.size(names))
    legend(figure, axes)
    return Drawing(entry("controlled"), labels.mark(figure, True), columns)


def _plane(strategies: Sequence[Strategy], labels: Labels) -> Drawing:
    """The first is no control, which is the origin."""
    figure, (axis,) = panels(height=3.6)
    averted = np.array([item.averted for item in strategies], float)
    costs = np.array([item.cost for item in strategies], float)
    costs -= costs[0]
    is_dominated = np.array([item.dominated for item in strategies], bool)
    frontier = [index for index in np.argsort(averted) if not is_dominated[index]]
    axis.axhline(0, color="black", linewidth=0.4)
    axis.plot(averted[frontier], costs[frontier], "o-", color=BLUE, markersize=5, label=words("not dominated"))
    if is_dominated.any():
        axis.plot(
            averted[is_dominated], costs[is_dominated], "s", color=RED, fillstyle="none", label=words("dominated")
        )
    places = np.column_stack([averted / (np.ptp(averted) or 1), costs / (np.ptp(costs) or 1)])
    taken: list[int] = []
    for index in [*frontier, *np.flatnonzero(is_dominated)][:_MOST_LABELLED]:
        # A label that would cover another is left out. The report's table has every strategy.
        on_same_side = [other for other in taken if is_dominated[other] == is_dominated[index]]
        if np.all(np.abs(places[on_same_side] - places[index]) < (0.12, 0.05), axis=1).any():
            continue
        taken.append(index)
        name = "+".join(map(math_name, strategies[index].controls)) or words("no control")
        offset, side = ((-5, 5), "right") if is_dominated[index] else ((6, -11), "left")
        axis.annotate(name, (averted[index], costs[index]), offset, textcoords="offset points", ha=side, fontsize=8)
    axis.set(xlabel=words("Effect averted"), ylabel=words("Cost beyond no control"), xmargin=0.16, ymargin=0.12)
    legend(figure, [axis])
    names = [" ".join(item.controls) for item in strategies]
    columns = {"controls": names, "averted": averted, "added_cost": costs, "dominated": is_dominated.astype(int)}
    return Drawing(entry("cost_effectiveness"), labels.mark(figure, True), columns)
