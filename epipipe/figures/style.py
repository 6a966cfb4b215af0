"""What all figures share: colours, labels, panels and saving."""

import logging
import math
import re
import textwrap
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import matplotlib as mpl
import numpy as np
from fontTools import subset
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from epipipe.model.notation import name_latex

Json = dict[str, Any]
Table = Mapping[str, Sequence[float]]
# Okabe and Ito's colours, which readers with any common colour blindness can tell apart.
COLOURS = ("#0072B2", "#E69F00", "#D55E00", "#CC79A7", "#009E73", "#56B4E9", "#000000", "#999999")
BLUE, ORANGE, RED, GREY = COLOURS[0], COLOURS[1], COLOURS[2], "#555555"
DASHES: tuple[Any, ...] = ("-", (0, (5, 1.5)), "-", (0, (4, 1, 1, 1)), (0, (1.2, 1.2)), "-", (0, (7, 2)), (0, (2, 2)))
R0 = r"\mathcal{R}_0"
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
    """`data` is what was plotted. `about` goes into the folder's index, for the report's caption."""

    name: str
    kind: str
    figure: Figure
    data: Mapping[str, Sequence[Any]]
    about: Json = field(default_factory=dict)


def plain(text: str, width: int = 40) -> str:
    """A user's text, shortened, in a form that matplotlib does not read as mathematics."""
    short = text if len(text) <= width else text[: width - 1].rstrip() + "…"
    return re.sub(r"\s", " ", short).replace("\\", "∖").replace("$", r"\$").lstrip("_")


def math_name(name: str) -> str:
    """A long name, as SBML files have them, is set as words."""
    bare, start = name.removesuffix("(0)"), "(0)" * name.endswith("(0)")
    latex = name_latex(bare)
    return plain(bare.replace("_", " "), 32) + start if len(bare) > 5 and "mathit" in latex else f"${latex}{start}$"


@dataclass(frozen=True)
class Labels:
    """`rows` has each name's description and unit."""

    rows: Mapping[str, Sequence[str]]
    time_unit: str
    illustrative: set[str]

    def described(self, name: str, width: int = 34) -> str:
        description = re.sub(r"\s*\(illustrative\)", "", self.rows.get(name, [""])[0])
        return math_name(name) + f", {plain(description, width)}" * bool(description and len(name) < 12)

    def unit(self, name: str) -> str:
        return plain(self.rows.get(name, ["", ""])[1], 24)

    def axis(self, name: str) -> str:
        return self.described(name, 44) + f" ({self.unit(name)})" * bool(self.unit(name))

    def size(self, names: Sequence[str]) -> str:
        units = {self.unit(name) for name in names}
        return "Compartment size" + (f" ({units.pop()})" if len(units) == 1 and "" not in units else "")

    @property
    def time(self) -> str:
        return "Time" + f" ({plain(self.time_unit, 20)})" * bool(self.time_unit)

    def mark(self, figure: Figure, uses_initial_values: bool) -> Figure:
        """Say in the figure itself that values are illustrative, since it may be reused without its caption."""
        values = any(not row.endswith("(0)") for row in self.illustrative)
        if values or (uses_initial_values and self.illustrative):
            words = "Illustrative values" if values else "Illustrative initial values"
            figure.suptitle(words, x=0.995, ha="right", fontsize=7.5, style="italic", color=GREY)
        return figure


def _skip_layout_tables() -> None:
    """A PDF places each glyph itself. Cutting down a font's kerning tables for it takes a fifth of a figure's time."""
    dropped = getattr(subset.Options, "_drop_tables_default", [])
    dropped += [table for table in ("GDEF", "GPOS", "GSUB", "MATH", "kern") if table not in dropped]


@contextmanager
def styled() -> Iterator[None]:
    """Our style over matplotlib's defaults, whatever the user's matplotlibrc says."""
    logging.getLogger("fontTools").setLevel(logging.ERROR)
    _skip_layout_tables()
    with mpl.rc_context(), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        mpl.rcdefaults()
        mpl.rcParams.update(_STYLE)
        yield


def panels(count: int = 1, height: float = 3.3, columns: int = 3, **shared: Any) -> tuple[Figure, list[Axes]]:
    """One panel of that height, or a grid of smaller ones."""
    columns = 2 if count == 4 and columns == 3 else min(count, columns)
    rows = math.ceil(count / columns)
    figure = Figure((WIDTH, height if count == 1 else 0.75 + 1.6 * rows), layout="constrained")
    axes = list(figure.subplots(rows, columns, squeeze=False, **shared).ravel())
    for unused in axes[count:]:
        unused.remove()
    for axis in axes[:count]:
        for ticks in (axis.xaxis, axis.yaxis):
            ticks.set_major_locator(
                MaxNLocator(
                    7 if count == 1 else 4 if columns < 3 or ticks is axis.yaxis else 3, steps=[1, 2, 2.5, 5, 10]
                )
            )
            ticks.set_major_formatter(FuncFormatter(lambda value, _: tick_text(value)))
    return figure, axes[:count]


def tick_text(value: float) -> str:
    """Each label whole: a shared power of ten in a corner collides with titles, and is easily missed."""
    text = f"{value:.9g}" if 1e-3 <= abs(value) < 1e5 or value == 0 else f"{value:.8e}"
    digits, _, exponent = text.partition("e")
    if exponent:
        digits = digits.rstrip("0").rstrip(".")
        raised = str(int(exponent)).translate(str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"))
        text = f"{digits}×10{raised}".removeprefix("1×")
    return "0" if value == 0 else text.replace("-", "−")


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
        style: Json = {"title": title, "title_fontsize": 8}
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
        axis.xaxis.set_major_formatter(FuncFormatter(lambda value, _: tick_text(value)))
        axis.set_xlim(0, t[-1])
    return f"{label}, logarithmic beyond {tick_text(linear)}"


def save(drawing: Drawing, folder: Path, formats: Sequence[str]) -> list[str]:
    """With no date in them, so that the same results give the same files."""
    undated: dict[str, Json] = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}
    for suffix in sorted(formats, key=lambda suffix: suffix != "png"):
        drawing.figure.savefig(folder / f"{drawing.name}.{suffix}", metadata=undated.get(suffix))
        drawing.figure.set_layout_engine(None)
    return [f"{drawing.name}.{suffix}" for suffix in formats]
