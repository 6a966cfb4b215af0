"""R0, equilibria and trajectories against one parameter, and the map of R0 over two."""

from collections.abc import Iterator, Sequence
from typing import Any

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
    RED,
    Drawing,
    Json,
    Labels,
    Table,
    from_zero,
    label_axes,
    legend,
    math_name,
    panels,
    tick_text,
    time_axis,
)
from epipipe.model.notation import name_latex

_KINDS = {"disease_free": ("disease-free", BLUE), "endemic": ("endemic", RED), "boundary": ("boundary", ORANGE)}
_MARKERS = {
    "transcritical": ("o", "transcritical"),
    "fold": ("s", "fold"),
    "hopf": ("^", "Hopf"),
    "branch": ("D", "branch point"),
}


def along_parameter(
    name: str, sweep: Json, table: Table, runs: Json, analysis: Json, labels: Labels
) -> Iterator[Drawing]:
    infected = analysis["infected"]
    shown = infected if len(infected) <= 3 else [c for c in infected if c[0] in "Ii"][:3] or infected[:3]
    drawn = {
        "r0": _r0(sweep, table, labels),
        "bifurcation": _bifurcation(sweep, shown, labels) if sweep["branches"] else None,
        "family": _family(runs, shown, labels),
        "end_state": _end_state(runs, shown, sweep["thresholds"], labels),
    }
    for kind, parts in drawn.items():
        if parts:
            figure = labels.mark(parts[0], kind in ("family", "end_state"))
            yield Drawing(f"sweep_{name}_{kind}", kind, figure, parts[1], {"sweep": name})


def _mark_thresholds(axis: Axes, parameter: str, thresholds: Sequence[float]) -> None:
    for value in thresholds[:6]:
        label = f"${R0} = 1$ at\n{math_name(parameter)} = {tick_text(float(f'{value:.5g}'))}"
        axis.axvline(value, color=GREY, linewidth=0.8, linestyle=":", label=label)


def _r0(sweep: Json, table: Table, labels: Labels) -> tuple[Any, Table] | None:
    parameter, total, *parts = table
    if not np.isfinite(table[total]).any():
        return None
    figure, (axis,) = panels()
    parts = parts if len(parts) <= 5 else []
    axis.plot(
        table[parameter],
        table[total],
        color="#BBBBBB" if parts else BLUE,
        linewidth=4 if parts else 1.6,
        label=f"${R0}$",
    )
    for index, part in enumerate(parts):
        key = part.partition("[")[2][:-1]
        axis.plot(
            table[parameter],
            table[part],
            color=COLOURS[index],
            linestyle=DASHES[index],
            label=f"${R0}[{name_latex(key)}]$",
        )
        crossings = sweep["component_thresholds"][key]
        axis.plot(crossings, [1] * len(crossings), "o", color=COLOURS[index], markersize=4.5)
    axis.axhline(1, color="black", linewidth=0.6)
    _mark_thresholds(axis, parameter, sweep["thresholds"])
    values = np.array(table[total])
    axis.set(xlabel=labels.axis(parameter), ylabel=f"${R0}$", xlim=sweep["ranges"][parameter])
    if np.nanmax(values) > 30 * max(np.nanmedian(values), 1) and np.nanmin(values) > 0:
        axis.set_yscale("log")
    else:
        from_zero(axis)
    legend(figure, [axis])
    return figure, table


def _bifurcation(sweep: Json, shown: Sequence[str], labels: Labels) -> tuple[Any, Json]:
    (parameter,), branches = sweep["parameters"], sweep["branches"]
    figure, axes = panels(len(shown), columns=1, sharex=True)
    low, high = sweep["ranges"][parameter]
    across = np.linspace(low, high, 201)[1:]
    for axis, name in zip(axes, shown, strict=True):
        for branch in sorted(branches, key=lambda item: (list(_KINDS).index(item["kind"]), item["stability"])):
            words, colour = _KINDS[branch["kind"]]
            style = {"stable": "-", "unstable": (0, (3.5, 2))}.get(branch["stability"], ":")
            axis.plot(
                branch["values"],
                branch["states"][name],
                color=colour,
                linestyle=style,
                label=f"{words}, {branch['stability']}",
            )
        for point in sweep["points"][:12]:
            marker, words = _MARKERS[point["type"]]
            words += f" ({point['direction']})" if point.get("direction") in ("forward", "backward") else ""
            label = f"{words}\n{math_name(parameter)} = {tick_text(float(format(point['value'], '.5g')))}"
            axis.plot(
                point["value"],
                point["state"][name],
                marker,
                color="black",
                markerfacecolor="white",
                markersize=5.5,
                label=label,
                clip_on=False,
            )
        heights = np.concatenate([np.interp(across, b["values"], b["states"][name], 0, 0) for b in branches])
        marked = [point["state"][name] for point in sweep["points"]]
        top = min(1.06 * axis.dataLim.y1, 1.5 * max([heights.max(), *marked])) or 1
        axis.set(ylabel=f"{math_name(name)} at equilibrium", ylim=(-0.04 * top, top), xlim=sweep["ranges"][parameter])
    axes[-1].set_xlabel(labels.axis(parameter))
    legend(figure, axes)
    rows = [
        (number, branch, index) for number, branch in enumerate(branches, 1) for index in range(len(branch["values"]))
    ]
    data = {"branch number": [number for number, _, _ in rows]}
    data |= {f"branch {key}": [branch[key] for _, branch, _ in rows] for key in ("kind", "stability")}
    data[parameter] = [branch["values"][index] for _, branch, index in rows]
    return figure, data | {
        name: [branch["states"][name][index] for _, branch, index in rows] for name in branches[0]["states"]
    }


def _family(runs: Json, shown: Sequence[str], labels: Labels) -> tuple[Any, Json]:
    parameter, members = runs["parameter"], runs["family"]
    figure, axes = panels(len(shown), columns=1, sharex=True)
    data = {"t": runs["times"]}
    for axis, name in zip(axes, shown, strict=True):
        for index, member in enumerate(members):
            values = data[f"{name} at {parameter} = {member['value']:.6g}"] = np.array(member["states"][name], float)
            shade = mpl.colormaps["viridis"](0.88 * index / (len(members) - 1))
            axis.plot(
                runs["times"], values, color=shade, linewidth=1.3, label=tick_text(float(f"{member['value']:.4g}"))
            )
        axis.set_ylabel(labels.described(name, 20))
        from_zero(axis)
    axes[-1].set_xlabel(time_axis(axes, runs["times"], list(data.values())[1:], labels.time))
    legend(figure, axes, math_name(parameter))
    return figure, data


def _end_state(runs: Json, shown: Sequence[str], thresholds: Sequence[float], labels: Labels) -> tuple[Any, Json]:
    parameter = runs["parameter"]
    finals = {name: np.array(values, float) for name, values in runs["final"].items()}
    sizes = [size for name in shown if (size := np.nan_to_num(np.abs(finals[name])).max()) > 0] or [1.0]
    is_joint = max(sizes) <= 40 * min(sizes)
    figure, axes = panels(1 if is_joint else len(shown), columns=1, sharex=True)
    for index, name in enumerate(shown):
        axis = axes[0 if is_joint else index]
        marker = "osD"[index] if len(runs["values"]) <= 60 else None
        axis.plot(
            runs["values"],
            finals[name],
            color=COLOURS[index],
            linestyle=DASHES[index],
            marker=marker,
            markersize=2.5,
            linewidth=1.2,
            label=labels.described(name, 20),
        )
    for axis in axes:
        _mark_thresholds(axis, parameter, thresholds)
        from_zero(axis)
    label_axes(figure, axes, labels.axis(parameter), f"{labels.size(shown)} at $t$ = {tick_text(runs['until'])}")
    legend(figure, axes)
    return figure, {parameter: runs["values"]} | finals


def r0_map(name: str, sweep: Json, table: Table, result: Json, labels: Labels) -> Iterator[Drawing]:
    """Blue below 1 and orange above, on levels that are even in the logarithm."""
    first, second, total = list(table)[:3]
    x, y, r0 = (np.reshape(table[key], (sweep["grid"],) * 2) for key in (first, second, total))
    if not np.isfinite(r0).any():
        return
    high = np.nanquantile(r0, 0.99)
    ladders = (
        [1, 1.1, 1.25, 1.5, 1.75, 2, 2.5],
        [1, 1.25, 1.5, 2, 3, 5],
        [1, 2, 3, 5, 10, 20],
        [1, 3, 10, 30, 100, 1000],
    )
    above = next((ladder for ladder in ladders if ladder[-1] >= high), ladders[-1])
    below = [0, 0.2, 0.4, 0.6, 0.8]
    levels = [*below, *above]
    colours = [
        *mpl.colormaps["Blues"](np.linspace(0.8, 0.15, len(below))),
        *mpl.colormaps["Oranges"](np.linspace(0.15, 0.9, len(above))),
    ]
    start = max(int(np.searchsorted(levels, np.nanmin(r0), "right")) - 1, 0)
    stop = max(int(np.searchsorted(levels, np.nanmax(r0))), start + 1)
    start = min(start, len(levels) - 2)
    figure, (axis,) = panels(height=4.1)
    filled = axis.contourf(
        x,
        y,
        np.ma.masked_invalid(r0),
        levels[start : stop + 1],
        colors=colours[start:stop],
        extend="max" if stop >= len(levels) else "neither",
    )
    figure.colorbar(filled, label=f"${R0}$", format="%g", ticks=levels[start : stop + 1])
    for line in sweep["contour"]:
        axis.plot(*np.transpose(line), color="black", label=f"${R0} = 1$")
    here = [result["values"][key] for key in (first, second)]
    if all(
        sweep["ranges"][key][0] <= value <= sweep["ranges"][key][1]
        for key, value in zip((first, second), here, strict=True)
    ):
        axis.plot(*here, "o", color="white", markeredgecolor="black", label="this scenario", clip_on=False, zorder=5)
    axis.set(
        xlabel=labels.axis(first), ylabel=labels.axis(second), xlim=sweep["ranges"][first], ylim=sweep["ranges"][second]
    )
    entries = {label: handle for handle, label in zip(*axis.get_legend_handles_labels(), strict=True)}
    axis.legend(entries.values(), entries, loc="lower left", bbox_to_anchor=(0, 1), ncols=2)
    yield Drawing(f"sweep_{name}_map", "map", labels.mark(figure, False), table, {"sweep": name})
