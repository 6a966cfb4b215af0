"""The map of R0 over two parameters."""

from collections.abc import Iterator

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

from epipipe.figures.labels import AT_ONE, R0, Labels
from epipipe.figures.style import Drawing, Table, entry, panels, write_ticks
from epipipe.language.catalogue import words
from epipipe.results.result import Result
from epipipe.results.sweep import Map

Grid = NDArray[np.float64]
_BELOW = [0, 0.2, 0.4, 0.6, 0.8]
_LADDERS: list[list[float]] = [
    [1, 1.1, 1.25, 1.5, 1.75, 2, 2.5],
    [1, 1.25, 1.5, 2, 3, 5],
    [1, 2, 3, 5, 10, 20],
    [1, 3, 10, 30, 100, 1000],
]


def _fill(figure: Figure, axis: Axes, x: Grid, y: Grid, r0: Grid) -> None:
    """Blue below 1 and orange above, on levels that are even in the logarithm."""
    high = np.nanquantile(r0, 0.99)
    above = next((ladder for ladder in _LADDERS if ladder[-1] >= high), _LADDERS[-1])
    levels = [*_BELOW, *above]
    colours = [
        *mpl.colormaps["Blues"](np.linspace(0.8, 0.15, len(_BELOW))),
        *mpl.colormaps["Oranges"](np.linspace(0.15, 0.9, len(above))),
    ]
    start = max(int(np.searchsorted(levels, np.nanmin(r0), "right")) - 1, 0)
    stop = max(int(np.searchsorted(levels, np.nanmax(r0))), start + 1)
    start = min(start, len(levels) - 2)
    used = levels[start : stop + 1]
    filled = axis.contourf(
        x,
        y,
        np.ma.masked_invalid(r0),
        used,
        colors=colours[start:stop],
        extend="max" if stop >= len(levels) else "neither",
    )
    write_ticks(figure.colorbar(filled, label=R0, ticks=used).ax.yaxis)


def r0_map(name: str, sweep: Map, table: Table, result: Result, labels: Labels) -> Iterator[Drawing]:
    first, second = sweep.parameters
    x, y, r0 = (np.reshape(column, (sweep.grid, sweep.grid)) for column in list(table.values())[:3])
    if not np.isfinite(r0).any():
        return
    figure, (axis,) = panels(height=4.1)
    _fill(figure, axis, x, y, r0)
    for line in sweep.contour:
        axis.plot(*np.transpose(line), color="black", label=AT_ONE)
    here = {key: result.values.get(key, np.nan) for key in sweep.parameters}
    if all(low <= here[key] <= high for key, (low, high) in sweep.ranges.items()):
        label = words("this scenario")
        axis.plot(*here.values(), "o", color="white", markeredgecolor="black", label=label, clip_on=False, zorder=5)
    axis.set(xlabel=labels.axis(first), ylabel=labels.axis(second), xlim=sweep.ranges[first], ylim=sweep.ranges[second])
    entries = {label: handle for handle, label in zip(*axis.get_legend_handles_labels(), strict=True)}
    axis.legend(entries.values(), entries, loc="lower left", bbox_to_anchor=(0, 1), ncols=2)
    yield Drawing(entry("map", name), labels.mark(figure, False), table)
