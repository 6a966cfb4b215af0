"""Bars of the sensitivity indices of R0."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes

from epipipe.figures.style import BLUE, ORANGE, R0, RED, Drawing, Json, Labels, legend, panels, tick_text
from epipipe.model.notation import name_latex

MOST_BARS = 20


def largest(sizes: Mapping[str, float]) -> list[str]:
    return sorted(sizes, key=lambda name: -round(abs(sizes[name]), 9))[:MOST_BARS]


def name_rows(axis: Axes, names: Sequence[str]) -> None:
    axis.set_yticks(range(len(names)), names)
    axis.set_ylim(len(names) - 0.4, -0.6)
    axis.tick_params(axis="y", length=0, labelsize=9)
    axis.spines["left"].set_visible(False)
    axis.axvline(0, color="black", linewidth=0.7)


def sensitivity_chart(result: Json, labels: Labels) -> Iterator[Drawing]:
    parts = result["component_sensitivity"]
    series = (
        {f"R0[{key}]": indices for key, indices in parts.items()}
        if 1 < len(parts) <= 3
        else {"R0": result["sensitivity"]}
    )
    names = largest(
        {name: size for name in result["sensitivity"] if (size := max(abs(s[name]) for s in series.values()))}
    )
    if not names:
        return
    figure, (axis,) = panels(height=1 + (0.1 + 0.14 * len(series)) * len(names))
    thickness = 0.75 / len(series)
    for position, (key, indices) in enumerate(zip(parts if len(series) > 1 else [""], series.values(), strict=True)):
        values = np.array([indices[name] for name in names])
        colour = (BLUE, ORANGE, RED)[position] if key else np.where(values > 0, RED, BLUE)
        rows = np.arange(len(names)) + (position - (len(series) - 1) / 2) * thickness
        bars = axis.barh(rows, values, thickness, color=colour, label=f"${R0}[{name_latex(key)}]$" if key else None)
        axis.bar_label(
            bars, [tick_text(float(f"{value:.3g}")) * bool(value) for value in values], padding=3, fontsize=7.5
        )
    low, high = axis.dataLim.intervalx
    axis.set_xlim(low - 0.2 * (high - low) * (low < 0), high + 0.2 * (high - low) * (high > 0))
    name_rows(axis, [labels.described(name) for name in names])
    axis.set_xlabel(f"Normalised sensitivity index of ${R0}$")
    legend(figure, [axis])
    data = {"parameter": names} | {key: [indices[name] for name in names] for key, indices in series.items()}
    yield Drawing("sensitivity", "sensitivity", labels.mark(figure, False), data)
