"""What all figures share: colours, panels, axes and legends."""

import math
import textwrap
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullFormatter
from matplotlib.transforms import Bbox

from epipipe.figures.labels import tick_text
from epipipe.language.catalogue import words
from epipipe.results.figures import FigureEntry

Table = Mapping[str, Sequence[float]]
Columns = Mapping[str, Any]
# Okabe and Ito's colours, which readers with any common colour blindness can tell apart.
COLOURS = ("#0072B2", "#E69F00", "#D55E00", "#CC79A7", "#009E73", "#56B4E9", "#000000", "#999999")
BLUE, ORANGE, RED, GREY = COLOURS[0], COLOURS[1], COLOURS[2], "#555555"
DASHES: tuple[Any, ...] = ("-", (0, (5, 1.5)), "-", (0, (4, 1, 1, 1)), (0, (1.2, 1.2)), "-", (0, (7, 2)), (0, (2, 2)))
WIDTH = 6.3
_STYLE: Any = {
    "font.size": 9,
    "axes.titlesize": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.linewidth": 0.7,
    "axes.xmargin": 0,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-4, 5),
    "axes.formatter.use_mathtext": False,
    "axes.titley": 1.0,
    "xtick.labelsize": 8,
    "ytick.labelsize": 8,
    "lines.linewidth": 1.5,
    "legend.frameon": False,
    "legend.fontsize": 8,
    "legend.handlelength": 2.4,
    "pdf.fonttype": 42,
    "svg.hashsalt": "epipipe",
    "savefig.dpi": 180,
}


@dataclass(frozen=True)
class Drawing:
    """`data` is what was plotted. `entry` goes into the folder's index, once its files are known."""

    entry: FigureEntry
    figure: Figure
    data: Columns


def entry(kind: str, sweep: str | None = None) -> FigureEntry:
    if sweep is None:
        return FigureEntry(name=kind, kind=kind, files=[])
    return FigureEntry(name=f"sweep_{sweep}_{kind}", kind=kind, files=[], sweep=sweep)


@contextmanager
def styled() -> Iterator[None]:
    """Our style over matplotlib's defaults, whatever the user's matplotlibrc says."""
    with mpl.rc_context(), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        mpl.rcdefaults()
        mpl.rcParams.update(_STYLE)
        yield


class _Panel(Axes):
    """Axes that measure their labels once. The layout would ask again after each move, for nearly the same answer."""

    _margins: Any = None

    def get_tightbbox(self, renderer: Any = None, **options: Any) -> Bbox | None:
        if not options.get("for_layout_only"):
            return super().get_tightbbox(renderer, **options)
        if self._margins is None:
            for axis in (self.xaxis, self.yaxis):
                # Placing a label measures every tick once more, even if the label is empty.
                if not axis.get_label_text():
                    axis.set_label_coords(0.5, 0.5)
            measured = super().get_tightbbox(renderer, **options)
            if measured is None:
                return None
            self._margins = measured.get_points() - self.bbox.get_points()
        return Bbox(self.bbox.get_points() + self._margins)


def panels(count: int = 1, height: float = 3.3, columns: int = 3, **shared: Any) -> tuple[Figure, list[Axes]]:
    """One panel of that height, or a grid of smaller ones."""
    columns = 2 if count == 4 and columns == 3 else min(count, columns)
    rows = math.ceil(count / columns)
    figure = Figure((WIDTH, height if count == 1 else 0.75 + 1.6 * rows), layout="constrained")
    axes = list(figure.subplots(rows, columns, squeeze=False, subplot_kw={"axes_class": _Panel}, **shared).ravel())
    for unused in axes[count:]:
        unused.remove()
    across = down = 7 if count == 1 else 4
    if columns >= 3:
        across = 3
    for axis in axes[:count]:
        for ticks, intervals in ((axis.xaxis, across), (axis.yaxis, down)):
            ticks.set_major_locator(MaxNLocator(intervals, steps=[1, 2, 2.5, 5, 10]))
            write_ticks(ticks)
    return figure, axes[:count]


def write_ticks(ticks: Axis) -> None:
    """In our own form, which a change of scale undoes."""
    ticks.set_major_formatter(FuncFormatter(lambda value, _: tick_text(value)))
    ticks.set_minor_formatter(NullFormatter())


def label_axes(figure: Figure, axes: Sequence[Axes], x: str, y: str) -> None:
    if len(axes) == 1:
        axes[0].set(xlabel=x, ylabel=y)
    else:
        figure.supxlabel(x, fontsize=9)
        figure.supylabel(y, fontsize=9)


def legend(figure: Figure, axes: Sequence[Axes], title: str | None = None) -> None:
    """Beside the panels or in a spare one, where it can cover nothing."""
    entries = {label: handle for axis in axes for handle, label in zip(*axis.get_legend_handles_labels(), strict=True)}
    if entries:
        wrapped = [label if "$" in label else textwrap.fill(label, 22) for label in entries]
        style: dict[str, Any] = {"title": title, "title_fontsize": 8}
        grid = axes[0].get_gridspec()
        if grid is not None and grid.nrows * grid.ncols > len(axes):
            spare = figure.add_subplot(grid[-1, -1])
            spare.set_axis_off()
            spare.legend(list(entries.values()), wrapped, loc="center", **style)
        else:
            figure.legend(list(entries.values()), wrapped, loc="outside right center", **style)


def from_zero(axis: Axes) -> None:
    low, high = axis.dataLim.intervaly
    if low >= -1e-9 * abs(high) and np.isfinite(high):
        top = max(high, 0) * 1.05 or 1
        axis.set_ylim(-0.015 * top, top)


def time_axis(axes: Sequence[Axes], times: Sequence[float], series: Sequence[Sequence[float]], label: str) -> str:
    """Logarithmic where nearly everything happens in the first fiftieth. Returns the label to use."""
    t, values = np.asarray(times, float), np.nan_to_num(np.asarray(series, float))
    moves = np.abs(np.diff(values)) / np.maximum(np.ptp(values, axis=1, keepdims=True), 1e-300)
    early = t[1:] <= t[-1] / 50
    if early.sum() < 20 or moves[:, early].sum() <= 0.7 * moves.sum():
        return label
    linear = 10.0 ** math.ceil(math.log10(max(8 * t[1], t[-1] * 1e-4)))
    for axis in axes:
        axis.set_xscale("symlog", linthresh=linear, linscale=0.5)
        write_ticks(axis.xaxis)
        axis.set_xlim(0, t[-1])
    return words("{label}, logarithmic beyond {time}", label=label, time=tick_text(linear))


def similar_in_size(series: Sequence[Any]) -> bool:
    """Whether each can be seen on an axis that they share."""
    sizes = [size for values in series if (size := np.nan_to_num(np.abs(values)).max()) > 0]
    return not sizes or max(sizes) <= 40 * min(sizes)
