"""Bars of the sensitivity indices of R0."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes

from epipipe.figures.labels import R0, Labels, component_name, tick_text
from epipipe.figures.style import BLUE, ORANGE, RED, Drawing, entry, legend, panels
from epipipe.language.catalogue import words
from epipipe.results.result import Result

MOST_BARS = 20
_COMPONENT_COLOURS = (BLUE, ORANGE, RED)


def largest(sizes: Mapping[str, float]) -> list[str]:
    return sorted(sizes, key=lambda name: -round(abs(sizes[name]), 9))[:MOST_BARS]


def name_rows(axis: Axes, names: Sequence[str]) -> None:
    axis.set_yticks(range(len(names)), names)
    axis.set_ylim(len(names) - 0.4, -0.6)
    axis.tick_params(axis="y", length=0, labelsize=9)
    axis.spines["left"].set_visible(False)
    axis.axvline(0, color="black", linewidth=0.7)


def sensitivity_chart(result: Result, labels: Labels) -> Iterator[Drawing]:
    """A bar for each component of R0 if it has a few. The key of R0 as a whole is empty."""
    parts = result.component_sensitivity
    series = parts if 1 < len(parts) <= len(_COMPONENT_COLOURS) else {"": result.sensitivity}
    sizes = {name: max(abs(indices[name]) for indices in series.values()) for name in result.sensitivity}
    names = largest({name: size for name, size in sizes.items() if size})
    if not names:
        return
    figure, (axis,) = panels(height=1 + (0.1 + 0.14 * len(series)) * len(names))
    thickness, columns = 0.75 / len(series), {}
    for position, (key, indices) in enumerate(series.items()):
        values = [indices[name] for name in names]
        rows = np.arange(len(names)) + (position - (len(series) - 1) / 2) * thickness
        if key:
            bars = axis.barh(rows, values, thickness, color=_COMPONENT_COLOURS[position], label=component_name(key))
        else:
            bars = axis.barh(rows, values, thickness, color=[RED if value > 0 else BLUE for value in values])
        axis.bar_label(bars, [tick_text(value, 3) if value else "" for value in values], padding=3, fontsize=7.5)
        columns[f"R0[{key}]" if key else "R0"] = values
    low, high = axis.dataLim.intervalx
    room = 0.2 * (high - low)
    axis.set_xlim(low - room if low < 0 else low, high + room if high > 0 else high)
    name_rows(axis, [labels.described(name) for name in names])
    axis.set_xlabel(words("Normalised sensitivity index of {r0}", r0=R0))
    legend(figure, [axis])
    yield Drawing(entry("sensitivity"), labels.mark(figure, False), {"parameter": names, **columns})
