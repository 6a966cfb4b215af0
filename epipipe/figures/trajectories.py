"""Compartments over time."""

import re
from collections.abc import Iterator, Mapping, Sequence

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes

from epipipe.figures.labels import R0, Labels, math_name, plain
from epipipe.figures.style import (
    BLUE,
    COLOURS,
    DASHES,
    GREY,
    ORANGE,
    Drawing,
    Table,
    entry,
    from_zero,
    label_axes,
    legend,
    panels,
    similar_in_size,
    time_axis,
)
from epipipe.language.catalogue import words
from epipipe.language.terms import scenario_label
from epipipe.results.result import Result

MOST_PANELS = 12
_EFFECTIVE = "R(t)"


def _families(names: Sequence[str]) -> list[list[str]]:
    """One panel for each compartment, or with many, for each stem such as the S of S1 … S16."""
    for pattern in ("$^", r"_?\d+$", r"(?<=.).*"):
        groups: dict[str, list[str]] = {}
        for name in names:
            groups.setdefault(re.sub(pattern, "", name), []).append(name)
        if len(groups) <= MOST_PANELS:
            break
    return list(groups.values())


def _mark_changes(axes: Sequence[Axes], changes: Sequence[float], end: float) -> None:
    for axis in axes:
        for time in [time for time in changes if time < end][:30]:
            axis.axvline(time, color=GREY, linewidth=0.7, linestyle=":", label=words("scheduled change"))


def _draw_family(axis: Axes, times: Sequence[float], family: Table, labels: Labels) -> None:
    names = list(family)
    if len(names) == 1:
        colours = [BLUE]
        axis.set_title(labels.described(names[0], 20))
    else:
        colours = list(mpl.colormaps["viridis"](np.linspace(0, 0.9, len(names))))
        axis.set_title(words("{first} (dark) to {last}", first=math_name(names[0]), last=math_name(names[-1])))
    for values, colour in zip(family.values(), colours, strict=True):
        axis.plot(times, values, color=colour, linewidth=1.2)


def trajectory(table: Table, derived: Table, changes: Sequence[float], labels: Labels) -> Iterator[Drawing]:
    """One panel if the compartments are of similar size, and a panel each if some would be invisible."""
    time, *compartments = table
    times = table[time]
    if len(times) < 2:
        return
    series = {name: table[name] for name in compartments}
    totals = {name: values for name, values in derived.items() if name not in (time, _EFFECTIVE)}
    if len(series) + len(totals) <= MOST_PANELS:
        series |= totals
    is_joint = len(series) <= 7 and similar_in_size(list(series.values()))
    if is_joint:
        figure, axes = panels()
        for (name, values), colour, dashes in zip(series.items(), COLOURS, DASHES, strict=False):
            axes[0].plot(times, values, color=colour, linestyle=dashes, label=labels.described(name, 22))
    else:
        families = _families(list(series))
        figure, axes = panels(len(families))
        for axis, names in zip(axes, families, strict=True):
            _draw_family(axis, times, {name: series[name] for name in names}, labels)
    for axis in axes:
        from_zero(axis)
    _mark_changes(axes, changes, times[-1])
    label_axes(figure, axes, time_axis(axes, times, list(series.values()), labels.time), labels.size(compartments))
    if is_joint:
        legend(figure, axes)
    yield Drawing(entry("trajectory"), labels.mark(figure, True), {time: times} | series)


def effective_reproduction(derived: Table, result: Result, depends_on_time: bool, labels: Labels) -> Iterator[Drawing]:
    times, values = next(iter(derived.values())), derived.get(_EFFECTIVE, [])
    if not (result.phases or depends_on_time) or np.isfinite(values).sum() < 2:
        return
    figure, (axis,) = panels()
    axis.plot(times, values, color=BLUE, label=words(r"effective, $\mathcal{R}(t)$"))
    phases = [phase for phase in result.phases if phase.start < times[-1]]
    starts = [phase.start for phase in phases]
    if phases and not depends_on_time:
        levels = [np.nan if phase.r0 is None else phase.r0 for phase in phases]
        label = words("{r0} of the phase", r0=R0)
        axis.hlines(levels, starts, [*starts[1:], times[-1]], color=ORANGE, linestyle="--", label=label)
    axis.axhline(1, color="black", linewidth=0.6)
    _mark_changes([axis], starts[1:], times[-1])
    axis.set(xlabel=labels.time, ylabel=words("Reproduction number"), xlim=(0, times[-1]))
    from_zero(axis)
    legend(figure, [axis])
    yield Drawing(entry("reproduction_number"), labels.mark(figure, True), {"t": times, _EFFECTIVE: values})


def side_by_side(tables: Mapping[str, Table], infected: Sequence[str], labels: Labels) -> Iterator[Drawing]:
    time, *names = next(iter(tables.values()))
    longest = max(tables.values(), key=lambda table: max(table[time], default=0))
    if len(longest[time]) < 2:
        return
    if len(names) > MOST_PANELS:
        names = list(infected or names)[:MOST_PANELS]
    figure, axes = panels(len(names), columns=3 if len(names) > 4 else 2)
    for axis, name in zip(axes, names, strict=True):
        for (label, table), colour, dashes in zip(tables.items(), COLOURS, DASHES, strict=False):
            shown = plain(scenario_label(label, tables))
            axis.plot(table[time], table[name], color=colour, linestyle=dashes, linewidth=1.3, label=shown)
        axis.set_title(labels.described(name, 18))
        from_zero(axis)
    time_label = time_axis(axes, longest[time], [longest[name] for name in names], labels.time)
    label_axes(figure, axes, time_label, labels.size(names))
    legend(figure, axes, words("Scenario"))
    which = {"scenario": [label for label, table in tables.items() for _ in table[time]]}
    numbers = {name: [value for table in tables.values() for value in table[name]] for name in (time, *names)}
    yield Drawing(entry("scenarios").changed(shown=len(tables)), labels.mark(figure, True), {**which, **numbers})
