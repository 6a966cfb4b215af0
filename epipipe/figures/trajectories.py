"""Compartments over time."""

import re
from collections.abc import Iterator, Mapping, Sequence

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes

from epipipe.figures.style import (
    BLUE,
    COLOURS,
    DASHES,
    GREY,
    ORANGE,
    R0,
    Drawing,
    Json,
    Labels,
    Table,
    from_zero,
    label_axes,
    legend,
    math_name,
    panels,
    plain,
    time_axis,
)

MOST_PANELS = 12


def _families(names: Sequence[str]) -> dict[str, list[str]]:
    """One panel for each compartment, or with many, for each stem such as the S of S1 … S16."""
    for pattern in ("$^", r"_?\d+$", r"(?<=.).*"):
        groups: dict[str, list[str]] = {}
        for name in names:
            groups.setdefault(re.sub(pattern, "", name), []).append(name)
        if len(groups) <= MOST_PANELS:
            break
    return groups


def _mark_changes(axes: Sequence[Axes], changes: Sequence[float], end: float) -> None:
    for axis in axes:
        for time in [time for time in changes if time < end][:30]:
            axis.axvline(time, color=GREY, linewidth=0.7, linestyle=":", label="scheduled change")


def trajectory(table: Table, derived: Table, changes: Sequence[float], labels: Labels) -> Drawing:
    """One panel if the compartments are of similar size, and a panel each if some would be invisible."""
    time, *compartments = table
    series = {name: table[name] for name in compartments}
    totals = [name for name in derived if name not in (time, "R(t)")]
    series |= {name: derived[name] for name in totals if len(compartments) + len(totals) <= MOST_PANELS}
    sizes = [size for values in series.values() if (size := np.abs(values).max()) > 0] or [1.0]
    is_joint = len(series) <= 7 and max(sizes) <= 40 * min(sizes)
    groups = {"": list(series)} if is_joint else _families(list(series))
    figure, axes = panels(len(groups))
    for axis, names in zip(axes, groups.values(), strict=True):
        for index, name in enumerate(names):
            shade = (
                COLOURS[index]
                if is_joint or len(names) == 1
                else mpl.colormaps["viridis"](0.9 * index / (len(names) - 1))
            )
            style = (
                {"linestyle": DASHES[index], "label": labels.described(name, 22)} if is_joint else {"linewidth": 1.2}
            )
            axis.plot(table[time], series[name], color=shade, **style)
        if not is_joint:
            axis.set_title(
                labels.described(names[0], 20)
                if len(names) == 1
                else f"{math_name(names[0])} (dark) to {math_name(names[-1])}"
            )
        from_zero(axis)
    _mark_changes(axes, changes, table[time][-1])
    label_axes(
        figure, axes, time_axis(axes, table[time], list(series.values()), labels.time), labels.size(compartments)
    )
    if is_joint:
        legend(figure, axes)
    return Drawing("trajectory", "trajectory", labels.mark(figure, True), {time: table[time]} | series)


def effective_reproduction(derived: Table, result: Json, depends_on_time: bool, labels: Labels) -> Iterator[Drawing]:
    times, values = next(iter(derived.values())), derived["R(t)"]
    if not (result["phases"] or depends_on_time) or not np.isfinite(values).any():
        return
    figure, (axis,) = panels()
    axis.plot(times, values, color=BLUE, label=r"effective, $\mathcal{R}(t)$")
    phases = [phase for phase in result["phases"] if phase["start"] < times[-1]]
    if phases and not depends_on_time:
        levels = [np.nan if phase["r0"] is None else phase["r0"] for phase in phases]
        starts = [phase["start"] for phase in phases]
        axis.hlines(
            levels, starts, [*starts[1:], times[-1]], color=ORANGE, linestyle="--", label=f"${R0}$ of the phase"
        )
    axis.axhline(1, color="black", linewidth=0.6)
    _mark_changes([axis], [phase["start"] for phase in phases[1:]], times[-1])
    axis.set(xlabel=labels.time, ylabel="Reproduction number", xlim=(0, times[-1]))
    from_zero(axis)
    legend(figure, [axis])
    yield Drawing("reproduction_number", "reproduction_number", labels.mark(figure, True), {"t": times, "R(t)": values})


def side_by_side(tables: Mapping[str, Table], infected: Sequence[str], labels: Labels) -> Drawing:
    time, *names = next(iter(tables.values()))
    names = names if len(names) <= MOST_PANELS else list(infected or names)[:MOST_PANELS]
    figure, axes = panels(len(names), columns=3 if len(names) > 4 else 2)
    for axis, name in zip(axes, names, strict=True):
        for index, (label, table) in enumerate(tables.items()):
            axis.plot(
                table[time],
                table[name],
                color=COLOURS[index],
                linestyle=DASHES[index],
                linewidth=1.3,
                label=plain(label),
            )
        axis.set_title(labels.described(name, 18))
        from_zero(axis)
    longest = max(tables.values(), key=lambda table: table[time][-1])
    label_axes(
        figure, axes, time_axis(axes, longest[time], [longest[name] for name in names], labels.time), labels.size(names)
    )
    legend(figure, axes, "Scenario")
    data = {"scenario": [label for label, table in tables.items() for _ in table[time]]}
    numbers = {name: [value for table in tables.values() for value in table[name]] for name in (time, *names)}
    return Drawing("scenarios", "scenarios", labels.mark(figure, True), {**data, **numbers}, {"shown": len(tables)})
