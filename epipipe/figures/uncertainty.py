"""The distribution of R0, trajectory bands, and bars of PRCC and Sobol indices."""

from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from epipipe.figures.sensitivity import largest, name_rows
from epipipe.figures.style import (
    BLUE,
    GREY,
    ORANGE,
    R0,
    RED,
    Drawing,
    Json,
    Labels,
    from_zero,
    label_axes,
    legend,
    math_name,
    panels,
)
from epipipe.figures.trajectories import MOST_PANELS


def drawings(content: Json, result: Json, labels: Labels) -> Iterator[Drawing]:
    outputs = content["outputs"]
    if "R0" in outputs:
        yield _distribution(outputs["R0"], result["r0"], labels)
    if content["bands"]:
        yield _bands(content["bands"], labels)
    for kind, draw in (("prcc", _prcc), ("sobol", _sobol)):
        indices = dict([(name, output[kind]) for name, output in outputs.items() if output[kind]][:8])
        if indices:
            figure, data = draw(indices)
            yield Drawing(kind, kind, labels.mark(figure, list(indices) != ["R0"]), data)


def _distribution(output: Json, own: float | None, labels: Labels) -> Drawing:
    edges, counts = np.array(output["histogram"]["edges"]), np.array(output["histogram"]["counts"])
    figure, (axis,) = panels(height=2.9)
    axis.axvspan(*output["interval"], color="#E8E8E8", label="central 95%")
    axis.stairs(counts, edges, fill=True, color=BLUE)
    if own is not None:
        axis.axvline(own, color=ORANGE, linestyle="--", label="this scenario")
    if edges[0] < 1 < edges[-1]:
        axis.axvline(1, color="black", linewidth=0.9, label=f"${R0} = 1$")
    axis.set(xlabel=f"${R0}$", ylabel="Samples")
    legend(figure, [axis])
    return Drawing(
        "r0_distribution",
        "r0_distribution",
        labels.mark(figure, False),
        {"from": edges[:-1].tolist(), "to": edges[1:].tolist(), "samples": counts.tolist()},
    )


def _bands(bands: Json, labels: Labels) -> Drawing:
    names, times = list(bands["states"])[:MOST_PANELS], bands["times"]
    figure, axes = panels(len(names), columns=3 if len(names) > 4 else 2)
    for axis, name in zip(axes, names, strict=True):
        levels = bands["states"][name]
        axis.plot(times, levels["median"], color="#003A5C", linewidth=1.2, label="median")
        axis.fill_between(times, levels["q25"], levels["q75"], color="#7FB8D8", linewidth=0, label="50%", zorder=1.5)
        axis.fill_between(times, levels["q2.5"], levels["q97.5"], color="#D0E5F1", linewidth=0, label="95%")
        axis.set_title(labels.described(name, 18))
        from_zero(axis)
    label_axes(figure, axes, labels.time, labels.size(names))
    legend(figure, axes)
    data = {f"{name} {key}": values for name, levels in bands["states"].items() for key, values in levels.items()}
    return Drawing("bands", "bands", labels.mark(figure, True), {"t": times} | data)


def _bar_panels(indices: Json, key: str, thickness: float) -> tuple[Figure, list[Axes], list[str]]:
    first = next(iter(indices.values()))
    names = largest({name: max(abs(entries[name][key]) for entries in indices.values()) for name in first})
    figure, axes = panels(len(indices), columns=4, sharey=True)
    figure.set_figheight(0.9 + (0.4 + thickness * len(names)) * ((len(axes) + 3) // 4))
    for axis, output in zip(axes, indices, strict=True):
        kind, _, subject = output.partition(".")
        words = {"peak": "Peak of", "peak_time": "Peak time of", "final": "Final"}
        axis.set_title(f"{words[kind]} {math_name(subject)}" if subject else f"${R0}$")
        name_rows(axis, [math_name(name) for name in names])
    return figure, axes, names


def _table(indices: Json) -> Json:
    rows = [
        {"output": output, "parameter": name} | entry
        for output, entries in indices.items()
        for name, entry in entries.items()
    ]
    for row in (row for row in rows if "interval" in row):
        row["low"], row["high"] = row.pop("interval")
    return {key: [row[key] for row in rows] for key in rows[0]}


def _prcc(indices: Json) -> tuple[Figure, Json]:
    figure, axes, names = _bar_panels(indices, "value", 0.2)
    for axis, entries in zip(axes, indices.values(), strict=True):
        values = np.array([entries[name]["value"] for name in names])
        errors = np.abs(np.transpose([entries[name]["interval"] for name in names]) - values)
        colours = [
            GREY if not entries[name]["monotone"] else RED if entries[name]["value"] > 0 else BLUE for name in names
        ]
        axis.barh(range(len(names)), values, 0.7, xerr=errors, color=colours, error_kw={"linewidth": 0.8})
        axis.set(xlim=(-1.15, 1.15), xticks=[-1, 0, 1])
    figure.supxlabel("Partial rank correlation coefficient", fontsize=9)
    return figure, _table(indices)


def _sobol(indices: Json) -> tuple[Figure, Json]:
    figure, axes, names = _bar_panels(indices, "total", 0.24)
    for axis, entries in zip(axes, indices.values(), strict=True):
        for shift, key, colour in ((-0.2, "first_order", BLUE), (0.2, "total", ORANGE)):
            values, errors = ([entries[name][field] for name in names] for field in (key, f"{key}_error"))
            axis.barh(
                np.arange(len(names)) + shift,
                values,
                0.4,
                xerr=errors,
                color=colour,
                label=key.replace("_", " "),
                error_kw={"linewidth": 0.7},
            )
        axis.set(xlim=(-0.05, max(1.05, axis.dataLim.x1)), xticks=[0, 0.5, 1])
    figure.supxlabel("Sobol index", fontsize=9)
    legend(figure, axes)
    return figure, _table(indices)
